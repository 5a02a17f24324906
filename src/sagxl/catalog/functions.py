"""Every worksheet function, in the order in which the Help sheet and the reference list them."""

from sagxl.catalog import study_modules
from sagxl.functions import faults, log_table, sags, summary, waveforms
from sagxl.functions.charts import functions as charts
from sagxl.functions.declare import Function
from sagxl.functions.page import functions as page

FUNCTIONS: dict[str, Function] = {
    value.name: value
    for module in (sags, faults, log_table, waveforms, *study_modules("functions"), page, charts, summary)
    for value in vars(module).values()
    if isinstance(value, Function)
}
