"""Bringing AC states within their limits: by taps, then by redispatch, and last by the least shedding.

Each round solves the power flow, linearises the limits that are near, and lets a linear programme choose a step. The
controls are, in this order: load shed, generation, voltage setpoints (which may only fall) and taps. The limits are
low voltage, high voltage, the ratings of branch ends, and the sources' most P, least P and most Q.
"""

from dataclasses import dataclass, replace

import numpy as np

from sagxl.arrays import Bools, Complexes, Floats, Ints
from sagxl.studies.planning.flow import Network, States
from sagxl.studies.planning.islands import island_labels, island_leaders, island_sums
from sagxl.studies.planning.shedding import Shed
from sagxl.studies.planning.shedding.programs import Limits, minimise

# The cost of moving each kind of control by 1 pu, where shedding costs 1 or more. They set the order of resort.
_TAP_COST, _SETPOINT_COST, _REDISPATCH_COST = 1e-5, 1e-4, 1e-3
_PENALTY = 1e3
# In pu of voltage, or of the case's peak load.
_TOLERANCE = 3e-6
_LEAST_GAIN = 1e-5
_LARGEST_VOLTAGE_STEP_PU = 0.05
_MOST_ROUNDS = 150
# A control may be held too tight to show its gain. So the steps are widened again, while the last widening paid.
_WIDENED_PU, _LEAST_GAIN_OF_WIDENING = 0.004, 1e-4
_LOSS_ALLOWANCE = 1.02
# A state with no solution starts from these shares of its load instead, and works up.
_STARTING_SHARES = (1.0, 0.7, 0.4, 0.15, 0.0)


@dataclass(frozen=True, eq=False)
class Corrected:
    """How each state is run. `generation_mva` is by bus, with Q only where the bus is `regulating`."""

    shed: Shed
    generation_mva: Complexes
    regulating: Bools
    dead: Bools
    tap_pu: Floats


def correct(network: Network, down: Bools, factors: Floats) -> Corrected:
    """A limit that nothing can meet is waived, so that it does not shed the whole network. The state stays unsolved."""
    first = _Correction(network, down, factors)
    found = first.run()
    if len(rows := np.flatnonzero(found.shed.unsolved & first.broken.any(axis=1))):
        second = _Correction(network, down[rows], factors[rows])
        second.waive(first.broken[rows])
        found.shed.mw[rows] = second.run().shed.mw
    return found


