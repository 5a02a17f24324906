"""What a plan is worth in a year: deferred lines, saved losses and fewer interruptions, less the capacitors."""

from dataclasses import dataclass

import numpy as np

from sagxl.arrays import Floats
from sagxl.studies.planning.case import Case, Settings

# A line that is loaded below this band needs no relief, and one above it must be reinforced anyway.
_DEFERRAL_BAND = (0.4, 0.7)
_THESIS_KV = 115.0


@dataclass(frozen=True)
class Worth:
    """Money a year."""

    deferral: float
    losses: float
    interruptions: float
    cost: float

    @property
    def benefit(self) -> float:
        return self.deferral + self.losses + self.interruptions

    @property
    def net(self) -> float:
        return self.benefit - self.cost


def worth(settings: Settings, mvar: float, deferral: float, loss_saved_mwh: float, eens_saved_mwh: float) -> Worth:
    yearly_share = capital_recovery(settings.interest_percent / 100, settings.capacitor_life_years)
    return Worth(
        deferral=deferral,
        losses=1000 * loss_saved_mwh * settings.energy_price_per_kwh,
        interruptions=1000 * eens_saved_mwh * settings.interruption_cost_per_kwh * settings.credited_percent / 100,
        cost=1000 * mvar * settings.capacitor_cost_per_kvar * yearly_share,
    )


def capital_recovery(interest: float, years: float) -> float:
    """The share of an investment that must be paid each year to repay it with interest."""
    return float(interest / -np.expm1(-years * np.log1p(interest))) if interest else 1 / years


def credited_relief(loading_before: Floats, loading_after: Floats) -> Floats:
    """The part of a fall in loading that earns credit, as a fraction of the rating."""
    return np.maximum(0, np.clip(loading_before, *_DEFERRAL_BAND) - np.clip(loading_after, *_DEFERRAL_BAND))


def deferral_values(case: Case, loading_before: Floats, loading_after: Floats) -> Floats:
    """Each branch's deferred construction, from its loading at peak."""
    branches, settings = case.branches, case.settings
    kv = case.buses.kv[branches.from_bus]
    wanted_kv = settings.deferral_kv or (_THESIS_KV if (kv[branches.is_line] == _THESIS_KV).any() else 0)
    counts = branches.is_line & np.isfinite(branches.rating_mva) & ((kv == wanted_kv) | (kv * wanted_kv == 0))
    relief_mva = np.where(counts, branches.rating_mva, 0) * credited_relief(loading_before, loading_after)
    return np.asarray(relief_mva * branches.length_km * settings.deferral_per_mva_km_year)
