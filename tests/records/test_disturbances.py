"""What is a fault and what is not, on a 115 kV bus behind 0.7 + j4.2 ohm."""

import numpy as np
import pytest
from support.waveforms import BALANCED, staged_record, station, wave

from sagxl.records.sags import find_sags

STATION = station("nong-chok")
SOURCE_OHM, BUS, LOAD = 0.7 + 4.2j, 115e3 / np.sqrt(3) * BALANCED, 200 * BALANCED * np.exp(-0.4j)
NORMAL, DEAD = (BUS, LOAD), (0 * BUS, 0 * LOAD)
DEEP = BUS * [0.55, 1.05, 1.04], LOAD + np.array([5000, 0, 0]) * np.exp(-1.3j)
POLE_OPEN = BUS * [0.15, 1, 1], LOAD * [0, 1, 1]


def drawing(sizes_a, lag=1.0):
    added_a = np.array(sizes_a) * BALANCED * np.exp(-1j * lag)
    return BUS - SOURCE_OHM * added_a, LOAD + added_a


SHALLOW = drawing([1000, 0, 0])
AG, NOTHING = [("sag", "AG")], [("no fault", None)]
VT, OFF, SWELL = ([(kind, None)] for kind in ("lost VT supply", "interruption", "swell"))
# name: (the stages after the first, what is found with currents, and without them; None where that cannot be told)
CASES = {
    "a step of 2 %": ([(0.2, drawing([300, 0, 0])), (0.3, NORMAL)], AG, None),
    "a step of 6 %": ([(0.2, SHALLOW), (0.3, NORMAL)], AG, AG),
    "for two cycles": ([(0.2, SHALLOW), (0.24, NORMAL)], AG, AG),
    "to the end of the record": ([(0.85, SHALLOW)], AG, AG),
    "through a resistance": ([(0.2, drawing([800, 0, 0], 0.1)), (0.3, NORMAL)], AG, AG),
    "on three phases": ([(0.2, drawing([1000] * 3)), (0.3, NORMAL)], [("sag", "ABC")], NOTHING),
    "on an ungrounded network": ([(0.2, (BUS - 0.08 * BUS[0], LOAD)), (0.5, NORMAL)], AG, AG),
    "solid, on an ungrounded network": ([(0.2, (BUS - 0.97 * BUS[0], LOAD))], AG, AG),
    "shallow, then dead": ([(0.2, SHALLOW), (0.3, DEAD)], AG, AG),
    "shallow, and reclosed onto": ([(0.2, SHALLOW), (0.3, DEAD), (0.7, SHALLOW), (0.8, DEAD)], AG * 2, None),
    "a load step": ([(0.2, drawing([500] * 3, 0.6))], NOTHING, NOTHING),
    "a load on and off": ([(0.2, drawing([300] * 3, 0.6)), (0.6, NORMAL)], NOTHING, NOTHING),
    "a load on one phase": ([(0.2, drawing([250, 0, 0], 0.5))], NOTHING, NOTHING),
    "a capacitor on and off": ([(0.2, drawing([500] * 3, -np.pi / 2)), (0.6, NORMAL)], NOTHING, NOTHING),
    "one pole onto the fault": ([(0.1, DEEP), (0.16, POLE_OPEN), (0.7, DEEP), (0.76, DEAD)], AG * 2, AG * 2),
    "one pole, and a good reclose": ([(0.1, DEEP), (0.16, POLE_OPEN), (0.7, NORMAL)], AG, AG),
    "three poles onto the fault": ([(0.1, DEEP), (0.16, DEAD), (0.5, DEEP), (0.58, DEAD)], AG * 2, AG * 2),
    "a pole opens with no fault": ([(0.1, POLE_OPEN)], OFF, VT),
    "a VT fuse": ([(0.2, (BUS * [1, 0, 1], LOAD))], VT, VT),
    "a VT fuse, fed back": ([(0.2, (BUS * [1, 0.5, 1], LOAD))], VT, None),
    "a VT's breaker, closed again": ([(0.2, (0 * BUS, LOAD)), (0.6, NORMAL)], VT, OFF),
    "a short interruption": ([(0.2, DEAD), (0.6, NORMAL)], OFF, OFF),
    "a swell on one phase": ([(0.2, (BUS * [1.2, 1, 1], LOAD)), (0.6, NORMAL)], SWELL, SWELL),
    "a swell to the end": ([(0.2, (1.2 * BUS, 1.2 * LOAD))], SWELL, SWELL),
    "a swell, then a sag": ([(0.1, (1.2 * BUS, LOAD)), (0.2, NORMAL), (0.6, DEEP), (0.7, NORMAL)], *[SWELL + AG] * 2),
}


def found(stages, seed=0, currents=True, change=None):
    return find_sags(staged_record([(0, NORMAL), *stages], seed, currents=currents, change=change), STATION)


@pytest.mark.parametrize("name", CASES)
def test_each_is_told_for_what_it_is(name):
    stages, *expected = CASES[name]
    for currents, kinds in zip((True, False), expected, strict=True):
        for seed in range(3 if kinds else 0):
            sags = found(stages, seed, currents)
            assert [(each.kind, each.fault) for each in sags] == kinds, (currents, seed, sags[0].note)
            assert all((each.event is not None) == (each.kind == "sag") for each in sags)


