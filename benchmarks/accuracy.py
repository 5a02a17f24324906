"""How near the locator comes on simulated and field faults. Run: python benchmarks/accuracy.py"""

import sys
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support import networks
from support.dominion import dominion_faults
from support.scores import outcomes, score

from sagxl import Locator
from sagxl.catalog.functions import FUNCTIONS

GENERATED_FAULTS = 300


def case_sets(noisy):
    for name in ("nong-chok", "ring-230kv"):
        yield name, networks.locator(name), networks.simulated(name, noisy)
    for name, station in (("22 kV feeders", networks.feeders(1)), ("three-source mesh", networks.three_sources(1))):
        yield name, Locator(station), networks.solved_cases(station, 2, GENERATED_FAULTS, noisy)


def exact():
    print("Exact: the right type, and the true place among the candidates within 0.3 %")
    print(f"{'':20}{'magnitudes, true ZF':>22}{'phasors':>10}{'currents':>10}")
    for name, locator, cases in case_sets(noisy=False):
        found = [score(outcomes(locator, cases, each)).found for each in ("magnitudes", "phasors", "currents")]
        print(f"{name:20}{found[0]:22.1%}{found[1]:10.1%}{found[2]:10.1%}")


def noisy():
    sets = list(case_sets(noisy=True))
    for evidence in ("phasors", "currents"):
        print(f"\nNoisy, ZF unknown, from {evidence}")
        print(f"{'':20}{'right type':>12}{'median error':>14}{'window holds':>14}{'median width':>14}")
        rows = {name: outcomes(locator, cases, evidence) for name, locator, cases in sets}
        shipped, generated = list(rows.values())[:2], list(rows.values())[2:]
        rows |= {"first two, pooled": shipped[0] + shipped[1], "last two, pooled": generated[0] + generated[1]}
        for name, each in rows.items():
            s = score(each)
            print(f"{name:20}{s.right_type:12.1%}{s.median_error:14.2%}{s.held:14.1%}{s.median_width:14.1%}")


def field():
    print("\nConfirmed field faults, from magnitudes (km)")
    for number, (name, row) in sorted(networks.field_events().items()):
        if row.found_at_km is not None:
            locator = networks.locator(name)
            answer = locator.locate(replace(row.event, zf_ohm=0))
            print(
                f"event {number} at {name:15} found {row.found_at_km:5.2f}, ZF = 0 gives {answer.distance_km:5.2f}, "
                f"patrol {answer.patrol_km[0]:.2f} to {answer.patrol_km[1]:.2f}, "
                f"implied ZF {locator.explaining_zf_ohm(row.event, row.found_at_km):.2f} ohm"
            )
    print("\nDominion faults, by the reactance method (mi)")
    for arguments, fault, actual_mi in dominion_faults():
        print(f"{fault:4} found {actual_mi:5.2f}, computed {FUNCTIONS['FAULTREACTANCE'](*arguments)[0][0]:5.2f}")


if __name__ == "__main__":
    exact()
    noisy()
    field()
