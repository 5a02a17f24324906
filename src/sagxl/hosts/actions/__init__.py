"""What the buttons of Excel's ribbon and the entries of Calc's menu do. Both hosts come from this list."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from sagxl.catalog import STUDIES
from sagxl.hosts.actions import steps
from sagxl.hosts.actions.orders import Steps


@dataclass(frozen=True)
class Action:
    """`name` is its macro in Calc, and `image` one of Office's own. `steps` gets a temporary folder.

    An action with no steps is the host's own, and works without the engine.
    """

    name: str
    label: str
    group: str
    image: str
    tip: str
    steps: Callable[[Path], Steps[None]] | None = None
    study: str = ""


_ALL = (
    Action("NewWorkbook", "New workbook", "Station", "FileNew", "Start a blank workbook for a station.", steps.new),
    Action(
        *("ImportNetwork", "Import network", "Station", "ImportTextFile"),
        "Start a workbook from an OpenDSS model.",
        steps.import_network,
    ),
    Action(
        *("CheckStation", "Check station", "Station", "ErrorChecking"),
        "List what to mend on the Station sheet, and connect the formulas afresh.",
        steps.check_station,
    ),
    Action(
        *("Calibrate", "Calibrate", "Station", "CalculateNow"),
        "Write a copy of this workbook whose station is corrected by the faults that were found.",
        steps.calibrate,
    ),
    Action(
        *("Upgrade", "Upgrade", "Station", "UpgradeWorkbook"),
        "Write a copy of this workbook in the present format.",
        steps.upgrade,
    ),
    Action(
        *("ImportRecordings", "Import recordings", "Faults", "FileOpen"),
        "Add the sags in a meter's recordings or event lists to the Events sheet.",
        steps.import_recordings,
    ),
    Action(
        *("SaveMap", "Map", "Faults", "HyperlinkInsert"),
        "Write the lines and the located faults as a KML file.",
        steps.save_map,
    ),
    Action(
        *("WriteReport", "Report", "Faults", "CreateReport"),
        "Write the statistics of a period, from the workbooks of one station or many.",
        steps.report,
    ),
    Action(
        *("NewPlanning", "New planning", "Studies", "FileNewDefault"),
        "Start a planning workbook, from the sixteen-bus example.",
        steps.new_planning,
        "planning",
    ),
    Action(
        *("StudyReliability", "Reliability", "Studies", "ChartTypeLineInsertGallery"),
        "Simulate the outages of this planning workbook's network.",
        steps.reliability,
        "planning",
    ),
    Action(
        *("PlanCapacitors", "Plan capacitors", "Studies", "ChartTypeColumnInsertGallery"),
        "Find where capacitors pay best in this planning workbook's network.",
        steps.plan,
        "planning",
    ),
    Action(
        *("StudyLightning", "Lightning", "Studies", "ChartTypeXYScatterInsertGallery"),
        "Run the surge study of the line on the Lightning sheet.",
        steps.lightning,
        "lightning",
    ),
    Action("StopWork", "Stop", "Help", "CancelRequest", "Stop the work that the status bar shows. Nothing is written."),
    Action("ShowHelp", "Help", "Help", "Help", "Show the Help sheet, with its self-test."),
)


def actions() -> dict[str, Action]:
    """By name, without those of a study that has been removed."""
    return {each.name: each for each in _ALL if not each.study or each.study in STUDIES}
