"""`sagxl protection`: the proposed table, bad input, the locator and the workbook."""

from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from support import record_files, waveforms
from support.record_files import analogs, write_comtrade
from support.relay_records import Story

from sagxl.problems import InputError
from sagxl.studies.protection.circuits import Circuit
from sagxl.studies.protection.tables import circuits_text, read_circuits

HEADER = "Circuit,Role,kV,Va,Vb,Vc,Ia,Ib,Ic,Trip,Carrier,Lockout\n"
BUS = "Bus VA,Bus VB,Bus VC"


def run(capsys, *arguments):
    return record_files.run(capsys, "protection", *arguments)


def three_circuits(path, **options):
    """North sees the fault pass, South trips and recloses, and the transformer sees nothing."""
    stories = {
        "North": Story(trip=False, opens="", flow_after=1.3, current=4),
        "South": Story(carrier=True),
        "TX1": Story(trip=False, opens="", current=1),
    }
    channels, digitals = [], []
    for name, story in stories.items():
        time_s, voltages, currents, signals = story.signals(3200, 50)
        channels = channels or analogs(voltages, names=BUS.split(","))
        channels += [(f"{name} I{phase}", "A", row) for phase, row in zip("ABC", currents, strict=True)]
        digitals += [(f"{name} {signal}", states) for signal, states in signals]
    return write_comtrade(path, time_s, channels, digitals, **options)


def test_the_proposed_table_runs_and_can_be_corrected(tmp_path, capsys):
    record, table = three_circuits(tmp_path / "a.cfg"), tmp_path / "circuits.csv"
    status, rows, _ = run(capsys, record, "--save-circuits", table)
    assert status == 0
    assert [(row["circuit"], row["class"]) for row in rows] == [
        ("South", "temporary"),
        ("North", "through"),
        ("TX1", "other"),
    ]
    assert (rows[0]["phases"], rows[0]["fault"]) == ("B", "BG")
    assert rows[0]["clearing_ms"] == pytest.approx(80, abs=3)
    text = table.read_text("utf-8-sig")
    assert f"South,line,230,{BUS},South IA,South IB,South IC,South TRIP,South CARRIER RX,South 86 LOCKOUT\n" in text
    assert "TX1,transformer,230" in text
    assert run(capsys, record, "--circuits", table)[1] == rows
    table.write_text(text.replace("South,line", "South,plant"))
    assert run(capsys, record, "--circuits", table)[1][0]["class"] == "power plant line"
    assert run(capsys, record, "--save-circuits", table)[0] == 2
    assert "plant" in table.read_text()


def test_circuits_with_the_same_channel_names_are_proposed_by_number(tmp_path, capsys):
    time_s, voltages, currents, _ = Story().signals(3200, 50)
    channels = analogs(voltages, currents)
    record = write_comtrade(tmp_path / "a.cfg", time_s, channels + channels[3:])
    _, rows, err = run(capsys, record)
    assert "Circuit 2,line,230,Va,Vb,Vc,7,8,9" in err
    assert [(row["class"], row["review"]) for row in rows] == [("temporary", True)] * 2
    assert "inferred from the current" in rows[0]["reason"]


def test_a_missing_channel_spoils_only_its_circuit(tmp_path, capsys):
    table = tmp_path / "circuits.csv"
    table.write_text(
        f"{HEADER}North,line,230,{BUS},Nord IA,North IB,North IC\n"
        f"East,line,230,{BUS},North IA,North IB,North IC,East TRIP\n"
        f"South,line,230,{BUS},south ia,South IB,South IC,North TRIP; South TRIP,,\n"
    )
    status, rows, err = run(capsys, three_circuits(tmp_path / "a.cfg"), "--circuits", table)
    assert (status, [row["class"] for row in rows]) == (1, ["temporary", None, None])
    assert "North: it has no channel 'Nord IA'" in err
    assert "4 North IA" in err
    assert "no digital channel 'East TRIP'" in err


def test_secondary_values_need_their_ratio(tmp_path, capsys):
    assert run(capsys, three_circuits(tmp_path / "a.cfg", ratio=(2000, 1)))[1][0]["class"] == "temporary"
    status, _, err = run(capsys, three_circuits(tmp_path / "b.cfg", ratio=(1, 1)))
    assert status == 2
    assert "secondary values with no ratio" in err
    status, _, err = run(capsys, Story(kv=0.11, load_a=1).write(tmp_path / "c.cfg", year="1991"))
    assert status == 2
    assert "secondary values with no ratio" in err


