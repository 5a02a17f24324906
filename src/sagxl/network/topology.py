"""How a station hangs together: voltage levels, phase shifts, and what is wrong with its structure."""

from collections import defaultdict
from dataclasses import dataclass

from sagxl.network.station import Segment, Station, Transformer
from sagxl.network.supply import ABC, Supply, branches, carried, ends, phase_letters, phase_set
from sagxl.problems import InputError, Problem, name_key, suggest
from sagxl.sag.windings import VectorGroup, vector_group

# A 23 kV winding on a 22 kV bus is usual; a 24 kV or 33 kV one is a typing error.
_WINDING_TOLERANCE = 0.05
# Transformers in a loop must have the same nominal ratio. A difference belongs in their taps.
_LOOP_TOLERANCE = 0.005
_MOST_SUGGESTIONS = 20


@dataclass(frozen=True)
class Topology:
    """For each bus that the meter reaches: its voltage, and by how many times 30° it lags the meter bus."""

    bus_kv: dict[str, float]
    bus_clock: dict[str, int]
    problems: tuple[Problem, ...]


def survey(station: Station) -> Topology:
    """Walk the station from the meter bus, through open switches too, so that a dead section is no island.

    Impedances are not read, so a reader can call this before it has them.
    """
    problems: list[Problem] = []
    neighbours: dict[str, list[str]] = defaultdict(list)
    for first, second in (ends(each) for each in branches(station) if not isinstance(each, Transformer)):
        neighbours[first].append(second)
        neighbours[second].append(first)
    windings: dict[str, list[tuple[Transformer, VectorGroup | None]]] = defaultdict(list)
    for transformer in station.transformers:
        group = _checked_group(transformer, problems)
        windings[transformer.hv_bus].append((transformer, group))
        windings[transformer.lv_bus].append((transformer, group))
    buses = {*neighbours, *windings}

    bus_kv: dict[str, float] = {}
    bus_clock: dict[str, int] = {}
    if station.meter_bus in buses:
        _walk(station, neighbours, windings, bus_kv, bus_clock, problems)
        problems += _islands(station, neighbours, bus_kv)
        problems += _missing_phases(station)
    elif buses:
        what = f"the meter bus '{station.meter_bus}' is not the end of any segment"
        problems.append(Problem("Station, Meter bus", what, suggest(station.meter_bus, buses)))
    if buses:
        problems += _unknown_names(station, buses)
    return Topology(bus_kv, bus_clock, tuple(problems))


def place(block: str, row: int | None) -> str:
    """Where an element stands, for a message."""
    return block if row is None else f"{block}, row {row}"


def _checked_group(transformer: Transformer, problems: list[Problem]) -> VectorGroup | None:
    where = place("Transformers", transformer.row)
    try:
        group = vector_group(transformer.vector_group, where)
    except InputError as error:
        problems += error.problems
        return None
    for side, winding, neutral_ohm, coil_ohm in (
        ("HV", group.hv, transformer.hv_neutral_ohm, transformer.hv_coil_ohm),
        ("LV", group.lv, transformer.lv_neutral_ohm, transformer.lv_coil_ohm),
    ):
        if coil_ohm:
            if not winding.endswith("N"):
                what = f"the {side} winding of {transformer.vector_group} has no neutral for the coil"
                problems.append(Problem(where, what, "clear the coil, or correct the vector group"))
        elif winding.endswith("N") and neutral_ohm is None:
            what = f"the {side} winding of {transformer.vector_group} is grounded, but {side} neutral (ohm) is blank"
            problems.append(Problem(where, what, "type its resistor, or 0 if it is solidly grounded"))
        elif not winding.endswith("N") and neutral_ohm:
            what = f"the {side} winding of {transformer.vector_group} has no neutral for the {neutral_ohm:g} ohm typed"
            problems.append(Problem(where, what, f"clear {side} neutral (ohm), or correct the vector group"))
    return group


