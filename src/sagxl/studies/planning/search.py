"""Where to put capacitors: the thesis's greedy search, and then moving, removing and adding units while that gains."""

from collections.abc import Iterator

import numpy as np

from sagxl.arrays import Floats
from sagxl.studies.planning.pricing import Plan, Pricer

MOST_UNITS = 2000
_LEAST_UNITS_BEYOND = 5
_DESTINATIONS = 15
_MOVES_PRICED = 5
# A gain below this share of one unit's cost is within the tolerance of the shedding.
_LEAST_GAIN = 1e-4


class Search:
    """`path` is the greedy search unit by unit, and goes on past its best. `best` holds at any moment."""

    def __init__(self, pricer: Pricer) -> None:
        self._pricer, self._step_mvar = pricer, pricer.case.settings.step_mvar
        self.path = [pricer.nothing]
        self.greedy = self.best = pricer.nothing

    def run(self, typed: Plan | None = None) -> Iterator[str]:
        """Yields the name of the stage after each plan that it tries."""
        yield from (f"Adding units, {self.best.total_mvar:g} Mvar so far" for _ in self._add_greedily())
        yield from ("Looking past the best" for _ in self._go_beyond())
        if typed and not typed.refusal:
            self._consider(typed)
        while self.best.total_mvar < MOST_UNITS * self._step_mvar:
            start = self.best
            yield from ("Moving and removing units" for _ in self._improve(start))
            if self.best is start:
                break
        if not self.best.total_mvar:
            yield from ("Finding why nothing pays" for _ in self.first_units())

    def first_units(self) -> Iterator[Plan]:
        """One unit at each bus, in the order of the buses."""
        pricer = self._pricer
        plans = (pricer.rough(self._added(pricer.nothing.mvar, bus)) for bus in range(pricer.case.bus_count))
        return (plan if plan.refusal else pricer.whole(plan.mvar) for plan in plans)

    def _add_greedily(self) -> Iterator[None]:
        while len(self.path) <= MOST_UNITS:
            for bus in self._pricer.ranking(self.best.mvar):
                gained = self._try(self._added(self.best.mvar, bus))
                if gained:
                    self.greedy = self.best
                    self.path.append(self.best)
                yield None
                if gained:
                    break
            else:
                return

    def _go_beyond(self) -> Iterator[None]:
        """This draws the far side of the curve, and finds a gain that only several units together bring."""
        for _ in range(min(max(_LEAST_UNITS_BEYOND, len(self.path) // 2), 50)):
            last = self.path[-1]
            plans = (self._pricer.rough(self._added(last.mvar, bus)) for bus in self._pricer.ranking(last.mvar))
            # Where a generator holds the voltage, a capacitor changes nothing.
            felt = (each for each in plans if not each.refusal and abs(each.peak_v_pu - last.peak_v_pu).max() > 1e-9)
            if not (plan := next(felt, None)):
                return
            self.path.append(self._pricer.whole(plan.mvar))
            self._consider(self.path[-1])
            yield None

    def _improve(self, start: Plan) -> Iterator[None]:
        """Try a unit more at each bus, one fewer at each, and the moves of a unit or a whole bank that promise most."""
        pricer, occupied = self._pricer, np.flatnonzero(start.mvar).tolist()
        additions, removals = {}, {}
        for bus in range(len(start.mvar)):
            self._try(self._added(start.mvar, bus))
            additions[bus] = pricer.rough(self._added(start.mvar, bus))
            yield None
        for bus in occupied:
            removals[bus] = pricer.whole(self._added(start.mvar, bus, -self._step_mvar))
            self._consider(removals[bus])
            self._try(self._added(start.mvar, bus, -start.mvar[bus]))
            yield None

        def known_change(plan: Plan) -> float:
            return 0.0 if plan.eens_saved_mwh is None else plan.worth.interruptions - start.worth.interruptions

        def rough_net(plan: Plan) -> float:
            return plan.worth.net - plan.worth.interruptions

        moves = []
        ranked = sorted(additions, key=lambda bus: -rough_net(additions[bus]) - known_change(additions[bus]))
        for source in occupied:
            for target in (bus for bus in ranked[:_DESTINATIONS] if bus != source):
                each_unit = known_change(removals[source]) + known_change(additions[target])
                for mvar in sorted({min(self._step_mvar, start.mvar[source]), start.mvar[source]}):
                    plan = pricer.rough(self._added(self._added(start.mvar, source, -mvar), target, mvar))
                    if not plan.refusal:
                        moves.append((rough_net(plan) + each_unit * mvar / self._step_mvar, plan))
                    yield None
        for count, (promise, plan) in enumerate(sorted(moves, key=lambda move: -move[0])):
            if count < _MOVES_PRICED:
                self._try(plan.mvar)
            elif promise <= rough_net(start):
                break
            # Moves in different parts of the network add up, which saves a round for each.
            together = np.round(self.best.mvar + plan.mvar - start.mvar, 9)
            if together.min() >= 0 and promise > rough_net(start):
                self._try(together)
            yield None

    def _try(self, mvar: Floats) -> bool:
        """Price a plan wholly, unless it could not win even by ending all shedding."""
        plan = self._pricer.rough(mvar)
        at_most = plan.worth.net - plan.worth.interruptions + self._pricer.most_for_interruptions
        return not plan.refusal and at_most > self.best.worth.net and self._consider(self._pricer.whole(mvar))

    def _consider(self, plan: Plan) -> bool:
        unit_cost = plan.worth.cost * self._step_mvar / max(plan.total_mvar, self._step_mvar)
        gains = not plan.refusal and plan.worth.net > self.best.worth.net + _LEAST_GAIN * unit_cost
        if gains:
            self.best = plan
        return gains

    def _added(self, plan_mvar: Floats, bus: int, mvar: float | None = None) -> Floats:
        changed = plan_mvar.copy()
        changed[bus] = max(round(changed[bus] + (self._step_mvar if mvar is None else mvar), 9), 0)
        return changed
