"""Voltages that contradict their header."""

from sagxl.locate.event import Triple
from sagxl.problems import Problem
from sagxl.sag.classify import HIGHEST_VOLTAGE_PU
from sagxl.tables.cells.headers import Header
from sagxl.tables.cells.values import quoted, text_of
from sagxl.tables.events import columns as names
from sagxl.tables.events.cells import EventCells, Numbers
from sagxl.tables.events.measures import votes
from sagxl.tables.events.spellings import INTERRUPTION, is_bare_dip, measure_of

# Three voltages under this are in another unit than their header says: pu under %, or kV under V.
IMPLAUSIBLY_LOW_PU = 0.02
# A voltage between lines, taken as one to ground, is 1.73 pu.
_LIKE_LINE_VOLTAGE_PU = 1.55


def check_voltages(cells: EventCells, numbers: dict[str, Numbers], voltages: list[Triple | None]) -> None:
    for name in (names.PREFAULT_V, names.LOWEST):
        for index, value in enumerate(numbers[name] if name in cells.raw else ()):
            if value is not None and value > HIGHEST_VOLTAGE_PU:
                cells.refuse(index, name, *too_high(cells.headers[name], value))
    if names.LOWEST in cells.raw and cells.headers[names.LOWEST].unit not in ("", "pu"):
        kinds = map(text_of, cells.listing.cells(cells.listing.index("Type")))
        lowest = enumerate(zip(numbers[names.LOWEST], kinds, strict=True))
        filled = {index: value for index, (value, kind) in lowest if value and not INTERRUPTION.search(kind)}
        for index in filled if max(filled.values(), default=1) < IMPLAUSIBLY_LOW_PU else ():
            cells.refuse(index, names.LOWEST, *too_low(cells.headers[names.LOWEST], filled[index]))
    if names.VOLTAGES[0] not in cells.raw:
        return
    header = cells.headers[names.VOLTAGES[0]]
    in_pu = header.unit in ("", "pu")
    unit_proven = any(max(each) > IMPLAUSIBLY_LOW_PU for each in voltages if each)
    for index, magnitudes in enumerate(voltages):
        highest = max(magnitudes) if magnitudes else 1.0
        if highest > HIGHEST_VOLTAGE_PU:
            what, remedy = too_high(header, highest)
        # A three-phase fault at the station's door is that low too, but its phases are alike.
        elif (
            0 < highest < IMPLAUSIBLY_LOW_PU
            and not in_pu
            and not (unit_proven and min(magnitudes or ()) > 0.9 * highest)
        ):
            what, remedy = too_low(header, highest)
        else:
            if highest > _LIKE_LINE_VOLTAGE_PU and header.unit in ("v", "kv"):
                what, remedy = f"one phase is at {highest:.2f} pu", "check that the voltages are phase to ground"
                cells.warnings[index].append(Problem(cells.where(index), what, remedy))
            continue
        cells.problems[index].append(Problem(cells.where(index), what, remedy))
        for name in names.VOLTAGES:
            cells.keep_as_typed(index, name)


def doubt_depths(cells: EventCells, numbers: dict[str, Numbers], voltages: list[Triple | None]) -> None:
    """Refuse what looks like a table of depths. Read as voltages, they would put each fault at the station's door."""
    header = cells.headers.get(names.VOLTAGES[0])
    measure = header and measure_of(header.key)
    if header is None or cells.listing.declared or (measure and measure[0] != "magnitude"):
        return
    angles, currents = numbers[names.ANGLES[0]], numbers[names.CURRENTS[0]]
    bare = {i: each for i, each in enumerate(voltages) if each and angles[i] is None and currents[i] is None}
    # A header that says Va is believed sooner: a close fault of two phases to ground may leave 0.8, 0 and 0.
    is_explicit = header.key[:1] in ("u", "v") and not measure
    limits = (0.02, 0.06, 0.7) if is_explicit else (0.05, 0.08, 0.88)
    as_depths, as_remaining = votes(bare.values(), *limits)
    # Sags of all three phases look alike either way, but a title may speak of depths.
    is_titled = not is_explicit and any("depth" in text_of(cell).lower() for row in cells.listing.title for cell in row)
    if as_depths + (is_titled or is_bare_dip(header.key)) <= as_remaining:
        return
    what = f"the values under {quoted(header.text)} look like depths, and not like the voltage that remained"
    if not (as_depths or is_titled):
        what = f"{quoted(header.text)} could be the voltage that was lost, or the remaining voltage"
    remedy = "head the columns Va drop and so on if they are what was lost, or Va remaining if they are what was left"
    for index in bare:
        if index not in cells.problems:
            cells.problems[index].append(Problem(cells.where(index), what, remedy))
            for name in names.VOLTAGES:
                cells.keep_as_typed(index, name)


def too_high(header: Header, value_pu: float) -> tuple[str, str]:
    if header.unit in ("", "pu"):
        what = f"the voltage {value_pu:g} looks like percent or volts, but pu is expected"
        return what, "put the unit in the header, such as (%) or (kV), or type 45 % as 0.45"
    return f"a voltage comes to {value_pu:.3g} pu", "check the unit in the header, and the station's Voltage (kV)"


def too_low(header: Header, value_pu: float) -> tuple[str, str]:
    if header.unit == "%":
        return f"{100 * value_pu:g} % looks like pu", "head the column (pu), or type 0.45 pu as 45"
    return (
        f"the highest voltage comes to only {value_pu:.2g} pu",
        "check the unit in the header, and give primary values",
    )
