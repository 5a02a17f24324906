"""Our two entries in LibreOffice's settings: the macro for an opening document, and the menu. All else is kept."""

import re
from pathlib import Path

from sagxl.hosts.actions import actions
from sagxl.hosts.calc.basic import MODULE
from sagxl.hosts.files import put
from sagxl.problems import InputError, Problem

SETTINGS = Path("user/registrymodifications.xcu")

# With this kind of address, LibreOffice stays silent if the macro has gone.
_ADDRESS = f"macro:///Standard.{MODULE}."
_OPENED = f"{_ADDRESS}SagxlOpened"
# Each takes one macro, so we take the first that the user has not.
_EVENTS = ("OnViewCreated", "OnLoad", "OnFocus")
_BINDINGS = "/org.openoffice.Office.Events/ApplicationEvents/Bindings"
_MENUS = "/org.openoffice.Office.Addons/AddonUI/OfficeMenuBar"
_ITEM = re.compile(rf'<item oor:path="(?:{re.escape(_BINDINGS)}|{re.escape(_MENUS)}).*?</item>\r?\n?', re.DOTALL)
_END = "</oor:items>"


def is_bound(profile: Path) -> bool:
    """LibreOffice writes the entries again in its own way, so they are known by the macros that they name."""
    named = {each for item in _ITEM.findall(_read(profile)) if _is_ours(item) for each in _macros(item)}
    return named == {"SagxlOpened", *actions()}


def bind(profile: Path) -> None:
    if is_bound(profile):
        return
    settings, where = _without_ours(_read(profile)), str(profile / SETTINGS)
    if (profile / ".lock").exists():
        what = "LibreOffice is running, and would undo the installation when it closes"
        raise InputError(Problem(str(profile), what, "close it (if it is not open, start and close it), and try again"))
    if _END not in settings:
        raise InputError(Problem(where, "the settings cannot be read", "start LibreOffice, close it, and try again"))
    taken = "".join(item for item in _ITEM.findall(settings) if _BINDINGS in item and re.search("<value>[^<]", item))
    event = next((each for each in _EVENTS if not re.search(rf"\b{each}\b", taken)), None)
    if event is None:
        remedy = "free 'View created' under Tools > Customize > Events, and try again"
        raise InputError(Problem(where, "each event for an opening document has a macro of yours", remedy))
    ours = _item(_BINDINGS, _node(event, BindingURL=_OPENED)) + _item(_MENUS, _menu())
    _write(profile, settings.replace(_END, ours + _END))


def unbind(profile: Path) -> bool:
    """Whether there was anything to remove."""
    settings = _read(profile)
    if _without_ours(settings) == settings:
        return False
    _write(profile, _without_ours(settings))
    return True


def _menu() -> str:
    entries: list[dict[str, str]] = []
    group = ""
    for action in actions().values():
        if group and action.group != group:
            entries.append({"URL": "private:separator"})
        entries.append({"URL": _ADDRESS + action.name, "Title": action.label, "Target": "_self"})
        group = action.group
    # They are shown in the order of their names.
    nodes = "".join(_node(f"m{number:02}", **entry) for number, entry in enumerate(entries))
    inside = f'<node oor:name="Submenu">{nodes}</node>'
    return _node(MODULE, inside, Title=MODULE, Context="com.sun.star.sheet.SpreadsheetDocument")


def _node(name: str, inside: str = "", /, **values: str) -> str:
    props = (f'<prop oor:name="{key}" oor:op="fuse"><value>{value}</value></prop>' for key, value in values.items())
    return f'<node oor:name="{name}" oor:op="replace">{"".join(props)}{inside}</node>'


def _item(path: str, node: str) -> str:
    return f'<item oor:path="{path}">{node}</item>\n'


def _macros(item: str) -> list[str]:
    return re.findall(rf"{re.escape(_ADDRESS)}(\w+)", item)


def _is_ours(item: str) -> bool:
    return _OPENED in item or (_MENUS in item and bool(_macros(item)))


def _without_ours(settings: str) -> str:
    return _ITEM.sub(lambda found: "" if _is_ours(found[0]) else found[0], settings)


def _read(profile: Path) -> str:
    """Latin-1 gives every byte back unchanged."""
    try:
        return (profile / SETTINGS).read_bytes().decode("latin-1")
    except OSError:
        return ""


def _write(profile: Path, settings: str) -> None:
    put(profile / SETTINGS, settings.encode("latin-1"))
