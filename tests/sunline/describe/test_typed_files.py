"""Scenario, table and CSV files, as people save them and as they get them wrong."""

import datetime
import re

import pytest

from fsw.control.goals import ProfileTable
from sunline.describe.errors import InputError
from sunline.describe.patches import read_patch
from sunline.describe.spacecraft import find_spacecraft
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import load_simulation

CLEAN = """# Cône de 22,5°
spacecraft = "wmap"
duration_s = 7200.0
epoch = 2001-10-01T00:00:00Z

[[command]]
at_s = 600
name = "set_mode"
args = { mode = "inertial" }
"""


def _load(tmp_path, data):
    path = tmp_path / "case.toml"
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    bench = Bench(load_simulation(path))
    scenario = bench.simulation.scenario
    return scenario.duration_s, scenario.epoch, bench.station.uplink(600)


@pytest.mark.parametrize(
    "data",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac-roman")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.upper(),
        CLEAN.replace("7200.0", "7200"),
        CLEAN.replace("00Z", "00"),
        CLEAN.replace("T00:00:00Z", ""),
        CLEAN.replace("T00:00:00Z", "T02:00:00+02:00"),
        CLEAN.replace("2001-10-01T00:00:00Z", '"2001-10-01 00:00"'),
    ],
)
def test_a_scenario_reads_the_same_however_it_was_saved(tmp_path, data):
    clean = _load(tmp_path, CLEAN)
    assert clean[:2] == (7200, datetime.datetime(2001, 10, 1, tzinfo=datetime.UTC))
    assert _load(tmp_path, data) == clean


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("duration_s", "duraton_s", "unknown key 'duraton_s'; did you mean 'duration_s'"),
        ("at_s", "at", r"command\[1\]: unknown key 'at'; did you mean 'at_s'"),
        ("7200.0", "-5", "duration_s: -5 is outside 1 to 31622400"),
        ("= 7200.0", "=\u00a07200", "no-break space"),
        ("7200.0", "nan", "duration_s: .*finite"),
        ("7200.0", "true", "duration_s: should be a valid number"),
        ("2001-", "2050-", "epoch: 2050 is outside 1990 to 2049"),
        ('"wmap"', '"wmpa"', "spacecraft: .*did you mean 'wmap'"),
        ('"set_mode"', '"setmode"', r"command\[1\]: .*did you mean 'set_mode'"),
        ('"inertial"', '"inertia"', "mode: .*did you mean 'inertial'"),
        ("[[command]]", "[[command]", "not valid TOML.*line 6"),
        (
            "[[command]]",
            "[initial]\nquaternion = [1, 1, 0, 0]\n[[command]]",
            "initial.quaternion: has length 1.414",
        ),
        (
            "[[command]]",
            "[truth.wheels]\ninertia = 1\n[[command]]",
            "truth: wheels: .*did you mean 'inertia_kg_m2'",
        ),
        (
            "[[command]]",
            '[[patch]]\nat_s = 1\ntable = "scan"\nvalues = {sun_angle_deg = 0.39}\n[[command]]',
            "sun_angle_deg: 0.39 is outside 1 to 90 deg",
        ),
        (
            "[[command]]",
            '[[fault]]\nat_s = 1\ndevice = "rwa4"\nkind = "dead"\n[[command]]',
            r"fault\[1\]: device: unknown device 'rwa4'",
        ),
        (
            "[[command]]",
            '[[fault]]\nat_s = 1\ndevice = "dss"\nkind = "bias"\n[[command]]',
            r"fault\[1\]: value",
        ),
        (
            "[[command]]",
            '[[check]]\nmetric = "sun_angle"\nmax = 1\n[[command]]',
            "did you mean 'sun_angle_deg'",
        ),
        ("[[command]]", '[[check]]\nmetric = "sun_angle_deg"\n[[command]]', "could not fail"),
        *(
            ("[[command]]", f"[[check]]\n{keys}\n[[command]]", complaint)
            for keys, complaint in {
                'metric = "sun_angle_deg"\nmax = 1\ncontains = "x"': "`contains` goes with",
                'metric = "sun_angle_deg"\nmax = 1\nequals = "inertial"': "`equals` goes with",
                'metric = "mode"\nequals = "inertial"\nmax = 0': "takes no `min` or `max`",
                'metric = "events"\ncontains = "x"\nmax = 0\nstatistic = "mean"': "no statistic",
            }.items()
        ),
        ("2001-10-01T00:00:00Z", '"1/10/2001"', "epoch: needs a date such as"),
        ("7200.0", "[" * 5000 + "]" * 5000, "nested more than 8 deep"),
        ("# C", "#" + "x" * (1 << 20), "over the limit"),
        ("duration_s = 7200.0", "duration_s = 1\nDuration_S = 2", "given twice"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_refused_with_the_file_the_key_and_the_cause(tmp_path, old, new, complaint):
    with pytest.raises(InputError, match=f"case.toml: .*{complaint}"):
        _load(tmp_path, CLEAN.replace(old, new))


CSV = "time_s,q_x,q_y,q_z,q_w\n0,0,0,0,1\n1200.5,0.6,0,0,-0.8\n"


@pytest.mark.parametrize(
    "data",
    [
        CSV.encode("utf-16"),
        CSV.replace(",", ";").replace(".", ",").encode(),
        CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-8-sig"),
        ("Manœuvre 3,,,,\n\n" + CSV.upper().replace("\n", "\n,,,,\n")).encode("cp1252"),
        b'q_w,note,q_x,q_y,q_z,time_s\n1,"a, b",0,0,0,0\n"-0,8",,"0,6",0,0,"1200,5"\n',
    ],
)
def test_a_quaternion_table_reads_the_same_from_any_spreadsheet(tmp_path, data):
    (tmp_path / "burn.csv").write_bytes(data)
    expected = {"times_s": (0, 1200.5), "q_body_from_gci": ((0, 0, 0, 1), (0.6, 0, 0, -0.8))}
    assert read_patch(tmp_path / "burn.csv", ProfileTable) == expected


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (CSV.replace("q_w", "w"), "no row names the columns"),
        (CSV.replace("1200.5", '"1,200"'), "line 3: time_s: '1,200' is not a plain number"),
        (CSV.replace("0.6", "0,6"), "line 3: has 6 values under 5 headings"),
        (CSV.replace("1200.5", "#DIV/0!"), "line 3: time_s"),
        ("time_s;q_x;q_y;q_z;q_w\n1.500;0;0;1;0\n", "line 2: time_s"),
        (CSV.replace("0.6", "=A1"), "line 3: q_x"),
        (CSV + "5,0,0,0,1\n" * 200, "at most 128"),
    ],
    ids=lambda value: value[:12],
)
def test_an_ambiguous_or_wrong_csv_is_refused(tmp_path, text, complaint):
    (tmp_path / "burn.csv").write_text(text)
    with pytest.raises(InputError, match=f"burn.csv: .*{complaint}"):
        read_patch(tmp_path / "burn.csv", ProfileTable)


