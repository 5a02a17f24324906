"""The Basic module and the Python scripts that go into a LibreOffice profile."""

from importlib.resources import files
from xml.sax.saxutils import escape

from sagxl.catalog.functions import FUNCTIONS
from sagxl.hosts.actions import actions
from sagxl.hosts.checks import EXAMPLE_ZF_OHM
from sagxl.hosts.files import filled
from sagxl.hosts.python import python_command

MODULE = "sagxl"
SCRIPT = "sagxl_bridge.py"
_OUTSIDE = "sagxl_outside.py"
_LINKS = "sagxl_links.py"
# The Python that a Linux distribution builds its LibreOffice for. Other builds bring their own, and ignore the PATH.
SYSTEM_PYTHON = "/usr/bin/python3"
_EXPLAINS = [name for name, f in FUNCTIONS.items() if f.explains]

_WRAPPER = """
' {signature}
Function {name}(ParamArray arguments())
    {name} = SagxlCall("{name}", arguments)
End Function
"""
_ENTRY = """
' {action.tip}
Sub {action.name}()
    SagxlAct "{action.name}", "{action.label}", StarDesktop.CurrentComponent, ""
End Sub
"""


def basic_module() -> bytes:
    values = {
        "BRIDGE": SCRIPT,
        "OUTSIDE": _OUTSIDE,
        "LINKS": _LINKS,
        "SYSTEM_PYTHON": SYSTEM_PYTHON,
        "EXAMPLE_ZF_OHM": str(EXAMPLE_ZF_OHM),
        "EXPLAINING_NAMES": " ".join(_EXPLAINS),
        "NAME_PATTERN": "|".join(FUNCTIONS),
        "NO_PYTHON": "LibreOffice cannot run Python macros. Run 'sagxl doctor --calc', which names the remedy.",
    }
    macros = sorted(files(__package__).joinpath("macros").iterdir(), key=lambda each: each.name)
    code = "\n".join(filled(each.read_text("ascii"), values) for each in macros)
    code += "".join(_ENTRY.format(action=action) for action in actions().values() if action.steps)
    code += "".join(_WRAPPER.format(name=name, signature=f.signature) for name, f in FUNCTIONS.items())
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<!DOCTYPE script:module PUBLIC "-//OpenOffice.org//DTD OfficeDocument 1.0//EN" "module.dtd">\n'
        f'<script:module xmlns:script="http://openoffice.org/2000/script" script:name="{MODULE}"'
        f' script:language="StarBasic">{escape(code)}</script:module>\n'
    ).encode()


def scripts() -> dict[str, bytes]:
    """By their names in the profile."""
    settings = {"command": python_command("sagxl.hosts.calc.worker"), "explains": _EXPLAINS}
    sources = {name: files(__package__).joinpath(name.removeprefix("sagxl_")) for name in (SCRIPT, _OUTSIDE, _LINKS)}
    texts = {name: source.read_text("utf-8") for name, source in sources.items()}
    texts[SCRIPT] += f"\n\nSETTINGS.update({settings!a})\n"
    return {name: text.encode() for name, text in texts.items()}
