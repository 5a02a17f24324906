"""The Help sheet: how to use the workbook, a self-test on published cases, and the function reference."""

import math
from dataclasses import dataclass

from sagxl.catalog.published import CREDITS, published_grid
from sagxl.catalog.reference import CONVENTIONS, entries
from sagxl.tables.cells import Cell
from sagxl.tables.station.layout import looks_numeric
from sagxl.workbook.kit import styles
from sagxl.workbook.kit.formulas import Area
from sagxl.workbook.kit.sheet import Book, Sheet

_WIDTHS = (25, 62, 13, 13, 10)
_LINE_HEIGHT = 15
_USE = (
    (
        "1. Station",
        "Describe the station once: its source, its conductors and the segments of its lines. The check at the top "
        "says OK, or names each row to mend.",
    ),
    (
        "2. Locate",
        "Type the three voltages that the meter recorded, and the line that tripped. Read where to go first. The "
        "sheet prints on one page for the crew, and has a short form for a text message.",
    ),
    (
        "3. Events",
        "Keep a row for each sag. Sort, filter, cut and paste as you like: a red message at the top says if anything "
        "needs mending. When the crew reports, fill in Found at, and the row shows the ZF that this implies.",
    ),
    (
        "A logged event on Locate",
        "With its three voltages blank, Locate shows the log's latest event, or the one that you name. Whatever you "
        "type in a yellow cell replaces that event's value on Locate alone. Clear the cell to go back.",
    ),
    (
        "Other sheets",
        "They are optional. Statistics sums up the log. The others start once their yellow cells are filled in.",
    ),
    ("Colours", "Type in yellow cells only. Blue cells are results."),
)
_READING = (
    (
        "Most likely at",
        "Send the crew here first. It allows for the fault resistances that are usual at this station, and for errors "
        "in the meter and the station's data. A ZF that you type does not move it.",
    ),
    (
        "8 faults in 10",
        "Of ten faults that look like this one, about eight lie within this stretch. If the crew finds nothing there, "
        "patrol the wider stretch that is shown under it.",
    ),
    (
        "Chance",
        "Where several lines or branches fit, this is the probability that the fault is on each. Type the line that "
        "tripped to rule out the others.",
    ),
    (
        "ZF",
        "The impedance of the fault itself, which three magnitudes cannot tell. The last tile gives the distance at "
        "the ZF that you type, where blank means 0. Resistance makes a fault look farther away, so on a radial line "
        "the distance at 0 is the farthest that the fault can be.",
    ),
    (
        "Angles and currents",
        "With the voltages' angles, a blank ZF is fitted together with the distance. Currents narrow the stretch "
        "further. Angles count from the pre-fault phase A voltage, and currents flow into the named line.",
    ),
    (
        "No place fits",
        "That is an answer, not a mistake in your input. The advice says what ZF it would take, or that "
        "the fault is probably elsewhere.",
    ),
    (
        "Sag types",
        "A: three phases. B: one phase to ground. C: phase to phase. E: two phases to ground. D, F and G: "
        "such a fault seen through a transformer, or without its zero sequence.",
    ),
    (
        "The add-in is not running",
        "Without it the answers go blank at the first edit, or show #NAME?. Install it with the file in sagxl's "
        "install folder, or with the command sagxl install. The command sagxl doctor finds what is wrong.",
    ),
)
_VALUES_ONLY = "Nothing in this copy recalculates. For a live one, run: sagxl locate THIS.xlsx -o LIVE.xlsx"
_LABEL = styles.PARAGRAPH.but(bold=True)


@dataclass(frozen=True)
class _Case:
    what: str
    call: str
    expected: float | str
    tolerance: float = 0.0


_EVENT_4 = "0.99,0.45,1.02,SELFTEST_STATION"
_CASES = (
    _Case("Theparak, event 4: sag type", "SAGTYPE(0.99,0.45,1.02)", "B"),
    _Case("Nong Chok, event 11: sag type", "SAGTYPE(0.946,0.958,0.674)", "D"),
    _Case("Event 4: angle of C (°)", "INDEX(SAGPHASORS(0.45,0.99,1.02),3,2)", 120.49, 0.01),
    _Case("Event 4: fault", f"FAULTTYPE({_EVENT_4})", "BG"),
    _Case("Event 4: distance (km)", f'FAULTDIST({_EVENT_4},"","TPT794")', 7.55, 0.025),
    _Case("The same with ZF", f'FAULTDIST({_EVENT_4},1.95,"TPT794")', 5.88, 0.025),
    _Case("ZF at 5.88 km (ohm)", f'FAULTZF({_EVENT_4},5.88,"TPT794")', 1.95, 0.03),
    _Case("Percent is refused", 'IFERROR(SAGTYPE(99,45,102),"error")', "error"),
)


