"""Rewrite a checkout's generated files, workbooks/ and docs/functions.md: `python -m sagxl.workbook [CHECKOUT]`."""

import sys
from pathlib import Path

from sagxl.catalog.generated import generated_files
from sagxl.output import write_whole

if __name__ == "__main__":
    for name, content in generated_files().items():
        path = Path(*sys.argv[1:2], name)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, content)
        print(path)
