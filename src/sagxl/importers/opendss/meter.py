"""Finds the line at whose first bus the meter stands."""

import difflib
import math

from sagxl.importers.opendss.circuit import Circuit, Element
from sagxl.problems import InputError, Problem

_MOST_LISTED = 6
# A line with less than this share of the largest one's power is a service.
_LEAST_SHARE = 0.1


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
    """The three-phase lines that no other line feeds, and the next ones after a switch, the most loaded first."""
    feeding: dict[str, tuple[float, Element]] = {}
    carried_va: dict[Element, float] = {}
    for element in circuit.elements:
        va = circuit.voltages(element.nodes) * element.currents_a.conj()
        for terminal, drawn_va in zip(
            element.terminals, va.reshape(len(element.terminals), -1).sum(axis=1), strict=True
        ):
            carried_va.setdefault(element, abs(drawn_va))
            if -drawn_va.real > feeding.get(terminal[0][0], (-math.inf,))[0]:
                feeding[terminal[0][0]] = -drawn_va.real, element
    lines = [each for each in circuit.elements if each.line and each.in_service and each.phase_count >= 3]
    fed_by = {line: feeding[line.terminals[0][0][0]][1] for line in lines}
    first = [line for line in lines if not fed_by[line].line or line.terminals[0][0][0] in circuit.source_kv]
    switches = {line for line in first if line.line and line.line.is_switch}
    heads = first + [line for line in lines if fed_by[line] in switches and line not in first]
    heads.sort(key=carried_va.__getitem__, reverse=True)
    return [line for line in heads if carried_va[line] >= _LEAST_SHARE * carried_va[heads[0]]]
