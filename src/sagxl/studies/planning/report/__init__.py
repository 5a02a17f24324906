"""The planning workbook: the case, the live price of a typed plan, and the results of the last run."""

from collections.abc import Callable
from pathlib import Path

from sagxl.functions.charts.functions import padtable
from sagxl.studies.planning.findings import Findings, plan_findings
from sagxl.studies.planning.functions import planningstudy
from sagxl.studies.planning.report.inputs import add_input_sheets
from sagxl.studies.planning.report.live import add_flow_sheet, add_plan_sheet
from sagxl.studies.planning.report.results import add_results_sheets
from sagxl.studies.planning.runs import PlanRun, ReliabilityRun
from sagxl.studies.planning.tables.files import read_case
from sagxl.studies.planning.tables.reader import CaseTables
from sagxl.workbook.kit.sheet import Book

SIXTEEN_BUS = Path(__file__).parents[1] / "tables" / "sixteen-bus"
_CREDIT = (
    "The sixteen-bus case and the typed plan are from a Chulalongkorn University master's thesis on placing "
    "capacitors by net benefit, which adapted the network from the Provincial Electricity Authority."
)


def planning_workbook(typed: CaseTables, run: PlanRun | ReliabilityRun, findings: Findings, credit: str = "") -> bytes:
    book = Book("sagxl: planning", {each.name: each for each in (planningstudy, padtable)})
    add_results_sheets(book, typed.case, run, findings, credit)
    add_plan_sheet(book, typed)
    add_flow_sheet(book, typed.case)
    add_input_sheets(book, typed)
    return book.finish()


def _sixteen_bus() -> bytes:
    typed = read_case(SIXTEEN_BUS, SIXTEEN_BUS / "published_capacitors.csv")
    run = PlanRun(typed.case)
    for _ in run.run():
        pass
    return planning_workbook(typed, run, plan_findings(run), _CREDIT)


EXAMPLES: dict[str, Callable[[], bytes]] = {"sixteen-bus": _sixteen_bus}
