"""One recording, whichever format it came in."""

from dataclasses import dataclass
from datetime import datetime

from sagxl.arrays import Bools, Floats
from sagxl.problems import InputError, Problem
from sagxl.records.units import Unit

MOST_FILE_BYTES = 512 * 2**20
# RMS values farther apart than this are a trend or a log, not a recording of a sag.
LONGEST_RMS_STEP_S = 0.25
MOST_SAMPLES = 20_000_000
MOST_VALUES = 100_000_000


@dataclass(frozen=True, eq=False)
class Channel:
    """An analog channel in primary volts or amperes, unless `secondary` says that the ratio is unknown.

    A missing sample is NaN. `phase` and `circuit` are as the file states them, and often blank.
    """

    name: str
    values: Floats
    unit: Unit
    phase: str = ""
    circuit: str = ""
    secondary: bool = False


@dataclass(frozen=True, eq=False)
class Digital:
    """A contact or a relay's logic signal."""

    name: str
    states: Bools
    circuit: str = ""


@dataclass(frozen=True, eq=False)
class Recording:
    """Channels on one clock. `time_s` counts from the first sample, at `start`, and is even for waveforms.

    `filtered` samples may have passed a relay's one-cycle filter, which spreads every change over a cycle.
    """

    source: str
    time_s: Floats
    channels: tuple[Channel, ...]
    digitals: tuple[Digital, ...] = ()
    start: datetime | None = None
    notes: tuple[str, ...] = ()
    filtered: bool = False

    @property
    def rate_hz(self) -> float:
        """Samples a second, on average."""
        return float((len(self.time_s) - 1) / self.time_s[-1]) if len(self.time_s) > 1 else 0.0


def check_size(samples: float, channels: int, where: str) -> None:
    """Refuse a record that is too large, before anything is allocated for it."""
    if samples > MOST_SAMPLES or samples * channels > MOST_VALUES:
        what = f"it holds more than {MOST_SAMPLES:,} samples a channel, or {MOST_VALUES:,} in all"
        raise InputError(Problem(where, what, "export a shorter stretch around the fault, or fewer channels"))
