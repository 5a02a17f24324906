"""The add-in's VBA: the modules kept as text in install/vba, and those generated from the function list."""

import re
from importlib.metadata import version
from pathlib import Path

from sagxl.catalog.functions import FUNCTIONS
from sagxl.functions.declare import Function
from sagxl.hosts.excel.names import parameter_names
from sagxl.hosts.files import filled
from sagxl.hosts.python import python_command
from sagxl.version import __version__

# Excel's limit for the help of a function, and of an argument.
MOST_HELP_CHARACTERS = 255


def source_folder() -> Path:
    """A wheel carries install/vba inside the package; an editable installation reads it in the checkout."""
    packaged = Path(__file__).with_name("vba")
    return packaged if packaged.is_dir() else Path(__file__).parents[4] / "install" / "vba"


def modules() -> dict[str, str]:
    """Every module's source, by its file name."""
    values = {
        "SERVER_OPTIONS": " ".join(python_command("sagxl.hosts.excel.server")[1:]),
        "XLWINGS_VERSION": version("xlwings"),
        "VERSION": __version__,
        "FUNCTION_NAMES": " & _\n        ".join(literal(f"{part} ") for part in _name_lines()),
    }
    paths = sorted(source_folder().iterdir(), key=lambda path: path.name)
    kept = {path.name: filled(path.read_text("ascii"), values) for path in paths if path.suffix in (".bas", ".cls")}
    return {**kept, "SagxlFunctions.bas": _wrappers(), "SagxlWizard.bas": _wizard()}


def literal(text: str) -> str:
    """A VBA expression for the text, in ASCII, because Excel reads VBA in the code page of the PC."""
    parts = []
    for plain, other in re.findall(r"([ -~]+)|([^ -~])", text):
        if plain:
            parts.append('"' + plain.replace('"', '""') + '"')
        else:
            parts += [f"ChrW({unit})" for unit in memoryview(other.encode("utf-16-le")).cast("H")]
    # A line of VBA holds 1,023 characters, and a statement 25 lines.
    lines = (" & ".join(parts[start : start + 40]) for start in range(0, len(parts), 40))
    return " & _\n        ".join(lines) or '""'


def _name_lines() -> list[str]:
    names = list(FUNCTIONS)
    return [" ".join(names[start : start + 8]) for start in range(0, len(names), 8)]


def _wrappers() -> str:
    return "' Generated from sagxl's list of functions.\nOption Explicit\n" + "".join(map(_wrapper, FUNCTIONS.values()))


def _wrapper(function: Function) -> str:
    names = parameter_names(function)
    declared = (f"Optional {n}" if a.optional else n for n, a in zip(names, function.arguments, strict=True))
    values = ", ".join(f"SagxlHost.Plain({name})" for name in names)
    return (
        f"\nPublic Function {function.name}({', '.join(declared)}) As Variant\n"
        f'    {function.name} = SagxlHost.Calculate("{function.name}", {function.explains}, Array({values}))\n'
        "End Function\n"
    )


def _wizard() -> str:
    lines = [
        "' Generated from sagxl's list of functions.",
        "Option Explicit",
        "Option Private Module",
        "",
        "Public Sub SagxlDescribeFunctions()",
        "    Dim notes() As Variant",
    ]
    for function in FUNCTIONS.values():
        lines.append(f"    ReDim notes(0 To {len(function.arguments) - 1})")
        lines += [f"    notes({index}) = {_help(each.help)}" for index, each in enumerate(function.arguments)]
        lines += [
            f'    Application.MacroOptions Macro:="\'" & ThisWorkbook.Name & "\'!{function.name}", _',
            f'        Category:="sagxl", ArgumentDescriptions:=notes, Description:={_help(function.help)}',
        ]
    return "\n".join([*lines, "End Sub", ""])


def _help(text: str) -> str:
    return literal(text if len(text) <= MOST_HELP_CHARACTERS else text[: MOST_HELP_CHARACTERS - 3] + "...")