def add_help_sheet(book: Book) -> None:
    sheet = book.add_sheet("Help", _WIDTHS)
    sheet.raw.set_portrait()
    sheet.title("Help", "From the three voltages that a station's meter recorded, to where to send the crew.")
    page = _Page(sheet)
    if book.values_only:
        page.paragraph("Values only", _VALUES_ONLY)
    for heading, paragraphs in (("Using the workbook", _USE), ("Reading the answer", _READING)):
        page.section(heading)
        for label, text in paragraphs:
            page.paragraph(label, text)
    if not book.values_only:
        _self_test(page)
    page.section("Data in the examples and the self-test")
    for label, text in zip(("Bangkok", "Khok Yae", "Lakeside"), CREDITS, strict=True):
        page.paragraph(label, text)
    page.section("Functions, for your own formulas")
    for text in CONVENTIONS:
        page.paragraph("", text.replace("`", ""))
    for function, arguments in entries():
        page.row += 1
        page.paragraph(function.name, function.signature, styles.PARAGRAPH.but(bold=True, font_color=styles.NAVY))
        page.paragraph("", function.help)
        for argument in arguments:
            grey = styles.PARAGRAPH.but(font_color=styles.GREY)
            page.paragraph(argument.name, argument.help, grey, grey.but(align="right", indent=1))


class _Page:
    """Text down the sheet. A merged cell does not grow to fit its text, so each row's height is set here."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.row = sheet, 3

    def section(self, heading: str) -> None:
        self.sheet.put(f"A{self.row + 1}:E{self.row + 1}", heading, styles.SECTION)
        self.sheet.raw.set_row(self.row + 1, 5)
        self.row += 3

    def paragraph(
        self,
        label: str,
        text: str,
        style: styles.Style = styles.PARAGRAPH,
        label_style: styles.Style = _LABEL,
    ) -> None:
        self.sheet.put(f"A{self.row}", label, label_style)
        self.sheet.put(f"B{self.row}:E{self.row}", text, style)
        self.sheet.raw.set_row(self.row - 1, _LINE_HEIGHT * math.ceil(len(text) / (1.1 * sum(_WIDTHS[1:]))) + 3)
        self.row += 1


def _self_test(page: _Page) -> None:
    sheet = page.sheet
    page.section("Self-test")
    page.paragraph(
        "Is the add-in working?",
        "These are published cases, on a hidden copy of Theparak. A workbook opens with its saved results, so type a "
        "new number in the yellow cell: every case is then calculated afresh on this computer.",
    )
    trigger, first = page.row, page.row + 2
    last = first + len(_CASES) - 1
    sheet.put(f"A{trigger}", 1, styles.INPUT)
    failed = "FAILED: run the command sagxl doctor."
    verdict = f'=IF(COUNTIF(E{first}:E{last},"pass")={len(_CASES)},"All {len(_CASES)} cases pass.","{failed}")'
    sheet.formula(f"B{trigger}", verdict, styles.GOOD.but(bold=True, align="left", indent=1))
    sheet.highlight(f"B{trigger}", f'=$B${trigger}="{failed}"', styles.BAD)
    sheet.define("SELFTEST", f"B{trigger}")
    sheet.header(f"A{trigger + 1}", ("Case", "Formula", "Expected", "Live", "Verdict"))
    small, number = styles.CELL.but(font_size=9, shrink=True), styles.CENTERED.places(2)
    for row, case in enumerate(_CASES, first):
        sheet.put_rows(f"A{row}", [(case.what, "=" + case.call, case.expected)], (small, small, number))
        sheet.formula(f"D{row}", f'=IF(ISERROR($A${trigger}),"",{case.call})', styles.RESULT.places(2))
        agrees = f"ABS(D{row}-C{row})<={case.tolerance}" if case.tolerance else f"D{row}=C{row}"
        sheet.formula(f"E{row}", f'=IF(IFERROR({agrees},FALSE),"pass","FAIL")', styles.CENTERED)
    sheet.highlight(f"E{first}:E{last}", f'=E{first}="FAIL"', styles.BAD)
    page.row = last + 1

    hidden = sheet.book.add_sheet("Selftest")
    hidden.raw.hide()
    rows = [[_typed(cell) for cell in row] for row in published_grid("theparak")]
    hidden.put_rows("A1", rows, styles.TEXT)
    hidden.define("SELFTEST_STATION", Area(None, 0, 0, len(rows) - 1, max(map(len, rows)) - 1))


def _typed(cell: Cell) -> Cell:
    return float(cell) if isinstance(cell, str) and looks_numeric(cell) else cell