def test_a_shallow_sag_has_no_type_but_all_its_phasors():
    (sag,) = found([(0.2, SHALLOW), (0.3, NORMAL)])
    event, before = sag.event, sag.event.prefault

    def phasors(sizes, angles_deg):
        return sizes * np.exp(1j * np.radians(angles_deg))

    assert (sag.sag_type, sag.start_s, sag.duration_s) == ("none", *(pytest.approx(s, abs=0.015) for s in (0.2, 0.1)))
    assert phasors(event.magnitudes_pu, event.angles_deg) == pytest.approx(SHALLOW[0] / BUS[0], abs=1e-3)
    assert phasors(event.currents_a, event.current_angles_deg) == pytest.approx(SHALLOW[1], abs=2)
    assert phasors(before.voltages_pu, before.angles_deg) == pytest.approx(BALANCED, abs=1e-3)
    assert phasors(before.currents_a, before.current_angles_deg) == pytest.approx(LOAD, abs=1)


@pytest.mark.parametrize("dead_time", [POLE_OPEN, (BUS, 0 * LOAD)], ids=["VTs on the line", "VTs on the bus"])
def test_a_reclose_has_the_first_faults_values(dead_time):
    first, second = found([(0.1, DEEP), (0.16, dead_time), (0.85, DEEP), (0.92, dead_time)])
    assert (first.reclose, second.reclose, second.start_s) == (False, True, pytest.approx(0.85, abs=0.01))
    assert second.event.angles_deg == pytest.approx(first.event.angles_deg, abs=0.2)
    assert second.event.prefault.currents_a == pytest.approx([200] * 3, abs=1)


def test_a_standing_ground_fault_is_no_lost_vt():
    (sag,) = found([(0, (BUS - 0.97 * BUS[0], LOAD))])
    assert (sag.kind, sag.fault, sag.problem) == ("sag", "AG", None)
    assert sag.measured.magnitudes_pu == pytest.approx((0.03, 1.706, 1.706), abs=0.005)


def test_the_small_currents_of_a_coil_grounded_fault_are_kept():
    (sag,) = found([(0.2, (BUS - 0.9 * BUS[0], LOAD + np.array([8j, -4, -4]))), (0.4, NORMAL)])
    assert np.array(sag.event.currents_a) == pytest.approx(abs(LOAD + np.array([8j, -4, -4])), abs=0.5)


def test_a_weak_start_is_not_the_prefault_state():
    (sag,) = found([(0.1, SHALLOW), (0.3, DEEP), (0.4, NORMAL)])
    assert sag.event.prefault.currents_a == pytest.approx([200] * 3, abs=1)


def motor_start(time_s, frequency_hz, turn, voltages, currents):
    share, added_a = (time_s > 0.2) / (1 + np.exp((time_s - 0.7) / 0.04)), 1000 * BALANCED * np.exp(-1.3j)
    drop, added = (
        share * wave(time_s, frequency_hz, [(0, each)], turn=turn) for each in (SOURCE_OHM * added_a, added_a)
    )
    return voltages - drop, currents + added


def inrush(time_s, frequency_hz, turn, voltages, currents):
    angles = 2 * np.pi * frequency_hz * time_s + turn - np.array([[1.6], [6.8], [2.6]])
    added = [[3000], [-1500], [-900]] * (np.cos(angles) - 0.3).clip(0) * (time_s > 0.2) * np.exp((0.2 - time_s) / 0.25)
    return voltages - SOURCE_OHM.imag / (2 * np.pi * frequency_hz) * np.gradient(
        added, time_s, axis=1
    ), currents + added


def ring_down(decay_s):
    def change(time_s, frequency_hz, turn, voltages, currents):
        ringing = wave(time_s - 0.2, 0.85 * frequency_hz, [(-1, BUS)], turn=turn + 2 * np.pi * frequency_hz * 0.2)
        return np.where(time_s > 0.2, ringing * np.exp((0.2 - time_s) / decay_s), voltages), currents * (time_s < 0.2)

    return change


@pytest.mark.parametrize("currents", [True, False])
@pytest.mark.parametrize(
    ("change", "kind"),
    [(motor_start, "no fault"), (inrush, "no fault"), *((ring_down(s), "interruption") for s in (0.02, 0.06, 0.3))],
)
def test_switching_is_no_fault(change, kind, currents):
    for seed in range(3):
        assert [(each.kind, each.event) for each in found([], seed, currents, change)] == [(kind, None)]


@pytest.mark.parametrize("span_s", [(0.2, 0.4), (0.2, 2), (0, 0.3), (0, 2)])
def test_frozen_samples(span_s):
    record = staged_record([(0, NORMAL)], 1)
    first, stop = np.searchsorted(record.time_s, span_s)
    for channel in record.channels:
        channel.values[first:stop] = channel.values[first]
    (sag,) = find_sags(record, STATION)
    assert (sag.kind, sag.sag_type, sag.fault, "frozen" in sag.note) == ("frozen samples", "none", None, True)
