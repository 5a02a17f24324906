"""The words that sagxl itself puts on a Station sheet, so that they are not taken for the user's notes."""

ABOUT = {
    "Station": "Fill in the yellow cells. For more room, insert rows.",
    "Sources": "The grid behind a bus: its four impedances, or the fault currents and X/R of a short-circuit study.",
    "Conductors": "Type the four impedances, or only a wire's name, such as ACSR 185, SAC 185, Drake or XLPE 240 Al.",
    "Segments": "A row for each stretch of one conductor. A length of 0 joins two buses. Insert rows for a long list.",
    "Loads": "Load lowers the pre-fault voltage, which moves the distance by a few percent. Negative P is generation.",
    "Capacitors": "Each bank's size at the nominal voltage.",
    "Transformers": "Other voltage levels. A grounded winding needs its neutral resistor: 0 is solid.",
    "Regulators": "Step regulators, with the tap of each phase.",
    "Generators": "Reactances on the machine's own rating. A blank neutral is ungrounded.",
    "Inverters": "Solar, wind and battery plants, whose current is limited.",
    "Poles": "Your own poles, for Conductors to name: a row for each wire's place.",
    "Wires": "Wires from a maker's data, for Conductors to name.",
    "Matrices": "A conductor as a matrix, for Segments to name: a row for each term of one half.",
    "Landmarks": "Poles and crossings, by distance from the meter, for the advice to name.",
    "Buses": "Where the buses are, for a fault's position on a map: 13.7563, or 13°45'23\"N.",
    "Routes": "The points of a line that does not run straight between its buses, in order.",
    "Notes": "Yours to fill. Nothing under this title is read.",
}
DEFAULT_ZF_HINT = "A sag that needs more is taken to be upstream. Blank means "
_FORMAT_1_ZF_HINT = "The patrol stretch allows for this much. Blank means "
HINTS = {
    "Voltage": "Nominal, line to line, at the meter bus.",
    "Base": "For impedances in pu. Blank means 100.",
    "Frequency": "Needed for wires by name, and for capacitance.",
    "Meter bus": "The bus that the meter measures, as Segments names it.",
    "Source uncertainty": "How well the sources are known. Blank means 3.",
    "Typical ZF": "Optional. The median fault resistance here, which sets the likely place.",
    "Line uncertainty": "How well the lines' impedances are known. Blank means 2, and 0 takes them as typed.",
    "Earth resistivity": "For wires by name. Blank means 100.",
}
CORRECTION_HINT = "From past faults: 5 makes the impedance 5 % larger. Clear the cell to undo it."
MORE_SETTINGS = "More settings: click + in the left margin."
OPTIONAL = "Optional blocks: to open one, click + in the left margin."
ADD_COLUMN = "add a column"
LINK = "Go to "
START = "Start here: fill in Station, Sources, Conductors and Segments."

_OF_FORMAT_1 = (
    "Fill in the yellow cells. For more room in a block, insert rows.",
    "To change a unit, choose it in the header. Your numbers are not converted.",
    "Optional. Load lowers the pre-fault voltage, which moves the distance by a few percent.",
    "Optional. A grounded winding needs its neutral resistor: 0 is solid.",
    "Optional. Reactances on the machine's own rating. A blank neutral is ungrounded.",
    "Optional. Poles and crossings, by distance from the meter, for the advice to name.",
    "A row for each stretch of one conductor. A length of 0 joins two buses.",
    "Optional.",
)
_OURS = frozenset(
    (*ABOUT.values(), *HINTS.values(), CORRECTION_HINT, MORE_SETTINGS, OPTIONAL, ADD_COLUMN, START, *_OF_FORMAT_1)
)
# How the check's two cells begin. It stands to the right of the blocks.
_CHECK_STARTS = (
    "OK\n",
    "OK, but ",
    "Pre-fault voltage at the meter",
    "1. Station: the voltage",
    "Cells to the right of this",
)
CHECK_FROM_COLUMN = 13


def is_ours(text: str) -> bool:
    return (
        text in _OURS
        or text.startswith((DEFAULT_ZF_HINT, _FORMAT_1_ZF_HINT, *_CHECK_STARTS))
        or (text.startswith(LINK) and text.removeprefix(LINK) in (*ABOUT, "optional"))
    )
