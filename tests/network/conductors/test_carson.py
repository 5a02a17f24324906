"""Line constants against OpenDSS, and against the published matrices of the IEEE 13 node feeder."""

import math
import random

import numpy as np
import opendssdirect
import pytest

from sagxl.network.conductors.cables import Cable
from sagxl.network.conductors.carson import Hung, line_matrix, touching, without_other_wires
from sagxl.network.conductors.names import read_name
from sagxl.network.conductors.poles import OVERHEAD, usual_pole
from sagxl.network.conductors.wires import Wire

MI, FT, INCH = 1.609344, 0.3048, 0.0254


def opendss(commands, phases, hz, earth_ohm_m):
    """Z in ohm/km and C in nF/km of the geometry `g`."""
    dss = opendssdirect.NewContext()
    start = [f"set defaultbasefrequency={hz}", "new circuit.c", "set earthmodel=fullcarson"]
    line = f"new line.l bus1=sourcebus bus2=b rho={earth_ohm_m} geometry=g length=1 units=km"
    for command in (*start, *commands, line, "solve"):
        dss.Text.Command(command)
    dss.Lines.Name("l")
    r, x, c = (
        np.reshape(each, (phases, phases)) for each in (dss.Lines.RMatrix(), dss.Lines.XMatrix(), dss.Lines.CMatrix())
    )
    return r + 1j * x, c


def opendss_overhead(hung, hz, earth_ohm_m):
    phases = sum(not each.grounded for each in hung)
    commands = [
        f"new wiredata.w{i} rac={each.wire.r_ohm_per_km} runits=km gmrac={each.wire.gmr_m} gmrunits=m "
        f"radius={each.wire.radius_m} radunits=m"
        for i, each in enumerate(hung)
    ]
    places = (f"cond={i + 1} wire=w{i} x={each.across_m} h={each.height_m} units=m" for i, each in enumerate(hung))
    geometry = f"new linegeometry.g nconds={len(hung)} nphases={phases} {' '.join(places)} reduce=y"
    return opendss([*commands, geometry], phases, hz, earth_ohm_m)


def assert_close(matrix, z_ohm, c_nf, tolerance=0.005):
    ours = np.array(matrix.z_ohm_per_km)
    np.testing.assert_allclose(ours.real, z_ohm.real, rtol=tolerance)
    np.testing.assert_allclose(ours.imag, z_ohm.imag, rtol=tolerance)
    np.testing.assert_allclose(matrix.c_nf_per_km, c_nf, rtol=tolerance, atol=1e-9)


@pytest.mark.parametrize("name", OVERHEAD)
@pytest.mark.parametrize(("kv", "hz", "neutral"), [(12.47, 60, "4/0"), (22, 50, "Cu 35"), (230, 50, "steel 70")])
def test_usual_poles(name, kv, hz, neutral):
    pole, wire, earth = usual_pole(name, kv), read_name("Hawk").made(hz, kv), read_name(neutral).made(hz, kv)
    hung = [Hung(wire, at.real, at.imag) for at in pole.phases]
    hung += [Hung(earth, at.real, at.imag, grounded=True) for at in pole.grounded]
    assert touching(hung) is None
    assert_close(line_matrix(hung, hz), *opendss_overhead(hung, hz, 100))


@pytest.mark.parametrize("seed", range(15))
def test_random_poles(seed):
    rng = random.Random(seed)
    phases, hz, earth_ohm_m = rng.choice([1, 2, 3, 6]), rng.choice([50, 60]), rng.choice([30, 100, 3000])
    hung = []
    for index in range(phases + rng.randrange(3)):
        radius_m = rng.uniform(0.003, 0.02)
        wire = Wire(rng.uniform(0.03, 2), radius_m * rng.uniform(0.3, 0.8), radius_m)
        hung.append(Hung(wire, rng.uniform(-6, 6), 8 + 2 * index + rng.random(), grounded=index >= phases))
    assert_close(line_matrix(hung, hz, earth_ohm_m), *opendss_overhead(hung, hz, earth_ohm_m))


def test_a_bundle_is_its_wires_in_parallel():
    wire = read_name("Rail").made(50, 230)
    single = [Hung(wire, across + side, 20) for across in (-8, 0, 8) for side in (-0.225, 0.225)]
    z_ohm, c_nf = opendss_overhead(single, 50, 100)
    member = np.kron(np.eye(3), np.ones((2, 1)))
    bundles = [Hung(wire, across, 20, bundle=2, bundle_spacing_m=0.45) for across in (-8, 0, 8)]
    joined_ohm = np.linalg.inv(member.T @ np.linalg.inv(z_ohm) @ member)
    assert_close(line_matrix(bundles, 50), joined_ohm, member.T @ c_nf @ member)


def test_a_lateral_is_the_pole_without_its_other_wires():
    wire = read_name("1/0").made(60, 12)
    hung = [Hung(wire, -1, 9), Hung(wire, 0, 9), Hung(wire, 1, 9), Hung(wire, 0, 7.5, grounded=True)]
    lateral = without_other_wires(line_matrix(hung, 60), (2, 0))
    assert_close(lateral, *opendss_overhead([hung[2], hung[0], hung[3]], 60, 100))


def test_cables():
    strands, screen_m, strand_m = 40, 0.030185, 0.000815
    gmr_m = (0.000635 * strands * screen_m ** (strands - 1)) ** (1 / strands)
    c_nf = 55.6325 * 2.3 / math.log(53 / 29)
    cable = Cable(Wire(0.05, 0.0102, 0.01325), Wire(9.3 / strands, gmr_m, screen_m), c_nf, 0.031)
    data = (
        "new cndata.x runits=km radunits=mm gmrunits=mm rac=0.05 diam=26.5 gmrac=10.2 epsr=2.3 inslayer=12 diains=53 "
        f"diacable=62 k={strands} diastrand={2000 * strand_m} gmrstrand=0.635 rstrand=9.3"
    )
    places = " ".join(f"cond={i + 1} cncable=x x={0.2 * i} h=-1.2 units=m" for i in range(3))
    z_ohm, their_nf = opendss([data, f"new linegeometry.g nconds=3 nphases=3 {places} reduce=y"], 3, 60, 100)
    ours = line_matrix([Hung(cable, 0.2 * i, -1.2) for i in range(3)], 60)
    # The mutual reactances pass through zero, so they are judged against the self term.
    np.testing.assert_allclose(ours.z_ohm_per_km, z_ohm, atol=0.001 * abs(z_ohm[0, 0]))
    np.testing.assert_allclose(ours.c_nf_per_km, their_nf, rtol=0.005, atol=1e-9)


def test_ieee_13_configuration_602():
    # The published matrix keeps only the first terms of Carson's series, which moves R by about 1 %.
    wire = Wire(0.592 / MI, 0.00814 * FT, 0.563 / 2 * INCH)
    hung = [Hung(wire, across * FT, 28 * FT) for across in (2.5, 7, 0)] + [Hung(wire, 4 * FT, 24 * FT, grounded=True)]
    z_ohm = np.array(line_matrix(hung, 60).z_ohm_per_km)[np.tril_indices(3)] * MI
    np.testing.assert_allclose(z_ohm.real, [0.7526, 0.1580, 0.7475, 0.1560, 0.1535, 0.7436], rtol=0.01)
    np.testing.assert_allclose(z_ohm.imag, [1.1814, 0.4236, 1.1983, 0.5017, 0.3849, 1.2112], rtol=0.01)
