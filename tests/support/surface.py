"""Every name that users may have written against, as plain lists."""

import contextlib
import dataclasses
import inspect
import io
import json

from support import record_files
from support.networks import EXAMPLES, station_path
from support.waveforms import clean, faults

import sagxl
from sagxl.catalog.functions import FUNCTIONS
from sagxl.cli import build_parser, main


def arguments():
    """Callers give these by position, so a later release may only add to the end of each list."""
    lists = {name: [each.name + "?" * each.optional for each in f.arguments] for name, f in FUNCTIONS.items()}
    for name in sagxl.__all__:
        value = getattr(sagxl, name)
        if dataclasses.is_dataclass(value) or inspect.isfunction(value):
            parameters = inspect.signature(value).parameters.values()
            lists[name] = [p.name + "?" * (p.default is not p.empty) for p in parameters if p.kind != p.KEYWORD_ONLY]
    return lists


def names(folder):
    """A later release may add to these anywhere."""
    lists = {"python": sagxl.__all__, "Locator": [name for name in vars(sagxl.Locator) if not name.startswith("_")]}
    for command, parser in build_parser()._subparsers._group_actions[0].choices.items():
        lists[f"sagxl {command}"] = [option for action in parser._actions for option in action.option_strings]
    time_s, voltages, currents = clean(faults("nong-chok")[1])
    record_files.write_comtrade(record := folder / "fault.cfg", time_s, record_files.analogs(voltages, currents))
    for words in (
        ["locate", station_path("theparak"), EXAMPLES / "theparak-events.csv"],
        ["type", 0.5, 1, 1],
        ["events", record],
        ["protection", record],
        ["study", station_path("khok-yae"), "--fault", "AG", "--bus", "1b"],
    ):
        with contextlib.redirect_stdout(io.StringIO()) as out:
            main([*map(str, words), "--json"])
        lists[f"{words[0]} --json"] = sorted({key for item in json.loads(out.getvalue()) for key in item})
    return lists
