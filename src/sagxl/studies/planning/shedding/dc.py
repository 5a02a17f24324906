"""Shedding in the DC model: no losses, no voltages, and ratings in MW."""

import numpy as np

from sagxl.arrays import Bools, Floats
from sagxl.studies.planning.case import Case
from sagxl.studies.planning.islands import island_labels
from sagxl.studies.planning.shedding import Shed, by_topology
from sagxl.studies.planning.shedding.programs import Limits, minimise

_TOLERANCE_MW = 1e-5
_STATES_A_PROGRAMME = 50
_MOST_KEPT_NUMBERS = 10_000_000
_PENALTY = 1e4


class DcModel:
    def __init__(self, case: Case) -> None:
        self._case = case
        self._topologies: dict[bytes, _Topology] = {}

    def shed(self, down: Bools, factors: Floats) -> Shed:
        case = self._case
        result = Shed.none(len(down), case.bus_count)
        capacity_mw = case.by_bus(case.generators.max_mw, ~down[:, case.branch_count :])
        if len(self._topologies) * case.bus_count * case.branch_count > _MOST_KEPT_NUMBERS:
            self._topologies.clear()
        for key, rows in by_topology(case, down):
            if key not in self._topologies:
                self._topologies[key] = _Topology(case, ~down[rows[0], : case.branch_count])
            result.put(rows, self._topologies[key].shed(capacity_mw[rows], factors[rows] * case.buses.load_mw))
        return result


class _Topology:
    """The network with some branches out: its islands, and how injections spread over its branches."""

    def __init__(self, case: Case, closed: Bools) -> None:
        branches, size = case.branches, case.bus_count
        labels = island_labels(size, branches.from_bus, branches.to_bus, closed[None])[0]
        self._labels, self._members = labels, np.eye(labels.max() + 1)[labels]
        incidence = np.eye(size)[branches.from_bus] - np.eye(size)[branches.to_bus]
        susceptance = closed / (np.where(branches.x_pu == 0, 1e-6, branches.x_pu) * branches.tap_pu)
        by_angle = susceptance[:, None] * incidence
        matrix = incidence.T @ by_angle
        references = np.unique(labels, return_index=True)[1]
        matrix[references, references] += 1
        spread = np.linalg.solve(matrix, by_angle.T)
        shifted_mw = -susceptance * np.radians(branches.shift_deg) * case.settings.base_mva
        rated = closed & np.isfinite(branches.rating_mva)
        self._spread, self._rating_mw = spread[:, rated], branches.rating_mva[rated]
        self._circulating_mw = (shifted_mw - shifted_mw @ incidence @ spread)[rated]
        self._export_mw = np.zeros(size)
        for end in (branches.from_bus, branches.to_bus):
            np.add.at(self._export_mw, end[closed], branches.rating_mva[closed])
        self._weight = case.buses.shedding_weight / case.buses.shedding_weight.min()

    def shed(self, capacity_mw: Floats, load_mw: Floats) -> Shed:
        """Most states need no programme: if sharing out the plain shortage overloads nothing, it is the least."""
        dead = self._in_island(capacity_mw) == 0
        # A negative load is generation that can be turned down.
        capacity_mw, load_mw = capacity_mw + np.where(dead, 0, np.maximum(-load_mw, 0)), np.maximum(load_mw, 0)
        demand_mw = self._in_island(load_mw)
        usable_mw = np.minimum(np.minimum(capacity_mw, load_mw + self._export_mw), demand_mw)
        supply_mw = self._in_island(usable_mw)
        output_mw = usable_mw * np.minimum(1, demand_mw / np.maximum(supply_mw, 1e-12))
        shed_mw = np.zeros_like(load_mw)
        short = np.flatnonzero((demand_mw > supply_mw + _TOLERANCE_MW).any(axis=1))
        # Shedding at a bus that cannot export all it has would free nothing.
        sheddable_mw = np.where(usable_mw[short] < capacity_mw[short], 0, load_mw[short])
        shed_mw[short] = self._shared(np.maximum(demand_mw[short] - supply_mw[short], 0), sheddable_mw)
        injection_mw = output_mw + shed_mw - load_mw
        unbalanced = np.abs(injection_mw @ self._members).max(axis=1) > 2 * _TOLERANCE_MW
        overloaded = self._overloads(injection_mw)
        hard = np.flatnonzero(overloaded.any(axis=1) | unbalanced)
        unsolved = np.zeros(len(load_mw), bool)
        if len(hard):
            inputs = np.hstack([np.minimum(capacity_mw[hard], demand_mw[hard]), load_mw[hard]])
            distinct, first, index = np.unique(inputs, axis=0, return_index=True, return_inverse=True)
            least = Shed.none(len(distinct), load_mw.shape[1])
            for rows in np.array_split(np.arange(len(distinct)), -(-len(distinct) // _STATES_A_PROGRAMME)):
                least.put(rows, self._least(distinct[rows], overloaded[hard[first[rows]]]))
            shed_mw[hard], unsolved[hard] = least.mw[index.ravel()], least.unsolved[index.ravel()]
        return Shed(shed_mw, (load_mw * dead).sum(axis=1), unsolved)

    def _in_island(self, values: Floats) -> Floats:
        return np.asarray((np.minimum(values, 1e15) @ self._members)[:, self._labels])

    def _shared(self, shortage_mw: Floats, sheddable_mw: Floats) -> Floats:
        """The lowest weights go first, and equal ones in proportion to their load."""
        shed_mw = np.zeros_like(sheddable_mw)
        for weight in np.unique(self._weight):
            tier_mw = sheddable_mw * (self._weight == weight)
            total_mw = self._in_island(tier_mw)
            shed_mw += tier_mw * np.minimum(1, shortage_mw / np.maximum(total_mw, 1e-12))
            shortage_mw = np.maximum(shortage_mw - total_mw, 0)
        return shed_mw

    def _overloads(self, injection_mw: Floats) -> Bools:
        """For each rated branch forward, and then for each backward."""
        flow_mw, most_mw = injection_mw @ self._spread + self._circulating_mw, self._rating_mw + _TOLERANCE_MW
        return np.hstack([flow_mw > most_mw, flow_mw < -most_mw])

    def _least(self, most_mw: Floats, watched: Bools) -> Shed:
        """`most_mw` is each bus's capacity, and then its load. Ratings join the programme as they are broken."""
        count, size = len(most_mw), len(self._labels)
        load_mw = most_mw[:, size:]
        slopes = np.hstack([self._spread, -self._spread, self._members, -self._members]).T
        balances = np.zeros(2 * self._members.shape[1])
        room = np.concatenate(
            [self._rating_mw - self._circulating_mw, self._rating_mw + self._circulating_mw, balances]
        )
        while True:
            state, limit = np.nonzero(np.hstack([watched, np.ones((count, len(balances)), bool)]))
            penalty = np.where(limit < watched.shape[1], 1, 100) * _PENALTY * self._weight.max()
            limits = Limits(state, np.tile(slopes[limit], 2), (room + load_mw @ slopes.T)[state, limit], penalty)
            found = minimise(np.append(np.zeros(size), self._weight), np.zeros_like(most_mw), most_mw, limits)
            if found is None:
                return Shed(load_mw, np.zeros(count), np.ones(count, bool))
            broken = self._overloads(found[:, :size] + found[:, size:] - load_mw)
            if not (broken & ~watched).any():
                unsolved = np.asarray(broken.any(axis=1))
                shed_mw = np.where(found[:, size:] > _TOLERANCE_MW, found[:, size:], 0)
                return Shed(shed_mw, np.zeros(count), unsolved)
            watched = watched | broken
