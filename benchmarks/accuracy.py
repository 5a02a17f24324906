"""How near the locator comes on simulated and field faults. Run: python benchmarks/accuracy.py"""

import sys
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import numpy as np
from support import networks
from support import public_networks as public
from support.dominion import dominion_faults
from support.scores import outcomes, score

from sagxl import Locator
from sagxl.catalog.functions import FUNCTIONS

GENERATED_FAULTS = 150


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def field_like():
    print("\nImported models, voltages and currents")
    row("Network", "Exact", "Field", "Reactance", "Takagi", "Patrol holds", "Width", "8 in 10 holds", "Poor fit")
    every = []
    for name in (*public.ALL, "all"):
        if name == "all":
            exact, found = (public.Results.pooled([each[i] for each in every]) for i in (0, 1))
            relays = np.hstack([each[2] for each in every])
        else:
            locator = public.imported(name)
            exact, pairs = (public.faults(locator, public.FOLDER / name / f"{each}.csv") for each in ("exact", "field"))
            exact, found = public.results(locator, exact), public.results(locator, pairs)
            relays = np.array([public.relay_errors(locator, pairs, takagi) for takagi in (False, True)])
            every.append((exact, found, relays))
        errors = (f"{np.median(each):.1%}" for each in (found.error, *relays))
        shares = (found.held.mean(), np.median(found.width), found.held_by_likely.mean(), found.poor.mean())
        row(name, f"{np.median(exact.error):.2%}", *errors, *(f"{each:.0%}" for each in shares))
    print(f"Answered: {exact.answered.mean():.1%} of {len(exact.error)} exact, {found.answered.mean():.1%} of", end=" ")
    print(f"{len(found.error)} field. Right type: {found.right_type.mean():.1%}")


def less_and_more():
    print("\nField sets with less or more evidence")
    row("Evidence", "Answered", "Median error", "Patrol holds", "Width", "8 in 10 holds", "Right branch")

    def report(label, names, change=lambda event: event, other_meters=False):
        several = []
        for name in names:
            pairs = public.faults(public.imported(name), public.FOLDER / name / "field.csv", other_meters)
            several.append(public.results(public.imported(name), [(change(event), truth) for event, truth in pairs]))
        found = public.Results.pooled(several)
        given = found.answered
        shares = found.held[given].mean(), np.median(found.width[given]), found.held_by_likely[given].mean()
        shares = [f"{each:.0%}" for each in (*shares, found.right_branch.mean())]
        row(label, f"{given.mean():.0%}", f"{np.median(found.error[given]):.2%}", *shares)

    def voltages(event):
        return replace(event, currents_a=None, current_angles_deg=None)

    report("all, voltage phasors", public.ALL, voltages)
    report("all, magnitudes", public.ALL, lambda event: replace(voltages(event), angles_deg=None))
    for name in ("double-230kv", "ieee34", "ieee123"):
        report(f"{name}, the head alone", [name])
        report(f"{name}, with its other meters", [name], other_meters=True)


def typed():
    print("\nField sets on stations typed in sequence values")
    row("Network", "No warning", "Median error", "Patrol holds")
    for name in (*public.LINES, "ieee34"):
        found = public.results(
            public.typed(name), public.faults(public.typed(name), public.FOLDER / name / "field.csv")
        )
        trusted = found.answered & ~found.poor
        row(
            name, f"{trusted.mean():.0%}", f"{np.median(found.error[trusted]):.1%}", f"{found.held[trusted].mean():.0%}"
        )


def mistakes():
    print("\nA CT ratio out by a third: the share that is a poor fit")
    for name in public.ALL[:-1]:
        pairs = public.faults(public.imported(name), public.FOLDER / name / "field.csv")[:20]
        pairs = [(public.with_currents_times(e, (2 / 3, 4 / 3)[i % 2]), truth) for i, (e, truth) in enumerate(pairs)]
        print(f"{name} {public.results(public.imported(name), pairs).poor.mean():.0%}", end="; ", flush=True)
    print()


def wrong_lines():
    print("\nThe wrong line named, on three alike feeders: the share that is a poor fit")
    locator = Locator(station := networks.feeders(1))
    cases = networks.solved_cases(station, 2, 40, noisy=True)
    renamed = [replace(each.event, line="F2" if each.event.line == "F1" else "F1") for each in cases]
    sound = networks.solved_cases(station, 2, 40, noisy=True, metered=lambda line: "F2" if line == "F1" else "F1")
    for label, events in (("its own currents", [each.event for each in sound]), ("the faulted line's", renamed)):
        print(f"With {label}: {np.mean([each.poor_fit for each in locator.locate_many(events)]):.0%}")


def balanced():
    print("\nBalanced networks with exact lines, ZF unknown")
    row("Network", "Exact: magnitudes, true ZF", "Exact: phasors", "Noisy: phasors", "Noisy: currents")
    sets = [
        (n, networks.locator(n), networks.simulated(n), networks.simulated(n, True))
        for n in ("nong-chok", "ring-230kv")
    ]
    for name, station in (("22 kV feeders", networks.feeders(1)), ("three-source mesh", networks.three_sources(1))):
        sets.append((name, Locator(station), *(networks.solved_cases(station, 2, GENERATED_FAULTS, n) for n in (0, 1))))
    for name, locator, exact, noisy in sets:
        found = (f"{score(outcomes(locator, exact, each)).found:.1%}" for each in ("magnitudes", "phasors"))
        errors = (f"{score(outcomes(locator, noisy, each)).median_error:.2%}" for each in ("phasors", "currents"))
        row(name, *found, *errors)


def real():
    print("\nConfirmed field faults, from magnitudes, each with the other three's typical ZF (km)")
    row("Found", "At ZF = 0", "Likely", "8 in 10", "Patrol")
    for found_km, likely_km, answer in networks.left_out_field_faults():
        stretches = (f"{near:.1f} to {far:.1f}" for near, far in (answer.likely_range_km, answer.patrol_km))
        row(*(f"{km:.2f}" for km in (found_km, answer.distance_km, likely_km)), *stretches)
    print("\nDominion faults, by the reactance method (mi)")
    for arguments, fault, actual_mi in dominion_faults():
        print(f"{fault:4} found {actual_mi:5.2f}, computed {FUNCTIONS['FAULTREACTANCE'](*arguments)[0][0]:5.2f}")


if __name__ == "__main__":
    if public.FOLDER.is_dir():
        field_like()
        less_and_more()
        typed()
        mistakes()
    else:
        print(f"The public networks are not in {public.FOLDER}, so their tables are left out.")
    wrong_lines()
    real()
    balanced()
