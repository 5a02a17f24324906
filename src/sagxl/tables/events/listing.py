"""An event list under its headers, on its way to the plain shape: a row an event, with Va, Vb and Vc."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Cell, Grid
from sagxl.tables.cells.headers import Header
from sagxl.tables.events.columns import RESULT_MARK, Columns
from sagxl.tables.events.spellings import GUIDES


class ShapeError(InputError):
    """The headers were not understood, so a column map may help."""


@dataclass(frozen=True)
class Listing:
    """`title` is what stands above the headers. Each row is at least as wide as `headers`.

    `skipped` says, by its number, why a row was taken out.
    In a `declared` list the user has said what the voltages are, so they are not doubted. `spent` indexes the
    columns whose values have moved to others.
    """

    headers: list[Header]
    columns: Columns
    title: Grid
    rows: list[Sequence[Cell]]
    numbers: list[int]
    declared: bool = False
    is_own_log: bool = False
    warnings: tuple[Problem, ...] = ()
    skipped: Mapping[int, str] = field(default_factory=dict)
    spent: tuple[int, ...] = ()

    @property
    def where(self) -> str:
        return f"Events, row {len(self.title) + 1}"

    def cells(self, index: int | None) -> list[Cell]:
        """A column. None stands for one that the list does not have."""
        return [None] * len(self.rows) if index is None else [row[index] for row in self.rows]

    def index(self, name: str) -> int | None:
        """Where a column of the plain shape is, or else one of the spellings' guides."""
        return self.columns.indexes[name][0] if name in self.columns.indexes else guide_index(self.headers, name)

    def with_columns(self, added: Mapping[str, tuple[Header, Sequence[Cell]]]) -> "Listing":
        """With these columns of the plain shape in front, so that cells past the last header stay there."""
        indexes = {name: [index + len(added) for index in found] for name, found in self.columns.indexes.items()}
        indexes |= {name: [index] for index, name in enumerate(added)}
        new = zip(*(cells for _, cells in added.values()), strict=True)
        return replace(
            self,
            headers=[*(header for header, _ in added.values()), *self.headers],
            columns=replace(self.columns, indexes=indexes),
            spent=tuple(index + len(added) for index in self.spent),
            rows=[[*first, *row] for first, row in zip(new, self.rows, strict=True)],
        )

    def warned(self, warning: Problem) -> "Listing":
        return replace(self, warnings=(*self.warnings, warning))

    def without(self, reasons: Sequence[str], warning: Problem) -> "Listing":
        """Without each row that has a reason."""
        if not any(reasons):
            return self
        return replace(
            self,
            rows=[row for row, reason in zip(self.rows, reasons, strict=True) if not reason],
            numbers=[number for number, reason in zip(self.numbers, reasons, strict=True) if not reason],
            warnings=(*self.warnings, warning),
            skipped={**self.skipped, **{n: reason for n, reason in zip(self.numbers, reasons, strict=True) if reason}},
        )


def guide_index(headers: Sequence[Header], name: str) -> int | None:
    found = [
        (GUIDES[each.key][1], index)
        for index, each in enumerate(headers)
        if each.key in GUIDES and GUIDES[each.key][0] == name and not each.text.startswith(RESULT_MARK)
    ]
    return min(found)[1] if found else None


def counted(rows: int) -> str:
    """The subject of a sentence."""
    return "1 row is" if rows == 1 else f"{rows:,} rows are"
