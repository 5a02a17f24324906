from dataclasses import replace

import numpy as np
import pytest
from support.lightning import answers, columns

from sagxl.problems import InputError
from sagxl.studies.lightning import arresters
from sagxl.studies.lightning.arresters import ARRESTER_MODELS, Datasheet, arrester_from, residual_kv
from sagxl.studies.lightning.circuit import Curve
from sagxl.studies.lightning.reference import typical_datasheet

EXLIM = typical_datasheet()
IEEE = arresters.ieee_arrester(EXLIM)
MODELS = {
    "ieee_untuned": IEEE,
    "ieee": replace(IEEE, l1_uh=35.685),
    "pinceti": arresters.pinceti_arrester(EXLIM),
    "fernandez": arresters.fernandez_arrester(EXLIM),
}


def impulse(wave):
    """Times in µs, and the currents of a 10 kA impulse."""
    times, shape = wave.split("_")
    front_us, tail_us = map(float, times.split("-"))
    time_us = np.linspace(0, 2 * front_us, 801)
    if shape == "triangle":
        return time_us, np.interp(time_us, (0, front_us, 2 * tail_us - front_us), (0, 10, 0))
    power, peak_us = {8: (2.93065, 11.65295), 1: (11.32582, 2.10701)}[front_us]
    time_us *= 1.5
    return time_us, 10 * (time_us / peak_us * np.exp(1 - time_us / peak_us)) ** power


def test_published_ieee_parameters():
    elements = [IEEE.l0_uh, IEEE.l1_uh, IEEE.r0_ohm, IEEE.r1_ohm, IEEE.c_pf]
    assert elements == pytest.approx([1.150, 86.265, 575.100, 373.815, 17.388], abs=5e-4)
    a0_kv = [788.375, 867.213, 946.050, 979.838, 1013.625, 1024.888, 1053.044]
    a0_kv += [1069.938, 1086.831, 1109.356, 1126.250, 1154.406, 1182.563]
    a1_kv = [692.644, 765.850, 805.269, 833.425, 844.688, 861.581, 872.844, 878.475, 889.738, 895.369, 901, 906.631]
    assert IEEE.a0.voltages_kv[1:] == pytest.approx(a0_kv, abs=6e-4)
    assert IEEE.a1.voltages_kv[1:] == pytest.approx(a1_kv, abs=6e-4)
    doubled = arresters.ieee_arrester(replace(EXLIM, columns=2))
    assert (doubled.l1_uh, doubled.c_pf) == pytest.approx((86.265 / 2, 17.388 * 2), abs=1e-3)


def test_published_pinceti_parameters():
    model = MODELS["pinceti"]
    assert (model.l0_uh, model.l1_uh) == pytest.approx((3.00, 9.01), abs=5e-3)
    assert model.a0.voltages_kv == pytest.approx([729.810, 877.574, 947.852, 998.308, 1076.695, 1150.577], abs=5e-4)
    assert model.a1.voltages_kv == pytest.approx([561.323, 709.988, 780.266, 830.722, 909.109, 982.991], abs=5e-4)


def test_published_fernandez_parameters():
    model = MODELS["fernandez"]
    assert model.l1_uh == pytest.approx(11.91, abs=5e-3)
    assert model.c_pf == pytest.approx(17.388, abs=5e-4)
    assert arresters.fernandez_arrester(EXLIM, block_uh=1).l1_uh == pytest.approx(270.57, abs=5e-3)
    assert model.a0.currents_ka[2:] == pytest.approx([0.02, 0.06, 0.1, 0.2, 0.3, 0.4, 0.8])
    assert model.a1.currents_ka[2:] == pytest.approx([0.98, 2.94, 4.9, 9.8, 14.7, 19.6, 39.2])


@pytest.mark.parametrize("row", answers("arrester_peaks"), ids=lambda row: f"{row['model']} {row['wave']}")
def test_peaks_agree_with_ngspice_and_the_thesis(row):
    time_us, currents_ka = impulse(row["wave"])
    peak_kv = residual_kv(MODELS[row["model"]], currents_ka, time_us[1]).max()
    print(f"{peak_kv / float(row['peak_kV']) - 1:.4%} from ngspice")
    assert peak_kv == pytest.approx(float(row["peak_kV"]), rel=0.003)
    if row["thesis_kV"]:
        assert peak_kv == pytest.approx(float(row["thesis_kV"]), rel=0.015)


@pytest.mark.parametrize("wave", ["8-20_smooth", "1-2_smooth"])
@pytest.mark.parametrize("model", MODELS)
def test_waveforms_agree_with_ngspice(model, wave):
    # The saved answers are for curves that run straight to zero from their first published point.
    arrester, added = MODELS[model], {"pinceti": 0, "fernandez": 2}.get(model, 1)
    a0, a1 = (Curve(curve.currents_ka[added:], curve.voltages_kv[added:]) for curve in (arrester.a0, arrester.a1))
    time_us, currents_ka = impulse(wave)
    known = columns(f"arrester_waveforms_{wave}")
    ours_kv = np.interp(
        known["time_us"], time_us, residual_kv(replace(arrester, a0=a0, a1=a1), currents_ka, time_us[1])
    )
    flowing = np.interp(known["time_us"], time_us, currents_ka, right=0) > 1
    assert ours_kv[flowing] == pytest.approx(known[f"{model}_kV"][flowing], rel=0.003)


@pytest.mark.parametrize("model", ARRESTER_MODELS)
def test_every_model_of_another_datasheet_gives_its_residual_and_holds_its_rating(model):
    sheet = Datasheet(Curve((1.5, 5, 10, 15, 20, 40), (300, 382, 427, 457, 482, 585)), 192, 465, 2.1)
    arrester, (time_us, currents_ka) = arrester_from(sheet, model), impulse("8-20_smooth")
    tolerance = 1e-3 if model in ("curve", "IEEE") else 0.01
    assert residual_kv(arrester, currents_ka, time_us[1]).max() == pytest.approx(427, rel=tolerance)
    # The crest of a 230 kV line.
    assert np.interp(188, *(arrester.a1 or arrester.a0).points()[::-1]) < 2e-6


@pytest.mark.parametrize(
    ("change", "model", "words"),
    [
        ({"residual": Curve((5, 10, 20), (856, 801, 987))}, "curve", "falls from 856 kV at 5 kA to 801 kV at 10 kA"),
        ({"residual": Curve((5, 10), (856, 856))}, "curve", "stays level"),
        ({"residual": Curve((5, 10, 10), (856, 901, 983))}, "curve", "10 kA is given twice"),
        ({"residual": Curve((1, 5), (780, 856))}, "curve", "reach 10 kA"),
        ({"residual": Curve((10,), (901,))}, "curve", "two points"),
        ({"steep_kv": 880}, "Pinceti", "a little above the 901 kV"),
        ({"rated_kv": 950}, "Pinceti", "not below the residual"),
        ({"rated_kv": None}, "Pinceti", "rated voltage.*the cell is blank"),
        ({"steep_kv": None}, "Fernandez", "Steep-front.*the cell is blank"),
        ({"height_m": None}, "IEEE", "height.*the cell is blank"),
        ({"height_m": 0.05}, "IEEE", "cannot give 901 kV"),
    ],
)
def test_a_bad_datasheet_is_refused(change, model, words):
    with pytest.raises(InputError, match=words):
        arrester_from(replace(EXLIM, **change), model)
