"""The function reference, for the Help sheet and for docs/functions.md."""

from sagxl.catalog.functions import FUNCTIONS
from sagxl.functions.declare import Argument, Function

CONVENTIONS = (
    "`station` is one range that covers the Station sheet. The workbooks name it `STATION`.",
    "Voltages are phase to ground, in pu. Distances are in km. ZF is in ohms: a number, or text such as `1+0.5i`.",
    'Put a line\'s name in quotes, as `"TPT794"`: without them, TPT794 is an empty cell.',
    'To leave out an argument before another, give `""` or an empty cell. Calc reads a gap between two commas as 0.',
    "`#VALUE!` means bad input, and `#N/A` that no place fits. `FAULTNOTE` and `STATIONCHECK` say why.",
    "For a result of several cells in Excel 2016, Excel 2019 or Calc, select the cells and press Ctrl+Shift+Enter.",
)


def entries() -> list[tuple[Function, list[Argument]]]:
    """Each function, with those of its arguments that no function before it has already explained."""
    explained: set[tuple[str, str]] = set()
    found = []
    for function in FUNCTIONS.values():
        found.append((function, [each for each in function.arguments if (each.name, each.help) not in explained]))
        explained |= {(each.name, each.help) for each in function.arguments}
    return found


def reference_markdown() -> str:
    lines = [
        "# Worksheet functions",
        "",
        "<!-- Written by `python -m sagxl.workbook` from the functions' declarations. -->",
        "",
    ]
    lines += [f"- {text}" for text in CONVENTIONS]
    lines += ["", "An argument in brackets is optional. Each is explained where it first appears."]
    for function, arguments in entries():
        lines += ["", f"## {function.name}", "", f"`{function.signature}`", "", function.help]
        lines += [""] * bool(arguments) + [f"- `{each.name}`: {each.help}" for each in arguments]
    return "\n".join(lines) + "\n"
