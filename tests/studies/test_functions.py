import csv
import random

import numpy as np
import pytest
from support.khok_yae import EXAMPLES

from sagxl.catalog.functions import FUNCTIONS
from sagxl.sag.phasors import type_phasors
from sagxl.studies.expected import functions as expected
from sagxl.studies.grounding import functions as grounding
from sagxl.studies.lightning import functions as lightning
from sagxl.tables.cells import CellError


def grid_of(name):
    with (EXAMPLES / f"{name}.csv").open(newline="") as file:
        rows = list(csv.reader(file))
    return [[*row, *[None] * (12 - len(row))] for row in rows]


KHOK_YAE, NONG_CHOK = grid_of("khok-yae"), grid_of("nong-chok")
SAGTRANSFER, FAULTSTUDY = FUNCTIONS["SAGTRANSFER"], FUNCTIONS["FAULTSTUDY"]
ARRESTER = [["Time (s)", "kV"], [0.1, 27.3], [1, 25.7], [None, None]]
SHARES = {"Phase to ground": 70, "Phase to phase": 15, "Two phases to ground": 10, "Three-phase (%)": "5%"}
LINE_500 = {
    "Flash density": 1,
    "Line voltage": 500,
    "Insulation CFO": 2595,
    "Footing resistance": 30,
    "Shield wire diameter": 9.14,
    "Tower surge impedance": 100,
    "Striking distance": "love",
}
WIRES_500 = [["Shield", -10.65, 49.5], ["Shield", 10.65, 49.5], *(["Phase", x, 39.8] for x in (-12, 0, 12))]


def ground(table, settings=None, arrester=ARRESTER, station=KHOK_YAE):
    return FUNCTIONS["GROUNDINGSTUDY"](table, station, [*(settings or {}).items()] or None, arrester)


def expect(table, settings=None, rates=(("any other", 10),), station=KHOK_YAE):
    return FUNCTIONS["EXPECTEDSAGS"](table, station, [*(SHARES | (settings or {})).items()], rates)


def strike(table, settings=None, wires=WIRES_500):
    return FUNCTIONS["LIGHTNINGSTUDY"](table, [*(LINE_500 | (settings or {})).items()], wires)


def test_a_dead_phase_through_a_transformer():
    rows = SAGTRANSFER([[0], [0], [None], [0], [45]], 1, 1, [["Dyn11"], ["dyn 1"], ["Dyn1"], ["Dyn12"], ["Dyn1"]])
    assert rows[0] == pytest.approx([0.577, 1, 0.577, 0.882, 0.882, 0.333, "C"], abs=5e-4)
    assert rows[1][:3] == pytest.approx([0.577, 0.577, 1], abs=5e-4)
    assert rows[2:] == [[CellError.VALUE] * 7] * 3
    assert SAGTRANSFER(None, None, None, "Dyn1") == [[""] * 7]


@pytest.mark.parametrize(("group", "types"), [("YNyn0", "ABCDEFG"), ("Dd0", "ADCDGFG"), ("Dyn11", "ACDCFGF")])
def test_each_type_through_a_transformer(group, types):
    for before, after in zip("ABCDEFG", types, strict=True):
        phasors = type_phasors(before, 0.3)
        magnitudes, angles = np.abs(phasors).tolist(), [np.angle(phasors, deg=True).tolist()]
        assert SAGTRANSFER(*magnitudes, group, angles)[0][6] == after
        assert SAGTRANSFER(*magnitudes, group)[0][6] == after


def test_a_fault_at_every_bus():
    rows = {row[0]: row[1:] for row in FAULTSTUDY("voltages", KHOK_YAE, "a-g", "1B")}
    # Published, for the 8 MW producer at 10 km.
    assert rows["TP1"] == pytest.approx([22, 0.52, 1.01, 1.15, 0.79, 1.00, 0.89, "B"], abs=0.015)
    assert rows["USER2"] == pytest.approx([0.4, 0.79, 1.00, 0.89, 0.90, 0.99, 0.78, "C"], abs=0.015)
    assert rows["Grid"][-1] == "none"
    currents = FAULTSTUDY("currents", KHOK_YAE, "AG", None, "Feeder 1", 10)
    assert currents[0] == ["Fault", pytest.approx(3955, rel=0.04)]
    assert [row[0] for row in currents[1:3]] == ["Producer HV", "Main LV"]
    assert [row[0] for row in FAULTSTUDY("customers", KHOK_YAE, "AG", "1b")] == ["TP1", "SPP", "USER1", "USER2"]


