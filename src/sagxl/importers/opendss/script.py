"""Runs a model's script a line at a time, leaving out each command that would write, show or start something."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from sagxl.problems import InputError, Problem

# The commands that build or solve a circuit. The others only report, or reach outside.
_RUN = frozenset(
    """new edit more m ~ select enable disable reset set solve open close clear clearall calcvoltagebases setkvbase
    buildy init batchedit buscoords latlongcoords setbusxy makebuslist reprocessbuses allocateloads interpolate remove
    reconductor rephase setloadandgenkv reduce sample var calcincmatrix""".split()  # noqa: SIM905
)
_COORDINATES = ("buscoords", "latlongcoords")
_DEEPEST = 40
_WORD = r"""(?:"([^"]*)"?|'([^']*)'?|\(([^)]*)\)?|\[([^\]]*)\]?|\{([^}]*)\}?|([^\s,=!]+))"""
_FIRST_WORD = re.compile(rf"[\s,]*{_WORD}\s*(=)?")
_ARGUMENT = re.compile(rf"[\s,]*(?:\w+\s*=\s*)?{_WORD}")
_OPTION = re.compile(rf"(\w+)\s*=\s*{_WORD}")
_VARIABLE = re.compile(rf"(@\w+)\s*=\s*{_WORD}")
_PROPERTY = re.compile(rf"(?<![^\s,~])(?:\S*\.)?(\w+)\s*=\s*{_WORD}")
# Properties that load a library, and the beginnings by which they can be named.
_LIBRARIES = ("usermodel", "shaftmodel", "dynadll")
_MAY_LOAD = re.compile(r"\b(?:us|sh|dy)\w*\s*=", re.IGNORECASE)
# Options that move the output, or write files of their own as the circuit is solved.
_WRITING_OPTIONS = ("datapath", "demandinterval", "diverbose", "tracecontrol", "recorder", "querylog", "editor")


