"""The study sheets in real LibreOffice Calc, edited as an engineer would."""

import openpyxl
import pytest
from support.calc import Calc
from support.khok_yae import EXAMPLES
from support.workbooks import load, workbook_for

from sagxl.catalog.book import build_workbook
from sagxl.catalog.examples import build_example
from sagxl.catalog.functions import FUNCTIONS
from sagxl.tables.cells import CellError

SHEETS = ("Statistics", "Buses", "Grounding", "Expected", "Lightning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("studies")
    (folder / "blank.xlsx").write_bytes(build_workbook(None))
    for name in ("khok-yae", "nong-chok"):
        (folder / f"{name}.xlsx").write_bytes(build_example(name))
    return folder


@pytest.fixture(scope="module")
def calc(folder):
    with Calc(folder) as calc:
        yield calc


@pytest.fixture
def book(request, calc, folder):
    with calc.open(folder / f"{request.param}.xlsx") as book:
        book.recalculate()
        yield book
        for name in (*SHEETS, "Workings"):
            assert not [cell for row in book.sheet(name) for cell in row if isinstance(cell, CellError)], name


def opened(*names):
    return pytest.mark.parametrize("book", names, indirect=True)


def rows(book, name):
    return [row for row in book.read(name) if any(cell != "" for cell in row)]


def enter(book, sheet, typed):
    """Type beside the labels in column A."""
    labels = [row[0] for row in book.sheet(sheet)]
    for label, value in typed.items():
        book[f"{sheet}!B{labels.index(label) + 1}"] = value


def add_events(book, events):
    header, *log = book.sheet("Events")[3:]
    first = 5 + next(index for index, row in enumerate(log) if not any(row[:6]))
    for number, event in enumerate(events, first):
        for label, value in event.items():
            book[f"Events!{chr(ord('A') + header.index(label))}{number}"] = value
    return [dict(zip(header, row, strict=True)) for row in book.sheet("Events")[first - 1 :][: len(events)]]


@opened("blank", "khok-yae", "nong-chok")
def test_live_values_equal_the_saved_ones(book, folder, request):
    saved = openpyxl.load_workbook(
        folder / f"{request.node.callspec.params['book']}.xlsx", data_only=True, read_only=True
    )
    for name in SHEETS:
        assert book[f"{name}!A3"]
        assert not book[f"{name}!A3"].startswith(("Cannot", "The sagxl add-in"))
        for live, kept in zip(book.sheet(name), saved[name].iter_rows(values_only=True), strict=False):
            assert live == pytest.approx(["" if cell is None else cell for cell in kept[: len(live)]], abs=1e-9)
    saved.close()


@opened("khok-yae")
def test_grounding_follows_the_resistor_the_producer_and_the_station(book):
    assert book["GROUNDING_NOTE"].startswith("Fails.")
    assert [row[:2] for row in rows(book, "GROUNDING_STRETCHES")] == [["USER1", "Feeder 1"], ["USER2", "Feeder 1"]]

    enter(book, "Grounding", {"Neutral resistor (ohm)": 5})
    assert book["GROUNDING_NOTE"].startswith("Passes.")
    assert not rows(book, "GROUNDING_STRETCHES")

    enter(book, "Grounding", {"Producer line": "Feeder 1", "Producer distance (km)": 1})
    summary = rows(book, "GROUNDING_SUMMARY")
    assert [summary[0][1], summary[1][1], summary[6][1]] == pytest.approx([0.81, 0.79, 5.4], abs=0.005)
    workings = book.sheet("Workings")
    charted = workings[0].index("Grounding faults") + 1
    assert min(row[charted] for row in workings[1:301]) == pytest.approx(summary[0][1], abs=1e-6)

    main = next(number for number, row in enumerate(book.sheet("Station"), 1) if row[0] == "Main")
    book[f"Station!{chr(ord('A') + book.sheet('Station')[main - 1].index(12.7))}{main}"] = 25.4
    assert dict(row[:2] for row in rows(book, "GROUNDING_NEUTRALS"))["Main LV"] < 12_700 / 25.4

    enter(book, "Grounding", {"Neutral resistor (ohm)": "five"})
    assert "'five' is not a number" in book["GROUNDING_NOTE"]
    assert not rows(book, "GROUNDING_SUMMARY")


@opened("nong-chok")
def test_buses_follow_the_located_fault_or_a_typed_one(book):
    enter(book, "Buses", {"Fault": "located"})
    lowest_pu = min(float(row[0]) for row in book.read("Locate!G4:G6"))
    for zf_ohm in (0, 2):
        book["Locate!C11"] = zf_ohm
        assert f"at {book['LOCATED_KM']:.2f} km on {book['LOCATED_LINE']}" in book["BUSES_NOTE"]
        assert min(book.read("BUSES_VOLTAGES")[0][2:5]) == pytest.approx(lowest_pu)
    book["Locate!C11"] = 500
    assert book["BUSES_NOTE"].startswith("Choose a fault")

    enter(book, "Buses", {"Fault": "ABC", "Bus": 1, "Vector group": "Dyn1"})
    assert rows(book, "BUSES_VOLTAGES")[0] == pytest.approx(["1", 115, 0, 0, 0, 0, 0, 0, "A"], abs=1e-9)
    # 1 pu behind the source's impedance, on 100 MVA.
    assert rows(book, "BUSES_CURRENTS")[0][1] == pytest.approx(502.04 / abs(0.00432 + 0.03762j), rel=1e-4)
    assert [row[0] for row in book.read("Buses!B18:B20")] == pytest.approx([0.577, 0.577, 1], abs=5e-4)
    enter(book, "Buses", {"Vector group": "Dyn12"})
    assert book["Buses!C18"].startswith("Give three voltages")


@opened("nong-chok")
def test_statistics_follow_the_log(book):
    assert [row[1] for row in rows(book, "STATISTICS_SARFI")] == [27, 7, 4, 0, 7, 4]
    voltages = {"Va (pu)": 0.3, "Vb (pu)": 1, "Vc (pu)": 1, "Line": "NJT794B", "Found at (km)": 2.5}
    add_events(book, [{"Time": "2010-01-05", "Lowest (pu)": 0.05, "Duration (s)": 0.3}, voltages, {"Lowest (pu)": 45}])
    assert [row[1] for row in rows(book, "STATISTICS_SARFI")] == [29, 9, 6, 1, 8, 5]
    assert rows(book, "STATISTICS_LINES") == [["NJT794B", 3, 3]]
    assert rows(book, "STATISTICS_STRETCHES")[0] == ["NJT794B", 2, 3, 1, 1]
    assert rows(book, "STATISTICS_ZF")[-1][2] == 2.5
    assert rows(book, "STATISTICS_TYPES")[1][:2] == ["B", 7]
    months = rows(book, "STATISTICS_MONTHS")
    assert (months[0], months[-1][0]) == (["2010-01", 1], "and 18 more")
    assert book["STATISTICS_NOTE"].startswith("Check the log: row 34 cannot be read")


@opened("blank")
def test_the_logs_verdicts_are_those_of_sagverdict_and_need_no_station(book):
    sags = [(pu, s) for pu in (0, 0.5, 0.69, 0.7, 0.8) for s in (0.02, 0.2, 0.5, 1, 10, 11)]
    logged = add_events(book, [{"Lowest (pu)": pu, "Duration (s)": s} for pu, s in sags])
    for curve, counted in zip(("ITIC", "SEMI F47"), rows(book, "STATISTICS_SARFI")[4:], strict=True):
        verdicts = [FUNCTIONS["SAGVERDICT"](*sag, curve)[0][0] for sag in sags]
        assert [row[f"» {curve}"] for row in logged] == verdicts
        assert counted[1] == verdicts.count("outside")


@opened("nong-chok")
def test_the_footing_resistance_reaches_the_expected_sags(book):
    def faults_a_year():
        return sum(row[2] for row in rows(book, "EXPECTED_LINES"))

    before, rate = faults_a_year(), book["LIGHTNING_RATE"]
    segments = [row for row in book.sheet("Station") if str(row[4]).startswith("overhead")]
    enter(book, "Lightning", {"Footing resistance (ohm)": 5})
    saved = (rate - book["LIGHTNING_RATE"]) * sum(row[3] for row in segments) / 100_000
    assert saved > 1
    assert faults_a_year() == pytest.approx(before - saved)
    assert sum(row[4] for row in rows(book, "EXPECTED_LINES")) == pytest.approx(rows(book, "EXPECTED_DEPTHS")[4][1])

    book["Expected!C19"] = book["Expected!C20"] = "simulated"
    assert "the Lightning sheet has no simulated rate" in book["EXPECTED_NOTE"]
    enter(book, "Lightning", {"Simulated rate": rate - 2})
    assert faults_a_year() == pytest.approx(before - 2 * sum(row[3] for row in segments) / 100_000)
    book["Expected!C19"] = "yes"

    enter(book, "Lightning", {"Insulation CFO (kV)": None})
    assert "Insulation CFO (kV): the cell is blank" in book["LIGHTNING_NOTE"]
    assert "the Lightning sheet gives no rate" in book["EXPECTED_NOTE"]
    assert not rows(book, "EXPECTED_DEPTHS")


def test_the_first_edit_after_opening_reaches_the_other_sheet(calc, folder):
    with calc.open(folder / "nong-chok.xlsx") as book:
        before = book["EXPECTED_NOTE"]
    with calc.open(folder / "nong-chok.xlsx") as book:
        book["Lightning!B11"] = 40
        edited = book["EXPECTED_NOTE"]
        book.recalculate()
        assert before != edited == book["EXPECTED_NOTE"]


def test_a_station_in_miles_shows_them_beside_its_tables():
    station = (EXAMPLES / "khok-yae.csv").read_text().replace("Length (km)", "Length (mi)")
    events = "Va,Vb,Vc,Line,Found at (mi)\n0.51,1.01,1.15,Feeder 1,5"
    saved = load(workbook_for(station, events, example="khok-yae"))
    assert [saved["Statistics"][cell].value for cell in ("F27", "G27", "J27", "I40")] == [
        8,
        9,
        "4.97 to 5.59 mi",
        "5.00 mi",
    ]
    assert saved["Grounding"]["I47"].value.endswith(" to 10.00 mi")
    assert saved["Expected"]["K20"].value == "10.00 mi"