def _walk(
    station: Station,
    neighbours: dict[str, list[str]],
    windings: dict[str, list[tuple[Transformer, VectorGroup | None]]],
    bus_kv: dict[str, float],
    bus_clock: dict[str, int],
    problems: list[Problem],
) -> None:
    """Fill one voltage level at a time, so that any contradiction shows at a transformer."""
    waiting: list[str] = []

    def fill(start: str, kv: float, clock: int) -> None:
        stack = [start]
        while stack:
            bus = stack.pop()
            if bus not in bus_kv:
                bus_kv[bus], bus_clock[bus] = kv, clock
                waiting.append(bus)
                stack += neighbours.get(bus, ())

    fill(station.meter_bus, station.voltage_kv, 0)
    crossed: set[int] = set()
    clocks_known = True
    for bus in waiting:
        for unit, group in windings.get(bus, ()):
            if id(unit) in crossed:
                continue
            crossed.add(id(unit))
            clocks_known &= group is not None
            where, down = place("Transformers", unit.row), bus == unit.hv_bus
            near_kv, far_kv, far = (
                (unit.hv_kv, unit.lv_kv, unit.lv_bus) if down else (unit.lv_kv, unit.hv_kv, unit.hv_bus)
            )
            clock = (bus_clock[bus] + (1 if down else -1) * (group.clock if group else 0)) % 12
            matches = abs(near_kv - bus_kv[bus]) <= _WINDING_TOLERANCE * bus_kv[bus]
            if matches and near_kv > 0:
                far_kv *= bus_kv[bus] / near_kv
            else:
                what = f"'{unit.name}' has a {near_kv:g} kV winding on bus '{bus}', which is at {bus_kv[bus]:g} kV"
                problems.append(Problem(where, what, "correct its HV and LV voltages, or swap its buses"))
            if far not in bus_kv:
                fill(far, far_kv, clock)
            elif matches and abs(far_kv - bus_kv[far]) > _LOOP_TOLERANCE * bus_kv[far]:
                what = (
                    f"'{unit.name}' puts bus '{far}' at {far_kv:g} kV, but another path puts it at {bus_kv[far]:g} kV"
                )
                problems.append(Problem(where, what, "correct the voltages, or the segment that joins the two levels"))
            elif clocks_known and clock != bus_clock[far]:
                gap_deg = 30 * min((clock - bus_clock[far]) % 12, (bus_clock[far] - clock) % 12)
                what = f"the phase shifts in the loop through '{unit.name}' do not close: {gap_deg} degrees are left"
                problems.append(Problem(where, what, "correct a vector group, or open the loop"))


def _islands(station: Station, neighbours: dict[str, list[str]], reached: dict[str, float]) -> list[Problem]:
    """One problem for each group of segments, and each transformer, that the meter does not reach."""
    problems = []
    seen = set(reached)
    remedy = "add the missing segment, or correct the bus name"
    for segment in station.segments:
        if segment.from_bus in seen:
            continue
        what = f"'{segment.from_bus}' to '{segment.to_bus}' is on an island, with no path to the meter bus"
        problems.append(Problem(place("Segments", segment.row), what, remedy))
        stack = [segment.from_bus]
        while stack:
            if (bus := stack.pop()) not in seen:
                seen.add(bus)
                stack += neighbours[bus]
    for block, units in (("Transformers", station.transformers), ("Regulators", station.regulators)):
        for unit in units:
            if ends(unit)[0] not in reached:
                what = f"'{unit.name}' is on an island, with no path to the meter bus"
                problems.append(Problem(place(block, unit.row), what, remedy))
    return problems


def _missing_phases(station: Station) -> list[Problem]:
    """What asks for a phase that no switching could bring it. All that lies beyond one mistake is then let pass."""
    supply, problems = Supply(branches(station)), []
    for bus in (station.meter_bus, *(each.bus for each in station.sources)):
        supply.feed(bus)

    def report(block: str, row: int | None, subject: str, bus: str, wanted: int) -> None:
        has, lacks = phase_letters(supply.at[bus]), phase_letters(wanted & ~supply.at[bus])
        what = f"{subject} needs phase {' and '.join(lacks)}, but only phase {' and '.join(has)} reaches bus '{bus}'"
        own = f"type {has} under Phases" if block in ("Segments", "Loads", "Regulators") else "move it to another bus"
        problems.append(Problem(place(block, row), what, f"{own}, or correct the phases of the segment that feeds it"))

    checked: set[str] = set()
    while waiting := [bus for bus in supply.at if bus not in checked]:
        checked.update(waiting)
        for bus in waiting:
            for far, wanted, branch in supply.links.get(bus, ()):
                if wanted & ~supply.at[bus] and wanted & ~supply.at.get(far, 0):
                    subject = f"the segment to '{far}'" if isinstance(branch, Segment) else f"'{branch.name}'"
                    report(f"{type(branch).__name__}s", branch.row, subject, bus, carried(branch))
                    supply.feed(far, wanted)
    for load in station.loads:
        if phase_set(load.phases) & ~supply.at.get(load.bus, ABC):
            report("Loads", load.row, "the load", load.bus, phase_set(load.phases))
    for block, plants in (("Generators", station.generators), ("Inverters", station.inverters)):
        for plant in plants:
            if supply.at.get(plant.bus, ABC) != ABC:
                report(block, plant.row, "the plant", plant.bus, ABC)
    return problems


def _unknown_names(station: Station, buses: set[str]) -> list[Problem]:
    problems: list[Problem] = []

    def report(block: str, row: int | None, what: str, name: str, known: set[str]) -> None:
        # Looking for the nearest name is slow, and after a screenful of mistakes it helps nobody.
        remedy = suggest(name, known) if len(problems) < _MOST_SUGGESTIONS else "use a name from Segments"
        problems.append(Problem(place(block, row), what, remedy))

    for block, elements in (
        ("Sources", station.sources),
        ("Loads", station.loads),
        ("Generators", station.generators),
        ("Inverters", station.inverters),
    ):
        for element in elements:
            if element.bus not in buses:
                what = f"unknown bus '{element.bus}': no segment or transformer ends there"
                report(block, element.row, what, element.bus, buses)
    lines = {name_key(line) for line in station.lines}
    for mark in station.landmarks:
        if name_key(mark.line) not in lines:
            report("Landmarks", mark.row, f"unknown line '{mark.line}'", mark.line, set(station.lines))
    return problems
