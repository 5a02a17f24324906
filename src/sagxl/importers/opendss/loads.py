"""Admittances at a bus, as rows of Loads."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from sagxl.importers.opendss.circuit import Complexes, PowerData, tidy, tidy_complex
from sagxl.network.loads import Loads
from sagxl.network.station import Load, Station

# A branch with less than this share of the largest, or less than a volt-ampere, is left out.
_NEGLIGIBLE = 2e-4
_LEAST_MVA = 1e-6


@dataclass(frozen=True)
class Law:
    """How power follows voltage, as `Load` has it."""

    exponent: float = 2.0
    q_exponent: float = 2.0
    lowest_pu: float = Load.lowest_pu
    highest_pu: float = Load.highest_pu
    edge_exponent: float | None = None

    @staticmethod
    def of(data: PowerData, rated_pu: float = 1.0) -> "Law":
        """`rated_pu` is the voltage of its bus when it has its own rated voltage."""
        lowest_pu, highest_pu = data.lowest_pu * rated_pu, data.highest_pu * rated_pu
        return Law(data.exponent, data.q_exponent, lowest_pu, highest_pu, data.edge_exponent)

    def on(self, load: Load) -> Load:
        exponent, q_exponent = (min(max(round(each, 2), 0.0), 10.0) for each in (self.exponent, self.q_exponent))
        if exponent == q_exponent == 2:
            return load
        return replace(
            load,
            exponent=exponent,
            q_exponent=None if q_exponent == exponent else q_exponent,
            lowest_pu=min(max(round(self.lowest_pu, 3), 0.5), 1.05),
            highest_pu=min(max(round(self.highest_pu, 3), round(self.lowest_pu, 3), 0.5), 2.0),
            edge_exponent=self.edge_exponent,
        )


def rated(loads: list[Load], v_pu: list[float]) -> list[Load]:
    """Each comes as the impedance that it was at that voltage, and gets the power at 1 pu that its law then needs."""
    legs = tuple(replace(load, bus="", p_mw=1.0, q_mvar=1.0, phases="A", in_service=True) for load in loads)
    model = Loads(Station("", 1.0, "", (), (), legs), {"": 0}, {"": 1})
    volts = np.array(v_pu, complex)
    drawn = model.currents_pu(volts) / volts
    ratios = zip((drawn.real / model.y_pu.real).tolist(), (drawn.imag / model.y_pu.imag).tolist(), strict=True)
    return [
        replace(load, p_mw=load.p_mw / p, q_mvar=load.q_mvar / q) for load, (p, q) in zip(loads, ratios, strict=True)
    ]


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
    return law.on(
        Load(bus, mva.real if abs(mva.real) > 1e-5 * abs(mva) else 0.0, mva.imag, branch, in_service=in_service)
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
