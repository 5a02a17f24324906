"""A solved circuit to a station."""

from collections import defaultdict
from dataclasses import replace

from sagxl.importers.opendss.circuit import Circuit, Element, tidy
from sagxl.importers.opendss.coordinates import geographic
from sagxl.importers.opendss.feeders import into_feeders
from sagxl.importers.opendss.folding import Folder
from sagxl.importers.opendss.layout import HIGHEST_SERVICE_KV, Layout
from sagxl.importers.opendss.lines import check_units, convert_lines
from sagxl.importers.opendss.loads import gathered
from sagxl.importers.opendss.stars import split_three_windings
from sagxl.importers.opendss.transformers import convert_regulators, convert_transformer, core_load, with_usual_percent
from sagxl.network.station import DEFAULT_HIGHEST_ZF_PU, Regulator, Segment, Source, Station, Transformer
from sagxl.sag.windings import vector_group

# An arc and a pole's grounding come to some ohms at any primary voltage, which is far more than the default in pu.
_HIGHEST_PRIMARY_ZF_OHM = 10.0
_HIGHEST_SERVICE_ZF_OHM = 0.5


def to_station(circuit: Circuit, meter: Element, length_unit: str | None) -> Station:
    """What was simplified or left out is added to the circuit's notes."""
    split_three_windings(circuit)
    layout = Layout(circuit, meter)
    folded = Folder(circuit, layout).fold()
    lines = convert_lines(circuit, layout, folded.multigrounded, length_unit)
    transformers = [convert_transformer(bank, layout, folded.neutral_ohm) for bank in layout.transformers]
    transformers = [with_usual_percent(unit, circuit.notes) for unit in transformers]
    regulators = [each for bank in layout.regulators for each in convert_regulators(bank, layout)]
    segments = _without_common_jumpers(lines.segments, regulators)
    taken = {each.name for each in regulators}
    regulators += [
        replace(each, name=f"{each.name} (reactor)") if each.name in taken else each for each in lines.reactors
    ]
    joints = [(each.hv_bus, each.lv_bus, each.in_service) for each in transformers]
    joints += [(each.from_bus, each.to_bus, each.in_service) for each in regulators]
    meter_bus = next(layout.bus[node] for node in meter.terminals[0] if node in layout.bus)
    segments = into_feeders(segments, joints, meter_bus, meter.name, {source.bus for source in folded.sources})
    check_units(lines.unitless, [each for each in segments if each.line == meter.name], circuit.notes)
    cores = [load for bank in layout.transformers + layout.regulators for load in core_load(bank, layout)]
    kv = layout.kv(layout.meter_bus)
    if layout.regulators or any(each.tap_pu != 1 for each in transformers):
        circuit.notes.append("Taps stand where the solved model left them.")
    return Station(
        circuit.name,
        kv,
        meter_bus,
        _with_relative_angles(folded.sources, meter_bus, segments, regulators, transformers),
        tuple(segments),
        gathered(folded.loads + cores),
        tuple(transformers),
        tuple(folded.generators),
        frequency_hz=circuit.frequency_hz,
        highest_zf_ohm=_highest_zf_ohm(kv),
        regulators=tuple(regulators),
        inverters=tuple(folded.inverters),
        buses=geographic(circuit, segments, {name: bus for (bus, _), name in layout.bus.items()}),
    )


def _highest_zf_ohm(kv: float) -> float:
    if kv <= HIGHEST_SERVICE_KV:
        return _HIGHEST_SERVICE_ZF_OHM
    return max(_HIGHEST_PRIMARY_ZF_OHM, tidy(DEFAULT_HIGHEST_ZF_PU * kv**2 / 100, 2))


def _without_common_jumpers(segments: list[Segment], regulators: list[Regulator]) -> list[Segment]:
    """An open delta carries its common phase itself, where OpenDSS needs a jumper."""
    common = {(frozenset((each.from_bus, each.to_bus)), each.common_phase) for each in regulators}
    return [each for each in segments if (frozenset((each.from_bus, each.to_bus)), each.phases) not in common]


def _with_relative_angles(
    sources: list[Source],
    meter_bus: str,
    segments: list[Segment],
    regulators: list[Regulator],
    transformers: list[Transformer],
) -> tuple[Source, ...]:
    """Each source's lead on the nearest one, less the shifts of the transformers between them."""
    steps: dict[str, list[tuple[str, int]]] = defaultdict(list)
    shifts = [(each.from_bus, each.to_bus, 0) for each in segments] + [(r.from_bus, r.to_bus, 0) for r in regulators]
    for near, far, clock in shifts + [(t.hv_bus, t.lv_bus, vector_group(t.vector_group).clock) for t in transformers]:
        steps[near].append((far, clock))
        steps[far].append((near, -clock))
    lag_deg = {meter_bus: 0}
    waiting = [meter_bus]
    for bus in waiting:
        for far, clock in steps[bus]:
            if far not in lag_deg:
                lag_deg[far] = lag_deg[bus] + 30 * clock
                waiting.append(far)
    turn = {bus: i for i, bus in enumerate(waiting)}
    sources = sorted((each for each in sources if each.bus in turn), key=lambda each: turn[each.bus])
    angles_deg = [each.angle_deg + lag_deg[each.bus] for each in sources]
    return tuple(
        replace(source, angle_deg=round((angle_deg - angles_deg[0] + 180) % 360 - 180, 4) + 0.0)
        for source, angle_deg in zip(sources, angles_deg, strict=True)
    )
