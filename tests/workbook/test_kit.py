"""The kit's own calculation, against results worked by hand from Excel's documented rules."""

from datetime import datetime

import pytest
from support.workbooks import load

from sagxl.catalog.functions import FUNCTIONS
from sagxl.tables.cells import CellError
from sagxl.workbook.kit.sheet import Book


def one_sheet(**options):
    book = Book("test", FUNCTIONS, **options)
    sheet = book.add_sheet("My sheet")
    sheet.put_rows("A1", [[2, "text"], [3.5, None], [None, CellError.DIV0]])
    return book, sheet


def test_formulas_are_saved_with_the_results_that_excel_would_give():
    cases = {
        "1+2*3^2-4/8": 18.5,
        "-A1^2": 4,
        '"a""b"&A1&A3': 'a"b2',
        'B1="TEXT"': True,
        "B1>1000": True,
        'AND(A3="",A3=0,NOT(ISBLANK(A1)))': True,
        "A3": 0,
        "B1+1": "#VALUE!",
        "1/A3": "#DIV/0!",
        "SUM(A1:B3)": "#DIV/0!",
        "COUNT(A1:B3)&COUNTA(A1:B3)": "24",
        "COUNTA(A2:B1048576)": 2,
        'IFERROR(B3,"caught")': "caught",
        "IF(A1>1,#VALUE!,0)": "#VALUE!",
        "ROUND(2.675,2)": 2.68,
        "FIXED(1234.5,0)": "1,235",
        "INDEX({1,2;3,-4},2,2)": -4,
        "MATCH(3.5,A1:A3,0)": 2,
        "SUMPRODUCT((A1:A3>2)*A1:A3)": 3.5,
        'VALUE(TRIM(MID("x 25E-1  y",2,8)))': 2.5,
        'FIND(CHAR(10),"ab"&CHAR(10))': 3,
        "SAGTYPE(0.45,0.99,1.02)": "B",
        "'My sheet'!$A$1": 2,
    }
    book, sheet = one_sheet()
    for row, formula in enumerate(cases, 1):
        sheet.formula(f"D{row}", formula)
    saved = [cell.value for cell in load(book.finish()).active["D"]]
    assert dict(zip(cases, saved, strict=True)) == cases


def test_a_formula_is_copied_down_as_excel_copies_it():
    book, sheet = one_sheet()
    sheet.fill("D1:D3", '=IF(A1="","A1",A1*$A$1)')
    content = book.finish()
    assert [cell.value for cell in load(content).active["D"]] == [4, 7, "A1"]
    assert load(content, formulas=True).active["D3"].value == '=IF(A3="","A1",A3*$A$1)'


def test_an_empty_result_is_saved_as_text_and_not_as_a_missing_value():
    book, sheet = one_sheet()
    sheet.formula("D1", '=""')
    assert load(book.finish()).active["D1"].data_type in ("s", "str")


@pytest.mark.parametrize("values_only", [False, True])
def test_a_users_text_stays_text(values_only):
    texts = ["=1+1", "+A1", "{=SUM(A1)}", "#N/A", "https://example.org", "007", "<r><t>x</t></r>", "หนองจอก & <b>"]
    book, sheet = one_sheet(values_only=values_only)
    sheet.put_rows("D1", [[text] for text in texts])
    sheet.fill(f"E1:E{len(texts)}", "=D1")
    content = book.finish()
    cells = load(content, formulas=True).active["D"]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [(text, "s", None) for text in texts]
    assert [(cell.value, cell.data_type) for cell in load(content).active["E"]] == [(text, "s") for text in texts]


def test_values_that_a_file_cannot_hold_do_not_spoil_it():
    book, sheet = one_sheet()
    sheet.put_rows("D1", [["a\x00\x1b\ud800\uffff"], [float("inf")], [datetime(1850, 1, 2)], [CellError.UNCALCULATED]])
    sheet.formula("E1", "=D1")
    saved = [cell.value for cell in load(book.finish()).active["D"]]
    assert saved[1:] == ["#NUM!", "1850-01-02 00:00:00", "#VALUE!"]


@pytest.mark.parametrize("formula", ["NOW()", "OFFSET(A1,1,1)", "FILTER(A1:A3,1)", "SAGTYPE(1,,1)", "D1+1", "(1"])
def test_a_formula_that_is_unsafe_to_ship_is_refused(formula):
    book, sheet = one_sheet()
    with pytest.raises(ValueError, match=r"function|formula|circular"):
        sheet.formula("D1", formula)
        book.finish()


def test_padtable_fits_a_table_to_its_range():
    pad = FUNCTIONS["PADTABLE"]
    assert pad([["a", 1]], 2, 3) == [["a", 1, ""], ["", "", ""]]
    assert pad([[n, n] for n in range(5)], 3, 2) == [[0, 0], [1, 1], ["and 3 more", ""]]
    assert pad(CellError.NA, 2, 1) == [[""], [""]]
    assert pad(CellError.VALUE, 2, 1) == [[CellError.VALUE], [""]]
    assert pad(1, 0, 1) == pad(1, "x", 1) == pad(1, 10**6, 10**6) == [[CellError.VALUE]]


def test_padtable_gives_a_chart_nothing_but_numbers():
    pad, spare = FUNCTIONS["PADTABLE"], [[0, -1]]
    assert pad([["", ""], [1, 2], [3, CellError.NA], [5, 6]], 3, 2, spare) == [[1, 2], [5, 6], [5, 6]]
    assert pad("", 2, 2, spare) == [[0, -1], [0, -1]]
    assert pad([[n, n] for n in range(101)], 3, 2, spare) == [[0, 0], [50, 50], [100, 100]]
