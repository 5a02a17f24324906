"""A year with nothing out: the flows, losses and loss sensitivities at each load, and the limits that are broken."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sagxl.arrays import Bools, Complexes, Floats
from sagxl.problems import InputError, Problem
from sagxl.studies.planning.case import Case
from sagxl.studies.planning.flow import Network, States

# A limit counts as broken, or as broken further, by more than this: in pu of voltage, or as a share of a rating.
LIMIT_TOLERANCE = 1e-6
_MOST_SWITCHINGS = 30
# After so many rounds a bus stays at its reactive limit, so that two cannot take turns for ever.
_FREE_SWITCHINGS = 10


@dataclass(frozen=True, eq=False)
class Operation:
    """Arrays have a row for each load level. The last row is the peak, and has no hours of its own."""

    network: Network
    levels: Floats
    hours: Floats
    states: States
    flow_mva: Complexes
    generation_mva: Complexes

    @property
    def v_pu(self) -> Floats:
        return self.states.v_pu

    @cached_property
    def loading(self) -> Floats:
        """Each branch's larger end, as a fraction of its rating."""
        larger_mva: Floats = np.abs(self.flow_mva).reshape(len(self.levels), 2, -1).max(axis=1)
        return larger_mva / self.network.case.branches.rating_mva

    @property
    def loss_mw(self) -> Floats:
        return np.asarray(self.flow_mva.real.sum(axis=1))

    @property
    def loss_mwh(self) -> float:
        return float(self.hours @ self.loss_mw)

    @cached_property
    def loss_sensitivity(self) -> Floats:
        """MW of loss for each Mvar put in at each bus."""
        network, states = self.network, self.states
        terms = network.end_terms(states)
        # The branches' loss is the sum of all the buses' P, less what their shunts draw.
        all_p = np.hstack([np.ones_like(states.v_pu), np.zeros_like(states.v_pu)])
        gradient = (network.jacobian(states, terms, holding=False).T @ all_p.ravel()).reshape(all_p.shape)
        gradient[:, network.size :] -= 2 * states.v_pu * network.case.buses.shunt_mw / network.base_mva
        adjoint = network.factorised(states, terms).solve(gradient.ravel(), "T").reshape(all_p.shape)
        return np.where(states.holds_voltage, 0.0, adjoint[:, network.size :])

    @property
    def mean_loss_sensitivity(self) -> Floats:
        return np.asarray(self.hours @ self.loss_sensitivity / self.hours.sum())

    @cached_property
    def breaches(self) -> Floats:
        """By how much each limit is broken: the buses' upper ones, their lower ones, and the branches' ratings."""
        buses = self.network.case.buses
        return np.maximum(0, np.hstack([self.v_pu - buses.v_max_pu, buses.v_min_pu - self.v_pu, self.loading - 1]))

    def worsened(self, before: "Operation") -> str:
        """The limit that is newly broken, or broken further, by the most. "" if there is none."""
        growth = self.breaches - before.breaches
        if growth.max() <= LIMIT_TOLERANCE:
            return ""
        level, limit = np.unravel_index(growth.argmax(), growth.shape)
        return self._breach(int(level), int(limit)).what

    def problems(self) -> list[Problem]:
        """Each limit that is broken with nothing out, at the load where it is worst."""
        worst = self.breaches.max(axis=0)
        broken = [int(limit) for limit in np.argsort(-worst, kind="stable") if worst[limit] > LIMIT_TOLERANCE]
        return [*self._slack_problems(), *(self._breach(int(self.breaches[:, at].argmax()), at) for at in broken)]

    def _breach(self, level: int, limit: int) -> Problem:
        case, when = self.network.case, f"at {self.levels[level] * 100:.0f} % of peak load"
        if (branch := limit - 2 * case.bus_count) >= 0:
            what = (
                f"branch {case.branches.names[branch]} carries {self.loading[level, branch] * 100:.1f} % of its rating"
            )
            return Problem(case.branches.places[branch], f"{what} {when}", "check the rating and the generators' MW")
        too_low, bus = divmod(limit, case.bus_count)
        side, limit_pu = ("below", case.buses.v_min_pu[bus]) if too_low else ("above", case.buses.v_max_pu[bus])
        what = f"bus {case.buses.names[bus]} is at {self.v_pu[level, bus]:.4f} pu {when}, {side} its {limit_pu:g} pu"
        return Problem(case.buses.places[bus], what, "check the limit, the shunts, the taps and the setpoints")

    def _slack_problems(self) -> list[Problem]:
        case, problems = self.network.case, []
        units, every = case.generators, np.ones(len(case.generators.names), bool)
        for bus in np.flatnonzero(case.buses.slack):
            given = self.generation_mva[:, bus]
            for unit, most, limits in (("MW", given.real, units.max_mw), ("Mvar", given.imag, units.max_mvar)):
                if most.max() > (limit := case.by_bus(limits, every)[bus]) + LIMIT_TOLERANCE * self.network.base_mva:
                    what = f"the slack bus must give {most.max():.1f} {unit}, and its generators have {limit:g}"
                    problems.append(Problem(case.buses.places[bus], what, "check the generators' outputs and limits"))
        return problems