def test_a_folder_gives_one_summary_and_one_workbook(tmp_path, capsys):
    folder, book = tmp_path / "records", tmp_path / "out.xlsx"
    folder.mkdir()
    Story(trip=False, opens="", flow_after=1.3).write(folder / "1.cfg")
    (folder / "2.cfg").write_text("not a record")
    Story(refault=True, carrier=True).write(folder / "=3.cfg")
    Story(clearing_ms=400).write(folder / "z.cfg")
    status, rows, err = run(capsys, folder, "-o", book)
    assert (status, [row["class"] for row in rows]) == (1, ["permanent", "remote backup", None, "through"])
    assert "2.cfg" in err
    sheets = openpyxl.load_workbook(book)
    assert [cell.value for cell in sheets["Summary"]["D"][4:]] == ["permanent", "remote backup", "not read", "through"]
    assert (sheets["Summary"]["A5"].value, sheets["Summary"]["A5"].data_type) == ("=3.cfg", "s")
    assert len(sheets["Charts"]._charts) == 6
    assert run(capsys, folder, "--circuits", book)[1] == rows


@pytest.mark.parametrize("index", [0, 1, 4])
def test_a_fault_on_a_monitored_line_is_located(index, tmp_path, capsys):
    fault = waveforms.faults("nong-chok")[index]
    time_s, voltages, currents = waveforms.clean(fault, cycles=4, after=30)
    currents[:, (time_s >= 8.3 / 50) & (time_s < 0.5)] = 0
    names = ("VA", "VB", "VC", *(f"{fault.line} I{phase}" for phase in "ABC"))
    record = write_comtrade(tmp_path / "a.cfg", time_s, analogs(voltages, currents, names), [("Trip", time_s > 0.12)])
    status, (row,), _ = run(capsys, record, "--station", waveforms.STATION_FILES["nong-chok"])
    assert status == 0
    assert row["distance_km"] == pytest.approx(fault.distance_km, rel=0.005)
    assert (
        row["summary"]
        == f"temporary, {fault.kind}, {fault.line}, {fault.distance_km:.1f} km, cleared in {row['clearing_ms']:.0f} ms"
    )
    assert row["clearing_ms"] == pytest.approx(80, abs=2)

    write_comtrade(record, time_s, analogs(voltages, currents), [("Trip", time_s > 0.12)])
    _, (row,), _ = run(capsys, record, "--station", waveforms.STATION_FILES["nong-chok"])
    assert (row["class"], row["distance_km"]) == ("temporary", None)
    assert "Not located" in row["note"]


def test_a_fault_beyond_the_line_is_not_located(tmp_path, capsys):
    record = Story(kv=115, clearing_ms=600).write(tmp_path / "a.cfg")
    table = tmp_path / "circuits.csv"
    table.write_text(f"{HEADER}NJT-14,line,115,Va,Vb,Vc,Ia,Ib,Ic,TRIP")
    _, (row,), _ = run(capsys, record, "--circuits", table, "--station", waveforms.STATION_FILES["nong-chok"])
    assert (row["class"], row["distance_km"]) == ("remote backup", None)


CIRCUIT = Circuit("สาย 1", "line", 115, ("U1", "U2", "U3"), ("-I1", "I2", "I3"), ("T1", "T2"), (), ("86",))


@pytest.mark.parametrize(
    "text",
    [
        circuits_text([CIRCUIT]),
        "Bay list\n\n ROLE ;circuit;Voltage [kV];VR;VY;VB;IR;IY;IB;Lockout;Trip;Note\n"
        'Line;สาย 1;115,0;U1;U2;U3;-I1;I2;I3;86;"T1;T2";x',
    ],
)
def test_tables_as_people_type_them(text, tmp_path):
    (tmp_path / "a.csv").write_text(text, encoding="utf-16")
    assert read_circuits(tmp_path / "a.csv") == [CIRCUIT]


def test_every_bad_row_is_reported(tmp_path):
    bad = [replace(CIRCUIT, role="lien"), replace(CIRCUIT, kv=115000), replace(CIRCUIT, currents=("I1", "", "I3"))]
    (tmp_path / "a.csv").write_text(circuits_text([*bad, CIRCUIT, CIRCUIT]), encoding="utf-8")
    with pytest.raises(InputError) as caught:
        read_circuits(tmp_path / "a.csv")
    assert [each.where.split(", ")[1] for each in caught.value.problems] == ["row 2", "row 3", "row 4", "row 6"]
    assert "Did you mean 'line'?" in str(caught.value)


def test_any_signal_gives_a_verdict_or_a_message(tmp_path, capsys):
    random = np.random.default_rng(3)
    for _ in range(40):
        time_s, voltages, currents, digitals = Story(after_s=0.2).signals(1600, 60)
        for _ in range(3):
            rows = (voltages, currents)[random.integers(2)]
            first, stop = np.sort(random.integers(0, len(time_s), 2))
            rows[random.random(3) < 0.6, first:stop] *= random.choice([0, -1, 0.1, 30])
        count = random.integers(2, len(time_s))
        channels = analogs(voltages[:, :count], currents[:, :count])
        write_comtrade(tmp_path / "a.cfg", time_s[:count], channels, [(name, on[:count]) for name, on in digitals])
        _, (row,), _ = run(capsys, tmp_path / "a.cfg")
        assert row["reason"].endswith(".")
