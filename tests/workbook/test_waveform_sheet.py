"""The worksheet functions on samples, and the Waveform sheet in LibreOffice Calc."""

import numpy as np
import pytest
from support.calc import Calc
from support.waveforms import STATION_FILES, clean, faults

from sagxl.catalog.examples import build_example
from sagxl.catalog.functions import FUNCTIONS
from sagxl.tables.cells import CellError
from sagxl.tables.files import read_sheets

FAULT = faults("nong-chok")[1]
(STATION,) = read_sheets(STATION_FILES["nong-chok"]).values()
TIME_S, VOLTAGES, _ = clean(FAULT, 1600)
SAMPLES = [["Time (s)", "Va (kV)", "Vb (kV)", "Vc (kV)"], *np.vstack([TIME_S, VOLTAGES / 1e3]).T.tolist()]
WAVESAG, WAVENOTE, WAVERMS = (FUNCTIONS[name] for name in ("WAVESAG", "WAVENOTE", "WAVERMS"))


def test_samples_to_a_distance():
    (row,) = WAVESAG([*SAMPLES, *[[None] * 4] * 9], STATION, None, "njt-14")
    assert row[:4] == ["B", "CG", "NJT-14", pytest.approx(FAULT.distance_km, rel=0.005)]
    assert row[4] < row[3] < row[5]
    assert row[6:10] == pytest.approx([1.706, 1.061, 0.964, 0.290], abs=0.005)
    rms = np.array(WAVERMS(SAMPLES, STATION))
    assert (rms[0, 3], rms[:, 3].min()) == pytest.approx((0.949, 0.290), abs=0.02)


def test_with_no_station_or_no_time():
    untimed = [row[1:] for row in SAMPLES]
    assert WAVESAG(untimed, None, None, None, 1600)[0][:4] == ["B", "CG", "", ""]
    assert WAVESAG(untimed) == [[CellError.VALUE]]
    assert "no column of time" in WAVENOTE(untimed)[0][0]


def test_blank_and_bad_input():
    assert (WAVESAG(SAMPLES[:1]), WAVENOTE([[None]]), WAVERMS([[None]])) == ([[""] * 14], [[""]], [[""]])
    assert WAVESAG(SAMPLES[:100], STATION)[0][:4] == ["none", "", "", ""]
    assert "Did you mean 'NJT-14'?" in WAVENOTE(SAMPLES, STATION, None, "NJT-41x4")[0][0]
    assert "row 51" in WAVENOTE([*SAMPLES[:50], [TIME_S[49], CellError.DIV0, 1, 1], *SAMPLES[51:]])[0][0]


def test_pasting_into_the_sheet(tmp_path):
    (tmp_path / "a.xlsx").write_bytes(build_example("nong-chok"))
    with Calc(tmp_path) as calc:
        book = calc.open(tmp_path / "a.xlsx")
        book.recalculate()
        assert (book["Waveform!O10"], book["Waveform!L13"]) == ("", "No samples yet.")
        book.write("Waveform!A1", SAMPLES)
        book["Waveform!M4"] = FAULT.line
        assert [book[f"Waveform!{column}10"] for column in "LMN"] == ["B", "CG", FAULT.line]
        assert book["Waveform!O10"] == pytest.approx(FAULT.distance_km, rel=0.005)
        book["Waveform!B60"] = "overflow"
        assert (book["Waveform!L10"], book["Waveform!O10"]) == ("?", "")
        assert "row 60" in book["Waveform!L13"]
        book["Waveform!B20001"] = 1
        assert "20,000 rows" in book["Waveform!L13"]