@pytest.mark.parametrize(("fault", "letter"), [("BG", "B"), ("CA", "C"), ("ABG", "E"), ("ABC", "A")])
def test_load_does_not_change_the_type_of_a_shallow_sag(fault, letter):
    assert FAULTSTUDY("voltages", NONG_CHOK, fault, 4, None, None, 15)[0][-1] == letter


def test_the_grounding_follows_the_resistor_and_the_producer():
    assert ground("note")[0][0].startswith("Fails. USER1 falls to 0.724 pu for a fault at 10.00 km on Feeder 1")
    assert ground("note", {"Neutral resistor": 5})[0][0].startswith("Passes.")
    near = {"Neutral resistor": 5, "Producer line": "Feeder 1", "Producer distance": 1}
    summary = ground("summary", near)
    assert [row[1] for row in summary[:2]] == pytest.approx([0.81, 0.79], abs=0.005)
    assert [summary[1][3], summary[3][2:4], summary[6][1]] == ["fail", [25.7, "pass"], 5.4]
    assert summary[7][1] == pytest.approx(12.7, abs=0.005)
    assert ground("summary", {"Neutral resistor": 5, "Producer bus": "1a"}) == summary
    assert ground("note", near | {"Producer rating": 1, "Neutral resistor": 6})[0][0].startswith("Passes.")


def test_the_swell_against_a_small_arrester_or_none():
    settings = {"Neutral resistor": 12.7, "Resistor tolerance": 0, "Producer bus": "TP1"}
    swell, in_kv = ground("summary", settings, [[1, 22.4]])[2:4]
    assert in_kv[1:4] == [pytest.approx(swell[1] * 23.75 / 1.78, rel=1e-3), 22.4, "fail"]
    assert ground("note", settings, [[1, 22.4]])[0][0].startswith("Fails.")
    assert "not checked" in ground("note", settings, None)[0][0]


def test_a_producer_with_no_neutral_on_the_feeders():
    station = [[{"YNd1": "Dyn11"}.get(cell, cell) for cell in row] for row in KHOK_YAE]
    next(row for row in station if row[0] == "Producer")[10:] = None, 0
    assert ground("note", station=station)[0][0].startswith("Passes.")
    assert ground("summary", station=station)[6][1] == ""
    assert "no neutral on the feeders' side" in ground("note", {"Neutral resistor": 5}, station=station)[0][0]


def test_distances_are_in_miles_too_where_the_station_is():
    station = [[{"Length (km)": "Length (mi)"}.get(cell, cell) for cell in row] for row in KHOK_YAE]
    assert "16.09 km (10.00 mi)" in ground("note", station=station)[0][0]


def test_expected_sags_add_up_by_depth_kind_and_line():
    depths, lines = expect("depths", {"Bus": "USER1"}), expect("lines", {"Bus": "user1", "Level": 0.8})
    assert [row[1] for row in depths] == pytest.approx([sum(row[2:]) for row in depths])
    assert depths[0][1:] == pytest.approx([1.1, 0.77, 0.165, 0.11, 0.055])
    assert [row[:3] for row in lines] == [["Feeder 1", 10, 1], ["Feeder 2", 1, 0.1]]
    assert sum(row[4] for row in lines) == pytest.approx(depths[1][1])
    assert [row[4] for row in lines] == pytest.approx([row[3] / 10 for row in lines])
    fractions = dict(zip(SHARES, (0.7, 0.15, 0.1, 0.05), strict=True))
    assert np.allclose(expect("depths", fractions, [["185 pic", "ignored", 10]]), expect("depths"))


