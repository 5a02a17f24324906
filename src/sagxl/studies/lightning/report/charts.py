"""The charts of the comparison workbook, whose points stand on a sheet of their own."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from sagxl.arrays import Floats
from sagxl.studies.lightning.closed_form import LARGEST_KA
from sagxl.studies.lightning.comparison import Case, Study
from sagxl.studies.lightning.critical import Critical
from sagxl.studies.lightning.exposure import Exposure
from sagxl.studies.lightning.gaps import SHORTEST_INTEGRATED_M, string_strength_kv, volt_time_curve
from sagxl.studies.lightning.transient import simulate
from sagxl.workbook.kit import charts, styles
from sagxl.workbook.kit.charts import Axis, Series
from sagxl.workbook.kit.formulas import Area
from sagxl.workbook.kit.sheet import Sheet

_SIZE_PX = (570, 350)
_MOST_POINTS = 1000
# Hardly a first stroke is smaller.
_LEAST_STROKE_KA = 2.0
_KV = Axis("Voltage (kV)", number_format="#,##0")


class _Board:
    """Charts two abreast, and their points in blocks of columns."""

    def __init__(self, sheet: Sheet, points: Sheet) -> None:
        self._sheet, self._points = sheet, points
        self._left = self._count = 0

    def series(
        self, x_name: str, x: Floats | Sequence[float], ys: Mapping[str, Floats | Sequence[float]]
    ) -> list[Series]:
        corner = Area(None, 3, self._left, 3, self._left)
        self._points.header(corner, [x_name, *ys])
        rows = [[float(f"{each:.6g}") for each in row] for row in zip(x, *ys.values(), strict=True)]
        self._points.put_rows(corner.cell(1, 0), rows, styles.TEXT)
        block = self._points.ref(Area(None, 4, self._left, 3 + len(rows), self._left + len(ys)))
        self._left += len(ys) + 2
        return [Series(name, block.column(0), block.column(index)) for index, name in enumerate(ys, 1)]

    def draw(self, title: str, series: Sequence[Series], x: Axis, y: Axis) -> None:
        at = f"{'AJ'[self._count % 2]}{4 + 18 * (self._count // 2)}"
        self._count += 1
        charts.scatter(self._sheet, at, title, series, x, y, _SIZE_PX)


def add_charts(sheet: Sheet, points: Sheet, study: Study, exposure: Exposure, cases: Sequence[Case]) -> None:
    sheet.title(
        "Charts",
        "The surges are the least that flash over in the main case. Mirrored phases and schemes share a curve.",
    )
    points.title("Points", "What the charts show.")
    points.raw.set_column(0, 200, 13)
    sheet.raw.set_column_pixels(0, 17, 64)
    for row in range(3, 57):
        sheet.raw.set_row_pixels(row, 20)
    sheet.raw.set_portrait()
    sheet.raw.print_area("A1:R57")
    board, main = _Board(sheet, points), cases[0]
    _rates(board, study, cases)
    _volt_time(board, study)
    _surge(board, study, main, main.withstand.to_tower, "a tower")
    _surge(board, study, main, main.to_exposed, f"phase {study.line.phase_names[main.exposed]}")
    reached_ka = exposure.currents_ka[exposure.widths_m[:, len(study.line.shielded.shield_wires) :].any(axis=1)]
    _exposed_widths(board, study, exposure, reached_ka.max(initial=0))
    _striking_arcs(
        board, study, min(main.to_exposed.current_ka, max(reached_ka.max(initial=0) * 0.75, _LEAST_STROKE_KA))
    )


def _rates(board: _Board, study: Study, cases: Sequence[Case]) -> None:
    # A mix has no one resistance, so with nothing else to show it stands at its highest.
    shown = [case for case in cases if len(case.footings) == 1] or cases
    shown = sorted(shown, key=lambda case: case.withstand.footing_ohm)
    rates = {
        scheme.name: [case.rates[study.sky.law].total for case in shown if case.scheme == scheme]
        for scheme in study.schemes
    }
    x = Axis("Footing resistance (ohm)", low=0)
    series = board.series(x.title, sorted({case.withstand.footing_ohm for case in shown}), rates)
    # Mirror images have the same rates, and dashes let both be seen.
    series = [
        replace(each, marker="circle", marker_size=5, dash="dash" if "C" in str(each.name) else "solid")
        for each in series
    ]
    title = f"Faults by the phases that have arresters, under the {study.sky.law} law"
    board.draw(title, series, x, Axis("Faults per 100 km and year", low=0))


def _volt_time(board: _Board, study: Study) -> None:
    gap, x = study.line.gap, Axis("Time to breakdown (us)", 0, 16, 2)
    series = board.series(x.title, (0, 16), {"Threshold": (gap.cfo_kv, gap.cfo_kv)})
    for model in ("integration", "leader") if gap.length_m >= SHORTEST_INTEGRATED_M else ("leader",):
        times_us, reached_kv = volt_time_curve(replace(gap, model=model))
        if len(times_us):
            series += board.series(x.title, times_us, {model.capitalize(): reached_kv})
    series = [replace(each, width=3 if each.name == gap.model.capitalize() else 1.25) for each in series]
    times_us = np.geomspace(0.5, 16, 40)
    (string,) = board.series(x.title, times_us, {"IEEE insulator string": string_strength_kv(gap.length_m, times_us)})
    series.append(replace(string, color=styles.GREY, dash="dash", width=1.25))
    board.draw(
        f"Volt-time curve of the {gap.length_m:.2f} m gap, for 1.2/50 us impulses", series, x, replace(_KV, low=0)
    )


def _surge(board: _Board, study: Study, case: Case, critical: Critical, target: str) -> None:
    line, current_ka = study.line, min(critical.current_ka, LARGEST_KA)
    end_us, stretches = line.shielded.front_us + 4 * line.span_us, []
    for stretch in simulate(line, case.scheme.phases, [critical.shot], np.array([[current_ka]])):
        stretches.append(stretch)
        if stretch.time_us[-1] > end_us and (stretch.progress.max() >= 1 or math.isinf(critical.current_ka)):
            break
    time_us = np.concatenate([each.time_us for each in stretches])
    voltages_kv = np.concatenate([each.insulator_kv[:, 0, critical.spans_away, :, 0] for each in stretches])
    # Thinned so that the highest voltage is among the points.
    every = math.ceil(len(time_us) / _MOST_POINTS)
    peak = int(np.abs(voltages_kv[:, critical.phase]).argmax())
    kept = slice(peak % every, None, every)
    x = Axis("Time (us)", 0, math.ceil(time_us[-1]))
    phases = {f"Phase {name}": kv[kept] for name, kv in zip(line.phase_names, voltages_kv.T, strict=True)}
    series = [replace(each, width=1.5) for each in board.series(x.title, time_us[kept], phases)]
    cfo_kv = math.copysign(line.gap.cfo_kv, voltages_kv[peak, critical.phase])
    (cfo,) = board.series(x.title, (0, time_us[-1]), {"CFO": (cfo_kv, cfo_kv)})
    away = (" with", " one span from", " two spans from")[critical.spans_away]
    title = f"Surge: insulator voltages{away} {current_ka:.1f} kA to {target}"
    board.draw(title, [*series, replace(cfo, color=styles.RED, dash="dash", width=1)], x, _KV)


def _exposed_widths(board: _Board, study: Study, exposure: Exposure, largest_ka: float) -> None:
    wanted = (exposure.currents_ka >= _LEAST_STROKE_KA) & (exposure.currents_ka <= np.clip(1.2 * largest_ka, 10, 200))
    shown = np.flatnonzero(wanted)[::3]
    widths_m = exposure.widths_m[shown, len(study.line.shielded.shield_wires) :].T
    x = Axis("Stroke current (kA)", low=0)
    phases = {f"Phase {name}": row for name, row in zip(study.line.phase_names, widths_m, strict=True)}
    series = board.series(x.title, exposure.currents_ka[shown], phases)
    series = [replace(each, dash="dash" if "C" in str(each.name) else "solid") for each in series]
    board.draw("Exposure: the width of sky from which a stroke reaches a phase", series, x, Axis("Width (m)", low=0))


def _striking_arcs(board: _Board, study: Study, current_ka: float) -> None:
    """Where each wire's circle stands clear of the others and of the ground's plane, on the commonest slope."""
    line = study.line.shielded
    slope_deg, _ = max(study.sky.slopes, key=lambda each: each[1])
    fall, places_m, shields = math.tan(math.radians(slope_deg)), line.places_m, len(line.shield_wires)
    reach = current_ka**line.striking.power
    radius_m, plane_m = line.striking.wire * reach, line.striking.ground * reach * math.hypot(1, fall)
    turn = np.radians(np.arange(-90, 270, 0.25))
    series: list[Series] = []
    for index, place_m in enumerate(places_m):
        ring_m = place_m + radius_m * np.column_stack([np.cos(turn), np.sin(turn)])
        clear = (np.linalg.norm(ring_m[:, None] - places_m, axis=2) > radius_m - 1e-9).all(axis=1)
        clear &= ring_m[:, 1] > plane_m - fall * ring_m[:, 0]
        name, color = ("To a shield wire", styles.NAVY) if index < shields else ("To a phase", styles.RED)
        for arc in np.split(np.arange(len(turn)), np.flatnonzero(np.diff(clear)) + 1):
            if clear[arc[0]]:
                x_m, y_m = ring_m[[*arc[::8], arc[-1]]].T
                (drawn,) = board.series("Offset (m)", x_m, {name: y_m})
                is_first = all(each.name != name for each in series)
                series.append(replace(drawn, color=color, width=1.75 if index < shields else 3.5, in_legend=is_first))
    # The axes' ranges are in about the chart's own proportion, so that the arcs look round.
    top_m = 20 * math.ceil(1.05 * (line.tower_height_m + radius_m) / 20)
    half_m = max(top_m, 20 * math.ceil((np.abs(places_m[:, 0]).max() + radius_m) / 20))
    ends_m = np.array([-half_m, half_m])
    (plane,) = board.series("Offset (m)", ends_m, {"To the ground": plane_m - fall * ends_m})
    series.append(replace(plane, color=styles.GREY, dash="dash", width=1))
    for name, color, (x_m, y_m) in (
        ("Shield wires", styles.NAVY, places_m[:shields].T),
        ("Phases", styles.RED, places_m[shields:].T),
    ):
        (wires,) = board.series("Offset (m)", x_m, {name: y_m})
        series.append(replace(wires, color=color, width=0, marker="circle", marker_size=4, in_legend=False))
    title = f"Exposure: where a stroke of {current_ka:.1f} kA makes its last jump"
    board.draw(title, series, Axis("Offset (m)", -half_m, half_m, half_m / 4), Axis("Height (m)", 0, top_m))
