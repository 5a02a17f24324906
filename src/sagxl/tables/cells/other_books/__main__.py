"""Runs calamine in a process of its own, since a damaged file can make it end that process with no exception.

The workbook comes on standard input, and the arguments are the numbers of the sheets to read.
"""

import io
import pickle
import sys

from python_calamine import CalamineWorkbook, SheetTypeEnum

if __name__ == "__main__":
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    names = [each.name if each.typ == SheetTypeEnum.WorkSheet else None for each in book.sheets_metadata]
    sheets = {
        index: book.get_sheet_by_index(index).to_python(skip_empty_area=False)
        for index in map(int, sys.argv[1:])
        if names[index] is not None
    }
    pickle.dump((names, sheets), sys.stdout.buffer)
