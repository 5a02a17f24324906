"""A log row's whole answer in one text, which the Events sheet of a format 1 workbook takes apart."""

from sagxl.functions.declare import Result
from sagxl.functions.locating import Call, locating_function
from sagxl.locate.event import Location

# Each field's first character, counted from 1, and its width. The line, a line break and the note follow.
FIELDS = {
    "sag": (1, 5),
    "fault": (6, 4),
    "km": (10, 18),
    "from": (28, 18),
    "to": (46, 18),
    "zf": (64, 18),
    "several": (82, 1),
}


class _Summary(str):
    """Tells a summary from the message that stands in its place for bad input."""


def summary_of(location: Location) -> str:
    zf_ohm = None if location.zf_ohm is None else location.zf_ohm.real
    # With no decimal mark, VALUE reads a number alike in every language.
    numbers = [
        "" if number is None else f"{round(number * 1e9)}E-9"
        for number in (location.distance_km, *(location.patrol_km or (None, None)), zf_ohm)
    ]
    several = "*" if len({each.line for each in location.candidates}) > 1 else ""
    return _packed([location.sag_type, location.fault or "", *numbers, several], location.line or "", location.note)


def summary_of_refusal(message: str) -> str:
    return _packed(["?"] * 2 + [""] * 5, "", message)


def _packed(fields: list[str], line: str, note: str) -> str:
    head = "".join(field.ljust(width) for field, (_, width) in zip(fields, FIELDS.values(), strict=True))
    return _Summary(head + line.replace("\n", " ") + "\n" + note)


@locating_function(
    "For the log of a format 1 workbook: the sag type, fault, distance, patrol stretch, ZF, line and advice as one "
    "text, which the row's other cells take apart. For new work, use FAULTLOG.",
)
def faultsummary(call: Call) -> Result:
    return [
        [summary_of_refusal(cell) if type(cell) is str else cell for cell in row]
        for row in call.answer(summary_of, explains=True)
    ]
