"""Planning cases for the tests, and a textbook model of them that shares no arithmetic with the study."""

import csv
import functools

import numpy as np
import pytest
from scipy.optimize import fsolve, linprog, minimize
from support.networks import DATA, ROOT

from sagxl.studies.planning.report import SIXTEEN_BUS
from sagxl.studies.planning.tables.columns import LAYOUTS
from sagxl.studies.planning.tables.files import read_case
from sagxl.studies.planning.tables.reader import parse_case
from sagxl.tables.cells.delimited import parse_delimited

PUBLISHED = SIXTEEN_BUS / "published_capacitors.csv"


def references(name):
    for folder in (DATA / "planning" / name, ROOT.parent / "shared/data/planning" / name):
        if folder.is_dir():
            return folder
    pytest.skip(f"{name} is not ours to ship, and ../shared/data/planning is absent")


def reference(name, table, case=None):
    with (references(name) / f"reference_{table}.csv").open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if case is None or row.get("case", case) == case]


def column(rows, key):
    return np.array([float(row[key]) for row in rows])


@functools.cache
def named(name):
    """With the published capacitors as its typed plan."""
    folder = SIXTEEN_BUS if name == "sixteen-bus" else references(name)
    published = folder / "published_capacitors.csv"
    return read_case(folder, published if published.exists() else None).case


def typed_tables(**texts):
    """Each table as text, with | between its rows."""
    given = {layout: texts[layout.title.lower()] for layout in LAYOUTS if layout.title.lower() in texts}
    return parse_case(
        {each: (each.title, parse_delimited(text.replace("|", "\n"), "")) for each, text in given.items()}
    )


def typed(**texts):
    return typed_tables(**texts).case


def finished(run):
    for _ in run.run():
        pass
    return run


def random_case(seed, *, size=7, taps=False, shifts=False, settings="Seed,1"):
    """A meshed network with three stations, that is loaded enough for outages to bind every kind of limit."""
    random = np.random.default_rng(seed)
    draw = random.uniform
    buses = ["Bus,Type,Pd,Qd,Bs,Gs,Vmin,Vmax"]
    for bus in range(size):
        mw, kind = draw(8, 30), ("slack", "PV", "PV", "PQ")[min(bus, 3)]
        buses.append(f"{bus},{kind},{mw},{mw * draw(0.1, 0.6)},{draw(0, 2)},{draw(0, 0.2) * shifts},0.95,1.1")
    units = ["Bus,P,V set,P max,Q max,Failures,Repair"]
    units += [f"{bus},20,1.03,{draw(30, 50) * size / 7},{draw(20, 40)},4,40" for bus in (0, 0, 1, 1, 2)]
    ends = [(bus, random.integers(bus)) for bus in range(1, size)]
    ends += [random.choice(size, 2, replace=False) for _ in range(3)]
    branches = ["From,To,R,X,B,Rating,Tap,Tap min,Tap max,Shift,Length,Failures,Repair"]
    for count, (start, end) in enumerate(ends):
        x, turns = draw(0.04, 0.16), taps and count in (3, 4)
        tap = f"{draw(0.98, 1.02)},0.95,1.05" if turns else ",,"
        shift = draw(-3, 3) * shifts
        branches.append(f"{start},{end},{x / 4},{x},{x / 10},{draw(35, 70)},{tap},{shift},{100 * x},2,10")
    profile = "Load,Hours|50,4000|80,3000|100,1760"
    tables = {"buses": buses, "generators": units, "branches": branches}
    return typed(**{name: "|".join(rows) for name, rows in tables.items()}, profile=profile, settings=settings)


def powers(case, voltage, closed, taps, capacitors_mvar=0):
    """MVA into each bus, and into each branch at its two ends."""
    b, base = case.branches, case.settings.base_mva
    ratio = taps * np.exp(1j * np.radians(b.shift_deg))
    inner, far = voltage[b.from_bus] / ratio, voltage[b.to_bus]
    series = (inner - far) / (b.r_pu + 1j * b.x_pu)
    at_from = base * closed * inner * np.conj(series + 0.5j * b.b_pu * inner)
    at_to = base * closed * far * np.conj(-series + 0.5j * b.b_pu * far)
    into = np.abs(voltage) ** 2 * (case.buses.shunt_mw - 1j * (case.buses.shunt_mvar + capacitors_mvar))
    np.add.at(into, b.from_bus, at_from)
    np.add.at(into, b.to_bus, at_to)
    return into, at_from, at_to


