"""Admittances at a bus, as rows of Loads."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import combinations

from sagxl.importers.opendss.circuit import Complexes, tidy, tidy_complex
from sagxl.network.station import Load

# A branch with less than this share of the largest, or less than a volt-ampere, is left out.
_NEGLIGIBLE = 2e-4
_LEAST_MVA = 1e-6
_HIGHEST_PU = 1.05
_IMPEDANCE_BELOW_PU = 0.5


@dataclass(frozen=True)
class Law:
    """How power follows voltage, as `Load` has it."""

    exponent: float = 2.0
    q_exponent: float = 2.0
    lowest_pu: float = Load.lowest_pu

    def over_impedance(self, v_pu: float) -> tuple[float, float]:
        """P and Q at this voltage, over what an impedance of the same rating would draw."""
        p, q = (self._drawn(exponent, v_pu) / v_pu**2 for exponent in (self.exponent, self.q_exponent))
        return p, q

    def _drawn(self, exponent: float, v_pu: float) -> float:
        if v_pu >= self.lowest_pu:
            held_pu = min(v_pu, _HIGHEST_PU)
            return float(held_pu**exponent * (v_pu / held_pu) ** 2)
        if v_pu <= _IMPEDANCE_BELOW_PU:
            return v_pu**2
        share = (v_pu - _IMPEDANCE_BELOW_PU) / (self.lowest_pu - _IMPEDANCE_BELOW_PU)
        return float(v_pu * (_IMPEDANCE_BELOW_PU * (1 - share) + self.lowest_pu ** (exponent - 1) * share))


def branches_mva(y_s: Complexes, phases: str, kv: float) -> dict[str, complex]:
    """A symmetric matrix is one admittance between each two phases and one from each to ground. This is their power."""
    rows = y_s.tolist()
    mva: dict[str, complex] = defaultdict(complex)
    for phase, row in zip(phases, rows, strict=True):
        mva[phase] += sum(row).conjugate() * kv**2 / 3
    for i, j in combinations(range(len(phases)), 2):
        if phases[i] != phases[j]:
            mva["".join(sorted(phases[i] + phases[j]))] -= (rows[i][j] + rows[j][i]).conjugate() / 2 * kv**2
    least = max(_NEGLIGIBLE * max(map(abs, mva.values())), _LEAST_MVA)
    return {branch: power for branch, power in mva.items() if abs(power) > least}


def as_load(bus: str, branch: str, mva: complex, law: Law, in_service: bool = True) -> Load:
    exponent, q_exponent = (min(max(round(each, 2), 0.0), 10.0) for each in (law.exponent, law.q_exponent))
    return Load(
        bus,
        mva.real if abs(mva.real) > 1e-5 * abs(mva) else 0.0,
        mva.imag,
        branch,
        exponent=exponent,
        q_exponent=None if q_exponent == exponent else q_exponent,
        lowest_pu=Load.lowest_pu if exponent == q_exponent == 2 else min(max(round(law.lowest_pu, 2), 0.5), 1.0),
        in_service=in_service,
    )


def gathered(loads: list[Load]) -> tuple[Load, ...]:
    """Like loads on one branch are added, and three equal branches become one row. Capacitors come last."""
    kinds: dict[tuple[Load, bool, bool], dict[str, complex]] = defaultdict(lambda: defaultdict(complex))
    for load in loads:
        kind = replace(load, p_mw=0.0, q_mvar=0.0, phases="ABC"), load.p_mw == 0, load.p_mw < 0
        kinds[kind][load.phases] += complex(load.p_mw, load.q_mvar)
    rows = []
    for (kind_of_load, _, _), mva in kinds.items():
        powers = []
        for trio, grounded in ((("A", "B", "C"), True), (("AB", "BC", "AC"), False)):
            if all(each in mva and abs(mva[each] - mva[trio[0]]) <= 1e-3 * abs(mva[each]) for each in trio):
                powers.append(("ABC", grounded or kind_of_load.grounded, sum(mva.pop(each) for each in trio)))
        powers += [(phases, kind_of_load.grounded, power) for phases, power in sorted(mva.items())]
        for phases, grounded, power in powers:
            p_mw, q_mvar = tidy(power.real, 5), tidy_complex(power, 5).imag
            rows.append(replace(kind_of_load, p_mw=p_mw, q_mvar=q_mvar, phases=phases, grounded=grounded))
    return tuple(sorted(rows, key=lambda load: load.p_mw == 0 and load.q_mvar < 0))
