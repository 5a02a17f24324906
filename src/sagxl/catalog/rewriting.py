"""Writing a station's file anew, with all that its user has put in it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from sagxl.catalog.book import build_workbook, lay_out
from sagxl.output import csv_file, write_whole
from sagxl.problems import InputError, Problem
from sagxl.tables.cells import Grid
from sagxl.tables.cells.limits import MOST_FILE_BYTES
from sagxl.tables.events.reader import has_events, parse_events
from sagxl.tables.events.rows import EventRow, EventTable
from sagxl.tables.files import Sheets, choose_events, choose_station, naming, open_sheets
from sagxl.tables.station.layout import find_blocks
from sagxl.tables.station.reader import StationSheet, parse_station_sheet
from sagxl.tables.station.writer import sheet_rows
from sagxl.text import SAVE_AS_XLSX, read_bytes
from sagxl.workbook.carrying.carrier import Loss
from sagxl.workbook.carrying.log import log_rows, old_log
from sagxl.workbook.carrying.source import Source
from sagxl.workbook.carrying.whole import LOSSES_SHEET, Carried, Tables, carry
from sagxl.workbook.events_sheet import check_log_size
from sagxl.workbook.kit.sheet import FORMAT_VERSION

_MOST_SAID = 8


class Rewriting:
    """A station file or a workbook, read once. What would stop the writing is refused before any long work."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._sheets = sheets = open_sheets(path)
        self._source = Source(read_bytes(path, MOST_FILE_BYTES), str(path)) if sheets.is_xlsx else None
        if source := self._source:
            self._sheets = sheets = replace(sheets, read=lambda name: source.old_sheet(name).grid)
        if self.format > FORMAT_VERSION:
            what = f"this workbook is of format {self.format}, which is newer than this sagxl"
            raise InputError(Problem(str(path), what, "install the newer sagxl"))
        self._station_name, grid = choose_station(path, sheets)
        with naming(path):
            self.sheet = None if self.format and _is_blank(grid) else parse_station_sheet(grid)
        self._log_name, self.log = self._read_log(sheets)
        check_log_size(len(self.log.rows))

    @property
    def format(self) -> int:
        """That of a workbook which sagxl wrote, and else 0."""
        return self._source.format if self._source else 0

    def new_among(self, rows: Sequence[EventRow]) -> list[EventRow]:
        """Those that the log does not have yet."""
        logged = set(map(_identity, self.log.rows))
        new = [row for row in rows if _identity(row) not in logged]
        check_log_size(len(self.log.rows) + len(new))
        return new

    def workbook(
        self,
        sheet: StationSheet | None = None,
        *,
        changed: Mapping[int, EventRow] | None = None,
        added: Sequence[EventRow] = (),
        values_only: bool = False,
    ) -> Carried:
        """In the present format. `sheet` replaces the station, and `changed` the log's rows of those numbers."""
        sheet, changed = sheet or self.sheet, changed or {}
        rows = [*(changed.get(row.row, row) for row in self.log.rows), *added]
        if self._source is None:
            why = f"only its station and its events are kept. To keep the rest, {SAVE_AS_XLSX} first"
            losses = () if self._sheets.is_text else (Loss(self.path.name, "", why),)
            return Carried(
                build_workbook(sheet, rows, values_only=values_only), {"event": len(self.log.rows)}, {}, losses
            )
        station = self.sheet.station if self.sheet else None
        log = old_log(self._source.old_sheet(self._log_name), self.log, station) if self._log_name else None
        book = lay_out(sheet, log_rows(log, changed, added) if log else rows, values_only=values_only)
        before, after = (each.blocks if each else {} for each in (self.sheet, sheet))
        blocks = [title for title in before if before[title] != after.get(title)]
        carried = carry(self._source, book, Tables(self._station_name, sheet is None, blocks, log, changed))
        return replace(carried, kept={"event": len(self.log.rows), **carried.kept})

    def _read_log(self, sheets: Sheets) -> tuple[str, EventTable]:
        """A sheet of events that cannot be read is carried as one of the user's own, unless it is sagxl's log."""
        try:
            name, grid = choose_events(self.path, sheets)
            if name != self._station_name and (self.format or has_events(grid)):
                with naming(self.path):
                    return name, parse_events(grid, self.sheet.station if self.sheet else None)
        except InputError:
            if sheets.named_by("LOG_EVENT"):
                raise
        return "", EventTable(())


def write_station(source: Path, output: Path, sheet: StationSheet) -> list[str]:
    """Write `source` anew as an .xlsx or a .csv file, with this station. Returns what to tell the user."""
    if output.suffix.lower() == ".csv":
        write_whole(output, csv_file(sheet_rows(sheet)))
        return [] if open_sheets(source).is_text else [f"A CSV file holds only the station of {source.name}."]
    carried = Rewriting(source).workbook(sheet)
    write_whole(output, carried.content)
    return account(carried)


def account(carried: Carried) -> list[str]:
    """What was kept of the old workbook and what was not, in a few lines."""
    nouns = {"sheet": "sheet{} of your own", "formula": "formula{} of yours"}
    kept = [f"{n:,} " + nouns.get(kind, kind + "{}").format("s" * (n > 1)) for kind, n in carried.kept.items() if n]
    lines = [f"Kept the station and every input, with {_listed(kept)}."] if kept and not carried.losses else []
    lines += [f"Kept {_listed(kept)}."] if kept and carried.losses else []
    lines += [f"The sheet '{old}' is now named '{new}'." for old, new in carried.renamed.items()]
    if carried.losses:
        lines += ["Not carried over:", *(f"  {loss}" for loss in carried.losses[:_MOST_SAID])]
    if len(carried.losses) > _MOST_SAID:
        lines.append(f"  The sheet '{LOSSES_SHEET}' lists these and {len(carried.losses) - _MOST_SAID:,} more.")
    return lines


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))


def _is_blank(grid: Grid) -> bool:
    """A workbook may be used for a study alone, with no station."""
    return not any(section.rows for title, section in find_blocks(grid).sections.items() if title != "Station")


def _identity(row: EventRow) -> object:
    """A spreadsheet keeps 15 digits of a number, and a time to the millisecond."""
    voltages = row.event.magnitudes_pu if row.event and row.event.connection == "phase" else (row.lowest_pu or 0,)
    time = row.time and row.time.replace(microsecond=0)
    return row.name, time, tuple(round(each, 9) for each in voltages), tuple(row.cells.items() if row.problems else ())
