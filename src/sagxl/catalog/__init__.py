"""The one list of what the product holds. Its functions, sheets and commands all come from here."""

from collections.abc import Iterator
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
)


def study_modules(part: Literal["functions", "sheet", "command"]) -> Iterator[ModuleType]:
    """This part of each study that has one."""
    for study in STUDIES:
        if find_spec(name := f"sagxl.studies.{study}.{part}"):
            yield import_module(name)
