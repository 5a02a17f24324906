"""The Profile table to the periods of a year, in their order."""

import numpy as np

from sagxl.problems import InputError, Problem, name_key
from sagxl.studies.planning.case import Profile
from sagxl.studies.planning.tables.columns import DAY_TYPE, HOURS, LEVEL, MONTH, START_HOUR
from sagxl.studies.planning.tables.rows import Row, Table, numbers
from sagxl.tables.cells.headers import key_of

# From 52 weeks to a leap year, with room for rounding.
_YEAR_H = (8735.5, 8784.5)


def profile_of(table: Table) -> Profile:
    """Rows are typical days if they have a day type and their hours; else they follow one another, an hour each."""
    rows, timed = table.rows, any(HOURS in row.values for row in table.rows)
    if timed and (blank := [row for row in rows if HOURS not in row.values]):
        raise InputError(blank[0].problem(HOURS, "the cell is blank", "fill it in, or remove the row"))
    hours, percent = numbers(rows, HOURS) if timed else np.ones(len(rows)), numbers(rows, LEVEL)
    place = f"{rows[0].place.replace(', row ', ', rows ')} to {rows[-1].place.rpartition(' ')[2]}"
    if not _YEAR_H[0] <= hours.sum() <= _YEAR_H[1]:
        what = f"the profile adds up to {hours.sum():,.6g} hours, which is not a year"
        remedy = f"make {HOURS.label} add up to 8,760" if timed else f"give a row for each hour, or add {HOURS.label}"
        raise InputError(Problem(place, what, remedy))
    if percent.max() <= 2:
        what = f"the highest load is {percent.max():g} % of the peak"
        raise InputError(Problem(place, what, "type percent as plain numbers, so that the peak is 100"))
    if timed and all(DAY_TYPE in row.values and START_HOUR in row.values for row in rows):
        return _calendar([row for row in rows if row.number(HOURS)])
    return Profile(percent[hours > 0] / 100, hours[hours > 0])


def _calendar(rows: list[Row]) -> Profile:
    """Each month in turn, with the days of each type spread evenly through it."""
    months: dict[str, dict[str, list[Row]]] = {}
    for row in rows:
        months.setdefault(name_key(row.text(MONTH)), {}).setdefault(key_of(row.text(DAY_TYPE)), []).append(row)
    periods = []
    for _, day_types in sorted(months.items(), key=lambda month: int(month[0]) if month[0].isdecimal() else 0):
        days = []
        for name, blocks in sorted(day_types.items()):
            blocks.sort(key=lambda row: row.number(START_HOUR))
            count = max(1, round(float(numbers(blocks, HOURS).sum()) / 24))
            day = [(row.number(LEVEL) / 100, row.number(HOURS) / count) for row in blocks]
            days += [((each + 0.5) / count, name, day) for each in range(count)]
        periods += [period for _, _, day in sorted(days) for period in day]
    levels, hours = np.array(periods).T
    return Profile(levels, hours)
