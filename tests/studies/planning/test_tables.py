"""Reading a case: other people's headers and units, MATPOWER files, and bad input with its row and remedy."""

import random
import shutil

import numpy as np
import pytest
from support.planning import SIXTEEN_BUS, named, typed, typed_tables

from sagxl.problems import InputError
from sagxl.studies.planning.operation import operate
from sagxl.studies.planning.tables.files import read_case
from sagxl.studies.planning.tables.reader import fingerprints

GOOD = {
    "buses": "Bus,Type,Peak load (MW),Peak load (Mvar)|North,slack,0,0|South,PQ,10,2.5",
    "generators": "Bus,P (MW),V set (pu)|North,10,1.02",
    "branches": "From bus,To bus,R (pu),X (pu),Failures (per year),Repair (h)|North,South,0.01,0.1,0.876,12",
    "profile": "Load (% of peak),Hours a year|100,760|50,8000",
    "settings": "Setting,Value|Interest (%),8|Energy price (per kWh),2",
}
MATPOWER = """function mpc = three
%THREE  A made-up case. mpc.bus = [ is only a comment here.
mpc.version = '2';
mpc.baseMVA = 10;
%{
mpc.baseMVA = 100;
%}
mpc.bus = [ % a remark
\t1\t3\t0\t0\t0\t0\t1\t1\t0\t22\t1\t1.1\t0.9;
\t2, 1, 4, 1, 0, 0.5, 1, 1, 0, 22, 1, 1.1, 0.9
\t7\t4\t9\t9\t0\t0\t1\t1\t0\t22\t1\t1.1\t0.9;
\t3\t1\t2e0\t1\t0\t0\t1\t1\t0 ...
\t11\t1\t1.1\t0.9;
];
mpc.gen = [1 0 0 Inf -Inf 1.02 100 1 50 0; 3 1 0.5 1 -1 1 100 1 2 0; 2 5 0 1 -1 1 100 0 9 0];
mpc.branch = [
\t1\t2\t0.01\t0.05\t0.002\t0\t0\t0\t0\t0\t1\t-360\t360;
\t2\t3\t0\t0.08\t0\t5\t0\t0\t0.975\t30\t1\t-360\t360;
\t1\t3\t0\t0.08\t0\t5\t0\t0\t0\t0\t0\t-360\t360;
\t2\t7\t0\t0.08\t0\t5\t0\t0\t0\t0\t1\t-360\t360;
];
mpc.gencost = [2 0 0 3 0.1 20 0];
"""


def changed(table, old, new):
    assert old in GOOD[table]
    return GOOD | {table: GOOD[table].replace(old, new)}


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("buses", "Our buses||bus_i;TYPE;Pd [kW];Qd [kvar];Remark|North;Swing;0;0;=x||South;1;10000;2500,0;"),
        ("buses", "type\tbus\tpeak_load_MVAr\tpeak_load_MW|3\tNorth\t\t|\tSouth\t2.5\t10"),
        ("generators", "Bus,Pg,Vg (%),In service|north,10,102,yes|South,5,100,no"),
        ("branches", "From,To,R (%),X (%),Failure rate (1/h),MTTR (days)|NORTH,South,1,10,0.0001,0.5"),
        ("profile", "Load (pu),Duration (h)|1,760|0.5,8000"),
        ("profile", "Load,Hours|100%,760|70%,0|50%,8000"),
        ("settings", ",Value,Setting|,2,Energy price|,8,Interest"),
        ("settings", "Energy price,2|interest,8%"),
    ],
)
def test_other_spellings_and_units_give_the_same_case(table, text):
    found = typed_tables(**GOOD | {table: text})
    assert (fingerprints(found.case), found.warnings) == (fingerprints(typed(**GOOD)), ())


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("branches", "North,South", "North,Sauth", r"Branches, row 2, To bus: there is no bus 'Sauth'.*'South'\?"),
        ("generators", "North", "9", "Generators, row 2, Bus: there is no bus '9'. Add it to the Buses table"),
        ("generators", "North", "South", "Buses, row 2: the slack bus has no generator"),
        ("generators", "1.02", "115", "row 2, V set .*out of range. Type it in per unit"),
        ("generators", "1.02", "1.02|North,5,1.03", "row 3, V set .*holds 1.02 pu"),
        ("buses", "slack", "PV", "Buses, row 2: no bus is the slack. Type slack"),
        ("buses", "PQ", "slack", "Buses, row 3: bus 'North' is the slack already. Make this one PV"),
        ("buses", "PQ", "QP", "row 3, Type: 'QP' is not a choice"),
        ("buses", "2.5", "2.5|East,PQ,1,0", "row 4: no branch in service leads from bus 'East'"),
        ("buses", "2.5", "2.5|south,PQ,1,0", "row 4, Bus: bus 'south' is in row 3 already"),
        ("buses", "10,2.5", "10,2,5", "row 3: it has more cells than the header"),
        ("buses", "10,2.5", "ten,2.5", r"row 3, Peak load \(MW\): 'ten' is not a number"),
        ("buses", "Peak load (Mvar)", "Pd", r"row 1: two columns give Peak load \(MW\)"),
        ("branches", "0.876", "10000", "row 2, Failures .* not the hours between them"),
        ("branches", "0.876", "0.0001", r"row 2, Failures .* head the column Failures \(per hour\)"),
        ("branches", "0.876,12", "2,8271", "row 2, Repair .* more than half the time.* rather than a repair rate"),
        ("branches", ",12", ",0.0014", "row 2, Repair .* cannot take 0.0014 hours"),
        ("branches", ",12", ",", "row 2, Repair .* has no repair time"),
        ("branches", "(per year)", "(per km and year)", r"row 1: the unit of .* head it Failures \(per year\)"),
        ("branches", "X (pu)", "X (ohm)", r"row 1: the unit of 'X \(ohm\)'"),
        ("branches", "0.01,0.1", "0,0", "row 2, X .* no impedance"),
        ("branches", "North,South", "South,South", "row 2, To bus: the branch ends where it starts"),
        ("profile", "8000", "7000", "Profile, rows 2 to 3: the profile adds up to 7,760 hours, .* add up to 8,760"),
        ("profile", ",8000", ",", "row 3, Hours a year: the cell is blank"),
        ("profile", "100,760|50", "1,760|0.5", "the highest load is 1 % of the peak"),
        ("profile", "100,", "2650,", "row 2, Load .* not in MW"),
        ("settings", "Interest", "Intrest", r"Settings: 'Intrest \(%\)' is not a setting. Did you mean"),
        ("settings", ",8", ",-8", r"Settings, Interest \(%\): -8 is out of range"),
    ],
)
def test_bad_input_gets_its_row_and_remedy(table, old, new, message):
    with pytest.raises(InputError, match=message):
        typed(**changed(table, old, new))