def test_the_lightning_rate_and_its_footing_curve():
    assert strike("rate") == [[pytest.approx(0.9860, abs=5e-4)]]
    curve = {row[0]: row[3] for row in strike("footing")}
    assert [curve[10], curve[30], curve[50]] == pytest.approx([0.1646, 0.9860, 2.334], rel=1e-3)
    assert strike("rate", {"Flash density": None, "Thunder days": 16}) == [[pytest.approx(1.28 * 0.9860, abs=1e-3)]]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda t: FAULTSTUDY(t, KHOK_YAE, "XG", "USER9"), ["2 things", "'XG' is not a fault", "Did you mean 'USER"]),
        (lambda t: FAULTSTUDY(t, KHOK_YAE, None, "1b", None, "far", -1), ["Fault: ", "'far'", "negative"]),
        (lambda t: FAULTSTUDY(t, KHOK_YAE[:8], "AG", "1b"), ["Segments"]),
        (lambda t: ground(t, {"Sag limit": 80, "Resistr": 5}), ["from 0.05 to 0.99", "'Resistr' is not a setting"]),
        (lambda t: ground(t, {"Clearing time (ms)": 80}), ["Did you mean 'Clearing time (s)'"]),
        (lambda t: ground(t, {"Resistor tolerance": 0.1}), ["Type 10 for 10 %"]),
        (lambda t: ground(t, {"Transformer": "Prodcer", "Customers": "USER1, X"}), ["'Producer'?", "unknown bus 'X'"]),
        (lambda t: ground(t, {"Transformer": "Main", "Producer bus": "1a"}), ["does not connect a producer"]),
        (lambda t: ground(t, {"Producer bus": "USER1"}), ["22 kV feeders"]),
        (lambda t: ground(t, {"Producer line": "Feeder 2", "Producer distance": 3}), ["from 0.00 to 1.00 km"]),
        (lambda t: ground(t, {"Clearing time": 3}), ["Add a later point"]),
        (lambda t: ground(t, arrester=[[1, None]]), ["Arrester, entry 1, Withstands (kV): the cell is blank"]),
        (lambda t: ground(t, station=NONG_CHOK), ["Add the customers' transformers"]),
        (lambda t: expect(t, {"Phase to ground": 50}), ["add up to 80 %"]),
        (lambda t: expect(t, {"Voltages": "both", "Bus": "Z"}), ["phase, line, all", "unknown bus 'Z'"]),
        (lambda t: expect(t, rates=[["185 PIC", 1], ["185pic", 2]]), ["given twice"]),
        (lambda t: expect(t, rates=[["Any other", 1], ["185 PIC", None]]), ["'185 PIC' has no rate"]),
        (lambda t: expect(t, rates=[[None, 1], ["185 PIC", -1]]), ["entry 1, Conductor", "entry 2, Rate"]),
        (lambda t: expect(t, rates=[["cable single", 1]], station=NONG_CHOK), ["no rate for 'overhead bundle'"]),
        (lambda t: strike(t, {"Flash density": None}), ["Thunder days"]),
        (lambda t: strike(t, {"Line voltage": None}, [["earth", 0, 30]]), ["Line voltage", "shield, phase"]),
        (lambda t: strike(t, wires=WIRES_500[2:]), ["no shield wire"]),
    ],
)
def test_bad_input_is_an_error_that_the_note_explains(call, words):
    [[note]] = call("note")
    assert note.startswith("Cannot calculate.")
    for each in words:
        assert each in note
    assert all(call(table) == [[CellError.VALUE]] for table in ("voltages", "summary", "depths"))


@pytest.mark.parametrize(
    ("call", "settings"), [(ground, grounding.SETTINGS), (expect, expected.SETTINGS), (strike, lightning.SETTINGS)]
)
def test_any_cell_gives_a_conclusion_or_a_remedy(call, settings):
    chance = random.Random(4)
    for setting in settings:
        for cell in (*(setting.bounds or ()), *chance.sample([0, -1, 1e14, "x", "1+2i", True, CellError.REF, "2"], 3)):
            [[note]] = call("note", {setting.label.partition(" (")[0]: cell})
            assert isinstance(note, str), (setting, cell)
            assert "nan" not in note.split()
