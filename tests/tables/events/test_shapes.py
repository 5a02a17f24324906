"""Event lists as meter software exports them. Unless said otherwise, each holds one sag of phase A to 62 %."""

import json
import random
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from support.tables import grid, messages

from sagxl.cli import main
from sagxl.problems import InputError
from sagxl.tables.events.reader import EVENT_HEADERS, parse_events
from sagxl.tables.files import read_events, read_station
from sagxl.tables.inputs import is_event_list, read_inputs

LISTS = Path(__file__).parents[2] / "data" / "lists"
STATION = read_station(LISTS / "station.csv")
SAG = (0.62, 1.01, 0.99)
WHEN = datetime(2026, 3, 4, 10, 20, 55)


def table(text):
    return parse_events(grid(text.replace("|", "\n").replace("@", "2026-03-04 10:20:55")), STATION)


def found(text):
    """Each event's three voltages, or else its lowest."""
    rows = table(text).rows
    assert not any(row.problems for row in rows)
    return [tuple(round(v, 3) for v in r.event.magnitudes_pu) if r.event else round(r.lowest_pu, 3) for r in rows]


def rewritten(rows):
    headers = [*EVENT_HEADERS, *(header for header, _ in rows[0].others)]
    return parse_events([headers, *([*r.as_cells().values(), *(c for _, c in r.others)] for r in rows)], STATION).rows


@pytest.mark.parametrize(
    ("name", "voltages", "line", "time", "duration_s"),
    [
        ("depth", (0.62, 1, 0.99), "บางพลี 1", WHEN, 0.12),
        ("row-a-phase", SAG, None, WHEN + timedelta(milliseconds=123), 0.12),
        ("min-max", SAG, None, WHEN + timedelta(milliseconds=123), 0.12),
        ("clock-duration", SAG, "นิคม 3", WHEN, 0.12),
        ("feeder-column", SAG, "นิคม 3", None, None),
        ("two-stations", SAG, None, WHEN, 0.12),
    ],
)
def test_the_sample_lists(name, voltages, line, time, duration_s):
    (row,) = read_inputs([LISTS / f"{name}.csv"], STATION).rows
    assert (row.event.magnitudes_pu, row.event.line, row.time, row.duration_s) == (voltages, line, time, duration_s)
    assert row.warnings == () and rewritten([row])[0].event == row.event


def test_the_sample_lists_are_located_alike(capsys):
    def located(station, events):
        assert main(["locate", str(LISTS / f"{station}.csv"), str(LISTS / f"{events}.csv"), "--json"]) == 0
        return [(each["fault"], each["line"], each["distance_km"]) for each in json.loads(capsys.readouterr().out)]

    usual = [(fault, line, km and pytest.approx(km, abs=1e-3)) for fault, line, km in located("station", "events")]
    assert located("tie-open", "events") == located("source-out", "events") == usual
    assert located("station", "depth")[0] == usual[0]
    single = located("station", "single-phase")
    assert [fault for fault, _, _ in single] == ["AG"] * 6
    assert [km for _, _, km in (*single[:4], single[5])] == [pytest.approx(4.97, abs=0.005)] * 5


def test_a_worst_phase_is_for_the_statistics_only():
    (row,) = read_events(LISTS / "worst-phase-only.csv", STATION).rows
    assert (row.event, round(row.lowest_pu, 4), row.duration_s, row.problems) == (None, 0.62, 0.12, ())
    assert rewritten([row])[0].lowest_pu == row.lowest_pu


