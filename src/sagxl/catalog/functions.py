"""Every worksheet function, in the order in which the Help sheet and the reference list them."""

from sagxl.catalog import study_modules
from sagxl.functions import faults, log_table, sags, summary, waveforms
from sagxl.functions.charts import functions as charts
from sagxl.functions.declare import Function

FUNCTIONS: dict[str, Function] = {
    value.name: value
    for module in (sags, faults, log_table, waveforms, *study_modules("functions"), charts, summary)
    for value in vars(module).values()
    if isinstance(value, Function)
}
