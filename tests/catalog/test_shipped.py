"""The files in workbooks/ and docs/functions.md: that they are current, and that Excel 2016 can take them."""

import functools
import io
import re
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from openpyxl.worksheet.formula import ArrayFormula
from support.workbooks import CHECKOUT, SHIPPED, differences, load, log_rows, named, saved_values, shipped

from sagxl.catalog.book import build_workbook
from sagxl.catalog.examples import build_example
from sagxl.catalog.functions import FUNCTIONS
from sagxl.catalog.published import published_grid
from sagxl.catalog.reference import reference_markdown
from sagxl.problems import InputError
from sagxl.tables.cells import CellError
from sagxl.tables.files import read_station
from sagxl.tables.station.reader import parse_station

STALE = "run `python -m sagxl.workbook` in the checkout"
CHART = "{http://schemas.openxmlformats.org/drawingml/2006/chart}"


@functools.cache
def book(name):
    return load(shipped(name).read_bytes())


def parts(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def without_results(xml):
    return re.sub(r"<(c:)?v>[^<]*</(c:)?v>", "", xml)


@pytest.mark.parametrize("name", SHIPPED)
def test_the_committed_workbook_is_what_the_package_writes(name):
    fresh = build_workbook(None) if name == "template" else build_example(name)
    ours, theirs = (
        [without_results(xml) for part, xml in sorted(parts(content).items()) if "/worksheets/sheet" in part]
        for content in (fresh, shipped(name).read_bytes())
    )
    # Formulas with their cells, and not the XML round them, which is XlsxWriter's to change.
    formulas = re.compile(r'<c r="(\w+)"[^>]*><f[^>]*>([^<]*)')
    assert list(map(formulas.findall, ours)) == list(map(formulas.findall, theirs)), STALE
    committed = saved_values(book(name))
    for title, cells in saved_values(load(fresh, quick=True)).items():
        assert not differences(cells, committed[title]), f"{title}: {STALE}"


def test_the_reference_is_current_and_complete():
    text = (CHECKOUT / "docs/functions.md").read_text("utf-8")
    assert text == reference_markdown(), STALE
    help_cells = set(saved_values(book("template"))["Help"].values())
    assert all(each.signature in text and each.signature in help_cells for each in FUNCTIONS.values())


@pytest.mark.parametrize("name", SHIPPED)
def test_a_workbook_opens_on_locate_and_shows_no_error(name):
    visible = [sheet.title for sheet in book(name) if sheet.sheet_state == "visible"]
    assert (visible[:3], visible[-1], book(name).active.title) == (["Locate", "Events", "Station"], "Help", "Locate")
    values = saved_values(book(name))
    assert not [(title, at) for title, cells in values.items() for at, cell in cells.items() if type(cell) is CellError]
    assert "All 8 cases pass." in values["Help"].values()
    assert any("are reconstructed" in str(cell) for cell in values["Help"].values())
    assert book(name).custom_doc_props["sagxl format"].value == 2


@pytest.mark.parametrize(
    ("name", "line", "published_km", "found_km"),
    [
        ("theparak", "TPT794", 7.55, 5.88),
        ("nong-chok", "NJT794B", 7.4 + 2.8, 7.4),
        ("south-bangkok", "SKT692", 3.2, 2.1),
    ],
)
def test_locate_opens_on_a_confirmed_fault_with_zf_blank(name, line, published_km, found_km):
    locate = book(name)["Locate"]
    assert [locate[cell].value for cell in ("C11", "G13", "I3", "K3")] == [None, f"{found_km:.2f}", "B", line]
    assert locate["N3"].value == named(book(name), "LOCATED_KM") == pytest.approx(published_km, abs=0.06)
    near_km, far_km = map(float, re.findall(r"[\d.]+", locate["M5"].value))
    assert near_km <= found_km <= far_km


@pytest.mark.parametrize("name", SHIPPED[1:])
def test_the_station_sheet_is_the_published_station(name):
    published = parse_station(published_grid(name))
    assert read_station(shipped(name)) == (replace(published, highest_zf_ohm=5) if name == "khok-yae" else published)


def test_the_logs_hold_each_of_the_41_published_sags_once():
    logs = {
        name: [row for row in log_rows(book(name)["Events"].values) if row["Time"]]
        for name in ("nong-chok", "theparak")
    }
    for name, rows in logs.items():
        published = [row[1] for row in published_grid("sag-log") if row[0] == name]
        assert [f"{row['Time']:%Y-%m-%d %H:%M:%S}" for row in rows] == published
        assert all(row["» Retained V (pu)"] < 0.9 and bool(row["Va (pu)"]) == bool(row["» Advice"]) for row in rows)
    assert sum(map(len, logs.values())) == 41
    (event_11,) = (row for row in logs["nong-chok"] if row["Event"] == 11)
    assert (event_11["» Sag type"], event_11["» Distance (km)"], event_11["» ITIC"]) == ("D", "no fit", "outside")


def test_the_template_says_where_to_start():
    assert named(book("template"), "LOCATE_ADVICE").startswith("Start on the Station sheet")
    assert any(str(cell.value).startswith("Start here") for cell in book("template")["Station"][1])
    assert not named(book("template"), "LOG_MESSAGE")


@pytest.mark.parametrize("name", SHIPPED[1:])
def test_no_example_opens_with_a_warning(name):
    assert (book(name)["Locate"]["N1"].value, named(book(name), "STATION_CHECK")) == ("Station: OK", "OK")
    assert not named(book(name), "LOG_MESSAGE") and not book(name)["Locate"]["A1"].value
    assert "poor fit" not in named(book(name), "LOCATE_ADVICE").lower()


def test_an_unknown_example_is_refused_with_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'theparak'"):
        build_example("teparak")


def test_the_same_input_gives_the_same_bytes():
    assert build_workbook(None, values_only=True) == build_workbook(None, values_only=True)


@pytest.mark.parametrize("name", ["template", "khok-yae"])
def test_nothing_is_beyond_excel_2016(name):
    content = shipped(name).read_bytes()
    files = parts(content)
    assert not [part for part in files if re.search("vba|metadata|externalLink", part, re.IGNORECASE)]
    assert not re.search(r"_xlfn|\b(NOW|TODAY|RAND|OFFSET|INDIRECT|CELL|INFO)\(", "".join(files.values()))
    for sheet in load(content, formulas=True):
        for cell in (cell for row in sheet.iter_rows() for cell in row if isinstance(cell.value, ArrayFormula)):
            # The add-in enters these again through VBA, which takes no more, and no merged cell.
            assert len(cell.value.text) <= 255, (sheet.title, cell.coordinate)
            assert not any(cell.coordinate in merged for merged in sheet.merged_cells.ranges)
        for rule in sheet.data_validations.dataValidation:
            assert len(rule.formula1) <= 255
        rules = [text for each in sheet.conditional_formatting for rule in each.rules for text in rule.formula]
        assert not [text for text in rules if "!" in text or any(f"{name}(" in text for name in FUNCTIONS)]


@pytest.mark.parametrize("name", SHIPPED)
def test_every_scatter_chart_keeps_a_number_for_each_of_its_points(name):
    charts = [xml for part, xml in parts(shipped(name).read_bytes()).items() if part.startswith("xl/charts/chart")]
    ranges = [each for xml in charts for tag in ("xVal", "yVal") for each in ElementTree.XML(xml).iter(CHART + tag)]
    assert len(book(name)["Locate"]._charts) == 5
    assert len(ranges) > 100
    for each in ranges:
        numbers = [float(value.text) for value in each.iterfind(f"{CHART}numRef//{CHART}v")]
        assert len(numbers) == int(each.find(f".//{CHART}ptCount").get("val")) > 0
