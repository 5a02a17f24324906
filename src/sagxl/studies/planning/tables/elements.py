"""The rows of buses, generators and branches to a network, with what is wrong between rows and between tables."""

import numpy as np

from sagxl.arrays import Floats, Ints
from sagxl.problems import Problem, name_key, suggest
from sagxl.studies.planning.case import HOURS_A_YEAR, Branches, Buses, Generators
from sagxl.studies.planning.islands import island_labels
from sagxl.studies.planning.tables import columns as c
from sagxl.studies.planning.tables.columns import Column
from sagxl.studies.planning.tables.rows import Row, numbers
from sagxl.tables.cells.headers import key_of
from sagxl.tables.cells.values import quoted

_TYPES = {"": "PQ", "pq": "PQ", "1": "PQ", "load": "PQ", "pv": "PV", "2": "PV"}
_TYPES |= dict.fromkeys(("slack", "swing", "ref", "reference", "3"), "slack")
_KINDS = {"": "", "line": "line", "cable": "line", "transformer": "transformer", "trafo": "transformer"}
_STATUSES = dict.fromkeys(("", "in", "inservice", "closed", "nc", "on", "yes", "true", "1"), "in")
_STATUSES |= dict.fromkeys(("out", "outofservice", "open", "no", "off", "false", "0"), "out")
# Rates per hour look like this: not even the worst in the table fails once in 300 years.
_LEAST_HIGHEST_RATE = 0.003
_SHORTEST_REPAIR_H = 0.01


