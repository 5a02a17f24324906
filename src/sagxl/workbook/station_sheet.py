"""The Station sheet: the blocks with room to grow, and beside them the check and the diagram."""

from collections.abc import Sequence

from sagxl.network.station import DEFAULT_HIGHEST_ZF_PU, DEFAULT_SOURCE_UNCERTAINTY_PERCENT
from sagxl.tables.cells import Cell
from sagxl.tables.cells.headers import split_header
from sagxl.tables.station.blocks import BLOCKS, SETTINGS, Block
from sagxl.tables.station.reader import StationSheet, Table
from sagxl.workbook.kit import styles
from sagxl.workbook.kit.formulas import Area
from sagxl.workbook.kit.sheet import LAST_ROW, Book, Sheet, letter

SPARE_SEGMENTS = 300
_WIDTHS = (22.5, 14, 11.5, 11.5, 16, *[7.7] * 8)
_SPARE_ROWS = {"Sources": 2, "Conductors": 5, "Loads": 5, "Transformers": 2, "Generators": 2, "Landmarks": 5}
_MOST_LISTED = 5000
_ABOUT = {
    "Station": "Fill in the yellow cells. For more room in a block, insert rows.",
    "Sources": "The grid behind a bus: its four impedances, or the fault currents and X/R of a short-circuit study.",
    "Conductors": "To change a unit, choose it in the header. Your numbers are not converted.",
    "Loads": "Optional. Load lowers the pre-fault voltage, which moves the distance by a few percent.",
    "Transformers": "Optional. A grounded winding needs its neutral resistor: 0 is solid.",
    "Generators": "Optional. Reactances on the machine's own rating. A blank neutral is ungrounded.",
    "Landmarks": "Optional. Poles and crossings, by distance from the meter, for the advice to name.",
    "Segments": "A row for each stretch of one conductor. A length of 0 joins two buses.",
}
_HINTS = {
    "Voltage": "Nominal, line to line, at the meter bus.",
    "Base": "For impedances in pu. Blank means 100.",
    "Frequency": "Optional.",
    "Meter bus": "The bus that the meter measures, as Segments names it.",
    "Highest likely ZF": "The patrol stretch allows for this much. Blank means {zf}.",
    "Source uncertainty": f"How well the sources are known. Blank means {DEFAULT_SOURCE_UNCERTAINTY_PERCENT:g}.",
}
_TEMPLATE_SETTINGS: dict[str, Cell] = {"Base": 100, "Source uncertainty": DEFAULT_SOURCE_UNCERTAINTY_PERCENT}
_START = "Start here: fill in Station, Sources, Conductors and Segments."
_STEPS = (
    "1. Station: the voltage, and a name for the meter's bus.",
    "2. Sources: the grid behind that bus.",
    "3. Conductors: a row for each kind.",
    "4. Segments, at the bottom: each line, from the meter bus outward.",
    "The other blocks are optional. As you type, this box says what is still missing.",
)
# As text, a bus named 1-2 does not become a date.
_NAME = styles.INPUT.but(num_format="@", align="left", indent=1, shrink=True)
_NUMBER = styles.INPUT.but(shrink=True)
_LINK = styles.LINK.but(valign="bottom", bottom=1, bottom_color=styles.NAVY)
_HEADER = styles.HEADER.but(font_size=10)


