"""`sagxl lightning`: what better footings or line arresters would do for a line."""

import argparse
import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sagxl.console import DONE, Commands, print_table, with_progress, working
from sagxl.output import check_target, write_whole

if TYPE_CHECKING:
    from sagxl.studies.lightning.comparison import Case, Study
    from sagxl.studies.lightning.critical import Critical

_LAWS = {"ieee": "IEEE", "armstrong-whitehead": "Armstrong-Whitehead"}


def add_commands(commands: Commands) -> None:
    parser = commands.add_parser(
        "lightning",
        help="compare line arresters and footings by simulating lightning surges",
        usage="%(prog)s [BOOK] [options]",
        description="Simulate lightning surges on a line, and compare the fault rates of arrester schemes and footing "
        "resistances. An option overrules the Lightning sheet. Of several values, the first is the main case.",
    )
    add = parser.add_argument
    add("book", nargs="?", type=Path, metavar="BOOK", help="a workbook; without one, the 500 kV reference line")
    add("--footing", nargs="+", action="extend", default=[], metavar="OHM", help="the towers' footing resistance")
    add("--arresters", nargs="+", action="extend", default=[], metavar="PHASES", help="none, all, A, AC and so on")
    add("--breakdown", type=str.lower, choices=("threshold", "integration", "leader"), help="how a gap flashes over")
    add("--current-law", type=str.lower, choices=tuple(_LAWS), help="how often strokes are large")
    add("--json", action="store_true", help="print JSON")
    add("-o", "--output", type=Path, metavar="OUT.xlsx", help="write the comparison, with charts")
    add("--force", action="store_true", help="replace an output file that exists")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from sagxl.studies.lightning import comparison, findings, tables
    from sagxl.studies.lightning.exposure import Exposure

    # A list of values would otherwise swallow a workbook that is named after it.
    for listed in (args.footing, args.arresters):
        if args.book is None and len(listed) > 1 and listed[-1].lower().endswith((".xlsx", ".xlsm", ".csv")):
            args.book = Path(listed.pop())
    if args.output:
        check_target(args.output, force=args.force, inputs=(args.book,) if args.book else ())
    options = tables.Options(args.footing, args.arresters, args.breakdown, _LAWS.get(args.current_law))
    study = tables.read_study(args.book, options) if args.book else tables.reference_study(options)

    count = len(study.schemes) * len(comparison.resistances_ohm(study))
    with working("Simulating the surges", every_s=10):
        found = list(with_progress(comparison.withstands(study), count, "cases simulated"))
        exposure = Exposure(study.line.shielded, study.sky)
    cases = comparison.cases(study, exposure, found)
    if args.output:
        from sagxl.studies.lightning.report import comparison_workbook

        write_whole(args.output, comparison_workbook(study, exposure, cases))

    conclusion, cautions = findings.conclusion(study, cases), findings.cautions(study, cases)
    if args.json:
        whole = _as_json(study, cases[0]) | {
            "current_law": study.sky.law,
            "breakdown": study.line.gap.model,
            "note": " ".join(conclusion + cautions),
            "comparison": [_as_json(study, case) for case in cases],
        }
        print(json.dumps(whole, indent=1, allow_nan=False))
        return DONE
    print("\n".join(conclusion))
    if len(cases) > 1 and not args.output:
        _print_comparison(study, cases)
    if cautions:
        print("", *cautions, sep="\n")
    return DONE


def _as_json(study: "Study", case: "Case") -> dict[str, object]:
    from sagxl.studies.lightning.findings import is_beyond_datasheet

    rates, names, to_tower = case.rates[study.sky.law], study.line.phase_names, case.withstand.to_tower

    def current_ka(critical: "Critical") -> float | None:
        return critical.current_ka if math.isfinite(critical.current_ka) else None

    return {
        "arresters": case.scheme.name,
        "footing_ohm": case.withstand.footing_ohm if len(case.footings) == 1 else None,
        "backflash_ka": current_ka(to_tower),
        "shielding_failure_ka": current_ka(case.to_exposed),
        "backflash_rate": rates.backflash,
        "shielding_failure_rate": rates.shielding_failure,
        "fault_rate": rates.total,
        "backflash_phase": names[to_tower.phase] if current_ka(to_tower) else None,
        "shielding_failure_phase": names[case.exposed],
        "backflash_arrester_ka": to_tower.arrester_ka,
        "shielding_failure_arrester_ka": case.to_exposed.arrester_ka,
        "beyond_datasheet": any(is_beyond_datasheet(study, each) for each in (to_tower, case.to_exposed)),
    }


def _print_comparison(study: "Study", cases: Sequence["Case"]) -> None:
    from sagxl.studies.lightning import findings

    def current(critical: "Critical") -> str:
        text = f"{critical.current_ka:.1f}" if math.isfinite(critical.current_ka) else findings.NO_FLASHOVER
        return text + " *" * findings.is_beyond_datasheet(study, critical)

    rows = []
    for case in cases:
        rates = case.rates[study.sky.law]
        footing = "mix" if len(case.footings) > 1 else f"{case.withstand.footing_ohm:g}"
        figures = map(findings.rate_text, (rates.backflash, rates.shielding_failure, rates.total))
        rows.append((footing, case.scheme.name, current(case.withstand.to_tower), current(case.to_exposed), *figures))
    print("\nThe least strokes that flash an insulator over, and the faults per 100 km and year:")
    header = ("Footing (ohm)", "Arresters", "To tower (kA)", "To phase (kA)", "Backflashovers", "Shielding failures")
    print_table((*header, "All"), rows)
    if any(text.endswith("*") for row in rows for text in row):
        print("*", findings.beyond_datasheet_note(study))
