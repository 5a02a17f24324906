"""The workbook of `sagxl events`: the sags as an event log, and each one's waveform and RMS. It has no formulas."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sagxl.records.recording import Recording
from sagxl.records.sags import Sag
from sagxl.tables.cells import Cell
from sagxl.tables.events import columns as names
from sagxl.tables.events.reader import RESULT_MARK
from sagxl.tables.waveforms.files import rows_of
from sagxl.workbook.kit import charts, styles
from sagxl.workbook.kit.sheet import Book
from sagxl.workbook.traces import MOST_CHARTED, ROW_PX, Traces, time_axis

_FOUND = tuple(
    f"{RESULT_MARK} {each}" for each in ("Sag type", "Fault type", "Start (s)", "1 pu (kV)", "Highest I (A)")
)
_FIRST = ("Event", "Time", *_FOUND[:3], names.DURATION, *names.VOLTAGES, names.LOWEST, "Remark", *_FOUND[3:])
_HEADERS = (*_FIRST, *(each for each in (*names.EVENT_HEADERS, *names.PREFAULT_HEADERS) if each not in _FIRST))
_WIDTHS = {"Event": 24, "Time": 19, "Remark": 70}
_CHART_PX = (620, 300)
_ROWS_AN_EVENT = 20
_MARGIN_S, _LONGEST_WAVEFORM_S = 0.06, 0.5


class EventsReport:
    """Findings are added one by one, so that a folder's samples need not be held."""

    def __init__(self) -> None:
        self._book = Book("sagxl: recorded events")
        self._log = self._book.add_sheet("Events", [_WIDTHS.get(each, 10) for each in _HEADERS])
        self._charts = self._book.add_sheet("Charts")
        self._others = self._book.add_sheet("Other records", [24, 19, 120])
        self._traces = Traces(self._book)
        self._sags: list[Sag] = []
        self._references_kv: list[float | None] = []
        self._charted: list[int] = []
        self._without_sag: list[tuple[Cell, ...]] = []

    def add(self, recording: Recording | None, sag: Sag) -> None:
        if recording is None or sag.start_s is None:
            self._without_sag.append((Path(sag.source).name, sag.time, sag.note))
            return
        if len(self._charted) < MOST_CHARTED:
            self._chart(sag, 4 + _ROWS_AN_EVENT * len(self._charted))
            self._charted.append(len(self._sags))
        self._references_kv.append(sag.reference_kv)
        self._sags.append(replace(sag, voltages=None, currents=None))

    def finish(self) -> bytes:
        rows = rows_of(self._sags)
        self._log.title(
            "Recorded events",
            "To locate them, give this file to sagxl locate, with the station of the bus at which they were recorded.",
        )
        self._log.header("A4", _HEADERS)
        self._log.raw.set_row(3, 32)
        self._log.raw.freeze_panes(4, 1)
        self._log.raw.print_area(0, 0, 3 + len(rows), len(_FIRST) - 1)
        looks = [_style(header) for header in _HEADERS]
        for index, (row, sag, kv) in enumerate(zip(rows, self._sags, self._references_kv, strict=True)):
            highest_a = max(sag.measured.currents_a) if sag.measured and sag.measured.currents_a else None
            found: tuple[Cell, ...] = (sag.sag_type, sag.fault, sag.start_s, kv, highest_a)
            cells = row.as_cells() | dict(zip(_FOUND, found, strict=True))
            self._log.put_rows(f"A{5 + index}", [[cells.get(each) for each in _HEADERS]], looks)
            self._log.raw.set_row(4 + index, 4 + 13 * (1 + len(row.remark) // 80))

        self._others.title(
            "Other records", "Swells, interruptions, records with no fault, and files that could not be read."
        )
        self._others.header("A4", ("Record", "Time", "Remark"))
        self._others.put_rows("A5", self._without_sag, [_style(each) for each in ("Event", "Time", "Remark")])

        sags = len(self._sags)
        shown = "The red frame is the window from which the values were taken." if sags else "No sag was found."
        self._charts.title(
            "Waveforms and RMS", shown + f" Only the first {MOST_CHARTED} are shown." * (sags > MOST_CHARTED)
        )
        for place, index in enumerate(self._charted):
            top, row, sag = 4 + _ROWS_AN_EVENT * place, rows[index], self._sags[index]
            heading = (
                f"{row.name}: type {sag.sag_type or '?'}, {sag.fault or '?'}, {1e3 * (sag.duration_s or 0):.0f} ms"
            )
            self._charts.put(f"A{top}:T{top}", heading, styles.SECTION)
            self._charts.put(f"A{top + 1}:T{top + 2}", row.remark, styles.NOTE.but(text_wrap=True))
        self._charts.raw.set_h_pagebreaks([3 + _ROWS_AN_EVENT * each for each in range(2, len(self._charted), 2)])
        return self._book.finish()

    def _chart(self, sag: Sag, top: int) -> None:
        voltages, start_s = sag.voltages, sag.start_s or 0.0
        assert voltages
        recording = voltages.recording
        end_s = start_s + (sag.duration_s or 0)
        phases = ("AB", "BC", "CA") if voltages.channels.connection == "line" else ("A", "B", "C")
        margin_s = max(_MARGIN_S, 0.3 * (end_s - start_s))
        plots = [("RMS over one cycle", voltages.time_s, start_s - margin_s, end_s + 2 * margin_s)]
        if voltages.frequency_hz:
            until_s = max(min(end_s, start_s + _LONGEST_WAVEFORM_S), (sag.window_s or (0, 0))[1])
            plots.insert(0, ("Waveform", recording.time_s, start_s - _MARGIN_S, until_s + _MARGIN_S))
        for place, (title, time_s, from_s, to_s) in enumerate(plots):
            part = slice(*np.searchsorted(time_s, (from_s, to_s + 1e-9)).tolist())
            is_wave = time_s is recording.time_s and voltages.frequency_hz
            values = voltages.channels.samples(part) / voltages.level.base if is_wave else voltages.rms_pu(part)
            step = 0.5 if is_wave else 0.2
            high = float(np.ceil(np.nanmax(np.abs(values)) / step + 0.05) * step)
            low = -high if is_wave else 0.0
            label = f"{title}, chart {len(self._charted) + 1}"
            series = self._traces.add(label, time_s[part], values, phases, styles.PHASE_COLORS, 1 if is_wave else 1.75)
            if sag.window_s:
                corners_s, edges = np.array(sag.window_s)[[0, 0, 1, 1, 0]], np.array([[low, high, high, low, low]])
                series += self._traces.add("", corners_s, edges, ["Window used"], [styles.RED], 1.5)
            x = time_axis(float(time_s[part][0]), float(time_s[part][-1]))
            y = charts.Axis("pu", low, high, step, number_format="0.0")
            charts.scatter(self._charts, f"{'AK'[place]}{top + 3}", title, series, x, y, _CHART_PX)
        for row in range(top - 1, top - 1 + _ROWS_AN_EVENT):
            self._charts.raw.set_row_pixels(row, ROW_PX)


def _style(header: str) -> styles.Style:
    if header == "Remark":
        return styles.CELL.but(text_wrap=True, font_size=9)
    if header in ("Event", "Time"):
        return styles.CELL.but(shrink=True)
    return styles.CENTERED.places(0 if header.endswith("(A)") else 1 if header.endswith("(deg)") else 3)