def operate(case: Case, capacitors_mvar: Floats, near: Operation | None = None) -> Operation:
    """Generators follow the load in proportion, and taps stay as typed. `near` is a like solution to start from."""
    network, buses, units = Network(case, capacitors_mvar), case.buses, case.generators
    levels, hours = case.profile.durations()
    levels, hours = np.append(levels, 1.0), np.append(hours, 0.0)
    every, count = np.ones(len(units.names), bool), len(levels)
    regulating = buses.regulated & (case.by_bus(np.ones(len(every)), every) > 0)
    load_mva = np.outer(levels, buses.load_mw + 1j * buses.load_mvar)
    fixed_mvar = np.where(regulating, 0, case.by_bus(units.mvar, every))
    scheduled = (np.outer(levels, case.by_bus(units.mw, every) + 1j * fixed_mvar) - load_mva) / network.base_mva
    states = States(
        closed=np.ones((count, case.branch_count), bool),
        tap_pu=np.tile(case.branches.tap_pu, (count, 1)),
        injection=scheduled.astype(np.complex128),
        holds_angle=np.tile(buses.slack, (count, 1)),
        holds_voltage=np.tile(regulating, (count, 1)),
        v_pu=near.v_pu if near else np.ones(scheduled.shape),
        angle_rad=near.states.angle_rad if near else np.zeros(scheduled.shape),
    )
    limits = (case.by_bus(each, every) / network.base_mva for each in (units.min_mvar, units.max_mvar))
    states, converged = _within_reactive_limits(network, states if near else network.flat_start(states), *limits)
    if not converged.all():
        raise InputError(_no_solution(case, levels, converged, states))
    terms = network.end_terms(states)
    generation_mva = (network.excess(states, terms) + states.injection) * network.base_mva + load_mva
    return Operation(network, levels, hours, states, (terms[0] + terms[1]) * network.base_mva, generation_mva)


def operate_typed(before: Operation) -> Operation:
    """With the user's own plan."""
    case = before.network.case
    try:
        return operate(case, case.typed_mvar, before)
    except InputError:
        what = f"the power flow does not solve with these {case.typed_mvar.sum():g} Mvar"
        raise InputError(Problem("Plan", what, "check that the capacitors are in Mvar, not kvar")) from None


def _within_reactive_limits(network: Network, states: States, low: Floats, high: Floats) -> tuple[States, Bools]:
    """A PV bus that would pass a limit gives that limit instead, until its voltage returns to the setpoint."""
    scheduled, regulating = states.injection, states.holds_voltage
    side = np.zeros(scheduled.shape, int)
    for switching in range(_MOST_SWITCHINGS):
        given = np.where(side > 0, high, np.where(side < 0, low, 0))
        holds = regulating & (side == 0)
        v_pu = np.where(holds, network.v_set_pu, states.v_pu)
        states, converged = network.solve(
            replace(states, injection=scheduled + 1j * given, holds_voltage=holds, v_pu=v_pu)
        )
        needed = network.excess(states, network.end_terms(states)).imag
        passed = (needed > high + 1e-8).astype(int) - (needed < low - 1e-8)
        returned = (side * (states.v_pu - network.v_set_pu) > 1e-8) & (switching < _FREE_SWITCHINGS)
        new_side = np.where(holds & ~states.holds_angle, passed, np.where(returned, 0, side))
        changed = (new_side != side).any(axis=1)
        if not (converged.all() and changed.any()):
            return states, converged
        side = new_side
    return states, converged & ~changed


def _no_solution(case: Case, levels: Floats, converged: Bools, states: States) -> Problem:
    what = f"the power flow does not solve at {levels[~converged].min() * 100:.0f} % of peak load, with nothing out"
    remedy = f"check that loads are in MW and impedances in per unit on {case.settings.base_mva:g} MVA"
    row = np.flatnonzero(converged)[levels[converged].argmax()] if converged.any() else 0
    weakest = int(states.v_pu[row].argmin())
    return Problem(case.buses.places[weakest], f"{what}, and bus {case.buses.names[weakest]} is the weakest", remedy)
