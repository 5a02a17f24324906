"""Recorded traces as chart data, on a sheet of their own."""

import math
from collections.abc import Sequence

import numpy as np

from sagxl.arrays import Floats
from sagxl.workbook.kit import styles
from sagxl.workbook.kit.charts import Axis, Series
from sagxl.workbook.kit.formulas import Area
from sagxl.workbook.kit.sheet import Book

# Beyond this many, a workbook is slow to open and nobody reads them.
MOST_CHARTED = 60
ROW_PX = 20
_MOST_POINTS = 1600


class Traces:
    """Blocks of columns side by side: time, and a column for each trace."""

    def __init__(self, book: Book) -> None:
        self._sheet = book.add_sheet("Samples")
        self._sheet.title("Samples", "What the charts show. A long trace is thinned to its peaks.")
        self._left = 0

    def add(
        self, title: str, time_s: Floats, rows: Floats, names: Sequence[str], colors: Sequence[str], width: float = 1.0
    ) -> list[Series]:
        time_s, rows = _thinned(time_s, rows)
        corner = Area(None, 4, self._left, 4, self._left)
        self._sheet.put(corner.cell(-2, 0), title, styles.TEXT.but(bold=True))
        self._sheet.header(corner.cell(-1, 0), ["Time (s)", *names])
        table = np.vstack([time_s, rows]).T.tolist()
        cells = ([float(f"{each:.7g}") if math.isfinite(each) else None for each in row] for row in table)
        self._sheet.put_rows(corner, cells, styles.TEXT)
        block = self._sheet.ref(Area(None, 4, self._left, 3 + len(table), self._left + len(names)))
        self._left += len(names) + 2
        return [
            Series(self._sheet.ref(corner.cell(-1, k)), block.column(0), block.column(k), color, width)
            for k, color in zip(range(1, len(names) + 1), colors, strict=False)
        ]


def time_axis(from_s: float, to_s: float) -> Axis:
    """Round limits around a stretch of time, so that charts above one another agree."""
    rough_s = max(to_s - from_s, 1e-3) / 10
    power = 10.0 ** math.floor(math.log10(rough_s))
    step_s = next(power * each for each in (1, 2, 5, 10) if power * each >= rough_s)
    low_s, high_s = step_s * math.floor(from_s / step_s), step_s * math.ceil(to_s / step_s)
    return Axis("Time in the record (s)", round(low_s, 9), round(high_s, 9), step_s)


def _thinned(time_s: Floats, rows: Floats) -> tuple[Floats, Floats]:
    """Each short stretch keeps its lowest and its highest value, in their order, so that no peak is lost."""
    if len(time_s) <= _MOST_POINTS:
        return time_s, rows
    size = math.ceil(2 * len(time_s) / _MOST_POINTS)
    count = len(time_s) // size
    groups = rows[:, : count * size].reshape(len(rows), count, size)
    known = np.nan_to_num(groups)
    places = np.sort(np.stack([known.argmin(axis=2), known.argmax(axis=2)], axis=2), axis=2)
    times_s = time_s[: count * size].reshape(count, size)[:, [size // 4, 3 * size // 4]]
    return times_s.ravel(), np.take_along_axis(groups, places, axis=2).reshape(len(rows), -1)
