"""`sunline send`, `table` and `watch`, as an operator types them."""

import csv
import datetime
import errno
import random
import signal
import socket
import subprocess
import sys
import tomllib
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sunline.cli.main import main
from sunline.describe.registry import MISSIONS
from sunline.describe.spacecraft import find_spacecraft
from sunline.describe.table_files import to_toml, whole_image
from sunline.describe.typed_values import parse_assignments, parse_when
from sunline.operate.client import connect
from sunline.operate.errors import CommandRejectedError
from sunline.simulate.judging.truth import angle_deg
from tests.flights import SUNLINE, sunline
from tests.harness import EPOCH_S, PATIENCE_S, WMAP, Flight, profile, until
from tlm_cmd.fields import FieldError

DICTIONARY = WMAP.software.dictionary
BURN = ("delta_v", "delay_s=10", "duration_s=5", "thrusters=5,6,7,8")


@pytest.fixture
def typed(monkeypatch, capsys, tmp_path):
    """The exit status and all that was printed. It runs in this process, which is far quicker."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.delenv("SUNLINE_KEY", raising=False)
    monkeypatch.delenv("SUNLINE_SPACECRAFT", raising=False)
    # Unless a flight says otherwise, a command that tried to connect would be refused as bad input.
    monkeypatch.setenv("SUNLINE_TO", "nowhere")

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["sunline", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, "".join(capsys.readouterr())

    return run


@pytest.fixture
def flight(typed, monkeypatch, tmp_path):
    with Flight(state=tmp_path / "state", pause_s=0.01) as flight:
        monkeypatch.setenv("SUNLINE_TO", flight.address)
        yield flight


def succeeds(result, *texts):
    assert result[0] == 0, result[1]
    assert all(text in result[1] for text in texts), result[1]
    return result[1]


def fails(result, status, text):
    assert (result[0], result[1].count("\n")) == (status, 1), result[1]
    assert text in result[1]


def test_patch_diff_list_rollback_and_restore(typed, flight):
    change = "scan.sun_angle_deg: 22.5 -> 20.0 deg"
    succeeds(typed("table", "patch", "scan", "sun_angle_deg=20", "--dry-run"), change, "Nothing")
    succeeds(typed("table", "diff", "scan"), "no value differs")
    succeeds(typed("table", "patch", "Scan", "SUN_ANGLE_DEG=20"), change, "verified", "stored")
    succeeds(typed("table", "diff", "scan"), change)
    listing = succeeds(typed("table", "list")).splitlines()
    assert [line.split()[0] for line in listing if " patched " in line] == ["scan"]
    succeeds(typed("table", "restore", "scan"), "20.0 -> 22.5")
    succeeds(typed("table", "rollback", "scan"), change)
    succeeds(typed("table", "patch", "scan", "spin_rate_deg_s=30"), "warning: the scan would")


def test_a_dump_is_edited_built_and_loaded(typed, flight, tmp_path):
    succeeds(typed("table", "dump", "scan", "--out", "mine.toml"))
    dump = tmp_path / "mine.toml"
    dump.write_text(dump.read_text().replace("22.5", "21"))
    succeeds(typed("table", "diff", dump), "22.5 -> 21.0")
    succeeds(typed("table", "build", dump), "Wrote scan.tbl")
    succeeds(typed("table", "diff", "scan.tbl", dump), "no value differs")
    succeeds(typed("table", "load", "scan.tbl"), "22.5 -> 21.0")
    succeeds(typed("table", "load", dump), "no value differs")
    assert tomllib.loads(succeeds(typed("table", "show", "scan")))["sun_angle_deg"] == 21
    assert typed("table", "show", "scan.tbl") == typed("table", "dump", "scan")


def test_a_patch_file_may_span_tables_or_be_a_spreadsheet(typed, flight, tmp_path):
    (tmp_path / "wide.toml").write_text("[scan]\nsun_angle_deg = 30\n[slew]\nsun_limit_deg = 35")
    succeeds(typed("table", "patch", "wide.toml"), "Table scan is active", "Table slew is active")
    values = profile(random.Random(1), 20)
    rows = [[t, *q] for t, q in zip(values["times_s"], values["q_body_from_gci"], strict=True)]
    lines = [";".join(map(str, row)).replace(".", ",") for row in rows]
    (tmp_path / "a.csv").write_text("\n".join(["Plan", "time_s;q_x;q_y;q_z;q_w", *lines]), "utf-16")
    succeeds(typed("table", "patch", "a.csv"), "20 entries")
    with flight.connect() as client:
        assert client.table("quaternions") == DICTIONARY.table("quaternions").parse(values)


def test_mistakes_get_one_line_and_change_nothing(typed, flight, tmp_path):
    (tmp_path / "part.toml").write_text("sun_angle_deg = 20")
    (tmp_path / "cut.tbl").write_bytes(WMAP.boot.images["scan"][:-1])
    for words, status, text in (
        (("table", "patch", "scna", "a=1"), 2, "did you mean 'scan'"),
        (("table", "patch", "scan", "sun_angle=20"), 2, "did you mean 'sun_angle_deg'"),
        (("table", "patch", "scan", "sun_angle_deg=0.35"), 2, "outside 1 to 90 deg"),
        (("table", "patch", "scan", "sun_angle_deg=nan"), 2, "not a finite number"),
        (("table", "patch", "scan", "sun_angle_deg=40"), 1, "slew.sun_limit_deg"),
        (("table", "patch", "sunline_bias", "quaternion=0,0,0,0.5"), 2, "length 0.5"),
        (("table", "patch", "scan"), 2, "no such file"),
        (("table", "patch", "slew", "part.toml"), 2, "part.toml: unknown key"),
        (("table", "load", "part.toml"), 2, "is missing"),
        (("table", "load", "cut.tbl"), 2, "cut.tbl: the image's CRC is wrong"),
        (("table", "rollback", "scan"), 1, "no change to undo"),
        (("send", "set_mod"), 2, "did you mean 'set_mode'"),
        (("send", "set_mode"), 2, "mode: is missing"),
        (("send", "set_mode", "inertial"), 2, "not NAME=VALUE"),
        (("send", "set_mode", "mode=observing"), 1, "entered from inertial"),
        (("send", *BURN), 1, "add --arm"),
        (("send", "ping", "--at", "600"), 2, "--at"),
        (("send", "ping", "--at", "1995-01-01"), 1, "passed"),
        (("send", "ping", "--to", "a:b"), 2, "--to"),
    ):
        fails(typed(*words), status, text)
    assert " patched " not in succeeds(typed("table", "list"))


def test_commands_are_stored_listed_and_deleted(typed, flight, tmp_path):
    succeeds(typed("send", "set_clock", "time_s=2010-01-01T00:00:00"), "done")
    succeeds(typed("send", *BURN, "--arm", "--at", "2011-01-01T02:00:00+02:00"), "stored for")
    (tmp_path / "Pass 1.toml").write_text(
        '[[command]]\nat_s = 60\nname = "ping"\n'
        '[[command]]\nat = 2012-06-01T00:00:00\nname = "set_mode"\nargs = { mode = "delta_h" }\n'
    )
    sequence = ("send", "--file", "Pass 1.toml", "--at", "2012-01-01")
    fails(typed(*sequence), 1, "add --arm")
    succeeds(typed(*sequence, "--arm"), "2 commands")
    fails(typed(*sequence, "--arm"), 1, "is running")
    listing = [line.split()[1:3] for line in succeeds(typed("send", "schedule_list")).splitlines()]
    assert listing == [
        ["2011-01-01T00:00:00Z", "delta_v"],
        ["2012-01-01T00:01:00Z", "ping"],
        ["2012-06-01T00:00:00Z", "set_mode"],
    ]
    succeeds(typed("send", "schedule_delete", "number=1"))
    succeeds(typed("send", "sequence_stop", "sequence=Pass 1"))
    succeeds(typed("send", "schedule_list"), "No commands")


def test_silence_is_status_1(typed):
    with socket.socket(type=socket.SOCK_DGRAM) as mute:
        mute.bind(("127.0.0.1", 0))
        result = typed("send", "ping", "--to", mute.getsockname()[1], "--timeout", 0.2)
    fails(result, 1, "no flight software answers")


def test_a_link_that_cannot_be_opened_gets_one_line(typed, monkeypatch, tmp_path):
    def no_route(*_):
        raise OSError(errno.ENETUNREACH, "Network is unreachable")

    monkeypatch.setattr(socket.socket, "connect", no_route)
    for words in (["watch"], ["send", "ping"]):
        fails(typed(*words, "--to", "127.0.0.1:1"), 1, "Network is unreachable")
        fails(typed(*words, "--to", tmp_path / "radio"), 2, "is it plugged in?")


def test_a_mode_or_table_of_ones_own_points_to_the_variable(typed, flight, monkeypatch):
    for words in (("send", "set_mode", "mode=spin"), ("table", "patch", "spin", "rate=1")):
        fails(typed(*words), 2, "set SUNLINE_SPACECRAFT")
    monkeypatch.setenv("SUNLINE_SPACECRAFT", "wmap")
    assert "SUNLINE" not in typed("send", "set_mode", "mode=spin")[1]


def test_build_needs_no_spacecraft_running_and_warns(typed, tmp_path):
    (tmp_path / "fast.toml").write_text("spin_rate_deg_s = 30")
    succeeds(typed("table", "build", "fast.toml"), "warning: the scan would", "Wrote scan.tbl")
    (tmp_path / "wide.toml").write_text("sun_angle_deg = 30")
    fails(typed("table", "build", "wide.toml"), 2, "slew.sun_limit_deg")
    fails(typed("table", "build", "cycle"), 2, "give --spacecraft")
    fails(typed("table", "build", "fast.toml", "--out", "fast.toml"), 2, "binary")
    succeeds(typed("table", "list", "wmap"), "scan")


@pytest.mark.parametrize("family", MISSIONS)
def test_every_table_reads_back_from_its_toml(family, tmp_path):
    spacecraft = find_spacecraft(family)
    for table in spacecraft.tables.values():
        (path := tmp_path / f"{table.table_name}.toml").write_text(to_toml(table))
        image = whole_image(path, spacecraft.software.dictionary)
        assert image == spacecraft.boot.images[table.table_name]


@pytest.mark.parametrize("family", MISSIONS)
def test_watch_and_the_client_find_out_which_spacecraft_is_flying(typed, family):
    with Flight(family, pause_s=0.02) as flight:
        screen = succeeds(typed("watch", "--once", "--to", flight.address), f"{family} at", "LIVE")
        with connect(flight.address, timeout_s=PATIENCE_S) as client:
            assert client.latest("status").spacecraft == family
            assert client.next("attitude").mode in client.software.modes
            assert not client.patch("watchdog", missed_answers=5).stored
            with pytest.raises(CommandRejectedError, match="unknown mode"):
                client.send("set_mode", mode="warp")
    for label in ("Mode", "Sun angle", "Rates", "Wheel", "Devices", "Cycle", "Commands"):
        assert f"\n{label}" in screen


@pytest.mark.parametrize("text", ["1,.5, 1e0", "[1, 0.5, 1.]", " [ 1 , +0.5,1, ] "])
def test_a_list_may_be_typed_in_several_ways(text):
    values = parse_assignments(DICTIONARY.commands["delta_h"], [f"bias_nms={text}"])
    assert values == {"bias_nms": (1, 0.5, 1)}


@pytest.mark.parametrize(
    "text", ["", "1 2 3", "[1,2", "[" * 5000, "1,2,3\nb=1", "1,2,x", "9" * 5000]
)
def test_a_bad_list_is_refused(text):
    with pytest.raises(FieldError, match="bias_nms"):
        parse_assignments(DICTIONARY.commands["delta_h"], [f"bias_nms={text}"])


def test_times_are_dates_or_delays():
    date = datetime.datetime.fromtimestamp(EPOCH_S, datetime.UTC)
    for text in ("2001-10-01", "2001-10-01t00:00:00z", "2001-10-01 02:00+02:00", str(EPOCH_S)):
        assert parse_when(text) == date
    assert parse_when("+90") == parse_when("+1.5m") == datetime.timedelta(seconds=90)


@contextmanager
def running(*words):
    """A real `sunline` process, and the address that it prints."""
    process = subprocess.Popen([*SUNLINE, *map(str, words)], stdout=subprocess.PIPE, text=True)
    with process:
        try:
            yield process, next(line for line in process.stdout if "127.0.0.1:" in line).split()[-1]
        finally:
            process.kill()


@pytest.mark.verify
def test_tbl_1_one_command_moves_the_cone_and_the_value_outlives_kill_9(tmp_path, measure):
    (scenario := tmp_path / "scan.toml").write_text(
        'spacecraft = "wmap"\nduration_s = 100000\n'
        '[[command]]\nat_s = 60\nname = "set_mode"\nargs = { mode = "inertial" }\n'
        '[[command]]\nat_s = 70\nname = "set_mode"\nargs = { mode = "observing" }\n'
    )

    def fly(stack):
        sim = ("sim", scenario, "--port", 0, "--speed", 0, "--out", tmp_path, "--no-report")
        simulator, bridge = stack.enter_context(running(*sim))
        flight = ("fly", "wmap", "--bridge", bridge, "--state", tmp_path / "state", "--listen", 0)
        return simulator, *stack.enter_context(running(*flight))

    with ExitStack() as stack:
        simulator, flight, address = fly(stack)
        with connect(address, timeout_s=PATIENCE_S) as client:
            until(lambda: client.next("status").cycles > 1200)
            patched = sunline("table", "patch", "scan", "sun_angle_deg=20", "--to", address)
            assert patched.returncode == 0, patched.stderr
            cycles = client.next("status").cycles
            until(lambda: client.next("status").cycles > cycles + 1200)
        flight.kill()
        simulator.wait(PATIENCE_S)
    angles_deg = true_sun_angles_deg(tmp_path / "truth.csv")[1100:]
    assert angles_deg[0] == pytest.approx(22.5, abs=0.25)
    assert min(angles_deg) > 19.75
    assert max(abs(np.diff(angles_deg))) <= WMAP.tables[DICTIONARY.table("slew")].max_rate_deg_s
    measure("TBL-1", "Sun angle after a patch to 20 (deg)", angles_deg[-300:], 20.25, 19.75)
    with ExitStack() as stack, connect(fly(stack)[2], timeout_s=PATIENCE_S) as client:
        assert client.table("scan").sun_angle_deg == 20


def true_sun_angles_deg(path):
    with path.open() as file:
        rows = list(csv.DictReader(file))
    attitudes = [[float(row[f"q_{axis}"]) for axis in "xyzw"] for row in rows]
    suns = [[float(row[f"sun_{axis}"]) for axis in "xyz"] for row in rows]
    return angle_deg(Rotation.from_quat(attitudes).apply([0, 0, 1]), np.array(suns))