SHAPES = [
    "Min Va (%),Min Vb (%),Min Vc (%)|62,101,99",
    "U1 rms min [V],U2 rms min [V],U3 rms min [V],U1 avg [V]|7875,12829,12575,9000",
    "Residual voltage L1 (% Un),Residual voltage L2 (% Un),Residual voltage L3 (% Un)|62,101,99",
    "Vmin A,Vmin B,Vmin C|0.62,1.01,0.99",
    "Phase A Magnitude (%),Phase B Magnitude (%),Phase C Magnitude (%)|62,101,99",
    "Retained R (%),Retained Y (%),Retained B (%)|62,101,99",
    "Time,Phase A,,Phase B,,Phase C,|,Min (%),Max (%),Min (%),Max (%),Min (%),Max (%)|@,62,100,101,101,99,100",
    "Time,Voltage (kV),,,Current (A),,|,A,B,C,A,B,C|@,7.875,12.829,12.575,900,90,90",
    "Time,Sag depth (%),,|,L1,L2,L3|@,38,-1,1",
    "Depth A (pu),Depth B (pu),Depth C (pu)|0.38,-0.01,0.01",
    "Va drop (V),Vb drop (V),Vc drop (V)|4827,-127,127",
    "Dip depth L1 (%),Dip depth L2 (%),Dip depth L3 (%)|-38,1,-1",
    "Depth A (%),Depth B (%),Depth C (%),Residual A (%),Residual B (%),Residual C (%)|9,9,9,62,101,99",
    "Time,Channel,Depth (%)|@,L1,38|@,L2,-1|@,L3,1",
    "Time,Phase,Min (%),Max (%)|@.100,Vcn,99,100|@.104,Van,62,100|@.110,Vbn,101,101",
    "Date,Time,Phase,Voltage (kV)|4/3/2026,10:20,R,7.875|4/3/2026,10:20,Y,12.829|4/3/2026,10:20,B,12.575",
    "Event,Time,Phase,Value|1,@,A,62%|,,B,101%|,,C,99%",
    "ID,Phase,Magnitude (pu)|7,Phase A,0.62|7,Phase B,1.01|7,Phase C,0.99",
    "Time,Channel,Magnitude (%)|@,AV,62|@,AI,900|@,BV,101|@,CV,99|@,Vab,80|@,VN,30",
    "Time,Type,Phase,Magnitude (%)|@,Transient,A,180|@,Dip,A,62|@,Dip,B,101|@,Dip,C,99",
    "Time,Phase,Min (%)|@,Red,62|@,Yellow,101|@,Blue,99|Total,,262",
    "Time,A phase min (%),B phase min (%),C phase min (%)|@,62,101,99|Average:,62,101,99",
    "Worst phase,Magnitude (%)|A,62||Time,Va (%),Vb (%),Vc (%)|@,62,101,99",
]


@pytest.mark.parametrize("text", SHAPES)
def test_shapes(text):
    assert found(text) == [SAG]
    rows = table(text).rows
    assert rewritten(rows)[0].event == rows[0].event


def test_each_shape_is_told_from_a_table_of_samples(tmp_path):
    for text in (*SHAPES, "Depth L1 (%),Depth L2 (%),Depth L3 (%)" + "|38,-1,1|-2,45,-1" * 20):
        (tmp_path / "list.csv").write_text(text.replace("|", "\n").replace("@", str(WHEN)), "utf-8")
        assert is_event_list(tmp_path / "list.csv"), text


def test_a_phase_that_swelled_gives_its_maximum():
    headers = ",".join(f"V{phase} {kind} (%)" for phase in "abc" for kind in ("min", "max"))
    assert found(f"{headers}|20,101,100,135,101,131|62,100,95,104,99,101") == [(0.2, 1.35, 1.31), (0.62, 0.95, 0.99)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Time,Phase,Magnitude (%)|@,A,62|@,B,80", [0.62]),
        ("Time,Phase,Magnitude (%)|@.1,A,62|@.5,B,80|@.9,C,70", [0.62, 0.8, 0.7]),
        ("Time,Phase,Magnitude (%),Duration (s)|@.1,A,62,0.5|@.3,B,80,0.3|@.3,C,70,0.3", [(0.62, 0.8, 0.7)]),
        ("Time,Phase,Magnitude (%)|2026-03-04,A,62|2026-03-05,B,80|2026-03-06,C,70", [0.62, 0.8, 0.7]),
        ("Time,Phase,Magnitude (V)|@,Vab,11000|@,Vbc,22000|@,Vca,19000", [0.5]),
        ("Time,Phases,Residual voltage (%)|@,ABC,62", [0.62]),
        ("Time,Voltage drop (%)|@,38", [0.62]),
        ("Time,A,B,C,Magnitude (%)|@,1,0,0,62", [0.62]),
        ("Time,Phase,Min (%),Feeder|@,A,62,นิคม 3|@,B,80,บางพลี 1|@,C,70,บางพลี 1", [0.62, 0.7]),
    ],
)
def test_a_phase_that_is_not_listed_is_never_made_up(text, expected):
    assert found(text) == expected