def add_station_sheet(book: Book, station: StationSheet | None) -> tuple[Sheet, str]:
    """Defines STATION and the names that describe it. Returns the sheet, and the cell that is free for a diagram."""
    tables = station.blocks if station else {}
    titles = [title for title in BLOCKS if title in (*tables, *_ABOUT) and title not in ("Station", "Segments")]
    widened = {title: _widened(BLOCKS[title], tables.get(title)) for title in (*titles, "Segments")}
    width = max(len(_WIDTHS), *(len(table.headers) for table in widened.values()))
    sheet = book.add_sheet("Station", (*_WIDTHS, *[12] * (width - len(_WIDTHS)), 1.5, 50))
    row = _settings(sheet, station, width)
    bodies: dict[str, Area] = {}
    for title, table in widened.items():
        bodies[title] = _block(sheet, row, BLOCKS[title], table, width)
        row = bodies[title].bottom + 2
    whole = Area(None, 0, 0, bodies["Segments"].bottom + 1, width - 1)
    # The grey row is part of STATION, so that rows inserted just above it are too.
    sheet.paint(whole.row(whole.bottom), styles.END)
    sheet.define("STATION", whole)
    sheet.choices(bodies["Segments"].column(4), f"={sheet.ref(bodies['Conductors'].column(0))}", strict=False)
    _define_names(sheet, whole, bodies, station)
    _panel(sheet, letter(width + 1))
    sheet.define("SEGMENTS", bodies["Segments"].cell(-2, 0))
    sheet.link("K1", "SEGMENTS", "Go to Segments", _LINK)
    sheet.raw.freeze_panes(1, 0)
    sheet.raw.set_portrait()
    sheet.raw.set_selection("B2")
    sheet.raw.ignore_errors({"number_stored_as_text": str(whole)})
    return sheet, str(bodies["Segments"].cell(0, bodies["Segments"].width + 1))


def _title(sheet: Sheet, row: int, title: str, width: int) -> None:
    sheet.paint(Area(None, row, 0, row, width - 1), styles.SECTION)
    sheet.put(f"A{row + 1}", title, styles.SECTION.but(valign="bottom"))
    sheet.put(
        f"B{row + 1}", _ABOUT.get(title, ""), styles.NOTE.but(bottom=1, bottom_color=styles.NAVY, valign="bottom")
    )


def _settings(sheet: Sheet, station: StationSheet | None, width: int) -> int:
    """Write the Station block, and return the row for the next."""
    _title(sheet, 0, SETTINGS.title, width)
    rows: Sequence[Sequence[Cell]] = [(each.header, _TEMPLATE_SETTINGS.get(each.name)) for each in SETTINGS.columns]
    default_zf = f"{DEFAULT_HIGHEST_ZF_PU:g} pu on 100 MVA"
    if station:
        rows = station.blocks[SETTINGS.title].rows
        default_zf = f"{DEFAULT_HIGHEST_ZF_PU * station.station.voltage_kv**2 / 100:.2g} ohm ({default_zf})"
    sheet.put_rows("A2", [row[:2] for row in rows], (styles.TEXT, _NUMBER))
    for index, column in enumerate(SETTINGS.columns):
        if column.sign is None:
            sheet.paint(f"B{index + 2}", _NUMBER.but(num_format="@"))
        sheet.put(f"C{index + 2}", _HINTS.get(column.name, "").format(zf=default_zf), styles.NOTE.but(indent=1))
    return len(rows) + 2


def _widened(block: Block, table: Table | None) -> Table:
    """The user's table with every column that the block can have, so that none has to be added by hand."""
    table = table or Table((), ())
    owners = [block.by_key.get(split_header(header).key) for header in table.headers]
    places = [owners.index(column) if column in owners else None for column in block.columns]
    places += [index for index in range(len(owners)) if index not in places]
    headers = [block.columns[at].header if place is None else table.headers[place] for at, place in enumerate(places)]
    rows = (tuple(None if place is None else row[place] for place in places) for row in table.rows)
    return Table(tuple(headers), tuple(rows))


