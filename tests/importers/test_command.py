"""`sagxl import` on invented models: what the station holds, what a script may not do, and the messages."""

import importlib.util
import math
from pathlib import Path

import pytest

from sagxl.cli import main
from sagxl.importers.opendss import import_model
from sagxl.network.station import Waypoint
from sagxl.problems import InputError
from sagxl.tables.files import read_station

OWN = Path(__file__).parents[1] / "data/opendss"
FEEDER = """clear
new circuit.small bus1=sub basekv=12.47 z1=[0.1 1] z0=[0.1 1]
new linecode.c r1=0.2 x1=0.4 r0=0.5 x0=1.4 units=km
new line.head bus1=sub bus2=a linecode=c length=2 units=km
new line.ab bus1=a bus2=b linecode=c length=3 units=km
new load.b bus1=b kv=12.47 kw=1000
"""


@pytest.fixture
def model(tmp_path):
    def write(more="", text=FEEDER):
        path = tmp_path / "ไทย model" / "master.dss"
        path.parent.mkdir(exist_ok=True)
        path.write_text(text + more, encoding="utf-8")
        return path

    return write


@pytest.fixture(scope="module")
def services():
    return import_model(OWN / "services.dss", "Line.Head")


def test_feeders_are_named_after_their_heads_and_keep_their_lengths_and_phases(services):
    found = {(each.line, each.from_bus, each.to_bus, each.phases): each.length_km for each in services.station.segments}
    assert found == pytest.approx(
        {
            ("Head", "sub", "a", "ABC"): 6000 * 0.0003048,
            ("Head", "a", "b", "ABC"): 1.5 * 1.609344,
            ("Head", "b", "c", "ABC"): 0.8,
            ("Head", "b", "v", "AC"): 0.6096,
            ("Head", "a", "l", "B"): 1.609344,
            ("Head", "a", "r", "ABC"): 1.609344,
            ("other", "sub", "o", "ABC"): 2,
            ("other", "o", "c", "ABC"): 0,
        }
    )
    assert (services.station.voltage_kv, services.station.highest_zf_ohm) == (12.47, 10)


def test_what_is_open_or_off_is_kept_out_of_service(services):
    station = services.station
    assert {each.to_bus for each in station.segments if not each.in_service} == {"c", "r"}
    assert [each.name for each in station.transformers if not each.in_service] == ["spare"]
    banks = {(each.bus, each.grounded, each.in_service): each.q_mvar for each in station.loads if not each.p_mw}
    assert banks == pytest.approx({("b", False, True): -0.6, ("a", True, False): -0.9, ("c", False, True): -0.3})
    assert "These are disabled in the model, and were left out: Load.gone." in services.notes


def test_loads_keep_their_models_and_services_their_connections(services):
    loads = {(each.bus, each.phases): each for each in services.station.loads if each.p_mw}
    assert (loads["o", "ABC"].p_mw, loads["o", "ABC"].exponent, loads["o", "ABC"].grounded) == (2.7, 1, True)
    assert loads["r", "ABC"].p_mw == 0.27
    assert loads["l", "B"].p_mw == pytest.approx(0.9 * 0.12, rel=0.05)
    assert {each.exponent for each in services.station.loads if each.bus == "c" and each.p_mw} == {0, 1.2}
    assert not [each for each in services.station.loads if each.bus == "c" and (each.grounded or len(each.phases) < 2)]
    assert not {"x", "y", "w", "p"} & {each.to_bus for each in services.station.segments}
    assert any("folded into loads" in note and "Transformer.centre" in note for note in services.notes)


def test_a_line_in_a_loop_keeps_its_name_to_the_next_junction():
    station = import_model(OWN / "ring.dss", "head").station
    assert {(each.from_bus, each.to_bus) for each in station.segments if each.line == "head"} == {
        ("sub", "a"),
        ("a", "b"),
        ("b", "far"),
        ("b", "t"),
    }