def test_rows_of_phases_join_in_any_order():
    rng = random.Random(1)
    events = [tuple(rng.randrange(30, 105) for _ in "abc") for _ in range(200)]
    rows = [
        f"{WHEN + timedelta(seconds=2 * index + rng.uniform(0, 0.02))},L{phase},{value}"
        for index, event in enumerate(events)
        for phase, value in enumerate(event, 1)
    ]
    rng.shuffle(rows)
    read = sorted(table("|".join(["Time,Phase,Magnitude (%)", *rows])).rows, key=lambda row: row.time)
    assert [tuple(round(100 * v) for v in row.event.magnitudes_pu) for row in read] == events


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("A,62,|B,101,|C,99,|A,98,|B,40,|C,97,", [SAG, (0.98, 0.4, 0.97)]),
        ("A,62,1|A,98,2|B,40,2|B,101,1|C,97,2|C,99,1", [SAG, (0.98, 0.4, 0.97)]),
        ("A,62,|A,98,|B,40,|B,101,|C,97,|C,99,", [0.4, 0.98]),
        ("A,70,|B,80,|A,62,|B,101,|C,99,", [0.7, 0.62]),
    ],
)
def test_phases_of_events_with_one_time_are_never_paired_by_a_guess(rows, expected):
    text = "Time,Phase,Min (%),Event|@," + rows.replace("|", "|@,")
    assert found(text) == expected
    warned = any("cannot be paired" in each.what for each in table(text).warnings)
    assert warned == isinstance(expected[0], float)


def test_a_bad_phase_spoils_its_event():
    bad, good = table("ID,Phase,Min (%)|1,A,n/a|1,B,101|1,C,99|2,A,62|2,B,101|2,C,99").rows
    assert "row 2, Min (%): 'n/a' is not a number" in str(bad.problems[0]) and good.event.magnitudes_pu == SAG


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Depth A (%),Depth B (%),Depth C (%)|62,101,99", "'Depth A (%)' is a depth, but looks like remaining"),
        ("Depth A (%),Depth B (%),Depth C (%)|45,44,45", "'Depth A (%)' could be"),
        ("Time,Phase,Depth (%)|@,A,38", "'Depth (%)' could be"),
        ("Depth A,Depth B,Depth C|38,0,1", "looks like percent"),
        ("Drop A (%),Drop B (%),Drop C (%)|-95,70,70", "both signs"),
        ("Time,Phase,Min (V)|@,AB,7875", "'AB' could be"),
        ("Time,Vab min (%),Vbc min (%),Vca min (%)|@,62,99,80", "line to line"),
        ("Time,Source,Phase,Min (%)|@,North,A,62|@,South,B,99", "several meters: 'North', 'South'"),
        ("Site,Va,Vb,Vc|Theparak,0.62,1,1", "'Site' holds 'Theparak', and this station is named"),
    ],
)
def test_a_doubt_is_refused_by_name(text, expected):
    assert expected in messages(table, text)[0]


@pytest.mark.parametrize(
    "text",
    [
        "Phase A (%),Phase B (%),Phase C (%)|38,0,1|45,44,45",
        "Va,Vb,Vc|0.38,0,0.01",
        "L1,L2,L3|34%,33%,1%",
        "Dips by depth||A,B,C|0.45,0.44,0.45",
    ],
)
def test_depths_are_never_taken_for_voltages(text):
    assert all("look like depths" in str(row.problems) for row in table(text).rows)


def test_true_low_voltages_are_believed():
    assert found("Va remaining,Vb remaining,Vc remaining|0.38,0,0.01") == [(0.38, 0, 0.01)]
    assert found("Va,Vb,Vc|0.8,0,0|0.07,0.31,0.3") == [(0.8, 0, 0), (0.07, 0.31, 0.3)]


@pytest.mark.parametrize(
    ("header", "cell", "seconds"),
    [
        ("Duration", "0:00:01.5", 1.5),
        ("Duration (hh:mm:ss.ms)", '"00:01:02,250"', 62.25),
        ("Duration (ms)", "00:00.120", 0.12),
        ("Duration [mm:ss]", "01:30", 90),
        ("Duration", "00:00:00:080", 0.08),
        ("Event duration", "0d 00:00:00.12", 0.12),
        ("Duration", "120 ms", 0.12),
        ("Duration (s)", "6 cycles", 0.12),
        ("End time", "10:20:55.250", 0.25),
        ("Duration", "01:30", None),
        ("Duration (hh:mm:ss)", "0.12", None),
    ],
)
def test_durations(header, cell, seconds):
    row, _ = table(f"Start time,Va,Vb,Vc,{header}|@,0.62,1,1,{cell}|@,0.62,1,1,").rows
    assert row.duration_s == seconds and bool(row.problems) == (seconds is None)