class Elements:
    """Reads the buses first, and the other tables against them."""

    def __init__(self, rows: list[Row], problems: list[Problem], warnings: list[Problem]) -> None:
        self._problems, self._warnings = problems, warnings
        self._index = {name_key(row.text(c.BUS)): at for at, row in enumerate(rows)}
        types = np.array([self._word(row, c.TYPE, _TYPES) for row in rows])
        for row in rows:
            self._check_order(row, c.V_MIN, c.V_MAX)
        self.buses = Buses(
            self._names(rows, c.BUS),
            tuple(row.place for row in rows),
            types == "slack",
            types != "PQ",
            *(numbers(rows, column) for column in c.BUSES.columns[2:]),
        )

    def generators(self, rows: list[Row]) -> Generators:
        names, rows = self._in_service(rows, c.GENERATOR)
        bus = self.bus_indices(rows, c.AT_BUS)
        first_at: dict[int, Row] = {}
        for row, at in zip(rows, bus.tolist(), strict=True):
            self._check_order(row, c.MIN_MVAR, c.MAX_MVAR)
            if not self.buses.slack[at]:
                self._check_order(row, c.OUTPUT_MW, c.MAX_MW)
            if at >= 0 and c.V_SET in row.values:
                other = first_at.setdefault(at, row).number(c.V_SET)
                if self.buses.regulated[at] and abs(other - row.number(c.V_SET)) > 1e-6:
                    what = f"another generator at this bus holds {other:g} pu"
                    self._problems.append(row.problem(c.V_SET, what, "give them the same setpoint"))
        return Generators(
            names,
            tuple(row.place for row in rows),
            bus,
            numbers(rows, c.OUTPUT_MW),
            numbers(rows, c.OUTPUT_MVAR),
            numbers([first_at.get(at, row) for row, at in zip(rows, bus.tolist(), strict=True)], c.V_SET),
            numbers(rows, c.MAX_MW),
            numbers(rows, c.MIN_MVAR),
            numbers(rows, c.MAX_MVAR),
            *self._outages(rows),
        )

    def branches(self, rows: list[Row]) -> Branches:
        names, rows = self._in_service(rows, c.BRANCH)
        start, end = self.bus_indices(rows, c.FROM), self.bus_indices(rows, c.TO)
        tap, lowest, highest, rating = (numbers(rows, each) for each in (c.TAP, c.TAP_MIN, c.TAP_MAX, c.RATING))
        tap = np.where(tap == 0, 1, tap)
        lowest, highest = np.where(lowest == 0, tap, lowest), np.where(highest == 0, tap, highest)
        for at, row in enumerate(rows):
            if start[at] == end[at] >= 0:
                self._problems.append(row.problem(c.TO, "the branch ends where it starts", "mend one of its buses"))
            if abs(complex(row.number(c.R), row.number(c.X))) < 1e-8:
                self._problems.append(row.problem(c.X, "the branch has no impedance", "type 0.00001 for a bus tie"))
            if tap[at] < 0.5 or not lowest[at] <= tap[at] <= highest[at]:
                what = f"a tap of {tap[at]:g} is outside its limits"
                self._problems.append(row.problem(c.TAP, what, "type the ratio and its limits in per unit"))
        kinds = np.array([self._word(row, c.KIND, _KINDS) for row in rows], str)
        plain = (lowest == 1) & (highest == 1) & (self.buses.kv[start] == self.buses.kv[end])
        return Branches(
            names,
            tuple(row.place for row in rows),
            start,
            end,
            (kinds == "line") | ((kinds == "") & plain),
            numbers(rows, c.R),
            numbers(rows, c.X),
            numbers(rows, c.B),
            np.where(rating == 0, np.inf, rating),
            tap,
            lowest,
            highest,
            numbers(rows, c.SHIFT),
            numbers(rows, c.LENGTH),
            *self._outages(rows),
        )

    def bus_indices(self, rows: list[Row], column: Column) -> Ints:
        """-1 stands for a bus that is not known."""
        indices = [self._index.get(name_key(row.text(column)), -1) for row in rows]
        for row, index in zip(rows, indices, strict=True):
            if index < 0:
                near = suggest(row.text(column), self.buses.names) if len(self._problems) < 100 else ""
                remedy = f"add it to the Buses table, or {near}" if near else "add it to the Buses table"
                self._problems.append(row.problem(column, f"there is no bus {quoted(row.text(column))}", remedy))
        return np.array(indices, np.intp)

    def check_supply(self, generators: Generators, branches: Branches) -> None:
        """Each part of the network needs one slack bus, and that a generator."""
        buses, closed = self.buses, np.ones((1, len(branches.names)), bool)
        if not buses.slack.any():
            largest = generators.bus[generators.max_mw.argmax()] if len(generators.bus) else 0
            remedy = "type slack as the Type of the bus that balances the network, such as this one"
            self._problems.append(Problem(buses.places[largest], "no bus is the slack", remedy))
            return
        labels = island_labels(len(buses.names), branches.from_bus, branches.to_bus, closed)[0]
        for members in (np.flatnonzero(labels == label) for label in np.unique(labels)):
            slacks = members[buses.slack[members]]
            if not len(slacks):
                what = f"no branch in service leads from bus {quoted(buses.names[members[0]])} to a slack bus"
                self._problems.append(Problem(buses.places[members[0]], what, "add the branch, or remove the bus"))
            for extra in slacks[1:]:
                what = f"bus {quoted(buses.names[slacks[0]])} is the slack already"
                self._problems.append(Problem(buses.places[extra], what, "make this one PV"))
        for bus in np.flatnonzero(buses.regulated):
            capacity_mw = generators.max_mw[generators.bus == bus]
            if buses.slack[bus] and not capacity_mw.any():
                remedy = "add one to the Generators table, for a power station or a supply point"
                self._problems.append(
                    Problem(buses.places[bus], "the slack bus has no generator that gives MW", remedy)
                )
            elif not len(capacity_mw):
                what = "this PV bus has no generator in service, and counts as PQ"
                self._warnings.append(Problem(buses.places[bus], what, "add its generator, or make it PQ"))

    def _outages(self, rows: list[Row]) -> tuple[Floats, Floats]:
        rates, repairs_h = numbers(rows, c.FAILURES), numbers(rows, c.REPAIR)
        per_hour = "if it is per hour, multiply it by 8,760"
        if 0 < rates.max(initial=0) < _LEAST_HIGHEST_RATE:
            what = f"{rates.max():g} a year is the table's highest rate, and far too low"
            remedy = "if the rates are per hour, head the column Failures (per hour)"
            self._problems.append(rows[int(rates.argmax())].problem(c.FAILURES, what, remedy))
        usual = np.median(rates[rates > 0]) if rates.any() else 0
        for row, rate, repair_h in zip(rows, rates, repairs_h, strict=True):
            if rate and repair_h < _SHORTEST_REPAIR_H:
                what = f"a repair cannot take {repair_h:g} hours" if repair_h else "it fails, but has no repair time"
                self._problems.append(row.problem(c.REPAIR, what, "type the hours that one repair takes"))
            elif rate * repair_h > HOURS_A_YEAR:
                what = f"with {rate:g} failures a year of {repair_h:g} hours each, it is out more than half the time"
                remedy = "type failures per year, and the hours of one repair rather than a repair rate"
                self._problems.append(row.problem(c.REPAIR, what, remedy))
            elif 0 < rate < usual / 1000:
                self._warnings.append(row.problem(c.FAILURES, f"{rate:g} a year is far below the others", per_hour))
        return rates, repairs_h

    def _in_service(self, rows: list[Row], name: Column) -> tuple[tuple[str, ...], list[Row]]:
        names = self._names(rows, name)
        kept = [at for at, row in enumerate(rows) if self._word(row, c.STATUS, _STATUSES) == "in"]
        return tuple(names[at] for at in kept), [rows[at] for at in kept]

    def _names(self, rows: list[Row], column: Column) -> tuple[str, ...]:
        """Only buses are referred to, so only theirs must differ. A row with no name has its number."""
        first: dict[str, Row] = {}
        for row in rows if column is c.BUS else ():
            if (other := first.setdefault(name_key(row.text(column)), row)) is not row:
                what = f"bus {quoted(row.text(column))} is in {other.place.rpartition(', ')[2]} already"
                self._problems.append(row.problem(column, what, "rename or remove one of the two"))
        return tuple(row.text(column) or str(count) for count, row in enumerate(rows, 1))

    def _word(self, row: Row, column: Column, meanings: dict[str, str]) -> str:
        if (key := key_of(row.text(column))) not in meanings:
            remedy = "use one of " + ", ".join(filter(None, dict.fromkeys(meanings.values())))
            self._problems.append(row.problem(column, f"{quoted(row.text(column))} is not a choice", remedy))
        return meanings.get(key, meanings[""])

    def _check_order(self, row: Row, lower: Column, upper: Column) -> None:
        if row.number(lower) > row.number(upper):
            what = f"{row.number(lower):g} is above {upper.label}, {row.number(upper):g}"
            self._problems.append(row.problem(lower, what, "mend one of the two"))
