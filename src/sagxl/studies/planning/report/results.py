"""The results of a run, as plain values with charts, under a line that says whether they still hold."""

import math
from collections.abc import Sequence

from sagxl.studies.planning.case import Case
from sagxl.studies.planning.findings import Findings, Section
from sagxl.studies.planning.indices import Reliability
from sagxl.studies.planning.report.inputs import as_typed
from sagxl.studies.planning.report.live import BANNER, call
from sagxl.studies.planning.runs import PlanRun, ReliabilityRun
from sagxl.studies.planning.search import Search
from sagxl.studies.planning.tables.reader import fingerprints
from sagxl.tables.cells import Cell
from sagxl.workbook.kit import charts, styles
from sagxl.workbook.kit.charts import Axis, Series
from sagxl.workbook.kit.formulas import Area
from sagxl.workbook.kit.sheet import Book, Sheet

_CURRENT = "These results are for the inputs as they stand."
_STALE = "The inputs have changed since these results were worked out. Run the study again."
_UNKNOWN = "These results may be out of date: the inputs cannot be read. See the Plan sheet."
_CHARACTERS_A_LINE = 150
_CHART_PX, _CHART_ROWS = (560, 310), 16
_BLUE, _ORANGE, _GREEN = styles.SERIES_COLORS[:3]


def add_results_sheets(book: Book, case: Case, run: PlanRun | ReliabilityRun, findings: Findings, credit: str) -> None:
    """`case` is as the workbook holds it, which a run's options may have departed from."""
    sheet = book.add_sheet("Results", (42, 13, 13, 13, 13, 3, 79))
    sheet.title("Capacitor plan" if isinstance(run, PlanRun) else "Reliability", credit)
    sheet.raw.set_portrait()
    _add_status(sheet, case, run)
    row = 5
    for count, text in enumerate((findings.sentences[0], " ".join(findings.sentences[1:]))):
        style = styles.PARAGRAPH if count else styles.PARAGRAPH.but(bold=True, font_color=styles.NAVY)
        sheet.put(f"A{row}:G{row}", text, style)
        sheet.raw.set_row(row - 1, 15 * math.ceil(len(text) / _CHARACTERS_A_LINE) + 4)
        row += 1
    drawing = _Charts(sheet, row + 1)
    for section in findings.sections:
        row = _put_section(sheet, row + 1, section)
    if isinstance(run, PlanRun) and run.search:
        if len(run.search.path) > 1:
            drawing.add_benefits(case, run.search)
        drawing.add_voltages(case, run.search)
    drawing.add_convergence((run.before if isinstance(run, PlanRun) else run).tally.reliability())


def _add_status(sheet: Sheet, case: Case, run: PlanRun | ReliabilityRun) -> None:
    """A formula compares the fingerprints of the present inputs with those of the inputs that were run."""
    book, (of_case, of_plan) = sheet.book, fingerprints(case)
    now = book.workings("Fingerprints", f"={call('fingerprint')}", 1, 2)
    same_case, same_plan = f'{now.cell(0, 0)}="{of_case}"', f'{now.cell(0, 1)}="{of_plan}"'
    typed = run.typed if isinstance(run, PlanRun) else None
    uses_plan = typed is not None or (isinstance(run, ReliabilityRun) and run.capacitors_mvar.any())
    same = f"AND({same_case},{same_plan})" if uses_plan else same_case
    sheet.formula("A3:G3", f'=IFERROR(IF({same},"{_CURRENT}","{_STALE}"),"{_UNKNOWN}")', BANNER)
    sheet.raw.set_row(2, 22)
    sheet.highlight("A3:G3", f'=$A$3<>"{_CURRENT}"', styles.BAD)
    sheet.define("PLANNING_STATUS", "A3")
    book.name_result("PLANNING_TYPED_CURRENT", f"=IFERROR({same},FALSE)" if typed else "=FALSE")
    book.name_result("PLANNING_TYPED_INTERRUPTIONS", f"={typed.worth.interruptions if typed else 0:.6f}")


def _put_section(sheet: Sheet, row: int, section: Section) -> int:
    """Returns the row after it."""
    right = styles.HEADER.but(align="right", text_wrap=False)
    sheet.put_rows(f"A{row}", [section.header], [right.but(align="left"), *[right] * len(section.header)])
    for label, numbers, decimals in section.rows:
        row += 1
        style = styles.CELL.but(bold=label.startswith(("Net benefit", "In all")), shrink=True)
        number = style.but(num_format="#,##0" + ("." + "0" * decimals if decimals else ""))
        sheet.put_rows(f"A{row}", [(label, *numbers)], [style, *[number] * len(numbers)])
    return row + 1