@pytest.mark.parametrize(
    ("above", "header", "month"),
    [
        ("", "Time (dd/mm/yyyy)", 4),
        ("", "Time (MM/DD/YYYY hh:mm)", 3),
        ("Printed 25/4/2026|", "Time", 4),
        ("From 1/4/2026 to 1/5/2026|", "Time", 4),
        ("From 1/1/2026 to 12/12/2026|", "Time", None),
    ],
)
def test_the_header_or_the_title_may_settle_the_order_of_a_date(above, header, month):
    (row,) = table(f"{above}{header},Va,Vb,Vc|3/4/2026 10:20,0.62,1,1").rows
    assert (row.time and row.time.month) == month


def test_other_stations_are_skipped_and_counted():
    read = table("Substation,Va,Vb,Vc|บางพลี,0.62,1,1|บางพลี 2,0.5,1,1|บางพลี 22kV,0.7,1,1|บางพลี 115 kV,0.4,1,x")
    assert [row.row for row in read.rows] == [2, 4] and list(read.skipped) == [3, 5]
    assert "2 rows are of other stations" in str(read.warnings[0])


def test_a_typed_log_keeps_its_own_words():
    assert len(found("Va,Vb,Vc,Type,Source,Circuit|0.6,1,1,Transient,relay,1|0.6,1,1,Permanent,meter,2")) == 2
    assert len(found("Va,Vb,Vc,» Sag type,Site|0.6,1,1,B,pole 3|0.6,1,1,B,pole 9")) == 2
    assert table("Va,Vb,Vc,Circuit|0.6,1,1,นิคม 3").rows[0].event.line == "นิคม 3"


def test_events_above_the_headers_are_reported():
    assert "1 row is above the headers" in str(table("0.5,1,1|Va,Vb,Vc|0.6,1,1").warnings[0])


FOREIGN = "Bericht\nAnlage;Beginn;Einbruch 1 [%];Einbruch 2 [%];Einbruch 3 [%];Va;Abgang\n"
FOREIGN += "BPL;04.03.2026 10:20:55;38;-1;1;x;นิคม 3\nTPT;05.03.2026 10:20:55;55;0;0;x;T1\n"
MAP = "Column,Means,Only\nAnlage,,BPL\nBeginn,Time\nAbgang,Line\n"
MAP += "".join(f"Einbruch {n},V{phase} drop\n" for n, phase in enumerate("abc", 1))


def test_the_refusal_shows_how_to_map_and_the_map_is_then_used(tmp_path):
    (path := tmp_path / "März.csv").write_text(FOREIGN, "utf-8")
    assert "columns.csv" in messages(read_events, path, STATION)[-1]
    (tmp_path / "columns.csv").write_text(MAP, "utf-8")
    read = read_inputs([path], STATION)
    (row,) = read.rows
    assert (row.event.magnitudes_pu, row.event.line, row.time) == (SAG, "นิคม 3", WHEN)
    assert "1 row is skipped" in str(read.warnings[0]) and rewritten([row])[0].event == row.event
    (plain := tmp_path / "plain.csv").write_text("Va,Vb,Vc\n0.62,1.01,0.99")
    assert read_events(plain, STATION).rows[0].event.magnitudes_pu == SAG


def test_a_map_by_letters_reads_a_list_with_no_headers(tmp_path):
    (path := tmp_path / "list.txt").write_text("7\t62\t101\t99\n8\t70\t100\t100\n")
    (named := tmp_path / "map.csv").write_text("Column,Means\nColumn B,Va (%)\nColumn C,Vb (%)\nColumn D,Vc (%)")
    assert [row.event.magnitudes_pu for row in read_events(path, STATION, named).rows] == [SAG, (0.7, 1, 1)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a,b\nBeginn,Time", "not a column map"),
        ("Column,Means\nBeginn,Zeit", "row 2: 'Zeit' is not a column"),
        ("Column,Means\nEnde,Time", "'Ende' is missing"),
        ("Column,Means\nBeginn,Time", "no column for Vb or Vc"),
    ],
)
def test_bad_maps(tmp_path, text, expected):
    (path := tmp_path / "list.csv").write_text(FOREIGN, "utf-8")
    (named := tmp_path / "map.csv").write_text(text)
    assert expected in messages(read_events, path, STATION, named)[0]


