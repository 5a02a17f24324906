"""The workbook of `sagxl protection`: the summary, each event's currents and signals, the table and the settings."""

from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from sagxl.records.recording import Digital, Recording
from sagxl.studies.protection.circuits import Circuit
from sagxl.studies.protection.outcomes import Outcome, channels_of
from sagxl.studies.protection.rules import ROLES
from sagxl.studies.protection.settings import Settings
from sagxl.studies.protection.tables import HEADERS, circuit_rows
from sagxl.tables.cells import Cell
from sagxl.workbook.kit import charts, styles
from sagxl.workbook.kit.sheet import Book
from sagxl.workbook.traces import MOST_CHARTED, ROW_PX, Traces, time_axis

_COLUMNS = {
    "Record": 20,
    "Time": 19,
    "Circuit": 15,
    "Class": 17,
    "Fault": 7,
    "Cleared in (ms)": 10,
    "Distance (km)": 10,
    "Review": 8,
    "Evidence": 85,
}
_ROWS_AN_EVENT = 28
_WIDTH_PX = 1200
_SIGNALS = {"Trip": styles.RED, "Carrier": styles.NAVY, "Lockout": styles.AMBER}
_MOST_CHANGES = 200


class ProtectionReport:
    """Circuits are charted as they come, so that a folder's samples need not be held. It has no formulas."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._book = Book("sagxl: protection")
        self._summary = self._book.add_sheet("Summary", list(_COLUMNS.values()))
        self._charts = self._book.add_sheet("Charts")
        self._circuits = self._book.add_sheet("Circuits", [16, 13, 7, *[13] * 6, 34, 20, 20])
        self._thresholds = self._book.add_sheet("Settings", [16, 10, 70])
        self._traces = Traces(self._book)
        self._charted: dict[Outcome, tuple[list[charts.Series], list[charts.Series], charts.Axis]] = {}

    def add(self, recording: Recording, circuit: Circuit, outcome: Outcome) -> None:
        # In a large folder, the last places are kept for circuits that tripped.
        room = MOST_CHARTED if outcome.rank == 0 else MOST_CHARTED // 2
        if not outcome.verdict or outcome.rank > 2 or len(self._charted) >= room:
            return
        _, currents, digitals = channels_of(recording, circuit)
        time_s, title = recording.time_s, f"{Path(outcome.source).name}, {circuit.name}"
        upper = self._traces.add(title, time_s, currents.samples(), "ABC", styles.PHASE_COLORS, 0.75)
        lower = []
        for level, (name, color), signals in zip((4, 2, 0), _SIGNALS.items(), digitals, strict=True):
            if signals:
                times_s, active = _steps(time_s, signals)
                lower += self._traces.add("", times_s, level + 1.4 * active[None], [name], [color], 1.75)
        self._charted[outcome] = upper, lower, time_axis(0, float(time_s[-1]))

    def finish(self, outcomes: Sequence[Outcome], circuits: Sequence[Circuit]) -> bytes:
        self._write_summary(outcomes)
        charted = [each for each in outcomes if each in self._charted]
        note = (
            f"Circuits that tripped or saw a fault, up to {MOST_CHARTED}. A signal is high while it has changed state."
        )
        self._charts.title("Currents and signals", note if charted else "No circuit tripped or saw a fault.")
        for place, outcome in enumerate(charted):
            self._draw(outcome, 4 + _ROWS_AN_EVENT * place)
        self._charts.raw.set_h_pagebreaks([3 + _ROWS_AN_EVENT * place for place in range(1, len(charted))])

        self._circuits.title("Circuits", "Correct this table, save the workbook, and give it with --circuits.")
        self._circuits.header("A4", HEADERS)
        as_text = styles.INPUT.but(text_wrap=True, num_format="@")
        self._circuits.put_rows("A5", circuit_rows(circuits), [as_text, as_text, styles.INPUT, *[as_text] * 9])
        for row, each in enumerate(circuits, 4):
            self._circuits.raw.set_row(row, min(400, 18 + 15 * (len("; ".join(each.trip)) // 30)))
        self._circuits.choices(f"B5:B{len(circuits) + 24}", ROLES)

        self._thresholds.title("Settings", "As used for this summary. Change one with --set NAME=VALUE.")
        self._thresholds.header("A4", ("Name", "Value", "Meaning; a ratio is to the value before the fault"))
        rows = [(each.name, getattr(self._settings, each.name), each.metadata["meaning"]) for each in fields(Settings)]
        self._thresholds.put_rows("A5", rows, [styles.CELL, styles.CENTERED, styles.CELL])
        return self._book.finish()

    def _write_summary(self, outcomes: Sequence[Outcome]) -> None:
        sheet = self._summary
        sheet.title("What the protection did", "Tripped circuits come first.")
        sheet.header("A4", list(_COLUMNS))
        sheet.raw.set_row(3, 32)
        sheet.raw.freeze_panes(4, 0)
        sheet.raw.autofilter(3, 0, 3 + len(outcomes), len(_COLUMNS) - 1)
        name, middle = styles.CELL.but(shrink=True), styles.CENTERED
        for row, each in enumerate(outcomes, 5):
            review = not each.verdict or each.verdict.review
            evidence = f"{each.reason} {each.note}".strip()
            cells: list[Cell] = [
                Path(each.source).name,
                each.time,
                each.circuit,
                each.verdict.name if each.verdict else "not read",
            ]
            cells += [each.fault, each.features.clearing_ms if each.features else None]
            cells += [each.place.distance_km if each.place else None, "yes" if review else None, evidence]
            looks = [name, middle, name, middle.but(bold=each.rank == 0), middle, middle.places(0), middle.places(2)]
            looks.append(middle.but(**dict(styles.WARNING.settings)) if review else middle)
            sheet.put_rows(f"A{row}", [cells], [*looks, styles.CELL.but(text_wrap=True, font_size=9)])
            sheet.raw.set_row(row - 1, min(400, 6 + 12.5 * (1 + len(evidence) // 100)))

    def _draw(self, outcome: Outcome, top: int) -> None:
        sheet, (upper, lower, x) = self._charts, self._charted[outcome]
        for row in range(top - 1, top - 1 + _ROWS_AN_EVENT):
            sheet.raw.set_row_pixels(row, ROW_PX)
        sheet.put(f"A{top}:S{top}", f"{Path(outcome.source).name}: {outcome.summary}", styles.SECTION)
        sheet.put(f"A{top + 1}:S{top + 2}", outcome.reason, styles.NOTE.but(text_wrap=True))
        amperes = charts.Axis("Current (A)", number_format="#,##0")
        drawn = [
            charts.scatter(
                sheet, f"A{top + 3}", "", upper, replace(x, title="") if lower else x, amperes, (_WIDTH_PX, 320)
            )
        ]
        if lower:
            levels = charts.Axis(low=-0.4, high=6, visible=False)
            drawn.append(charts.scatter(sheet, f"A{top + 19}", "", lower, x, levels, (_WIDTH_PX, 150)))
        else:
            sheet.put(f"A{top + 19}", "The Circuits table gives this circuit no trip or carrier signal.", styles.NOTE)
        # The same margins put the signals exactly under the currents.
        for chart, height in zip(drawn, (0.8, 0.6), strict=False):
            chart.set_plotarea({"layout": {"x": 0.07, "y": 0.04, "width": 0.84, "height": height}})
            chart.set_legend({"position": "right", "font": {"size": 9, "color": styles.INK}})


def _steps(time_s: np.ndarray, signals: Sequence[Digital]) -> tuple[np.ndarray, np.ndarray]:
    """The corners of a trace that is 1 while any of the signals differs from its first state."""
    active = np.any([each.states != each.states[0] for each in signals], axis=0)
    changes = np.flatnonzero(np.diff(active))[:_MOST_CHANGES]
    corners = np.concatenate([[0], np.column_stack([changes, changes + 1]).ravel(), [len(time_s) - 1]])
    return time_s[corners], active[corners].astype(float)