def _block(sheet: Sheet, row: int, block: Block, table: Table, width: int) -> Area:
    """Write a block, and return its rows, the spare ones included."""
    _title(sheet, row, block.title, width)
    sheet.put_rows(f"A{row + 2}", [table.headers], _HEADER)
    longest = max(len(header) for header in ("", *table.headers[len(_WIDTHS) - 8 :]))
    sheet.raw.set_row(row + 1, 17 if longest < 9 else 28 if longest < 16 else 41)
    for index, column in enumerate(block.columns):
        if len(column.units) > 1:
            sheet.choices(f"{letter(index)}{row + 2}", [column.header_in(unit) for unit in column.units], strict=False)
    cell_styles = [_NAME if column.sign is None and not column.read else _NUMBER for column in block.columns]
    cell_styles += [_NUMBER] * (len(table.headers) - len(cell_styles))
    spare = [[None] * len(table.headers)] * (
        SPARE_SEGMENTS if block.title == "Segments" else _SPARE_ROWS.get(block.title, 5)
    )
    sheet.put_rows(f"A{row + 3}", [*table.rows, *spare], cell_styles)
    return Area(None, row + 2, 0, row + 1 + len(table.rows) + len(spare), len(table.headers) - 1)


def _define_names(sheet: Sheet, whole: Area, bodies: dict[str, Area], station: StationSheet | None) -> None:
    """These are worked out on the hidden sheet, where deleting a row of Station cannot take them away."""
    book = sheet.book
    below = sheet.ref(Area(None, whole.bottom + 1, 0, LAST_ROW - 1, whole.right))
    overflow = "Rows under the grey row that ends Segments are not used. Insert rows above it, and move them there."
    typed = ",".join(str(sheet.ref(area)) for area in ("B3", bodies["Sources"], bodies["Segments"]))
    book.name_result("STATION_BLANK", f"=COUNTA({typed})=0")
    book.name_result("STATION_CUT", f'=IF(COUNTA({below})>0,"{overflow}","")')
    book.name_result("STATION_CHECK", '=IF(STATION_CUT="",STATIONCHECK(STATION),STATION_CUT)')
    book.name_result("STATION_OK", '=IFERROR(LEFT(STATION_CHECK,2)="OK",FALSE)')
    book.name_result("STATION_MILES", '=IFERROR(STATIONINFO(STATION,"unit")="mi",FALSE)')
    lines, segments = (len(station.station.lines), len(station.station.segments)) if station else (0, 0)
    for name, rows in (("LINES", lines + 40), ("BUSES", segments + SPARE_SEGMENTS)):
        rows = min(rows, _MOST_LISTED)
        call = f'IFERROR(STATIONINFO(STATION,"{name.lower()}"),"")'
        listed = book.workings(name, f"=PADTABLE({call},{rows},1)", rows)
        # A drop-down over blank cells would open at the first blank, under the names.
        book.define_for_lists(name, f"{listed.row(0)}:INDEX({listed},MAX(1,SUMPRODUCT((LEN({listed})>0)*1)))")


def _panel(sheet: Sheet, column: str) -> None:
    """The verdict stays in the frozen row, in sight of whoever is typing segments far below."""
    box = styles.PARAGRAPH.but(indent=1, align="left")
    sheet.raw.set_row(0, 40)
    first_problem = "LEFT(STATION_CHECK,FIND(CHAR(10),STATION_CHECK&CHAR(10))-1)"
    verdict = f'IF(STATION_OK,IF(STATION_CHECK="OK","OK","OK, but see below"),{first_problem})'
    style = box.but(bold=True, font_size=10, bg_color=styles.PALE)
    sheet.formula(f"{column}1", f'=IF(STATION_BLANK,"{_START}",{verdict})', style)
    steps = "&CHAR(10)&".join(f'"{step}"' for step in _STEPS)
    detail = 'IF(STATION_CHECK="OK",STATIONINFO(STATION,"summary"),STATION_CHECK)'
    sheet.formula(f"{column}2:{column}40", f"=IF(STATION_BLANK,{steps},{detail})", box)
    first = f"${column}$1"
    sheet.highlight(f"{column}1", f'={first}="OK"', styles.GOOD)
    sheet.highlight(f"{column}1", f'=LEFT({first},3)="OK,"', styles.WARNING)
    sheet.highlight(f"{column}1", f'=LEFT({first},10)<>"{_START[:10]}"', styles.BAD)