def test_a_file_that_cannot_be_read_spoils_only_itself(tmp_path):
    bad, good = read_inputs([tmp_path / "gone.csv", LISTS / "min-max.csv"], STATION).rows
    assert "no such file" in str(bad.problems[0]) and good.event


OURS, OTHER = f"{STATION.name},62,101,99", "Elsewhere,30,101,99"
PERCENT = "Va (%),Vb (%),Vc (%)"


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        *((f"{header},{PERCENT}|{OURS}|{OTHER}", [SAG], "other stations") for header in ("Location", "S/S", "Monitor")),
        (f"Site,{PERCENT}|{OURS}|,62,101,99|{OTHER}|,40,101,99", [SAG, SAG], "2 rows are of other stations"),
        (f"Site: {STATION.name}|{PERCENT}|62,101,99||Site: Elsewhere|{PERCENT}|30,101,99", [SAG], "other stations"),
        (f"Site:,Elsewhere|{PERCENT}|62,101,99", [SAG], "the list is of 'Elsewhere'"),
        (f"Paikka,{PERCENT}|{OURS}|Elsewhere,62,101,99", [SAG, SAG], "head the column Station"),
        (f"Nominal voltage (kV),{PERCENT}|22,62,101,99|115,30,101,99", [SAG], "other voltage levels"),
        (f"Time,{PERCENT}|@,62,101,99|Minimum,62,70,99|Max.,99,101,99", [SAG], "2 rows are of totals"),
        (f"Type,{PERCENT}|Dip,62,101,99|Interruption,2,1,3", [SAG, 0.01], "1 row is of interruptions"),
        ("Time,Type,Phase,Min (%)|@,Outage,A,2|@,Outage,B,1|@,Outage,C,3", [0.01], "1 row is of interruptions"),
        (f"Type,{PERCENT}|Momentary interruption,62,101,99", [SAG], ""),
        (f"Location,{PERCENT},Found at (km)|{OURS},0|Temple,62,101,99,3", [SAG, SAG], "head the column Station"),
        ("L1 (%),L2 (%),L3 (%)|62,101,99|-,55,---", [SAG, 0.55], ""),
        ("L1,L2,L3|7.875 kV,12.829 kV,12.575kV", [SAG], ""),
        ("Time,Phase,Value,Unit|@,L1-N,7875,V|@,L2-N,12829,V|@,L3-N,12575,V|@,I1,900,A", [SAG], "of a current"),
        ("Time,Phase,Retained (%)|@,Blue,99|@,White,101|@,Red,62", [SAG], ""),
        ("Time,Type,Phase,Drop (%)|@,Dip,A,38|@,Swell,B,15|@,Swell,C,13", [(0.62, 1.15, 1.13)], ""),
    ],
    ids=lambda value: ascii(value)[:40] if isinstance(value, str) else "",
)
def test_other_makers_habits(text, expected, warning):
    assert found(text) == expected
    said = " ".join(map(str, table(text).warnings))
    assert warning.lower() in said.lower() and bool(said) == bool(warning)
    assert [row.lowest_pu for row in rewritten(table(text).rows)] == [row.lowest_pu for row in table(text).rows]


def test_a_dip_of_three_phases_may_be_either_depth():
    (row,) = table("Dip L1 (%),Dip L2 (%),Dip L3 (%)|30,31,30").rows
    assert row.event is None and "'Dip L1 (%)' could be the voltage that was lost" in str(row.problems[0])
    assert found("Dip L1 (%),Dip L2 (%),Dip L3 (%)|30,31,30|62,101,99") == [(0.3, 0.31, 0.3), SAG]


def test_a_second_table_in_another_order_is_refused():
    with pytest.raises(InputError, match="row 4: a second table begins"):
        table("Va,Vb,Vc|0.62,1.01,0.99||Vc,Va,Vb|0.62,1.01,0.99")


def test_stations_that_differ_by_a_thai_vowel_are_two():
    assert found(f"Site,{PERCENT}|บางพลี,62,101,99|บางพลู,30,101,99") == [SAG]


def test_a_column_map_matches_accents_however_they_are_stored(tmp_path):
    (tmp_path / "list.csv").write_text(f"Anlage,{PERCENT}\nSüd,62,101,99\nNord,30,101,99", "utf-8")
    (tmp_path / "columns.csv").write_text("Column,Means,Only\nAnlage,,Su\u0308d", "utf-8")
    assert [row.event.magnitudes_pu for row in read_inputs([tmp_path / "list.csv"], STATION).rows] == [SAG]
