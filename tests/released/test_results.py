"""What release 0.1.0 calculated on the example stations, call by call. A change of engine must not move it."""

import json

import pytest
from support.networks import DATA, station_grid

from sagxl.catalog.functions import FUNCTIONS
from sagxl.tables.cells import CellError

CALLS = [json.loads(line) for line in (DATA / "released" / "results-1.jsonl").read_text().splitlines()]
# Distances are held to a metre, and every other number to a hundred-thousandth.
TOLERANCE = {"FAULTDIST": {"abs": 1e-3}, "FAULTCANDIDATES": {"abs": 1e-3}}


def expected(cell, name):
    if isinstance(cell, dict):
        return CellError(cell["error"])
    return pytest.approx(cell, **TOLERANCE.get(name, {"rel": 1e-5, "abs": 1e-5})) if isinstance(cell, float) else cell


@pytest.mark.parametrize("name", sorted({each["call"] for each in CALLS}))
def test_a_function_gives_its_released_results(name):
    for each in (each for each in CALLS if each["call"] == name):
        given = [station_grid(value["station"]) if isinstance(value, dict) else value for value in each["arguments"]]
        # A later release may add columns to a table, after the released ones.
        result = [row[: len(each["result"][0])] for row in FUNCTIONS[name](*given)]
        assert result == [[expected(cell, name) for cell in row] for row in each["result"]], each["arguments"]
