"""Shedding in the AC model. Most states repeat, or are plainly safe, and so are never solved."""

from dataclasses import dataclass

import numpy as np

from sagxl.arrays import Bools, Floats, Ints
from sagxl.studies.planning.case import Case
from sagxl.studies.planning.flow import Network
from sagxl.studies.planning.shedding import Shed, by_topology
from sagxl.studies.planning.shedding.correction import Corrected, correct

_BUSES_A_BATCH = 1500
_MOST_DISPATCHES = 40
_MOST_KEPT_NUMBERS = 10_000_000


@dataclass(eq=False)
class _SafeDispatch:
    """A way to run one topology with no shedding. Scaled down, it serves a lighter load from any units that can."""

    factors: Floats
    needs: Floats
    dead: Bools
    uses: int = 0


class AcModel:
    def __init__(self, case: Case, capacitors_mvar: Floats) -> None:
        self._case, self._network = case, Network(case, capacitors_mvar)
        self._sources = np.unique(case.generators.bus)
        self._dispatches: dict[bytes, list[_SafeDispatch]] = {}
        self._solved: dict[bytes, Shed] = {}

    def shed(self, down: Bools, factors: Floats) -> Shed:
        case = self._case
        if (len(self._solved) + 5 * len(self._dispatches)) * (case.bus_count + 100) > _MOST_KEPT_NUMBERS:
            self._solved.clear()
            self._dispatches.clear()
        result, means = Shed.none(len(down), case.bus_count), self._means(down)
        # The heaviest loads go first, since one that is safe vouches for the lighter ones.
        waiting = {key: rows[np.argsort(-factors[rows].sum(axis=1))] for key, rows in by_topology(case, down)}
        tried, share = dict.fromkeys(waiting, 0), 1
        while waiting:
            chosen: dict[bytes, tuple[bytes, list[int]]] = {}
            for topology, rows in list(waiting.items()):
                dispatches = self._dispatches.setdefault(topology, [])
                rows = self._not_covered(dispatches[tried[topology] :][:_MOST_DISPATCHES], rows, factors, means, result)
                dispatches.sort(key=lambda each: -each.uses)
                del dispatches[_MOST_DISPATCHES:]
                tried[topology], room, left = len(dispatches), len(chosen) + share, []
                for row in rows.tolist():
                    key = topology + means[row].tobytes() + factors[row].tobytes()
                    if key in self._solved:
                        result.put(np.array([row]), self._solved[key])
                    elif key in chosen or len(chosen) < room:
                        chosen.setdefault(key, (topology, []))[1].append(row)
                    else:
                        left.append(row)
                waiting[topology] = np.array(left, np.intp)
            firsts = np.array([rows[0] for _, rows in chosen.values()], np.intp)
            for (key, (topology, same)), (found, at) in zip(
                chosen.items(), self._each(down[firsts], factors[firsts]), strict=True
            ):
                self._solved[key] = shed = found.shed.rows(np.array([at]))
                result.put(np.array(same), shed)
                if not shed.unsolved[0] and not shed.mw[0, ~found.dead[at]].any():
                    self._dispatches[topology].append(self._dispatch(found, at, factors[same[0]].copy()))
            waiting, share = {topology: rows for topology, rows in waiting.items() if len(rows)}, share * 3
        return result

    def solve(self, down: Bools, factors: Floats) -> Shed:
        """As `shed`, with every state solved."""
        result = Shed.none(len(down), self._case.bus_count)
        for row, (found, at) in enumerate(self._each(down, factors)):
            result.put(np.array([row]), found.shed.rows(np.array([at])))
        return result

    def _each(self, down: Bools, factors: Floats) -> list[tuple[Corrected, int]]:
        """For each state, the batch in which it was corrected, and its place there."""
        size = max(1, _BUSES_A_BATCH // self._case.bus_count)
        starts = range(0, len(down), size)
        batches = (correct(self._network, down[at : at + size], factors[at : at + size]) for at in starts)
        return [(batch, at) for batch in batches for at in range(len(batch.dead))]

    def _means(self, down: Bools) -> Floats:
        """What the working units have at each source bus: MW, Mvar, whether there is one, and their fixed Mvar."""
        case, units = self._case, self._case.generators
        working = ~down[:, case.branch_count :]
        fixed_mvar = np.where(case.buses.regulated[units.bus], 0, units.mvar)
        mw, mvar, count, fixed = (
            case.by_bus(each, working)[:, self._sources]
            for each in (units.max_mw, units.max_mvar, np.ones(len(units.names)), fixed_mvar)
        )
        return np.hstack([mw, mvar, np.where(count > 0, np.inf, 0), fixed])

    def _dispatch(self, found: Corrected, at: int, factors: Floats) -> _SafeDispatch:
        given, regulating = found.generation_mva[at, self._sources], found.regulating[at, self._sources]
        mvar = np.where(regulating, given.imag, -np.inf)
        all_fixed = self._means(np.zeros((1, len(self._case.repair_h)), bool))[0, -len(given) :]
        needs = np.concatenate([given.real, mvar, regulating, all_fixed])
        return _SafeDispatch(factors, needs - 1e-9, found.dead[at].copy())

    def _not_covered(
        self, dispatches: list[_SafeDispatch], rows: Ints, factors: Floats, means: Floats, result: Shed
    ) -> Ints:
        """The rows that none of the dispatches serves. The others get their result: only what is cut off."""
        for each in dispatches:
            if not len(rows):
                break
            scale = np.maximum((factors[rows] / np.maximum(each.factors, 1e-12)).max(axis=1), 1e-6)
            covered = (scale <= 1) & (means[rows] >= scale[:, None] * each.needs).all(axis=1)
            if each.dead.any():
                covered &= ~means[rows, : len(self._sources)][:, each.dead[self._sources]].any(axis=1)
                lost_mw = factors[rows[covered]] * np.maximum(self._case.buses.load_mw, 0) * each.dead
                result.mw[rows[covered]], result.cut_off_mw[rows[covered]] = lost_mw, lost_mw.sum(axis=1)
            each.uses += int(covered.sum())
            rows = rows[~covered]
        return rows