def test_plants_and_coordinates(tmp_path, capsys):
    assert main(["import", str(OWN / "plants.dss"), "--meter", "Line.head", "-o", str(tmp_path / "out.xlsx")]) == 0
    assert "Line head has 7.40 km in 2 segments" in capsys.readouterr().out
    station = read_station(tmp_path / "out.xlsx")
    assert [(each.bus, each.rating_mva, each.p_mw) for each in station.inverters] == [("farm", 2, 2)]
    assert [(each.bus, each.phases) for each in station.loads if each.p_mw < 0] == [("a", "B"), ("b", "ABC")]
    assert station.frequency_hz == 50
    assert Waypoint("b", 14.036, 100.53) in station.buses


@pytest.mark.parametrize(
    ("points", "kept"),
    [
        ([(0, 0), (20, 0), (50, 0)], None),
        ([(662000, 1548000), (664000, 1548000), (667000, 1548000)], None),
        ([(47, 8), (47.018, 8), (47.018, 8.0395)], (47.018, 8.0395)),
        ([(8, 47), (8, 47.018), (8.0395, 47.018)], (47.018, 8.0395)),
    ],
)
def test_coordinates_are_kept_only_as_degrees_that_fit_the_lengths(model, points, kept):
    path = model("calcv\nbuscoords XY.csv")
    rows = (f"{bus},{x},{y}\n" for bus, (x, y) in zip(("sub", "a", "b"), points, strict=True))
    path.with_name("xy.CSV").write_text("".join(rows))
    buses = import_model(path, "head").station.buses
    assert next(((each.latitude_deg, each.longitude_deg) for each in buses if each.name == "b"), None) == kept


def test_a_generator_with_a_subtransient_reactance_is_a_machine(model):
    imported = import_model(model("new generator.g bus1=b kv=12.47 kw=800 kva=1000 xdpp=0.15"), "head")
    assert [(each.bus, each.rating_mva, each.x1_pu) for each in imported.station.generators] == [("b", 1, 0.15)]


def test_a_battery_is_an_inverter_and_a_library_is_not_loaded(model):
    more = """new storage.s bus1=a kv=12.47 kwrated=500 kva=600 kwhrated=2000 %stored=80 state=discharging
    new generator.g bus1=b kv=12.47 kw=100 model=6 UserM="own code.dll" pf=1
    generator.g.shaftmodel=other.dll
    solve"""
    imported = import_model(model(more), "head")
    assert [(each.bus, each.rating_mva, each.p_mw) for each in imported.station.inverters] == [("a", 0.6, 0.5)]
    assert imported.station.loads[-1].p_mw == pytest.approx(-0.1, rel=1e-3)
    assert "these hold their power: Generator.g." in imported.notes[0]


def test_an_unbalanced_supply_is_pointed_out(model):
    text = FEEDER.replace("bus1=sub basekv=12.47", "bus1=grid basekv=69").replace("kw=1000", "kw=1000 conn=delta")
    more = """new transformer.lead phases=1 buses=[grid.1.0 sub.1.2] kvs=[39.8 12.47] kvas=[2000 2000] xhl=6
    new transformer.lag phases=1 buses=[grid.2.0 sub.2.3] kvs=[39.8 12.47] kvas=[2000 2000] xhl=6"""
    assert any("differs between its phases" in note for note in import_model(model(more, text), "head").notes)


def test_a_source_with_no_ground_is_isolated(model):
    text = FEEDER.replace("z0=[0.1 1]", "z0=[1e6 1e6]").replace("kw=1000", "kw=1000 conn=delta")
    assert math.isinf(import_model(model(text=text), "head").station.sources[0].z0_ohm.real)


def test_a_stiff_transformer_is_written_so_that_the_check_takes_it(model, tmp_path, capsys):
    text = FEEDER.replace("bus1=sub basekv=12.47", "bus1=grid basekv=69")
    path = model("new transformer.t buses=[grid sub] kvs=[69 12.47] kvas=[5000 5000] xhl=0.008 %rs=[0 0]", text)
    assert main(["import", str(path), "--meter", "head", "-o", str(tmp_path / "out.csv")]) == 0
    assert "only 0.008 %" in capsys.readouterr().out
    [unit] = read_station(tmp_path / "out.csv").transformers
    assert unit.z_percent / unit.rating_mva == pytest.approx(0.008 / 5)


