"""Newton-Raphson power flow for many states at once: each is one block of a sparse Jacobian.

Arrays have a row for each state. Unknowns are the buses' angles and then their magnitudes; equations are P and then Q.
Powers are per unit of `Network.base_mva`, the case's peak load, so that one tolerance suits a feeder and a grid.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from sagxl.arrays import Bools, Complexes, Floats, Ints
from sagxl.studies.planning.case import Case

_MISMATCH_PU = 1e-9
_MOST_ITERATIONS = 20
# Below this, Newton's method has found the lower half of the nose curve, or is diverging.
_COLLAPSED_PU = 0.3


@dataclass(frozen=True, eq=False)
class States:
    """`injection` is generation less load. A bus keeps its angle where `holds_angle`, and so for its magnitude."""

    closed: Bools
    tap_pu: Floats
    injection: Complexes
    holds_angle: Bools
    holds_voltage: Bools
    v_pu: Floats
    angle_rad: Floats

    def rows(self, index: Ints | Bools) -> "States":
        return States(*(getattr(self, each.name)[index] for each in fields(self)))

    @property
    def held(self) -> Bools:
        return np.hstack([self.holds_angle, self.holds_voltage])


class Network:
    """Branches are held as ends: every from end, and then every to end."""

    def __init__(self, case: Case, capacitors_mvar: Floats) -> None:
        buses, branches = case.buses, case.branches
        self.case, self.size = case, case.bus_count
        self.base_mva = float(np.abs(buses.load_mw).sum()) or case.settings.base_mva
        rebase = case.settings.base_mva / self.base_mva
        series = rebase / (branches.r_pu + 1j * branches.x_pu)
        turn = np.exp(1j * np.radians(branches.shift_deg))
        self.near = np.concatenate([branches.from_bus, branches.to_bus])
        self.far = np.concatenate([branches.to_bus, branches.from_bus])
        self._own = np.tile(series + 0.5j * rebase * branches.b_pu, 2)
        self._mutual = -np.concatenate([series * turn, series / turn])
        self._shunt = (buses.shunt_mw - 1j * (buses.shunt_mvar + capacitors_mvar)) / self.base_mva
        ends = np.arange(len(self.near))
        self._to_buses = csr_array((np.ones(len(ends)), (self.near, ends)), shape=(self.size, len(ends)))
        # Rounding alone leaves a mismatch in proportion to the largest admittance.
        self._tolerance = max(_MISMATCH_PU, 1e-14 * float(np.abs(series).max(initial=0)))
        self.v_set_pu = np.ones(self.size)
        self.v_set_pu[case.generators.bus] = case.generators.v_set_pu
        self._lay_out_jacobian()

    def end_terms(self, states: States) -> tuple[Complexes, Complexes]:
        """The power into each end is the sum of two terms: of its own voltage, and of both ends'."""
        voltage = states.v_pu * np.exp(1j * states.angle_rad)
        ratio = states.closed / states.tap_pu
        own = np.hstack([ratio**2, states.closed]) * states.v_pu[:, self.near] ** 2 * self._own.conj()
        mutual = np.hstack([ratio, ratio]) * voltage[:, self.near] * (self._mutual * voltage[:, self.far]).conj()
        return own, np.asarray(mutual, dtype=complex)

    def at_buses(self, at_ends: Complexes) -> Complexes:
        return np.asarray((self._to_buses @ at_ends.T).T)

    def excess(self, states: States, terms: tuple[Complexes, Complexes]) -> Complexes:
        """What each bus must supply beyond its `injection`. Once solved, it is 0 but at the sources."""
        return self.at_buses(terms[0] + terms[1]) + self._shunt * states.v_pu**2 - states.injection

    def jacobian(self, states: States, terms: tuple[Complexes, Complexes], *, holding: bool = True) -> Any:
        """The derivatives of `excess`. With `holding`, the equation of a held quantity says that it stays."""
        own, mutual = terms
        by_angle = np.hstack([1j * self.at_buses(mutual), -1j * mutual])
        diagonal = self.at_buses(2 * own + mutual) / states.v_pu + 2 * self._shunt * states.v_pu
        by_magnitude = np.hstack([diagonal, mutual / states.v_pu[:, self.far]])
        entries = np.hstack([by_angle.real, by_magnitude.real, by_angle.imag, by_magnitude.imag])
        data = np.asarray(self._merge @ entries.T).T
        if holding:
            # The trace on the diagonal keeps one singular state from stopping the factorisation of all.
            data = np.where(states.held[:, self._rows], self._on_diagonal, data + 1e-13 * self._on_diagonal)
        block, width = np.arange(len(data))[:, None], 2 * self.size
        starts = np.append((self._starts + block * len(self._rows)).ravel(), data.size)
        shape = (len(data) * width,) * 2
        return csc_array((data.ravel(), (self._rows + block * width).ravel(), starts), shape=shape)

    def factorised(self, states: States, terms: tuple[Complexes, Complexes]) -> Any:
        return splu(self.jacobian(states, terms), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, panel_size=1)

    def solve(self, states: States) -> tuple[States, Bools]:
        """The states with their voltages solved, starting from those they have; and which of them converged."""
        states = replace(states, v_pu=states.v_pu.copy(), angle_rad=states.angle_rad.copy())
        converged = np.zeros(len(states.v_pu), bool)
        active = np.arange(len(converged))
        for _ in range(_MOST_ITERATIONS):
            now = states.rows(active)
            own, mutual = self.end_terms(now)
            excess = self.excess(now, (own, mutual))
            mismatch = np.where(now.held, 0, np.hstack([excess.real, excess.imag]))
            going = np.abs(mismatch).max(axis=1) > self._tolerance
            converged[active[~going]] = True
            if not going.any():
                break
            active = active[going]
            factors = self.factorised(now.rows(going), (own[going], mutual[going]))
            step = factors.solve(mismatch[going].ravel()).reshape(len(active), -1)
            step /= np.maximum(1, np.abs(step[:, self.size :]).max(axis=1, keepdims=True) / 0.25)
            sound = np.isfinite(step).all(axis=1)
            sound &= (states.v_pu[active] - step[:, self.size :]).min(axis=1) > _COLLAPSED_PU
            active, step = active[sound], step[sound]
            if not len(active):
                break
            states.angle_rad[active] -= step[:, : self.size]
            states.v_pu[active] -= step[:, self.size :]
        return states, converged

    def flat_start(self, states: States) -> States:
        """Sources at their setpoints and other buses at 1 pu, with the angles that phase shifts give."""
        v_pu = np.where(states.holds_voltage, self.v_set_pu, 1.0)
        angle_rad = np.zeros_like(v_pu)
        branches = self.case.branches
        if branches.shift_deg.any():
            # Behind a transformer that turns by 150°, Newton's method would not converge from 0.
            link = np.tile(states.closed / np.hypot(branches.r_pu, branches.x_pu), 2).astype(np.complex128)
            shift_rad = np.radians(np.concatenate([branches.shift_deg, -branches.shift_deg]))
            linear = replace(states, holds_voltage=np.ones_like(states.holds_voltage), v_pu=np.ones_like(v_pu))
            pull = np.where(states.holds_angle, 0, self.at_buses(link * shift_rad).real)
            solved = self.factorised(linear, (1j * link, -1j * link)).solve(np.hstack([pull, 0 * pull]).ravel())
            angle_rad = solved.reshape(len(v_pu), -1)[:, : self.size]
        return replace(states, v_pu=v_pu, angle_rad=angle_rad)

    def _lay_out_jacobian(self) -> None:
        """One block's pattern, by columns, and the matrix that adds up parallel branches' entries."""
        size, buses = self.size, np.arange(self.size)
        row, column = np.concatenate([buses, self.near]), np.concatenate([buses, self.far])
        rows = np.concatenate([row, row, row + size, row + size])
        columns = np.concatenate([column, column + size, column, column + size])
        places, entry = np.unique(columns * 2 * size + rows, return_inverse=True)
        self._merge = csr_array((np.ones(len(entry)), (entry, np.arange(len(entry)))))
        columns, self._rows = np.divmod(places, 2 * size)
        self._on_diagonal = (columns == self._rows).astype(float)
        self._starts = np.searchsorted(columns, np.arange(2 * size))
