"""A comparison in words."""

import math
from collections.abc import Sequence
from dataclasses import replace

from sagxl.studies.lightning.closed_form import LARGEST_KA, backflash_rate, shielding_failure_rate
from sagxl.studies.lightning.comparison import Case, Study
from sagxl.studies.lightning.critical import Critical
from sagxl.studies.lightning.exposure import CURRENT_LAWS

NO_FLASHOVER = f"over {LARGEST_KA:.0f}"


def rate_text(rate: float) -> str:
    """Three digits, and never an exponent."""
    return f"{rate:.{min(6, max(0, 2 - math.floor(math.log10(rate))))}f}" if rate >= 5e-7 else "0"


def is_beyond_datasheet(study: Study, critical: Critical) -> bool:
    return critical.arrester_ka > study.line.arrester.known_to_ka


def saved_share(study: Study, main: Case, case: Case, law: str | None = None) -> float | None:
    """The share of the main case's faults that another case removes, or None if there are none to remove."""
    before, after = (each.rates[law or study.sky.law].total for each in (main, case))
    return 1 - after / before if before > 0 else None


def conclusion(study: Study, cases: Sequence[Case]) -> list[str]:
    """The main case, and then what better footings and what arresters would do."""
    main, law, names = cases[0], study.sky.law, study.line.phase_names
    rates, to_tower = main.rates[law], main.withstand.to_tower
    arresters = f"arresters on {main.scheme.name}" if main.scheme.phases else "no arresters"
    footings = "the line's mix of footings" if len(main.footings) > 1 else f"footings of {main.footings[0][0]:g} ohm"
    where = f"At the towers of {main.withstand.footing_ohm:g} ohm, a" if len(main.footings) > 1 else "A"
    to_phase = f"phase {names[main.exposed]}"
    lines = [
        f"With {footings} and {arresters}, expect {rate_text(rates.total)} lightning faults per 100 km and year: "
        f"{rate_text(rates.backflash)} backflashovers and {rate_text(rates.shielding_failure)} shielding failures. "
        f"Stroke currents follow the {law} law.",
        f"{where} {_flashover(study, to_tower, 'a tower')} A {_flashover(study, main.to_exposed, to_phase)}",
    ]
    lower = [each for each in cases if each.scheme == main.scheme and len(each.footings) == 1]
    if better := [each for each in lower if each.rates[law].total < rates.total]:
        best = min(better, key=lambda each: each.rates[law].total)
        lines.append(f"Footings of {best.footings[0][0]:g} ohm {_benefit(study, main, best)}")
    others = [each for each in cases if each.footings == main.footings and each.rates[law].total < rates.total]
    for count in sorted({len(each.scheme.phases) for each in others}):
        alike = [each for each in others if len(each.scheme.phases) == count]
        best = min(alike, key=lambda each: round(each.rates[law].total, 12))
        lines.append(f"Arresters on {best.scheme.name} {_benefit(study, main, best)}")
    return lines


def cautions(study: Study, cases: Sequence[Case]) -> list[str]:
    """What was assumed, and what the main case asks of its arresters."""
    main, lines = cases[0], list(study.assumed)
    if not main.scheme.phases and len(main.footings) == 1:
        line, density = replace(study.line.shielded, footing_ohm=main.withstand.footing_ohm), study.sky.density
        estimate = rate_text(backflash_rate(line, density) + shielding_failure_rate(line, density))
        lines.append(
            f"The closed form of the Lightning sheet gives {estimate}. It flashes a gap over as soon as it reaches the "
            "CFO, and takes the line's own voltage at an average angle and not at the worst."
        )
    if any(scheme.phases for scheme in study.schemes):
        lines.append("Arresters are on every tower and never fail, and no flashover within a span is counted.")
    for critical, target in ((main.withstand.to_tower, "a tower"), (main.to_exposed, "a phase")):
        if is_beyond_datasheet(study, critical):
            lines.append(
                f"With {min(critical.current_ka, LARGEST_KA):.0f} kA to {target}, an arrester carries "
                f"{critical.arrester_ka:.0f} kA. That is beyond its datasheet, which is known to "
                f"{study.line.arrester.known_to_ka:g} kA."
            )
    return lines


def beyond_datasheet_note(study: Study) -> str:
    return (
        f"An arrester carries more than {study.line.arrester.known_to_ka:g} kA, where its datasheet or its model ends. "
        "Its curve was extended in a straight line, and it is taken to survive."
    )


def _flashover(study: Study, critical: Critical, target: str) -> str:
    if math.isinf(critical.current_ka):
        return f"stroke of even {LARGEST_KA:.0f} kA to {target} flashes nothing over."
    phase = study.line.phase_names[critical.phase]
    return f"stroke of {critical.current_ka:.1f} kA to {target} flashes phase {phase} over."


def _benefit(study: Study, main: Case, case: Case) -> str:
    law = study.sky.law
    (other,) = set(CURRENT_LAWS) - {law}
    saved, otherwise = saved_share(study, main, case), saved_share(study, main, case, other)
    text = "would leave none of these faults"
    if case.rates[law].total:
        text = f"would leave {rate_text(case.rates[law].total)}, which is {_percent(saved or 0)} fewer"
        text += "" if otherwise is None else f" ({_percent(otherwise)} under the {other} law)"
    overloaded = is_beyond_datasheet(study, case.withstand.to_tower)
    return text + (". The largest strokes take the arresters beyond their datasheet." if overloaded else ".")


def _percent(share: float) -> str:
    if share < 0:
        return "none"
    return "over 99 %" if 0.995 <= share < 1 else f"{100 * share:.0f} %"
