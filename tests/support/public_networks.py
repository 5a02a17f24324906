"""OpenDSS models that are not ours to ship, their simulated faults, and scores on them."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from support.networks import ROOT, csv_rows

from sagxl import InputError, Locator, read_events, read_station
from sagxl.importers.opendss import import_model
from sagxl.locate.reactance import impedance_distance_km
from sagxl.locate.search import search_lines
from sagxl.network.elements import PROJECTIONS

FOLDER = ROOT.parent / "shared" / "data" / "networks"
LINES = ("line-115kv", "cable-69kv", "double-230kv", "petersen-20kv")
SMALL = ("ieee13", "ieee34", "ieee123")
LARGE = ("ckt5", "ckt7", "ckt24", "ieee8500")
ALL = (*LINES, "inverter-12kv", *SMALL, *LARGE)


@cache
def imported(name):
    head = csv_rows(FOLDER / name / "exact.csv")[0]["Line"]
    return Locator(import_model(FOLDER / name / "master.dss", f"Line.{head}").station)


@cache
def typed(name):
    return Locator(read_station(FOLDER / name / "typed-station.csv"))


def faults(locator, path, other_meters=False):
    """Each event with its row, which has the truth."""
    events = (row.event for row in read_events(path, locator.station).rows)
    return [(e if other_meters else replace(e, meters=()), row) for e, row in zip(events, csv_rows(path), strict=True)]


@dataclass(frozen=True)
class Results:
    """An entry for each fault. One with no answer has an infinite error and width, and is not held."""

    error: np.ndarray
    width: np.ndarray
    held: np.ndarray
    held_by_likely: np.ndarray
    poor: np.ndarray
    right_type: np.ndarray
    right_branch: np.ndarray
    lacks_a_phase: np.ndarray

    @property
    def answered(self):
        return np.isfinite(self.error)

    @classmethod
    def pooled(cls, several):
        return cls(*map(np.concatenate, zip(*(vars(each).values() for each in several), strict=True)))


def results(locator, pairs):
    segments, search = locator.station.segments, search_lines(locator.network, None)
    branch = dict(zip(search.segment.tolist(), search.branch.tolist(), strict=True))
    by_ends = {frozenset((segments[index].from_bus, segments[index].to_bus)): each for index, each in branch.items()}
    rows = []
    for (_, truth), answer in zip(pairs, locator.locate_many(event for event, _ in pairs), strict=True):
        true_km, likely = float(truth["True distance (km)"]), answer.likely
        (from_km, to_km), (near_km, far_km) = (
            each or (np.inf, 0) for each in (answer.patrol_km, answer.likely_range_km)
        )
        rows.append(
            (
                abs(likely.distance_km / true_km - 1) if likely else np.inf,
                (to_km - from_km) / true_km if likely else np.inf,
                from_km <= true_km <= to_km,
                near_km <= true_km <= far_km,
                answer.poor_fit,
                answer.fault == truth["True fault"],
                bool(likely)
                and branch[likely.segment] == by_ends.get(frozenset((truth["True from"], truth["True to"]))),
                any(set(answer.fault) - {"G"} - set(segments[each.segment].phases) for each in answer.candidates),
            )
        )
    return Results(*map(np.array, zip(*rows, strict=True)))


def with_currents_times(event, factor):
    before = replace(event.prefault, currents_a=tuple(np.multiply(event.prefault.currents_a, factor)))
    return replace(event, currents_a=tuple(np.multiply(event.currents_a, factor)), prefault=before)


def relay_errors(locator, pairs, takagi):
    """Of the reactance or Takagi's method, told the fault, and the mean impedance of the very path to it."""
    network, errors = locator.network, []
    for event, truth in pairs:
        true_km, ends = float(truth["True distance (km)"]), {truth["True from"], truth["True to"]}
        phases = ["ABC".index(letter) for letter in truth["True fault"].removesuffix("G")]
        z0, z1 = _path_ohm_per_km(network, event.line, ends, true_km, phases)
        before = {
            "prefault_current_a": event.prefault.currents_a[phases[0]],
            "prefault_current_angle_deg": event.prefault.current_angles_deg[phases[0]] + 120 * phases[0],
        }
        try:
            told = replace(event, fault=truth["True fault"], **before)
            found_km = impedance_distance_km(told, network.station.voltage_kv, z1, z0, takagi=takagi)
        except InputError:
            found_km = np.inf
        errors.append(abs(found_km / true_km - 1))
    return np.array(errors)


def _path_ohm_per_km(network, line, ends, true_km, phases):
    """Z0 and Z1, from the segments of the line that lead to the fault."""
    segments, ends_km, sections = network.station.segments, network.routes.ends_km, network.sections
    own = [i for i, each in enumerate(segments) if each.line == line and network.segment_phases[i, phases].all()]
    nodes = {
        i: (network.segment_from[i], network.segment_to[i])[:: 1 if ends_km[i][0] <= ends_km[i][1] else -1] for i in own
    }
    feeding = {far: i for i, (near, far) in nodes.items() if near != far}
    across = {network.node_of[each.to_bus]: network.node_of[each.from_bus] for each in network.station.regulators}
    index = next(i for i in own if {segments[i].from_bus.split(".")[0], segments[i].to_bus.split(".")[0]} == ends)
    total_ohm = np.zeros(2, complex)
    while index is not None and min(ends_km[index]) >= 0 and sections.count_of[index]:
        section, km = sections.first_of[index], min(max(ends_km[index]), true_km) - min(ends_km[index])
        if km > 0:
            z = sections.z_pu[section] / sections.pu_per_ohm[section] / sections.km[section]
            count = sections.phases[section].sum()
            mutual = (z.sum() - z.trace()) / max(count * (count - 1), 1)
            sequences = z.trace() / count + np.array([2, -1]) * mutual
            total_ohm += km * (np.einsum("spq,qp->s", PROJECTIONS[:2], z) if count == 3 else sequences)
        node = nodes[index][0]
        while node not in feeding and node in across:
            node = across[node]
        index = feeding.get(node) if node else None
    return total_ohm / true_km
