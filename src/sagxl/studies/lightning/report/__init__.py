"""The workbook of `sagxl lightning`: the comparison, its charts, and what was simulated. It has no formulas."""

from collections.abc import Sequence

from sagxl.studies.lightning.comparison import Case, Study
from sagxl.studies.lightning.exposure import Exposure
from sagxl.studies.lightning.report.charts import add_charts
from sagxl.studies.lightning.report.sheets import write_comparison, write_inputs
from sagxl.workbook.kit.sheet import Book


def comparison_workbook(study: Study, exposure: Exposure, cases: Sequence[Case]) -> bytes:
    book = Book("sagxl: lightning")
    comparison, charts, inputs, points = map(book.add_sheet, ("Comparison", "Charts", "Inputs", "Points"))
    write_comparison(comparison, study, cases)
    add_charts(charts, points, study, exposure, cases)
    write_inputs(inputs, study, exposure)
    return book.finish()
