"""The two long studies. Each yields a line of progress now and then, and holds its results so far at any moment."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sagxl.arrays import Floats
from sagxl.problems import InputError, Problem
from sagxl.studies.planning.case import Case
from sagxl.studies.planning.indices import Estimate, Failures, Reliability, Tally
from sagxl.studies.planning.interruptions import Shortfalls
from sagxl.studies.planning.operation import operate, operate_typed
from sagxl.studies.planning.pricing import Plan, Pricer
from sagxl.studies.planning.search import Search
from sagxl.studies.planning.shedding.ac import AcModel
from sagxl.studies.planning.shedding.dc import DcModel
from sagxl.studies.planning.simulation import simulate


class ReliabilityRun:
    """`warnings` are about the network with nothing out. A network that cannot be run at all is refused."""

    def __init__(self, case: Case, capacitors_mvar: Floats, *, dc: bool = False) -> None:
        self.case, self.capacitors_mvar, self.dc = case, capacitors_mvar, dc
        self.tally = Tally(case)
        self.warnings = [] if dc else operate(case, capacitors_mvar).problems()
        model = DcModel(case) if dc else AcModel(case, capacitors_mvar)
        highest = np.full((1, case.bus_count), case.profile.levels.max())
        intact = model.shed(np.zeros((1, len(case.repair_h)), bool), highest)
        if intact.unsolved[0]:
            what = "with nothing out, no dispatch or shedding brings the network within its limits"
            raise InputError(
                Problem("", what, "check the ratings, the voltage limits and the setpoints"), *self.warnings
            )
        if intact.mw.any():
            what = f"even with nothing out, {intact.mw.sum():.4g} MW must be shed at the highest load, most of it here"
            remedy = "the indices count this, so check the limits and the generators' capacity"
            self.warnings.insert(0, Problem(case.buses.places[int(intact.mw.argmax())], what, remedy))
        if not case.unavailability.any():
            what = "no branch or generator has a failure rate, so nothing ever fails"
            self.warnings.insert(0, Problem("", what, "fill in the failure rates and the repair times"))

    def run(self, years: int | None = None, failures: list[Failures] | None = None) -> Iterator[str]:
        for self.tally, batch in simulate(self.case, self.capacitors_mvar, dc=self.dc, years=years):  # noqa: B020
            if failures is not None:
                failures += batch
            eens = self.tally.eens_mwh
            yield f"{self.tally.years:,} years: EENS {eens.value:,.1f} MWh, with an error of {eens.error_percent:.1f} %"

    @property
    def reliability(self) -> Reliability | None:
        return self.tally.reliability() if self.tally.years else None


class PlanRun:
    def __init__(self, case: Case) -> None:
        self.case = case
        self.before = ReliabilityRun(case, np.zeros(case.bus_count))
        self.warnings = self.before.warnings
        self.operation = operate(case, np.zeros(case.bus_count))
        if case.typed_mvar.any():
            operate_typed(self.operation)
        self.search: Search | None = None
        self.typed: Plan | None = None
        self.after: Reliability | None = None
        self.searched = False

    def run(self) -> Iterator[str]:
        failures: list[Failures] = []
        yield from self.before.run(failures=failures)
        yield "Finding the states in which a capacitor can help"
        shortfalls = Shortfalls(self.case, failures, self.before.tally.years)
        del failures
        pricer = Pricer(self.operation, shortfalls.saved_mwh, shortfalls.most_saved_mwh)
        self.typed = pricer.whole(self.case.typed_mvar) if self.case.typed_mvar.any() else None
        self.search = search = Search(pricer)
        for stage in search.run(self.typed):
            yield f"{stage}: {pricer.tried:,} plans tried"
        self.searched = True
        if search.best.total_mvar:
            after = ReliabilityRun(self.case, search.best.mvar)
            yield from (f"With the plan, {line}" for line in after.run(self.before.tally.years))
            # The saving that was priced is far more exact than the difference of two simulations.
            self.after = replace(after.tally.reliability(), eens_mwh=self.eens_with(search.best))
        else:
            self.after = self.before.reliability

    def eens_with(self, plan: Plan) -> Estimate:
        before = self.before.tally.eens_mwh
        return Estimate(max(before.value - (plan.eens_saved_mwh or 0), 0), before.error)