def test_a_script_writes_and_starts_nothing(model, tmp_path):
    path = model(
        f"""Redirect Parts\\MORE.dss
        new energymeter.m element=line.head
        new monitor.m element=line.head
        set datapath="{tmp_path}" demandinterval=true tracecontrol=yes
        solve mode=daily number=2
        edit energymeter.m action=save
        closedi
        show voltages
        export currents "{tmp_path / "currents.csv"}"
        expo monitors m
        var @word=save
        @word circuit dir=saved
        plot profile
        fileedit master.dss
        doscmd echo hello > hello.txt
        /* a comment
        nonsense */
        """
    )
    (path.parent / "parts").mkdir()
    (path.parent / "parts/shape.csv").write_text("1\n1\n")
    (path.parent / "parts/more.dss").write_text(
        "new loadshape.s npts=2 mult=(file=shape.csv) action=dblsave\n"
        "new generator.g bus1=b kv=12.47 kw=10 debugtrace=yes\n"
        "new line.bc bus1=b bus2=c linecode=c length=1 units=km"
    )
    before = sorted(tmp_path.rglob("*"))
    imported = import_model(path, "head")
    assert sorted(tmp_path.rglob("*")) == before
    assert len(imported.station.segments) == 3
    assert "were not run: closedi, show, export, save, plot, fileedit, doscmd." in imported.notes[0]


def test_a_model_that_runs_on_is_stopped(model):
    with pytest.raises(InputError, match="still running after 1 s"):
        import_model(model("solve mode=yearly number=2000000000"), "head", time_limit_s=1)


@pytest.mark.parametrize(
    ("more", "meter", "words"),
    [
        ("", "Line.haed", "no line 'Line.haed'.*Likely ones are Line.head"),
        ("", "a", "Likely ones are Line.ab, Line.head"),
        ("", None, "--meter: it is not given.*Line.head"),
        ("open line.ab 1", "ab", "Line.ab is open or disabled"),
        ("open line.head 1", "ab", "dead in the solved model"),
        ("new line.one phases=1 bus1=b.1 bus2=c.1\nnew line.two phases=1 bus1=c.1 bus2=d.1", "two", "three phases"),
        ("edit load.b kw=90000 vminpu=0.01 vlowpu=0", "head", "master.dss: the model does not solve"),
        ("new line.x bus1=b bus2=c linecode=nothing", "head", "master.dss, line 7: OpenDSS stops here.*nothing"),
        ("redirect lost.dss", "head", "line 7: the file 'lost.dss' is missing"),
        ("redirect master.dss", "head", "leads back to itself"),
        ("Time,Va,Vb", "head", "is not an OpenDSS command"),
        ("clear", "head", "makes no circuit"),
        ("new line.x bus1=b bus2=c r1=0.1 x1=0.1 length=4", "head", "no unit for the length of Line.x.*--length-unit"),
    ],
)
def test_bad_input_is_named_with_its_remedy(model, more, meter, words):
    with pytest.raises(InputError, match=words):
        import_model(model(more), meter)


def test_a_unit_can_be_given_for_lengths_that_have_none(model):
    station = import_model(model("new line.x bus1=b bus2=c r1=0.1 x1=0.1 length=4"), "head", length_unit="kft").station
    assert station.segments[-1].length_km == pytest.approx(1.2192)
    assert station.segments[-1].z1_ohm_per_km == pytest.approx((0.1 + 0.1j) / 0.3048)


def test_the_missing_extra_is_named(model, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install opendssdirect\.py"):
        import_model(model(), "head")


def test_a_matrix_that_no_line_can_have_goes_only_to_a_csv_file(model, tmp_path, capsys):
    path = model("new line.x phases=2 bus1=b.1.2 bus2=c.1.2 rmatrix=[1 | 3 1] xmatrix=[1 | 0.2 1] length=1 units=km")
    command = ["import", str(path), "--meter", "head", "-o"]
    assert main([*command, str(tmp_path / "out.xlsx")]) == 2
    assert main([*command, str(tmp_path / "out.csv")]) == 1
    assert capsys.readouterr().err.count("not passive") == 2
    assert [each.name for each in tmp_path.glob("out.*")] == ["out.csv"]
    assert main([*command, str(tmp_path / "out.csv")]) == 2
