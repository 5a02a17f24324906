"""The child process: `python -m sagxl.importers.opendss.child MODEL ANSWER` solves a model and saves its circuit."""

import math
import pickle
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sagxl.importers.opendss.circuit import (
    Circuit,
    Complexes,
    Element,
    LineData,
    PowerData,
    TransformerData,
    Winding,
    some,
)
from sagxl.importers.opendss.script import Script, said
from sagxl.problems import InputError, Problem

# By OpenDSS's number for each: mi, kft, km, m, ft, in, cm, mm.
_KM_PER_UNIT = {1: 1.609344, 2: 0.3048, 3: 1.0, 4: 1e-3, 5: 0.3048e-3, 6: 2.54e-5, 7: 1e-5, 8: 1e-6}
# The exponents of P and Q in each of OpenDSS's load models that has fixed ones.
_LOAD_EXPONENTS = {1: (0, 0), 2: (2, 2), 3: (0, 2), 5: (1, 1), 6: (0, 0), 7: (0, 2)}
_WHOLE_MATRIX = 2
_PLANTS = ("generator", "pvsystem", "storage")
_OWN_CODE_MODELS = {"generator": 6, "pvsystem": 3, "storage": 3}
_KEPT = ("line", "transformer", "autotrans", "reactor", "capacitor", "vsource", "load", "indmach012", *_PLANTS)
_LEFT_OUT = ("isource", "vccs", "upfc", "vsconverter", "gicline", "gictransformer", "gicsource", "windgen")
# These are also read when they are out of service, so that the user can put them back in.
_SWITCHED = ("line", "transformer", "reactor", "capacitor")


def solve_model(path: Path, scratch: Path) -> Circuit:
    import opendssdirect as dss

    script = Script(dss, scratch)
    script.run(path)
    if not dss.Basic.NumCircuits():
        raise InputError(Problem(path.name, "it makes no circuit", "give the master file, which has 'New Circuit'"))
    circuit = Circuit(dss.Circuit.Name(), 0.0)
    if script.skipped:
        circuit.notes.append(f"These commands of the script were not run: {some(list(script.skipped), 12)}.")
    if script.missing:
        circuit.notes.append(f"The file of coordinates {some(script.missing)} is missing.")
    _solve(dss, path.name, circuit)
    circuit.frequency_hz = dss.Solution.Frequency()
    _read_buses(dss, circuit)
    _read_elements(dss, circuit)
    return circuit


def _solve(dss: Any, where: str, circuit: Circuit) -> None:
    faults = [name for name in dss.Circuit.AllElementNames() if name.lower().startswith("fault.")]
    if faults:
        circuit.notes.append(f"The model's own faults were left out: {some(faults)}.")
    remedy = "mend the model until a snapshot solves in OpenDSS: look for a load that is too large, or a wrong kV"
    try:
        dss.Commands([f"disable {name}" for name in faults] + ["batchedit energymeter..* enabled=no"])
        _without_own_code(dss, circuit)
        dss.Command("set mode=snapshot maxiterations=200 maxcontroliter=200")
        # Loads that step at the edge of their range can keep a model from the finer tolerance.
        for tolerance in (1e-6, 1e-4):
            try:
                dss.Commands([f"set tolerance={tolerance}", "solve"])
            except dss.DSSException as error:
                if "Max Control Iterations" not in str(error):
                    raise
                circuit.notes.append("The model's controls do not settle. Taps and capacitors are as they last stood.")
                break
            if dss.Solution.Converged():
                break
        dss.Commands(["set controlmode=off", "solve"])
        if not dss.Solution.Converged():
            dss.Commands(["set tolerance=1e-4", "solve"])
    except dss.DSSException as error:
        raise InputError(Problem(where, f"the model does not solve. OpenDSS says: {said(error)}", remedy)) from None
    if not dss.Solution.Converged() or not np.isfinite(dss.Circuit.AllBusVolts()).all():
        raise InputError(Problem(where, "the model does not solve, since its load flow does not converge", remedy))


