import json

import pytest
from support.khok_yae import EXAMPLES

from sagxl.cli import main

KEYS = ("va_pu", "vb_pu", "vc_pu", "vab_pu", "vbc_pu", "vca_pu")


@pytest.fixture
def study(capsys):
    def run(*options, station="khok-yae"):
        status = main(["study", str(EXAMPLES / f"{station}.csv"), *options])
        return status, *capsys.readouterr()

    return run


def test_json_has_the_published_voltages_and_the_current_on_the_faulted_bus(study):
    status, out, _ = study("--fault", "AG", "--bus", "1b", "--json")
    rows = {row["bus"]: row for row in json.loads(out)}
    assert (status, len(rows)) == (0, 8)
    assert [rows["USER2"][key] for key in KEYS] == pytest.approx([0.79, 1.00, 0.89, 0.90, 0.99, 0.78], abs=0.015)
    assert [bus for bus, row in rows.items() if row["fault_current_a"]] == ["1b"]
    assert rows["1b"]["fault_current_a"] == pytest.approx(3955, rel=0.04)
    assert (rows["1b"]["sag_type"], rows["USER1"]["sag_type"]) == ("B", "C")


def test_a_fault_between_buses_is_a_last_row_with_no_bus(study):
    *buses, fault = json.loads(study("--fault", "BG", "--line", "feeder1", "--distance", "4", "--zf", "2", "--json")[1])
    assert fault["bus"] is None
    assert all(row["fault_current_a"] is None for row in buses)
    assert fault["vb_pu"] * 22_000 / 3**0.5 == pytest.approx(2 * fault["fault_current_a"])


def test_a_distance_that_ends_on_a_bus_is_that_bus(study):
    by_line = json.loads(study("--fault", "BC", "--line", "Feeder 1", "--distance", "1", "--json")[1])
    by_bus = json.loads(study("--fault", "BC", "--bus", "1a", "--json")[1])
    for one, other in zip(by_line, by_bus, strict=True):
        assert [one[key] for key in (*KEYS, "fault_current_a")] == pytest.approx(
            [other[key] for key in (*KEYS, "fault_current_a")]
        )


def test_the_table(study):
    lines = study("--fault", "AG", "--bus", "1b")[1].splitlines()
    assert lines[0].startswith("AG at bus 1b draws 3,892 A.")
    assert lines[5].split() == ["1b", "22", "0.000", "1.079", "0.893", "0.623", "1.000", "0.516", "B"]
    assert lines[-1].split() == ["Producer", "HV", "3,779"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--fault", "AG"], "Give a bus, or a line and a distance"),
        (["--fault", "AG", "--bus", "1c"], "Did you mean"),
        (["--fault", "A", "--bus", "1b"], "not a fault type"),
        (["--fault", "AG", "--bus", "1b", "--zf", "nan"], "ZF"),
        (["--fault", "AG", "--line", "Feeder 1", "--distance", "11"], "from 0.00 to 10.00 km"),
    ],
)
def test_bad_input(study, options, words):
    status, out, err = study(*options)
    assert (status, out) == (2, "")
    assert words in err