def test_what_may_be_a_slip_is_warned_of():
    (misspelt,) = typed_tables(**changed("branches", "Failures", "Falures")).warnings
    assert str(misspelt).endswith("is not used. Did you mean 'Failures (per year)'?")
    missing, fraction = typed_tables(**changed("settings", ",8", ",0.08")).price_warnings
    assert "stand in for these: capacitor cost, interruption cost, deferral value." in str(missing)
    assert "0.08 is taken as 0.08 %" in str(fraction)
    bare = typed_tables(**{table: GOOD[table] for table in ("buses", "generators", "branches")})
    assert "peak all year" in str(bare.warnings[0])


def test_a_table_past_its_limit_is_refused():
    with pytest.raises(InputError, match="1,002 rows, and the limit is 1,000"):
        typed(**changed("buses", "2.5", "2.5" + "".join(f"|{bus},PQ,1,0" for bus in range(1000))))


def test_typical_days_become_a_year_of_six_hour_blocks_whatever_their_order(tmp_path):
    profile = named("sixteen-bus").profile
    assert profile.hours.tolist() == [6] * 1460
    assert profile.levels[:4] == pytest.approx([0.3893, 0.3951, 0.3908, 0.3804])
    assert set(np.flatnonzero(profile.levels > 0.8) // 4) <= set(range(31, 59))
    folder = shutil.copytree(SIXTEEN_BUS, tmp_path / "case")
    header, *rows = (folder / "load_profile.csv").read_text().splitlines()
    random.Random(1).shuffle(rows)
    (folder / "load_profile.csv").write_text("\n".join([header, *rows]))
    assert read_case(folder).case.profile.levels.tolist() == profile.levels.tolist()


def test_a_matpower_file_is_read_as_data(tmp_path):
    (tmp_path / "three.m").write_text(MATPOWER)
    expected = typed(
        buses="Bus,Type,kV,Pd,Qd,Bs,Vmin,Vmax|1,slack,22,0,0,0,.9,1.1|2,PQ,22,4,1,.5,.9,1.1|3,PQ,11,2,1,0,.9,1.1",
        generators="Bus,P,Q,V set,P max,Q min,Q max|1,0,0,1.02,50,,|3,1,0.5,1,2,-1,1",
        branches="From,To,R,X,B,Rating,Tap,Shift|1,2,0.01,0.05,0.002,,,|2,3,0,0.08,0,5,0.975,30",
        settings="Base (MVA),10",
    )
    found = read_case(tmp_path / "three.m").case
    assert fingerprints(found) == fingerprints(expected)
    assert operate(found, np.zeros(3)).generation_mva[-1, 2] == pytest.approx(1 + 0.5j)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "mpc.gencost",
            "mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;\nx",
            "row 22: bus is .* changed here by code",
        ),
        ("360;\n];", "360;\n] / 4.84;", "row 16: branch is worked out"),
        ("\t2\t3\t0\t0.08", "\t2\t5\t0\t0.08", "three.m, row 18, To bus: there is no bus '5'"),
        ("\t0.01\t", "\t1/100\t", "row 17, R .* not a number"),
        ("\t0.975\t30", "", "row 18: .* has 11 numbers"),
        ("mpc.gen =", "gen =", "the case has no mpc.gen"),
        ("mpc.gencost", "mpc.dcline", "DC lines are not modelled"),
    ],
)
def test_a_matpower_file_that_is_not_plain_data_is_refused(tmp_path, old, new, message):
    assert old in MATPOWER
    (tmp_path / "three.m").write_text(MATPOWER.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_case(tmp_path / "three.m")


@pytest.mark.parametrize("seed", range(3))
def test_any_cell_gives_a_power_flow_or_a_message(seed):
    chance, outcomes = random.Random(seed), set()
    for _ in range(150):
        table = chance.choice(list(GOOD))
        rows = [row.split(",") for row in GOOD[table].split("|")]
        row = chance.choice(rows)
        row[chance.randrange(len(row))] = chance.choice(["", "0", "-1", "1e-12", "1e14", "nan", "x", "#REF!", "999"])
        try:
            case = typed(**GOOD | {table: "|".join(map(",".join, rows))})
            outcomes.add(bool(np.isfinite(operate(case, np.zeros(2)).loss_mwh)))
        except InputError:
            outcomes.add("message")
    assert outcomes == {True, "message"}
