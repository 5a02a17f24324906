"""Worksheet functions that need no station."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sagxl.functions import arguments as a
from sagxl.functions.declare import Argument, Result, worksheet_function
from sagxl.locate.reactance import impedance_distance_km
from sagxl.problems import InputError, Problem
from sagxl.sag.classify import sag_type
from sagxl.sag.components import polar
from sagxl.sag.description import describe
from sagxl.sag.phasors import estimate_phasors
from sagxl.sag.transfer import through_transformer
from sagxl.sag.windings import vector_group
from sagxl.tables.cells import Cell, CellError, Grid, values


@worksheet_function('The sag\'s type, A to G, or "none" when no phase is below 0.9 pu.', *a.VOLTAGES, a.ANGLES)
def sagtype(va: Grid, vb: Grid, vc: Grid, angles: Grid) -> Result:
    def cell(row: dict[str, Sequence[Cell]]) -> Cell:
        event = a.event_from(row)
        return sag_type(event.magnitudes_pu, event.angles_deg) if event else None

    return a.by_row(va=va, vb=vb, vc=vc, angles=angles).answer(cell)


@worksheet_function("Each phase's estimated magnitude (pu) and angle (degrees): 3 rows by 2 columns.", *a.VOLTAGES)
def sagphasors(va: Grid, vb: Grid, vc: Grid) -> Result:
    event = a.event_from(a.by_row(va=va, vb=vb, vc=vc).only())
    if event is None:
        return [[None, None]] * 3
    phasors = estimate_phasors(event.magnitudes_pu)
    return [[abs(phasor), np.angle(phasor, deg=True).round(9) + 0.0] for phasor in phasors]


@worksheet_function(
    "The distance in km by the reactance or the Takagi method: a cross-check that needs only the line's impedance.",
    *a.VOLTAGES,
    replace(a.ANGLES, optional=False),
    replace(a.CURRENTS, optional=False),
    Argument("kv", "The line-to-line voltage that 1 pu stands for, in kV."),
    Argument("z1_per_km", 'The line\'s Z1 in ohms per km, such as "0.04+0.27i". Ohms per mile give miles.'),
    Argument("z0_per_km", "The line's Z0 in the same unit. A fault from one phase to ground needs it.", True),
    Argument("fault", 'The fault type, such as "BG". Blank finds it from the currents.', True),
    Argument("method", '"reactance" (the default) or "takagi", which needs the pre-fault current.', True),
)
def faultreactance(
    va: Grid, vb: Grid, vc: Grid, angles: Grid, currents: Grid, kv: Grid, z1: Grid, z0: Grid, fault: Grid, method: Grid
) -> Result:
    def cell(row: dict[str, Sequence[Cell]]) -> Cell:
        event = a.event_from(row)
        if event is None:
            return None
        name = values.name_of(row["method"][0], "method").lower() or "reactance"
        if name not in ("reactance", "takagi"):
            raise InputError(Problem("method", f"'{name}' is not a method", "use reactance or takagi"))
        z1_ohm, z0_ohm = (values.impedance(row[each][0], each) for each in ("z1", "z0"))
        voltage_kv = values.number(row["kv"][0], "kv") or 0.0
        return impedance_distance_km(event, voltage_kv, z1_ohm or 0j, z0_ohm, takagi=name == "takagi")

    rows = a.by_row(
        va=va, vb=vb, vc=vc, angles=angles, currents=currents, kv=kv, z1=z1, z0=z0, fault=fault, method=method
    )
    return rows.answer(cell)


@worksheet_function(
    "The sag behind a transformer, as a row: Va, Vb, Vc to neutral, then Vab, Vbc, Vca, all in pu, and its type.",
    *a.VOLTAGES,
    Argument("group", 'The vector group, such as "Dyn11". The voltages given are those of its high side.'),
    Argument("angles", "3 cells: the voltages' angles in degrees. Blank takes those of SAGPHASORS.", optional=True),
)
def sagtransfer(va: Grid, vb: Grid, vc: Grid, group: Grid, angles: Grid) -> Result:
    def behind(row: dict[str, Sequence[Cell]]) -> list[Cell]:
        try:
            event = a.event_from(row)
            if event is None:
                return [None] * 7
            windings = vector_group(values.text_of(row["group"][0]))
        except InputError:
            return [CellError.VALUE] * 7
        magnitudes, angles_deg = event.magnitudes_pu, event.angles_deg
        phasors = estimate_phasors(magnitudes) if angles_deg is None else polar(magnitudes, angles_deg)
        sag = describe(through_transformer(phasors, windings))
        return [*sag.magnitudes_pu, sag.sag_type]

    return [behind(row) for row in a.by_row(va=va, vb=vb, vc=vc, group=group, angles=angles).events]
