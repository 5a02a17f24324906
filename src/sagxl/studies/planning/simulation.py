"""Sequential Monte Carlo: live through a history, and count what is not supplied."""

from collections.abc import Iterator

import numpy as np

from sagxl.arrays import Floats
from sagxl.studies.planning.case import Case
from sagxl.studies.planning.history import Loads, history
from sagxl.studies.planning.indices import Failures, Tally
from sagxl.studies.planning.shedding import Model
from sagxl.studies.planning.shedding.ac import AcModel
from sagxl.studies.planning.shedding.dc import DcModel

# With fewer, the standard error is itself too uncertain to stop on.
_LEAST_YEARS, _LEAST_YEARS_WITH_LOSS = 100, 30
_MOST_AC_LEVELS = 200


def ac_levels(case: Case) -> Floats:
    """The profile's levels. An hourly one is rounded to 0.5 % of the peak, so that its states repeat."""
    levels = case.profile.levels
    return levels if len(np.unique(levels)) <= _MOST_AC_LEVELS else np.round(levels * 200) / 200


def simulate(
    case: Case, capacitors_mvar: Floats, *, dc: bool = False, years: int | None = None
) -> Iterator[tuple[Tally, list[Failures]]]:
    """The tally after each batch of years, with that batch's failures. It ends when precise, or after `years`."""
    model: Model = DcModel(case) if dc else AcModel(case, capacitors_mvar)
    seed = int(case.settings.seed)
    loads, tally = Loads(case, seed, case.profile.levels if dc else ac_levels(case)), Tally(case)
    for batch in history(case, seed, int(case.settings.most_years)):
        # An interval that is safe at its highest load is safe throughout.
        at_worst = model.shed(batch.down, loads.highest(batch))
        failures = []
        for pieces in loads.pieces(batch, np.flatnonzero(at_worst.mw.any(axis=1) | at_worst.unsolved)):
            shed = model.shed(batch.down[pieces.interval], pieces.factors)
            failed = shed.mw.any(axis=1) | shed.unsolved
            interval, shed = pieces.interval[failed], shed.rows(failed)
            when = (batch.first + batch.year[interval], pieces.start_h[failed], pieces.end_h[failed])
            state = (batch.down[interval], pieces.factors[failed])
            failures.append(Failures(*when, *state, shed.mw, shed.cut_off_mw, shed.unsolved))
        tally = tally.plus(batch.count, failures)
        yield tally, failures
        if tally.years >= years if years else is_precise(tally):
            return


def is_precise(tally: Tally) -> bool:
    case = tally.case
    if not (case.unavailability.any() or case.settings.load_noise):
        return True
    enough = tally.years >= _LEAST_YEARS and tally.years_with_loss >= _LEAST_YEARS_WITH_LOSS
    return enough and tally.eens_mwh.error_percent <= case.settings.precision_percent
