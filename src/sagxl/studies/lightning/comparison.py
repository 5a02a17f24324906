"""The fault rates of a line with each arrester scheme and footing resistance."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from sagxl.studies.lightning.critical import Critical, critical_currents, phase_shots, tower_shots
from sagxl.studies.lightning.exposure import CURRENT_LAWS, Exposure, Sky
from sagxl.studies.lightning.schemes import Scheme
from sagxl.studies.lightning.surge_line import SurgeLine

# Resistances, each with its share of the line. Most have just one.
Footings = tuple[tuple[float, float], ...]
# More at once would be no faster, and would need much memory.
_MOST_SHOTS = 24


@dataclass(frozen=True)
class Study:
    """Every scheme is tried with every one of the footings. The first of each make the main case.

    `assumed` says, in sentences, what was not given and had to be supposed.
    """

    line: SurgeLine
    sky: Sky
    schemes: tuple[Scheme, ...]
    footings: tuple[Footings, ...]
    assumed: tuple[str, ...] = ()


@dataclass(frozen=True)
class Withstand:
    """The critical currents of one scheme and one footing resistance: to a tower, and to each phase."""

    scheme: Scheme
    footing_ohm: float
    to_tower: Critical
    to_phases: tuple[Critical, ...]


@dataclass(frozen=True)
class Rates:
    """Faults per 100 km and year. Shielding failures are by the phase that is struck."""

    backflash: float
    by_phase: tuple[float, ...]

    @property
    def shielding_failure(self) -> float:
        return sum(self.by_phase)

    @property
    def total(self) -> float:
        return self.backflash + self.shielding_failure


@dataclass(frozen=True)
class Case:
    """`withstand` is that of the highest of the footings, and `rates` has an entry for each current law.

    `exposed` is the phase with the most shielding failures, or if there are none, the one that most strokes reach.
    """

    footings: Footings
    withstand: Withstand
    rates: Mapping[str, Rates]
    exposed: int

    @property
    def scheme(self) -> Scheme:
        return self.withstand.scheme

    @property
    def to_exposed(self) -> Critical:
        return self.withstand.to_phases[self.exposed]


def resistances_ohm(study: Study) -> list[float]:
    return sorted({ohm for footings in study.footings for ohm, _ in footings})


def withstands(study: Study) -> Iterator[Withstand]:
    """The long part of the work: one for each scheme and resistance."""
    line, all_ohm = study.line, resistances_ohm(study)
    at_once = max(1, _MOST_SHOTS // len(line.shielded.phases))
    for scheme in study.schemes:
        for start in range(0, len(all_ohm), at_once):
            some_ohm = all_ohm[start : start + at_once]
            # Apart, since strokes to a phase are decided on their tail, and would keep those to a tower waiting.
            found = [
                critical_currents(line, scheme.phases, [shot for ohm in some_ohm for shot in shots(line, ohm)])
                for shots in (tower_shots, phase_shots)
            ]
            for ohm in some_ohm:
                to_tower, to_phases = ([each for each in some if each.shot.footing_ohm == ohm] for some in found)
                yield Withstand(scheme, ohm, min(to_tower, key=lambda each: each.current_ka), tuple(to_phases))


def cases(study: Study, exposure: Exposure, found: Sequence[Withstand]) -> list[Case]:
    """By footings, and then by scheme."""
    by_case = {(each.scheme, each.footing_ohm): each for each in found}
    phases, law = range(len(study.line.shielded.phases)), study.sky.law
    struck = [round(exposure.to_phase(phase, law), 9) for phase in phases]
    made = []
    for footings in study.footings:
        for scheme in study.schemes:
            parts = [(by_case[scheme, ohm], share) for ohm, share in sorted(footings)]
            rates = {each: _rates(exposure, parts, each) for each in CURRENT_LAWS}
            _, _, exposed = min((-round(rates[law].by_phase[k], 9), -struck[k], k) for k in phases)
            made.append(Case(footings, parts[-1][0], rates, exposed))
    return made


def _rates(exposure: Exposure, parts: Sequence[tuple[Withstand, float]], law: str) -> Rates:
    return Rates(
        sum(share * exposure.to_shield_wires(law, each.to_tower.current_ka) for each, share in parts),
        tuple(
            sum(share * exposure.to_phase(phase, law, each.to_phases[phase].current_ka) for each, share in parts)
            for phase in range(len(parts[0][0].to_phases))
        ),
    )