class Script:
    """Files are read from the current folder, which follows the script. OpenDSS's own output goes to `scratch`."""

    def __init__(self, dss: Any, scratch: Path) -> None:
        self._dss = dss
        self._commands = [dss.Executive.Command(i + 1).lower() for i in range(dss.Executive.NumCommands())]
        self._options = [dss.Executive.Option(i + 1).lower() for i in range(dss.Executive.NumOptions())]
        self._variables: dict[str, str] = {}
        self._open: list[Path] = []
        self.skipped: dict[str, None] = {}
        self.missing: list[str] = []
        dss.Basic.AllowDOScmd(False)
        dss.Basic.AllowEditor(False)
        dss.Basic.AllowForms(False)
        dss.Basic.AllowChangeDir(True)
        dss.Basic.DataPath(str(scratch))

    def run(self, path: Path) -> None:
        self._open.append(path)
        os.chdir(path.parent)
        in_comment = False
        for number, line in enumerate(_text(path).splitlines(), 1):
            line = line.strip()
            in_comment |= line.startswith("/*")
            if in_comment:
                in_comment = "*/" not in line
            elif line and not line.startswith(("!", "//")):
                self._run_line(line, f"{path.name}, line {number}")
        self._open.pop()

    def _run_line(self, line: str, where: str) -> None:
        first = _FIRST_WORD.match(line)
        if line.startswith("~"):
            return self._send("~ " + line[1:], where)
        if first is None:
            return None
        if first[7]:  # a property is being set, as in Line.L1.length=2
            return self._send(line, where)
        word, rest = self._value(first).lower(), line[first.end() :]
        command = _in_full(word, self._commands)
        if command is None:
            what = f"'{word[:40]}' is not an OpenDSS command"
            raise InputError(Problem(where, what, "give the model's master .dss file, and check that OpenDSS runs it"))
        if command in ("redirect", "compile"):
            self._follow(rest, where, come_back=command == "redirect")
        elif command == "cd":
            self._change_folder(self._argument(rest))
        elif command in _COORDINATES:
            self._read_coordinates(command, rest, where)
        elif command in ("set", "solve"):
            options = _OPTION.sub(self._harmless_option, _without_comment(rest))
            # The model is solved again for the import, with more patience, and any failure is reported then.
            with suppress(*[InputError] * (command == "solve")):
                self._send(f"{command} {options}", where)
        elif command in _RUN:
            if command == "var":
                self._variables |= {each[1].lower(): self._value(each, 2) for each in _VARIABLE.finditer(rest)}
            self._send(f"{command} {rest}", where)
        else:
            self.skipped[command] = None
        return None

    def _send(self, line: str, where: str) -> None:
        if os.sep == "/" and "\\" in line:
            line = line.replace("\\", "/")
        if _MAY_LOAD.search(line):
            line = _PROPERTY.sub(_without_library, line)
        try:
            self._dss.Text.Command(line)
        except self._dss.DSSException as error:
            what = f"OpenDSS stops here with: {said(error)}"
            raise InputError(Problem(where, what, "correct the model so that OpenDSS runs it")) from None

    def _follow(self, rest: str, where: str, come_back: bool) -> None:
        name = self._argument(rest)
        path = _find(name) or _find(name + ".dss")
        if path is None or not path.is_file():
            what = f"the file '{name}' is missing"
            raise InputError(Problem(where, what, "copy the model's whole folder, or correct the name"))
        if path in self._open or len(self._open) > _DEEPEST:
            raise InputError(Problem(where, f"'{name}' leads back to itself", "remove this line"))
        folder = Path.cwd()
        self.run(path)
        if come_back:
            os.chdir(folder)

    def _read_coordinates(self, command: str, rest: str, where: str) -> None:
        name = self._argument(rest)
        if path := _find(name):
            self._send(f'{command} "{path}"', where)
        else:
            self.missing.append(name)

    def _harmless_option(self, option: re.Match[str]) -> str:
        name = _in_full(option[1].lower(), self._options)
        if name == "datapath":
            self._change_folder(self._value(option, 2))
        return "" if name in _WRITING_OPTIONS else option[0]

    def _change_folder(self, name: str) -> None:
        """A folder on its author's machine is passed over, since the files are mostly beside the script."""
        if (folder := _find(name)) and folder.is_dir():
            os.chdir(folder)

    def _argument(self, rest: str) -> str:
        found = _ARGUMENT.match(rest)
        return self._value(found) if found else ""

    def _value(self, match: re.Match[str], first_group: int = 1) -> str:
        word = next(each for each in match.groups()[first_group - 1 :] if each is not None)
        name, dot, suffix = word.partition(".")
        return self._variables.get(name.lower(), name) + dot + suffix


def said(error: Exception) -> str:
    """OpenDSS's message, on one line."""
    return " ".join(str(error.args[-1]).split())[:300].rstrip(".")


def _in_full(word: str, known: list[str]) -> str | None:
    """OpenDSS takes any beginning of a name for the first name that has it."""
    return word if word in known else next((each for each in known if word and each.startswith(word)), None)


def _without_library(setting: re.Match[str]) -> str:
    name = setting[1].lower()
    return "" if len(name) > 1 and any(each.startswith(name) for each in _LIBRARIES) else setting[0]


def _without_comment(text: str) -> str:
    return re.split(r"!|(?:^|\s)//", text, maxsplit=1)[0]


def _text(path: Path) -> str:
    data = path.read_bytes()
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return data.decode("utf-16", "replace")
    try:
        return data.decode("utf-8-sig").replace("\x1a", "")
    except UnicodeDecodeError:
        return data.decode("mbcs" if os.name == "nt" else "cp1252", "replace").replace("\x1a", "")


def _find(name: str) -> Path | None:
    """A file as Windows would find it: with either slash, and in any case."""
    path = Path.cwd()
    try:
        for part in Path(name.strip().replace("\\", "/")).parts:
            if not (path / part).exists():
                part = next((each.name for each in path.iterdir() if each.name.lower() == part.lower()), part)
            path /= part
        return path.resolve() if name and path.exists() else None
    except (OSError, ValueError):
        return None