def peak_voltages(case):
    """With no reactive limits."""
    buses, units, size = case.buses, case.generators, case.bus_count
    wanted = np.bincount(units.bus, units.mw, size) - buses.load_mw - 1j * buses.load_mvar

    def errors(x):
        excess = powers(case, x[size:] * np.exp(1j * x[:size]), 1, case.branches.tap_pu)[0] - wanted
        of_q = np.where(buses.regulated, x[size:] - units.v_set_pu[0], excess.imag)
        return np.append(np.where(buses.slack, x[:size], excess.real), of_q)

    x = fsolve(errors, np.append(np.zeros(size), np.ones(size)), xtol=1e-12)
    return x[size:] * np.exp(1j * x[:size])


def least_ac_shed_mw(case, down):
    """By nonlinear programming over the whole model, for a network in one piece. None if that fails."""
    buses, units, b, size = case.buses, case.generators, case.branches, case.bus_count
    closed, working = ~down[: case.branch_count], ~down[case.branch_count :]
    most_mw, most_mvar = (np.bincount(units.bus, each * working, size) for each in (units.max_mw, units.max_mvar))
    source = most_mw > 0

    def parts(x):
        angle, v, share, taps = np.split(x, [size, 2 * size, 3 * size])
        into, at_from, at_to = powers(case, v * np.exp(1j * angle), closed, taps)
        return into + (1 - share) * (buses.load_mw + 1j * buses.load_mvar), at_from, at_to

    def balance(x):
        given = parts(x)[0][~source]
        return np.concatenate([given.real, given.imag, x[:1]]) / 100

    def room(x):
        given, *flows = parts(x)
        ratings = [(b.rating_mva**2 - np.abs(flow) ** 2) / 100 for flow in flows]
        sources = [each[source] for each in (given.real, most_mw - given.real, most_mvar - given.imag)]
        return np.concatenate([*ratings, *sources]) / 100

    highest = np.where(source, units.v_set_pu[0], buses.v_max_pu)
    bounds = [*[(-1, 1)] * size, *zip(buses.v_min_pu, highest, strict=True), *[(0, 1)] * size]
    found = minimize(
        lambda x: x[2 * size : 3 * size] @ buses.load_mw / 100,
        np.concatenate([np.zeros(size), np.ones(size), np.full(size, 0.5), b.tap_pu]),
        method="SLSQP",
        bounds=[*bounds, *zip(b.tap_min_pu, b.tap_max_pu, strict=True)],
        constraints=[{"type": "eq", "fun": balance}, {"type": "ineq", "fun": room}],
        options={"maxiter": 300, "ftol": 1e-9},
    )
    return 100 * found.fun if found.success else None


def least_dc_shed_mw(case, down):
    """By a linear programme in the buses' angles."""
    b, units, size, load_mw = case.branches, case.generators, case.bus_count, case.buses.load_mw
    closed, working = ~down[: case.branch_count], ~down[case.branch_count :]
    incidence = np.eye(size)[b.from_bus] - np.eye(size)[b.to_bus]
    stiffness = case.settings.base_mva * closed / (b.x_pu * b.tap_pu)
    flow, offset = stiffness[:, None] * incidence, -stiffness * np.radians(b.shift_deg)
    flows = np.hstack([flow, np.zeros((len(flow), 2 * size))])
    most = [*np.bincount(units.bus, units.max_mw * working, size), *load_mw]
    return linprog(
        np.repeat([0, 0, 1], size),
        np.vstack([flows, -flows]),
        np.append(b.rating_mva - offset, b.rating_mva + offset),
        np.hstack([-incidence.T @ flow, np.eye(size), np.eye(size)]),
        load_mw + incidence.T @ offset,
        [*[(None, None)] * size, *((0, each) for each in most)],
    ).fun
