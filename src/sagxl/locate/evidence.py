"""All that was measured of one event, as numbers with the instruments' errors."""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sagxl.arrays import Bools, Complexes, Floats, Ints
from sagxl.locate.event import Event, Phases, Reading
from sagxl.locate.table import Readings
from sagxl.network.elements import base_a
from sagxl.network.meters import Meter
from sagxl.network.model import Network
from sagxl.sag.components import polar


class Accuracy(NamedTuple):
    """Standard deviations: of the magnitude as a share of itself, of the angle, and what even a small reading carries.

    That `floor` is in pu for a voltage, and a share of the meter's largest current for a current. During the fault
    each channel also picks up `crosstalk` of the largest change. `ratio` and `turn_deg` are common to three channels.
    """

    share: float
    angle_deg: float
    floor: float
    crosstalk: float
    ratio: float
    turn_deg: float


class Instruments(Enum):
    """For voltages and for currents. Protection cores in the transients of a real fault are far worse than a meter."""

    METERING = Accuracy(0.003, 0.15, 6e-4, 0, 0.003, 0), Accuracy(0.005, 0.3, 3e-4, 0, 0.005, 0.12)
    PROTECTION = Accuracy(0.004, 0.2, 1e-3, 0.04, 0.01, 0), Accuracy(0.015, 0.8, 5e-4, 0.006, 0.02, 1.2)


# Another meter's small voltages are known less well than the station's own.
_REMOTE_FLOOR = 2.0


class _Value(NamedTuple):
    channel: int
    before: bool
    size_pu: float
    angle_deg: float | None
    along_pu: float
    across_pu: float
    clock: int


@dataclass(frozen=True, eq=False)
class Measurements:
    """Phasors and bare magnitudes. `channel` counts three for each of `meters`, and as many again before the fault.

    Each gives one number along its own direction, and one with an angle gives another across it. `clock` is 0 for the
    station's own meter, and numbers the others.
    """

    meters: tuple[Meter, ...]
    instruments: Instruments
    channel: Ints
    size_pu: Floats
    direction: Complexes
    has_angle: Bools
    deviations_pu: Floats
    clock: Ints

    @cached_property
    def during(self) -> Bools:
        return self.channel < 3 * len(self.meters)

    @cached_property
    def meter(self) -> Ints:
        return self.channel // 3 % len(self.meters)

    @cached_property
    def is_current(self) -> Bools:
        return np.array([each.line is not None for each in self.meters])[self.meter]

    @cached_property
    def owner(self) -> Ints:
        """For each number, the measurement that it comes from."""
        return np.concatenate([np.arange(len(self.channel)), np.flatnonzero(self.has_angle)])

    @cached_property
    def values_pu(self) -> Floats:
        return np.asarray(np.r_[self.size_pu, np.zeros(np.count_nonzero(self.has_angle))])

    @cached_property
    def during_only(self) -> "Measurements":
        return self.take(self.during)

    def numbers(self, phasors: Complexes) -> Floats:
        """From modelled phasors along the last axis, each turned so that the measured one lies at 0°."""
        along = phasors.real if self.has_angle.all() else np.where(self.has_angle, phasors.real, np.abs(phasors))
        return np.concatenate([along, phasors.imag[..., self.has_angle]], axis=-1)

    def slopes(self, phasors: Complexes, changes: Complexes) -> Floats:
        """How the numbers follow small changes in those phasors."""
        if not self.has_angle.all():
            changes = changes * np.where(self.has_angle, 1, phasors.conj() / (np.abs(phasors) + 1e-12))
        return np.concatenate([changes.real, changes.imag[..., self.has_angle]], axis=-1)

    def take(self, kept: Bools) -> "Measurements":
        return Measurements(
            self.meters,
            self.instruments,
            self.channel[kept],
            self.size_pu[kept],
            self.direction[kept],
            self.has_angle[kept],
            self.deviations_pu[kept[self.owner]],
            self.clock[kept],
        )


