"""Reads the files of Import recordings in a process of its own. Their rows replace the parcel that names them."""

import pickle
import sys
from pathlib import Path

from sagxl.console import NOTHING_DONE, warn, working
from sagxl.problems import InputError
from sagxl.tables.inputs import read_inputs

if __name__ == "__main__":
    parcel = Path(sys.argv[1])
    try:
        with working("Reading the files", every_s=1.0):
            parcel.write_bytes(pickle.dumps(read_inputs(*pickle.loads(parcel.read_bytes()))))
    except InputError as error:
        warn(error)
        sys.exit(NOTHING_DONE)
