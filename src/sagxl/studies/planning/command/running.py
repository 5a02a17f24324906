"""Running a study with progress, and giving its results even when it is stopped."""

import argparse
import json
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sagxl.console import DONE, SOME_BAD, print_table, warn
from sagxl.output import check_target, write_whole
from sagxl.problems import InputError, Problem
from sagxl.studies.planning.case import Case, Profile
from sagxl.studies.planning.command.as_json import plan_json, reliability_json
from sagxl.studies.planning.findings import Findings, plan_findings, reliability_findings
from sagxl.studies.planning.runs import PlanRun, ReliabilityRun
from sagxl.studies.planning.tables.columns import SETTINGS
from sagxl.studies.planning.tables.files import read_case, table_files
from sagxl.studies.planning.tables.reader import CaseTables

_PROGRESS_EVERY_S = 2.0
_MOST_WARNINGS_SHOWN, _MOST_WARNINGS_SAVED = 8, 3


def run_reliability(args: argparse.Namespace) -> int:
    typed, case = _read(args)
    warnings = list(typed.warnings)
    if args.peak:
        case = replace(case, profile=Profile.at_peak())
    if args.capacitors and args.dc:
        raise InputError(Problem("--capacitors", "capacitors do nothing in the DC model", "leave out --dc"))
    run = ReliabilityRun(case, case.typed_mvar if args.capacitors else np.zeros(case.bus_count), dc=args.dc)
    warnings += run.warnings
    finished = _follow(run.run(), warnings, run)
    findings = reliability_findings(run, at_peak=args.peak)
    if case.typed_mvar.any() and not args.capacitors:
        findings.sentences.append("The capacitors of the typed plan are not in these figures.")
    as_json = reliability_json(case, run.tally.reliability()) | {"model": "dc" if args.dc else "ac"}
    return _give(args, typed, run, findings, as_json, warnings, finished=finished)


def run_plan(args: argparse.Namespace) -> int:
    typed, case = _read(args)
    run = PlanRun(case)
    warnings = [*typed.warnings, *typed.price_warnings, *run.warnings]
    finished = _follow(run.run(), warnings, run.before)
    return _give(args, typed, run, plan_findings(run), plan_json(run), warnings, finished=finished)


def _read(args: argparse.Namespace) -> tuple[CaseTables, Case]:
    """The case as typed, and as the options change it."""
    if args.output:
        inputs = (args.case, *table_files(args.case).values(), *filter(None, [args.capacitors]))
        check_target(args.output, force=args.force, inputs=inputs)
    typed = read_case(args.case, args.capacitors)
    settings = typed.case.settings
    for name, option, value in (("seed", "--seed", args.seed), ("precision_percent", "--precision", args.precision)):
        if value is not None:
            settings = replace(settings, **{name: SETTINGS[name].read(value, option)})  # type: ignore[arg-type]
    return typed, replace(typed.case, settings=settings)


def _warning_lines(warnings: Sequence[Problem], most: int) -> list[str]:
    more = [f"There are {len(warnings)} warnings in all, which --json lists."] if len(warnings) > most else []
    return [*(f"Warning: {each}" for each in warnings[:most]), *more]


def _follow(progress: Iterator[str], warnings: Sequence[Problem], simulation: ReliabilityRun) -> bool:
    """Whether the work ran to its end. A stop before the first simulated years leaves nothing to give."""
    for line in _warning_lines(warnings, _MOST_WARNINGS_SHOWN):
        warn(line)
    # A spreadsheet's Stop button, or closing the console, ends the work as Ctrl+C does.
    stops = [getattr(signal, name) for name in ("SIGTERM", "SIGBREAK") if hasattr(signal, name)]
    in_main = threading.current_thread() is threading.main_thread()
    handlers = {each: signal.signal(each, signal.default_int_handler) for each in stops if in_main}
    due = time.monotonic() + 1.0
    try:
        for line in progress:
            if time.monotonic() > due:
                warn(line)
                due = time.monotonic() + _PROGRESS_EVERY_S
    except KeyboardInterrupt:
        if not simulation.tally.years:
            raise
        warn("Stopped. These are the results so far.")
        return False
    finally:
        for each, handler in handlers.items():
            signal.signal(each, handler)
    return True


def _give(
    args: argparse.Namespace,
    typed: CaseTables,
    run: PlanRun | ReliabilityRun,
    findings: Findings,
    as_json: dict[str, object],
    warnings: Sequence[Problem],
    *,
    finished: bool,
) -> int:
    """Print first, so that a workbook that cannot be written does not lose a long run."""
    if args.json:
        more = {"stopped": not finished, "note": " ".join(findings.sentences), "warnings": list(map(str, warnings))}
        print(json.dumps(as_json | more, indent=1, allow_nan=False))
    else:
        print("\n".join(findings.sentences))
        for section in () if args.output else findings.sections:
            texts = [["" if n is None else f"{n:,.{places}f}" for n in numbers] for _, numbers, places in section.rows]
            width = max(len(text) for row in (section.header[1:], *texts) for text in row)
            header, *rows = ([text.rjust(width) for text in row] for row in (section.header[1:], *texts))
            print()
            print_table([section.header[0], *header], [[r[0], *row] for r, row in zip(section.rows, rows, strict=True)])
    if args.output:
        from sagxl.studies.planning.report import planning_workbook

        findings.sentences.extend(_warning_lines(warnings, _MOST_WARNINGS_SAVED))
        write_whole(args.output, planning_workbook(typed, run, findings))
        warn(f"Wrote {args.output}")
    return DONE if finished else SOME_BAD
