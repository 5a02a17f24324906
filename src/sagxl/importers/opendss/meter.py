"""Finds the line at whose first bus the meter stands."""

import difflib

from sagxl.importers.opendss.circuit import Circuit, Element
from sagxl.problems import InputError, Problem

_MOST_LISTED = 6


def metered_line(circuit: Circuit, meter: str | None) -> Element:
    lines = {element.name.lower(): element for element in circuit.elements if element.line}
    name = (meter or "").strip().lower().removeprefix("line.")
    if not lines:
        raise InputError(Problem("", "the model has no lines", "give the master file of a model with a feeder"))
    if name not in lines:
        what = f"the model has no line '{meter}'" if meter else "it is not given"
        near = [lines[each] for each in difflib.get_close_matches(name[:100], lines, n=2, cutoff=0.75)]
        at_bus = [line for line in lines.values() if line.terminals[0][0][0] == name]
        likely = list(dict.fromkeys(at_bus + near + _heads(circuit)))[:_MOST_LISTED] or [*lines.values()][:1]
        remedy = f"name the line at the head of the feeder. Likely ones are {', '.join(each.title for each in likely)}"
        raise InputError(Problem("--meter", what, remedy))
    line = lines[name]
    bus = line.terminals[0][0][0]
    if any((bus, number) not in circuit.volts for number in (1, 2, 3)) and line.in_service:
        what = f"{line.title} starts at bus '{bus}', which does not have three phases"
    elif not line.in_service:
        what = f"{line.title} is open or disabled"
    elif abs(circuit.voltages([(bus, 1), (bus, 2), (bus, 3)])).min() < 1:
        what = f"{line.title} starts at bus '{bus}', which is dead in the solved model"
    else:
        # OpenDSS has every name in lower case. The feeder's is spelled as the user did.
        line.name = (meter or "").strip()[-len(name) :]
        return line
    heads = ", ".join(each.title for each in _heads(circuit)[:_MOST_LISTED])
    raise InputError(Problem("--meter", what, f"name a live three-phase line, such as {heads or 'a feeder head'}"))


def _heads(circuit: Circuit) -> list[Element]:
    """The lines that carry most power among the first that are met on the way from a source or a large transformer."""
    branches = [each for each in circuit.elements if each.in_service and len(each.buses) > 1]
    stations = set(circuit.source_kv)
    stations |= {bus for each in branches if not each.line and each.phase_count == 3 for bus in each.buses}
    links = [each.buses for each in branches if not each.line]
    for _ in range(3):  # through a bank of regulators or a reactor
        stations |= {bus for buses in links if stations.intersection(buses) for bus in buses}
    heads = [each for each in branches if each.line and each.phase_count >= 3 and each.buses[0] in stations]

    def carried_va(line: Element) -> float:
        near = list(line.terminals[0])
        return float(abs(circuit.voltages(near) @ line.currents_a[: len(near)].conj()))

    return sorted(heads, key=carried_va, reverse=True)
