"""What the whole log suggests changing in the station, as `sagxl calibrate` would."""

from sagxl.functions.log import Log
from sagxl.locate.calibration.impedances import LEAST_FAULTS, PastFault
from sagxl.locate.calibration.suggestions import calibrate, worth_learning_from

# On a larger station the work is too long for a formula.
_MOST_SEGMENTS = 300


def suggested(log: Log) -> tuple[str, ...]:
    faults = worth_learning_from(PastFault("", row.event, row.found_at_km) for row in log.rows if row.event)
    if log.locator is None or len(faults) < LEAST_FAULTS:
        return ()
    if len(log.locator.station.segments) > _MOST_SEGMENTS:
        return ("The log has enough faults to learn from, so try Calibrate.",)
    sentences = tuple(map(str, calibrate(log.locator, faults).suggestions))
    return (*sentences, "Nothing changes until you run Calibrate, or type that in.") if sentences else ()
