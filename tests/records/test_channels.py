"""Telling the three phases from channels' names."""

import numpy as np
import pytest

from sagxl.problems import InputError
from sagxl.records.channels import chosen_sets, three_phase_sets
from sagxl.records.names import named_line
from sagxl.records.recording import Channel, Recording


def record(names, unit="V"):
    return Recording("test", np.arange(2.0), tuple(Channel(name, np.array([1.0, -1]), unit) for name in names))


@pytest.mark.parametrize(
    ("names", "connection"),
    [
        ("Va,Vb,Vc", "phase"),
        ("VAN,VBN,VCN", "phase"),
        ("VR,VY,VB", "phase"),
        ("Bus A VR,Bus A VS,Bus A VT", "phase"),
        ("U1,U2,U3", "phase"),
        ("UL1-N,UL2-N,UL3-N", "phase"),
        ("L1,L2,L3", "phase"),
        ("A,B,C", "phase"),
        ("Phase A voltage,Phase B voltage,Phase C voltage", "phase"),
        ("Red,Yellow,Blue", "phase"),
        ("VAY,VBY,VCY", "phase"),
        ("V_a,V_b,V_c", "phase"),
        ("115 kV bus 1 VA,115 kV bus 1 VB,115 kV bus 1 VC", "phase"),
        ("BUS12_VA,BUS12_VB,BUS12_VC", "phase"),
        ("F5-VA,F6-VB,F7-VC", "phase"),
        ("VphA,VphB,VphC", "phase"),
        ("Uа,Uв,Uс", "phase"),
        ("Vab,Vbc,Vca", "line"),
        ("U12,U23,U31", "line"),
        ("UL1-L2,UL2-L3,UL3-L1", "line"),
        ("VRY,VYB,VBR", "line"),
        ("Voltage A-B,Voltage B-C,Voltage C-A", "line"),
        ("F5-VAB,F6-VBC,F7-VCA", "line"),
    ],
)
def test_names_in_any_order(names, connection):
    a, b, c = names.split(",")
    (found,) = three_phase_sets(record(["VN", c, a, b, "3U0"]), "voltage")
    assert (found.names, found.connection) == (f"{a}, {b}, {c}", connection)


def test_interleaved_circuits_are_kept_apart():
    names = [f"Line {number} I{phase}" for phase in "ABC" for number in (1, 2, 3)]
    assert [each.label for each in three_phase_sets(record(names, "A"), "current")] == ["Line 1", "Line 2", "Line 3"]


def test_one_phase_of_three_circuits_is_no_set():
    assert not three_phase_sets(record(["Line1 IA", "Line2 IA", "Line3 IA"], "A"), "current")


def test_two_voltages_between_lines_give_the_third():
    (found,) = three_phase_sets(record(["Vab", "Vcb"]), "voltage")
    assert found.samples()[:, 0].tolist() == [1, -1, 0]


def test_a_line_is_named_by_whole_words():
    lines = ["NJT-1", "NJT-14", "TPT794"]
    assert [named_line(text, lines) for text in ("njt 14 IA", "TPT 794_IB", "NJT-141 IA")] == ["NJT-14", "TPT794", None]


def test_the_choice_can_be_overruled():
    voltages, currents = chosen_sets(record(["x", "y", "z"]), "Vbc=x, Vca=y, vab=3")
    assert (voltages.names, voltages.connection, currents) == ("z, x, y", "line", None)


@pytest.mark.parametrize(("choice", "words"), [("x,y", "three"), ("x,x,y", "different"), ("x,y,q", "1 x, 2 y, 3 z")])
def test_a_bad_choice_is_explained(choice, words):
    with pytest.raises(InputError, match=words):
        chosen_sets(record(["x", "y", "z"]), choice)


def test_a_circuit_may_be_called_ab():
    names = [f"Line {line} V{phase}" for line in ("AB", "BC") for phase in "ABC"]
    found = three_phase_sets(record(names), "voltage")
    assert [(each.label, each.connection) for each in found] == [("Line AB", "phase"), ("Line BC", "phase")]
