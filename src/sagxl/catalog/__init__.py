"""The one list of what the product holds. Its functions, sheets and commands all come from here."""

from collections.abc import Callable, Iterator
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Literal

# Each is a folder of sagxl.studies. Their sheets, and their functions in the reference, come in this order.
STUDIES = (
    "statistics",
    "buses",
    "grounding",
    "expected",
    "lightning",
    "protection",
    "planning",
)


def study_modules(part: Literal["functions", "sheet", "command", "report"]) -> Iterator[ModuleType]:
    """This part of each study that has one."""
    for study in STUDIES:
        if find_spec(name := f"sagxl.studies.{study}.{part}"):
            yield import_module(name)


def study_examples() -> dict[str, Callable[[], bytes]]:
    """The writers of the examples of those studies that have a workbook of their own, by name."""
    return {name: write for each in study_modules("report") for name, write in getattr(each, "EXAMPLES", {}).items()}
