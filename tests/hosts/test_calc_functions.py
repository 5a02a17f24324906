"""The worksheet functions in real LibreOffice Calc."""

import pytest
import xlsxwriter
from openpyxl.utils import get_column_letter
from support.calc import Calc
from support.samples import EVENT, STATION, variations

from sagxl.catalog.functions import FUNCTIONS
from sagxl.tables.cells import CellError

MAKE = {CellError.NA: "=NA()", CellError.DIV0: "=1/0", CellError.VALUE: '="a"+1'}
VOLTAGES = ",".join(str(grid[0][0]) for grid in EVENT.values())


@pytest.fixture(scope="module")
def calc(tmp_path_factory):
    with Calc(tmp_path_factory.mktemp("calc")) as calc:
        yield calc


@pytest.fixture
def book(calc):
    with calc.open() as book:
        yield book


def area(top, rows):
    return f"A{top}:{get_column_letter(len(rows[0]))}{top + len(rows) - 1}"


def put(book, top, grid):
    book.write(f"A{top}", [[None if isinstance(cell, CellError) else cell for cell in row] for row in grid])
    for y, row in enumerate(grid, top):
        for x, cell in enumerate(row, 1):
            if isinstance(cell, CellError):
                book.enter(f"{get_column_letter(x)}{y}", MAKE[cell])
    return area(top, grid)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_function_gives_what_the_engine_gives(book, name):
    top, placed = 1, {}
    for grids in variations(name):
        for grid in grids:
            if repr(grid) not in placed:
                placed[repr(grid)] = put(book, top, grid)
                top += len(grid)
        expected = FUNCTIONS[name](*grids)
        book.enter(area(top, expected), f"={name}({','.join(placed[repr(grid)] for grid in grids)})", array=True)
        assert book.read(area(top, expected)) == expected
        top += len(expected)


@pytest.fixture
def station(book):
    """A range with hundreds of blank rows at its end."""
    put(book, 1, STATION)
    return "$A$1:$M$600"


def test_the_published_event_follows_its_inputs(book, station):
    book.enter("P1", f"=FAULTDIST({VOLTAGES},{station},O1)")
    assert book["P1"] == pytest.approx(7.55, abs=0.01)
    for zf, answer in [(1.95, pytest.approx(5.88, abs=0.01)), (500, CellError.NA), ("two", CellError.VALUE)]:
        book["O1"] = zf
        assert book["P1"] == answer


def test_an_edit_anywhere_in_the_station_is_seen(book, station):
    book.enter("P1", f"=STATIONCHECK({station})")
    sound = book["P1"]
    book.write("A600", [["TPT999", "nowhere", "elsewhere", 100, "no such conductor"]])
    assert "row 600" in book["P1"]
    book.write("A600", [[None] * 5])
    assert book["P1"] == sound and sound.startswith("OK")


def test_more_large_ranges_than_are_kept_each_give_their_own_answer(book):
    book.write("A1", [[float(y)] for y in range(1, 140)])
    book.enter("B1:B40", "=PADTABLE(A1:A100,1,1,0)")
    for _ in range(2):
        book.recalculate()
        assert book.read("B1:B40") == [[y] for y in range(1, 41)]


def test_each_kind_of_error_cell_arrives_as_itself(book):
    for row, formula in enumerate(["=NA()", "=1/0", "=NOSUCHNAME", "=0", '=""'], 1):
        book.enter(f"A{row}", formula)
    book.enter("B1:B6", "=PADTABLE(A1:A6,6,1)", array=True)
    assert book.read("B1:B6") == [[CellError.NA], [CellError.DIV0], [CellError.NAME], [0], [""], [""]]


@pytest.mark.parametrize(
    ("formula", "answer"),
    [
        ("=SAGTYPE(1/0,1,1)", CellError.DIV0),
        ("=SAGTYPE({1,1}/{0,1},1,1)", CellError.VALUE),
        ("=SAGTYPE({0.5,1},{1,1},{1,1})", "B"),
        ("=SAGTYPE(Z1:Z99,Z1:Z99,Z1:Z99)", ""),
        ("=SAGTYPE(0.5,1)", CellError.VALUE),
        ("=SAGTYPE(0.5,1,1,Z1:Z3,5)", CellError.VALUE),
        ("=STATIONCHECK(1,2)", "Write it as STATIONCHECK(station)."),
        ("=INDEX(PADTABLE(SAGPHASORS(0.5,1,1),4,2),1,1)", 0.5),
    ],
)
def test_computed_arguments_and_wrong_counts(book, formula, answer):
    book.enter("A1", formula, array=True)
    assert book["A1"] == answer


def test_a_skipped_argument_is_not_a_zero(book, station):
    book.enter("P1", f'=FAULTDIST({VOLTAGES},{station},,,,"")')
    assert book["P1"] == pytest.approx(7.55, abs=0.01)
    # A zero in a cell, or in the last place, is meant; and no voltage before the sag is bad input.
    book["O1"] = 0
    for prefault in ('O1,""', "0"):
        book.enter("P1", f"=FAULTDIST({VOLTAGES},{station},,,,{prefault})")
        assert book["P1"] == CellError.VALUE


def test_an_argument_may_be_a_cell_of_ours_that_is_not_calculated_yet(book):
    book["A31"] = 1
    book.enter("A1:A30", "=PADTABLE(A2,1,1)+1")
    book["A31"] = 5
    assert book["A1"] == 35
    book.enter("A31", "=PADTABLE(A1,1,1)")
    assert isinstance(book["A1"], CellError)


def test_the_first_edit_after_opening_passes_through_array_formulas(calc, tmp_path):
    """Left to itself, Calc keeps the saved 2 in B1."""
    with xlsxwriter.Workbook(tmp_path / "arrays.xlsx") as saved:
        shown, hidden = saved.add_worksheet("Shown"), saved.add_worksheet("Hidden")
        saved.define_name("STATION", "=Shown!$D$1:$E$9")
        shown.write("A1", 1)
        shown.write_formula("B1", "=Hidden!B1", None, 2)
        hidden.write_array_formula("A1:B1", "{=PADTABLE(Shown!A1*{1,2},1,2)}", None, 1)
        hidden.hide()
    with calc.open(tmp_path / "arrays.xlsx") as book:
        book["A1"] = 5
        assert book["B1"] == 10


def test_large_tables_follow_each_edit_though_only_changed_rows_travel(book):
    book.write("A1", [[1, 10], [2, 20], [3, 30]])
    book.enter("D1:M1000", "=PADTABLE(A1:A3,1000,10)", array=True)
    book.enter("N1:W1000", "=PADTABLE(B1:B3,1000,10)", array=True)
    for cell, value, first, second in (
        ("A2", 5, [1, 5, 3], [10, 20, 30]),
        ("A3", None, [1, 5, ""], [10, 20, 30]),
        ("B1", "x", [1, 5, ""], ["x", 20, 30]),
        ("A1", 0, [0, 5, ""], ["x", 20, 30]),
    ):
        book[cell] = value
        assert [[cell for (cell,) in book.read(f"{x}1:{x}4")] for x in "DN"] == [[*first, ""], [*second, ""]]