def _folder(tmp_path, **tables):
    (tmp_path / "spacecraft.toml").write_text('family = "wmap"')
    (tmp_path / "tables").mkdir()
    for name, text in tables.items():
        (tmp_path / "tables" / f"{name}.toml").write_text(text)
    return find_spacecraft(str(tmp_path))


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        ({"scna": ""}, "did you mean 'scan'"),
        ({"scan": "sun_angle_deg = 30"}, "not inside slew.sun_limit_deg"),
        (
            {"mass": "inertia_kg_m2 = [[1, 2, 0], [2, 1, 0], [0, 0, 1]]"},
            "mass.toml: inertia_kg_m2: is not positive definite",
        ),
        ({"wheels": "axes = [[1, 0, 0], [0, 1, 0], [0.6, 0.8, 0]]"}, "do not cover all three"),
        ({"cycle": "rate_hz = 50"}, "outside 1 to 20 Hz"),
    ],
)
def test_a_spacecrafts_bad_table_is_refused(tmp_path, tables, complaint):
    with pytest.raises(InputError, match=complaint):
        _ = _folder(tmp_path, **tables).boot


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        ({"wheels": "max_momentum_nms = 10"}, "the scan needs 15.* Nms"),
        ({"scan": "precession_rate_deg_s = -2"}, "the scan needs .* Nm from a wheel"),
        ({"scan": "spin_rate_deg_s = 6"}, "saturate the gyros"),
        ({"slew": "tilt_acceleration_deg_s2 = 1"}, "slews need"),
        ({"wheel_control": "bandwidth_rad_s = 2"}, "too high for the cycle rate"),
    ],
)
def test_a_design_that_cannot_work_is_warned_of(tmp_path, tables, warning):
    assert re.search(warning, "\n".join(_folder(tmp_path, **tables).warnings))


def test_a_folders_quaternion_table_may_be_a_csv(tmp_path):
    spacecraft = _folder(tmp_path)
    (tmp_path / "tables" / "Quaternions.CSV").write_text(CSV)
    (tmp_path / "tables" / "~$Quaternions.CSV").write_text("a spreadsheet's lock file")
    assert spacecraft.tables[ProfileTable].times_s == (0, 1200.5)


def test_a_table_that_notepad_renamed_is_not_passed_over(tmp_path):
    spacecraft = _folder(tmp_path)
    for name in ("notes.txt", "cycle.toml.bak", "cycle.toml.txt"):
        (tmp_path / "tables" / name).write_text("rate_hz = 5")
    with pytest.raises(InputError, match=r"cycle\.toml\.txt: .*did you mean 'cycle'"):
        _ = spacecraft.tables


def test_a_fault_or_check_after_the_end_is_warned_of():
    simulation = load_simulation("cubesat")
    assert simulation.scenario.warnings == []
    assert [text.split()[0] for text in simulation.changed(duration_s=130).scenario.warnings] == [
        "fault[1]",
        "check[2]",
        "check[3]",
    ]


def test_tables_and_truth_that_list_other_devices_are_warned_of():
    truth = {"trackers": {"q_tracker_from_body": [[0, 0, 0, 1]]}}
    bench = Bench(load_simulation("demo").changed(truth=truth))
    assert bench.warnings == ["the tables have ast2, and the truth does not"]
    assert Bench(load_simulation("demo")).warnings == []