class _Charts:
    """Charts down the right of the Results sheet, with their numbers side by side on a sheet of their own."""

    def __init__(self, sheet: Sheet, row: int) -> None:
        self._sheet, self._row, self._column = sheet, row, 0
        self._data = sheet.book.add_sheet("Curves", [12] * 24)
        self._data.title("The numbers behind the charts", "They are from the last run, and do not follow the inputs.")
        self._data.raw.set_row(3, 48)
        self._data.raw.freeze_panes(4, 0)

    def add_benefits(self, case: Case, search: Search) -> None:
        rows = [
            (plan.total_mvar, plan.worth.benefit, plan.worth.cost, plan.worth.net, plan.loss_mwh, plan.eens_saved_mwh)
            for plan in search.path
        ]
        headers = ("Installed (Mvar)", "Benefit", "Cost", "Net benefit", "Losses (MWh)", "EENS saved (MWh)")
        mvar, benefit, cost, net, *_ = self._columns(headers, rows)
        best = self._columns(("Best plan (Mvar)", "Its net benefit"), [(search.best.total_mvar, search.best.worth.net)])
        series = [
            Series("Benefit", mvar, benefit, _BLUE),
            Series("Cost", mvar, cost, _ORANGE),
            Series("Net benefit", mvar, net, _GREEN, width=2.5),
            Series("Best plan", best[0], best[1], styles.NAVY, width=0, marker="diamond", marker_size=9),
        ]
        # An axis takes no title from a cell, and a user's text might be read as a reference.
        currency = case.settings.currency if case.settings.currency.isalpha() else "Money"
        money = Axis(f"{currency} a year", number_format="#,##0")
        self._draw("Benefit and cost, as units are added", series, Axis("Installed (Mvar)", low=0), money)

    def add_voltages(self, case: Case, search: Search) -> None:
        names, before, after = case.buses.names, search.path[0].peak_v_pu, search.best.peak_v_pu
        places = range(1, case.bus_count + 1)
        rows = list(zip(places, map(as_typed, names), before, after, strict=True))
        place, _, *voltages = self._columns(("Place", "Bus", "V as it is (pu)", "V with the plan (pu)"), rows)
        series = [
            Series("As it is", place, voltages[0], _ORANGE, width=0, marker="circle", marker_size=5),
            Series("With the plan", place, voltages[1], _BLUE, width=0, marker="diamond", marker_size=7),
        ]
        title = "Bus" if names == tuple(map(str, places)) else "Bus, by its place in the Buses table"
        x = Axis(title, 0, case.bus_count + 1, step=math.ceil(case.bus_count / 20))
        low_pu, high_pu = min(before.min(), after.min()), max(before.max(), after.max())
        y = Axis(
            "Voltage (pu)", (math.ceil(low_pu * 100) - 1) / 100, int(high_pu * 100 + 1) / 100, number_format="0.000"
        )
        self._draw("Voltages at peak load", series[: 2 if search.best.total_mvar else 1], x, y)

    def add_convergence(self, result: Reliability) -> None:
        rows = [(*row[:3], row[1] - row[2], row[1] + row[2], *row[3:]) for row in result.trace]
        headers = (
            "Years",
            "EENS (MWh)",
            "Error",
            "Less its error",
            "Plus its error",
            "LOLE (h)",
            "Error",
            "LOLF",
            "Error",
        )
        years, eens, _, low, high, *_ = self._columns(headers, rows)
        series = [
            Series("EENS", years, eens, _BLUE),
            Series("One standard error", years, low, styles.GREY, width=1, dash="dash"),
            Series("Upper", years, high, styles.GREY, width=1, dash="dash", in_legend=False),
        ]
        x = Axis("Years simulated", low=0, number_format="#,##0")
        self._draw("Convergence of the simulation", series, x, Axis("EENS (MWh a year)", low=0))

    def _columns(self, headers: Sequence[str], rows: Sequence[Sequence[Cell]]) -> list[Area]:
        body = Area(None, 4, self._column, 3 + len(rows), self._column + len(headers) - 1)
        self._data.header(body.cell(-1, 0), headers)
        largest = [
            max(abs(cell) if isinstance(cell, float) else 0 for cell in column) for column in zip(*rows, strict=True)
        ]
        formats = ("#,##0" if size > 1e4 else "0.0000" if 0 < size < 2 else "0.00" if size else "0" for size in largest)
        self._data.put_rows(body, rows, [styles.CELL.but(num_format=each) for each in formats])
        self._column += len(headers) + 1
        return [self._data.ref(body.column(index)) for index in range(len(headers))]

    def _draw(self, title: str, series: Sequence[Series], x: Axis, y: Axis) -> None:
        charts.scatter(self._sheet, f"G{self._row}", title, series, x, y, _CHART_PX)
        self._row += _CHART_ROWS