def _without_own_code(dss: Any, circuit: Circuit) -> None:
    """A plant that would be solved by a library of its author's holds its power instead."""
    changed = []
    for title in dss.Circuit.AllElementNames():
        if own_model := _OWN_CODE_MODELS.get(title.partition(".")[0].lower()):
            dss.Circuit.SetActiveElement(title)
            if int(dss.Properties.Value("model")) == own_model:
                dss.Command(f"edit {title} model=1")
                changed.append(title)
    if changed:
        circuit.notes.append(f"A model's own libraries are not loaded, so these hold their power: {some(changed)}.")


def _read_buses(dss: Any, circuit: Circuit) -> None:
    for name, volts in zip(dss.Circuit.AllNodeNames(), _complexes(dss.Circuit.AllBusVolts()).tolist(), strict=True):
        bus, _, number = name.rpartition(".")
        circuit.volts[bus, int(number)] = volts
    for index, bus in enumerate(dss.Circuit.AllBusNames()):
        dss.Circuit.SetActiveBusi(index)
        circuit.base_kv[bus] = dss.Bus.kVBase() * math.sqrt(3)
        if dss.Bus.Coorddefined():
            circuit.xy[bus] = dss.Bus.X(), dss.Bus.Y()


def _read_elements(dss: Any, circuit: Circuit) -> None:
    """What is out of service is read last, after it has been put in: until then OpenDSS gives it no admittance."""
    active = dss.CktElement
    switched: list[tuple[str, bool, frozenset[int]]] = []
    left_out, disabled = [], []
    for title in dss.Circuit.AllElementNames():
        kind = title.partition(".")[0].lower()
        if kind not in _KEPT + _LEFT_OUT:
            continue
        dss.Circuit.SetActiveElement(title)
        enabled = active.Enabled()
        open_wires = _open_wires(active) if enabled else frozenset()
        if kind == "capacitor":
            dss.Capacitors.Name(title.partition(".")[2])
            enabled = enabled and any(dss.Capacitors.States())
        all_open = open_wires >= set(range(active.NumPhases()))
        if kind in _LEFT_OUT:
            left_out += [title] * enabled
        elif kind in _SWITCHED and (not enabled or all_open or (open_wires and kind == "line")):
            switched.append((title, enabled and not all_open, open_wires))
        elif not enabled or all_open:
            disabled.append(title)
        else:
            circuit.elements.append(_element(dss, title, circuit, _complexes(active.Currents())))
    for title, _, _ in switched:
        _put_in(dss, title)
    if switched:
        dss.Command("makebuslist")
        dss.Solution.BuildYMatrix(_WHOLE_MATRIX, True)
    for title, in_service, open_wires in switched:
        dss.Circuit.SetActiveElement(title)
        element = _element(dss, title, circuit, np.zeros(active.NumConductors() * active.NumTerminals(), complex))
        element.in_service = in_service
        if element.line:
            element.line = replace(element.line, open_wires=open_wires)
        circuit.elements.append(element)
    if left_out:
        circuit.notes.append(f"These have no counterpart in a station, and were left out: {some(left_out)}.")
    if disabled:
        circuit.notes.append(f"These are disabled in the model, and were left out: {some(disabled)}.")


def _open_wires(active: Any) -> frozenset[int]:
    ends = [end for end in range(1, active.NumTerminals() + 1) if active.IsOpen(end, 0)]
    return frozenset(wire for end in ends for wire in range(active.NumConductors()) if active.IsOpen(end, wire + 1))


def _put_in(dss: Any, title: str) -> None:
    dss.Circuit.SetActiveElement(title)
    dss.CktElement.Enabled(True)
    for end in range(1, dss.CktElement.NumTerminals() + 1):
        for wire in range(dss.CktElement.NumConductors()):
            dss.CktElement.Close(end, wire + 1)
    if title.lower().startswith("capacitor."):
        dss.Capacitors.Name(title.partition(".")[2])
        if not any(dss.Capacitors.States()):
            dss.Command(f"edit {title} states=[{' 1' * dss.Capacitors.NumSteps()}]")


