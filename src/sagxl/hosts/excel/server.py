"""The one Python that serves every open workbook. xlwings' DLL starts it, and ends it with Excel."""

import os
import sys

from sagxl.hosts.python import collect_seldom


def main(class_id: str) -> None:
    # Excel's current folder may be a workbook's: neither hold it open, nor let Windows look for DLLs there.
    os.chdir(sys.prefix)
    collect_seldom()
    import xlwings

    # A broken installation then fails at the start, which the add-in reports, and not in each cell.
    import sagxl.udfs  # noqa: F401

    xlwings.serve(class_id)


if __name__ == "__main__":
    main(sys.argv[1])