class _Correction:
    def __init__(self, network: Network, down: Bools, factors: Floats) -> None:
        case, base = network.case, network.base_mva
        buses, units, branches = case.buses, case.generators, case.branches
        self.network, count = network, len(down)
        closed, working = ~down[:, : case.branch_count], ~down[:, case.branch_count :]
        self.labels = island_labels(case.bus_count, branches.from_bus, branches.to_bus, closed)
        capacity = np.minimum(case.by_bus(units.max_mw, working) / base, 1e3)
        self.dead = island_sums(self.labels, capacity) == 0
        self.slack = island_leaders(self.labels, capacity * np.where(buses.slack, 1e6, 1))
        has_unit = case.by_bus(np.ones(len(units.names)), working) > 0
        self.regulating = (buses.regulated & has_unit & ~self.dead) | self.slack
        self.demand = np.maximum(factors * buses.load_mw, 0) / base
        self.load = np.where(self.dead, 0, self.demand)
        # A negative load is generation that can be turned down.
        embedded = np.where(self.dead, 0, np.maximum(-factors * buses.load_mw, 0) / base)
        self.capacity = capacity + embedded
        self.scheduled = np.clip(factors * case.by_bus(units.mw, working) / base, 0, capacity) + embedded
        self.most_q = case.by_bus(units.max_mvar, working) / base
        fixed_mvar = np.where(self.regulating, 0, case.by_bus(units.mvar, working))
        self.fixed = np.where(self.dead, 0, 1j * factors * (fixed_mvar - buses.load_mvar) / base - self.load)

        self.loads = np.flatnonzero(buses.load_mw > 0)
        self.sources = np.union1d(units.bus, np.flatnonzero(buses.load_mw < 0))
        self.taps = np.flatnonzero(branches.tap_max_pu > branches.tap_min_pu)
        self.per_shed = 1 + 1j * buses.load_mvar[self.loads] / buses.load_mw[self.loads]
        edges = np.cumsum([0, len(self.loads), len(self.sources), len(self.sources), len(self.taps)])
        self.sheds, self.outputs, self.setpoints, self.ratios = map(np.arange, edges[:-1], edges[1:])
        self.weight = buses.shedding_weight[self.loads] / buses.shedding_weight.min()
        self.low, self.high = np.zeros((2, count, edges[-1]))
        self.high[:, self.sheds] = self.load[:, self.loads]
        self.high[:, self.outputs] = np.where(self.slack, 0, self.capacity)[:, self.sources]
        lowest_pu = np.where(self.regulating, np.minimum(buses.v_min_pu, network.v_set_pu), network.v_set_pu)
        self.low[:, self.setpoints] = lowest_pu[:, self.sources]
        self.high[:, self.setpoints] = network.v_set_pu[self.sources]
        self.low[:, self.ratios] = branches.tap_min_pu[self.taps]
        self.high[:, self.ratios] = branches.tap_max_pu[self.taps]
        self.controls = self.high.copy()
        self.controls[:, self.ratios] = branches.tap_pu[self.taps]

        flat = States(
            closed=closed & ~self.dead[:, branches.from_bus],
            tap_pu=np.tile(branches.tap_pu, (count, 1)),
            injection=self.fixed,
            holds_angle=self.slack | self.dead,
            holds_voltage=self.regulating | self.dead,
            v_pu=np.ones(self.load.shape),
            angle_rad=np.zeros(self.load.shape),
        )
        self.states = network.flat_start(flat)
        self.rating = np.tile(branches.rating_mva, 2) / base
        self.v_max_pu = np.full(self.load.shape, np.inf)
        self.waived, self.broken = np.zeros((2, count, 5 * network.size + len(self.rating)), bool)

    def waive(self, limits: Bools) -> None:
        """Only voltages and ratings can be waived. A bus whose voltage stays too low loses its load."""
        size = self.network.size
        self.waived[:, : -3 * size] = limits[:, : -3 * size]
        self.low[:, self.sheds] = (self.load * limits[:, :size])[:, self.loads]

    def run(self) -> Corrected:
        count = len(self.load)
        rows = self._start()
        if len(self.taps):
            # Shedding cannot cure a high voltage, so that is a limit only to keep the taps from causing one.
            self.v_max_pu = np.maximum(self.network.case.buses.v_max_pu, self.states.v_pu)
        least, best, generation = np.full(count, np.inf), self.controls.copy(), np.zeros(self.load.shape, complex)
        widest = self.high - self.low
        widest[:, self.setpoints] = widest[:, self.ratios] = _LARGEST_VOLTAGE_STEP_PU
        reach, last_step = widest.copy(), np.zeros_like(widest)
        watched, cost_at_widening = np.zeros_like(self.waived), np.full(count, np.inf)
        for _ in range(_MOST_ROUNDS):
            if not len(rows):
                break
            beyond, near, given = self._limits(rows)
            watched[rows] |= near
            self.broken[rows] = beyond > _TOLERANCE
            within = np.asarray(~self.broken[rows].any(axis=1))
            cost = self.controls[rows][:, self.sheds] @ self.weight
            better = within & (cost < least[rows])
            kept = rows[better]
            least[kept], best[kept], generation[kept] = cost[better], self.controls[kept], given[better]
            going = ~within | (cost > 1e-9)
            rows, beyond, within = rows[going], beyond[going], within[going]
            if not len(rows) or (step := self._step(rows, beyond, watched[rows], reach[rows])) is None:
                break
            gain = -step[:, self.sheds] @ self.weight
            # However small the gain, a step that ends all shedding turns a failure into a success.
            ends_shedding = (self.controls[rows] + step)[:, self.sheds].sum(axis=1) <= 1e-9
            going = np.where(within, (gain > _LEAST_GAIN) | ends_shedding, np.abs(step).max(axis=1) > 1e-9)
            held_back = ((np.abs(step) > 0.99 * reach[rows]) & (reach[rows] < widest[rows])).any(axis=1)
            widen = np.asarray(~going & held_back & (least[rows] < cost_at_widening[rows] - _LEAST_GAIN_OF_WIDENING))
            again = rows[widen]
            cost_at_widening[again], last_step[again], step[widen] = least[again], 0, 0
            reach[again] = np.maximum(reach[again], _WIDENED_PU)
            rows, step = rows[going | widen], step[going | widen]
            moved = self._move(rows, self.controls[rows] + step)
            # A control that turns back has overshot, and one that keeps going as far as it may is held too tight.
            turned = (step * last_step[rows] < 0) | (~moved[:, None] & (step != 0))
            pressing = (step * last_step[rows] > 0) & (np.abs(step) > 0.99 * reach[rows])
            halved = np.minimum(reach[rows], np.maximum(np.abs(step), np.abs(last_step[rows]))) / 2
            reach[rows] = np.where(turned, halved, np.minimum(reach[rows] * np.where(pressing, 1.5, 1), widest[rows]))
            last_step[rows] = np.where(step != 0, step, last_step[rows])
        return self._result(best, generation, np.isinf(least))

    def _result(self, controls: Floats, generation: Complexes, unsolved: Bools) -> Corrected:
        base, cut_off = self.network.base_mva, self.demand - self.load
        shed = cut_off.copy()
        shed[:, self.loads] += np.where(controls[:, self.sheds] > 1e-9, controls[:, self.sheds], 0)
        shed[unsolved] = self.demand[unsolved]
        tap_pu = self.states.tap_pu.copy()
        tap_pu[:, self.taps] = controls[:, self.ratios]
        result = Shed(shed * base, cut_off.sum(axis=1) * base, unsolved)
        return Corrected(result, generation * base, self.regulating, self.dead, tap_pu)

    def _start(self) -> Ints:
        """Dispatch as scheduled, with any lack made up from spare capacity. Returns the states that solve."""
        waiting = np.arange(len(self.load))
        demand, capacity = island_sums(self.labels, self.load), island_sums(self.labels, self.capacity)
        scheduled = island_sums(self.labels, self.scheduled)
        for share in _STARTING_SHARES:
            served = np.minimum(share, capacity / np.maximum(demand, 1e-12))
            wanted = np.minimum(served * demand * _LOSS_ALLOWANCE, capacity)
            output = self.scheduled * np.minimum(1, wanted / np.maximum(scheduled, 1e-12))
            spare = self.capacity - self.scheduled
            output += spare * np.maximum(wanted - scheduled, 0) / np.maximum(capacity - scheduled, 1e-12)
            controls = self.controls.copy()
            controls[:, self.sheds] = (self.load * (1 - served))[:, self.loads]
            controls[:, self.outputs] = output[:, self.sources]
            waiting = waiting[~self._move(waiting, np.clip(controls, self.low, self.high)[waiting])]
            if not len(waiting):
                break
        return np.setdiff1d(np.arange(len(self.load)), waiting)

    def _move(self, rows: Ints, controls: Floats) -> Bools:
        """Set the controls of those states that then solve, and say which they are."""
        if not len(rows):
            return np.zeros(0, bool)
        trial = replace(self.states.rows(rows), injection=self.fixed[rows])
        trial.injection[:, self.loads] += controls[:, self.sheds] * self.per_shed
        trial.injection[:, self.sources] += controls[:, self.outputs]
        holds = trial.holds_voltage[:, self.sources]
        trial.v_pu[:, self.sources] = np.where(holds, controls[:, self.setpoints], trial.v_pu[:, self.sources])
        trial.tap_pu[:, self.taps] = controls[:, self.ratios]
        trial, solved = self.network.solve(trial)
        self.controls[rows[solved]] = controls[solved]
        self.states = replace(self.states, injection=self.states.injection.copy())
        for name in ("injection", "tap_pu", "v_pu", "angle_rad"):
            getattr(self.states, name)[rows[solved]] = getattr(trial, name)[solved]
        return solved

    def _limits(self, rows: Ints) -> tuple[Floats, Bools, Complexes]:
        """How far each state is beyond each limit, which limits are near, and what each bus generates."""
        states, slack, live = self.states.rows(rows), self.slack[rows], ~self.dead[rows]
        terms = self.network.end_terms(states)
        excess = self.network.excess(states, terms)
        low = np.where(live, self.network.case.buses.v_min_pu - states.v_pu, -np.inf)
        high = np.where(live, states.v_pu - self.v_max_pu[rows], -np.inf)
        overload = np.abs(terms[0] + terms[1]) - self.rating
        sources = (
            np.where(slack, excess.real - self.capacity[rows], -np.inf),
            np.where(slack, -excess.real, -np.inf),
            np.where(self.regulating[rows], excess.imag - self.most_q[rows], -np.inf),
        )
        near = np.hstack([low > -0.02, high > -0.02, overload > -0.15 * self.rating, np.hstack(sources) > -0.3])
        given = excess.real * slack + 1j * excess.imag * self.regulating[rows]
        given[:, self.sources] += self.controls[rows][:, self.outputs]
        waived = self.waived[rows]
        return np.where(waived, -np.inf, np.hstack([low, high, overload, *sources])), near & ~waived, given

    def _step(self, rows: Ints, beyond: Floats, watched: Bools, reach: Floats) -> Floats | None:
        """The cheapest change of the controls that meets the linearised limits. Each has a rise and a fall."""
        state, limit = np.nonzero(watched)
        slopes = self._slopes(rows, state, limit)
        moving = np.zeros(reach.shape[1])
        moving[self.outputs], moving[self.setpoints], moving[self.ratios] = _REDISPATCH_COST, _SETPOINT_COST, _TAP_COST
        shedding = np.zeros(reach.shape[1])
        shedding[self.sheds] = self.weight
        room = np.hstack([self.high[rows] - self.controls[rows], self.controls[rows] - self.low[rows]])
        most = np.clip(room, 0, np.tile(reach, 2))
        penalty = np.full(len(state), _PENALTY * self.weight.max(initial=1))
        limits = Limits(state, np.hstack([slopes, -slopes]), -beyond[state, limit], penalty)
        found = minimise(np.append(moving + shedding, moving - shedding), np.zeros_like(most), most, limits)
        return None if found is None else found[:, : len(moving)] - found[:, len(moving) :]

    def _slopes(self, rows: Ints, state: Ints, limit: Ints) -> Floats:
        """The derivative of each of these limits by every control."""
        network, states = self.network, self.states.rows(rows)
        size, width, branch_count = network.size, self.controls.shape[1], states.closed.shape[1]
        own, mutual = terms = network.end_terms(states)
        from_side = np.arange(2 * branch_count) < branch_count
        by_tap = -(2 * own * from_side + mutual) / np.tile(states.tap_pu, 2)
        direct = np.zeros((len(rows), size, width), complex)
        direct[:, self.loads, self.sheds] = -self.per_shed
        direct[:, self.sources, self.outputs] = -1
        for ends in (self.taps, self.taps + branch_count):
            direct[:, network.near[ends], self.ratios] = by_tap[:, ends]
        of_excess = np.concatenate([direct.real, direct.imag], axis=1)
        pushed = np.where(states.held[:, :, None], 0, -of_excess)
        pushed[:, size + self.sources, self.setpoints] = states.holds_voltage[:, self.sources]
        change = network.factorised(states, terms).solve(pushed.reshape(-1, width))
        of_excess += (network.jacobian(states, terms, holding=False) @ change).reshape(pushed.shape)
        angle, magnitude = np.split(change.reshape(pushed.shape), 2, axis=1)

        slopes = np.empty((len(state), width))
        is_end = (limit >= 2 * size) & (limit < 2 * size + 2 * branch_count)
        of_p, of_q = np.split(of_excess, 2, axis=1)
        of_buses = np.concatenate([-magnitude, magnitude, of_p, -of_p, of_q], axis=1)
        slopes[~is_end] = of_buses[state[~is_end], np.where(limit < 2 * size, limit, limit - 2 * branch_count)[~is_end]]
        row, end = state[is_end], limit[is_end] - 2 * size
        near, far = network.near[end], network.far[end]
        own_term, mutual_term = own[row, end, None], mutual[row, end, None]
        of_flow = 1j * mutual_term * (angle[row, near] - angle[row, far])
        of_flow += (2 * own_term + mutual_term) * magnitude[row, near] / states.v_pu[row, near, None]
        of_flow += mutual_term * magnitude[row, far] / states.v_pu[row, far, None]
        of_flow[:, self.ratios] += by_tap[row, end, None] * (end[:, None] % max(branch_count, 1) == self.taps)
        flow = own_term + mutual_term
        slopes[is_end] = (flow.conj() * of_flow).real / np.maximum(np.abs(flow), 1e-12)
        return slopes