def _element(dss: Any, title: str, circuit: Circuit, currents_a: Complexes) -> Element:
    active = dss.CktElement
    kind, _, name = title.partition(".")
    kind, width, numbers = kind.lower(), active.NumConductors(), active.NodeOrder()
    terminals = tuple(
        tuple((bus.partition(".")[0].lower(), int(number)) for number in numbers[end * width : (end + 1) * width])
        for end, bus in enumerate(active.BusNames())
    )
    if kind == "autotrans":  # Its series winding ends on the second bus.
        terminals = (terminals[0][: width // 2] + terminals[1][: width // 2], *terminals[1:])
    y_s = _complexes(active.YPrim()).reshape(len(numbers), -1).T
    element = Element(kind, name, active.NumPhases(), terminals, y_s, currents_a)
    if kind == "line":
        element.line = _line(dss, name)
    elif kind == "transformer":
        element.transformer = _transformer(dss, name)
    elif kind == "load":
        element.power = _load(dss, element)
    elif kind in _PLANTS or kind == "indmach012":
        element.power = _plant(dss, element)
    elif kind == "vsource":
        kv = float(dss.Properties.Value("basekv"))
        circuit.source_kv[terminals[0][0][0]] = kv * (math.sqrt(3) if element.phase_count == 1 else 1)
    return element


def _line(dss: Any, name: str) -> LineData:
    lines = dss.Lines
    lines.Name(name)
    length, unit, code, is_switch = lines.Length(), int(lines.Units()), lines.LineCode(), lines.IsSwitch()
    if code and not unit:
        dss.LineCodes.Name(code)
        unit = int(dss.LineCodes.Units())
    length_km = length * _KM_PER_UNIT[unit] if unit else None
    return LineData(length, length_km, code or lines.Geometry() or lines.Spacing(), is_switch, frozenset())


def _transformer(dss: Any, name: str) -> TransformerData:
    unit = dss.Transformers
    unit.Name(name)
    windings = []
    for number in range(1, unit.NumWindings() + 1):
        unit.Wdg(number)
        neutral_ohm = complex(unit.Rneut(), unit.Xneut()) if unit.Rneut() >= 0 else None
        windings.append(Winding(unit.kV(), unit.kVA(), unit.Tap(), unit.R(), unit.IsDelta(), neutral_ohm))
    no_load = complex(float(dss.Properties.Value("%noloadloss")), float(dss.Properties.Value("%imag")))
    return TransformerData(tuple(windings), unit.Xhl(), no_load, (unit.Xht(), unit.Xlt()))


def _load(dss: Any, element: Element) -> PowerData:
    load = dss.Loads
    load.Name(element.name)
    model, is_delta = int(load.Model()), load.IsDelta()
    if model == 8:
        shares = load.ZipV()
        p, q = 2 * shares[0] + shares[1], 2 * shares[3] + shares[4]
    else:
        p, q = _LOAD_EXPONENTS.get(model) or (load.CVRwatts(), load.CVRvars())
    # Outside its range, a load of these models starts from its whole rated power.
    edge_exponent = 0.0 if model in (3, 4, 7) else None
    return PowerData(
        _rated_v(load.kV(), element, is_delta), is_delta, p, q, load.Vminpu(), load.Vmaxpu(), edge_exponent
    )


def _plant(dss: Any, element: Element) -> PowerData:
    value = dss.Properties.Value
    is_delta = value("conn").lower().startswith(("d", "ll"))
    rated_v, rating_kva = _rated_v(float(value("kv")), element, is_delta), float(value("kva"))
    if element.kind == "indmach012":
        return PowerData(rated_v, is_delta, 0, 0, 0.7, 1.3, rating_kva=rating_kva)
    model, is_generator = int(value("model")), element.kind == "generator"
    exponent = 2 if model == 2 else 0
    is_inverter = model == 7 if is_generator else model != 2
    # OpenDSS lists only the properties that the script has set.
    is_machine = is_generator and not is_inverter and '"xdp' in dss.Element.ToJSON().lower()
    range_pu = float(value("vminpu")), float(value("vmaxpu"))
    machine_x_pu = float(value("xdpp")) if is_machine else None
    return PowerData(rated_v, is_delta, exponent, exponent, *range_pu, None, rating_kva, is_inverter, machine_x_pu)


def _rated_v(kv: float, element: Element, is_delta: bool) -> float:
    return 1000 * kv / (1 if is_delta or element.phase_count == 1 else math.sqrt(3))


def _complexes(flat: Any) -> Complexes:
    return np.array(flat, float).view(complex)


def main(model: Path, answer: Path) -> None:
    result: Circuit | InputError
    try:
        result = solve_model(model, answer.parent)
    except InputError as error:
        result = error
    answer.write_bytes(pickle.dumps(result))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