def measurements(event: Event, network: Network, head: str | None, instruments: Instruments) -> Measurements:
    """`event` holds phase voltages and the station's spellings. `head` is the line whose currents were measured."""
    meter_bus = network.station.meter_bus
    meters = [Meter(meter_bus, None, event.connection == "phase")]
    values: list[_Value] = []
    of_voltage, of_current = instruments.value
    modelled_pu = np.abs(network.before.voltages_pu.reshape(-1, 3)[network.node_of[meter_bus]])

    def add(meter: Meter, before: bool, sizes: Phases | None, angles: Phases | None, clock: int = 0) -> None:
        present = network.bus_phases(meter.bus)
        given = [(phase, size) for phase, size in enumerate(sizes or ()) if size is not None and present[phase]]
        if given and meter not in meters:
            meters.append(meter)
        unit = 1.0 if meter.line is None else base_a(network.bus_kv[meter.bus])
        if meter.line is None:
            accuracy, floor_pu = of_voltage, of_voltage.floor * (_REMOTE_FLOOR if clock else 1)
            change_pu = max((abs(size - modelled_pu.mean()) for _, size in given), default=0)
        else:
            change_pu = max([size for _, size in given] + [0 if clock else max(event.currents_a or (0,))]) / unit
            accuracy, floor_pu = of_current, of_current.floor * change_pu + 1e-9
        floor_pu = np.hypot(floor_pu, 0 if before else accuracy.crosstalk * change_pu)
        deviations = accuracy.share, np.radians(accuracy.angle_deg)
        for phase, size in given:
            along_pu, across_pu = (float(np.hypot(each * size / unit, floor_pu)) for each in deviations)
            angle_deg = angles[phase] if angles else None
            values.append(
                _Value(3 * meters.index(meter) + phase, before, size / unit, angle_deg, along_pu, across_pu, clock)
            )

    add(meters[0], False, event.magnitudes_pu, event.angles_deg)
    if event.angles_deg is None and event.currents_a is None:
        # Bare magnitudes are as rough here as anywhere, and the lowest is surely a faulted phase's.
        _, faulted_pu, healthy_pu = Readings.ROUGH.value
        level_pu = (min(event.magnitudes_pu) + max(event.magnitudes_pu)) / 2
        values = [each._replace(along_pu=faulted_pu if each.size_pu <= level_pu else healthy_pu) for each in values]
    before = event.prefault or Reading()
    if event.connection == "phase" and before.voltages_pu:
        add(meters[0], True, before.voltages_pu, before.angles_deg)
    if not any(each.before and each.angle_deg is not None for each in values):
        # Angles count from the pre-fault phase A, so that one is known to lie at 0°.
        known = event.prefault_pu and not any(each.before for each in values)
        size_pu = (event.prefault_pu or modelled_pu.mean()) * modelled_pu[0] / modelled_pu.mean()
        values.append(
            _Value(0, True, size_pu, 0.0, of_voltage.share if known else 1.0, np.radians(of_voltage.angle_deg), 0)
        )
    if head is not None and event.currents_a is not None:
        add(Meter(meter_bus, head), False, event.currents_a, event.current_angles_deg)
        if before.currents_a:
            add(Meter(meter_bus, head), True, before.currents_a, before.current_angles_deg)
        elif event.prefault_current_a is not None:
            phase_a = (event.prefault_current_a, None, None), (event.prefault_current_angle_deg, None, None)
            add(Meter(meter_bus, head), True, *phase_a)
    for clock, other in enumerate(event.meters, 1):
        add(Meter(other.bus), False, other.voltages_pu, other.angles_deg, clock)
        if line := event.line or head:
            add(Meter(other.bus, line), False, other.currents_a, other.current_angles_deg, clock)

    has_angle = np.array([each.angle_deg is not None for each in values])
    return Measurements(
        tuple(meters),
        instruments,
        np.array([each.channel + 3 * len(meters) * each.before for each in values], dtype=np.intp),
        np.array([each.size_pu for each in values]),
        polar(1, [each.angle_deg or 0 for each in values]),
        has_angle,
        np.r_[[each.along_pu for each in values], np.array([each.across_pu for each in values])[has_angle]],
        np.array([each.clock for each in values], dtype=np.intp),
    )
