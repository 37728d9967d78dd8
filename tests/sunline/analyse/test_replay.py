"""Runs repeat over any link, and a replay reproduces them or says where it cannot."""

import math
import re
import shutil
import subprocess
from contextlib import closing

import pytest
from typer.testing import CliRunner

from fsw.executive.executive import Executive
from fsw.executive.main_link import NO_REPLY, Delivery, InProcessMain, Reply
from fsw.executive.recording import (
    RecordedEnd,
    RecordedStart,
    Recorder,
    read_recording,
)
from hal.in_process import InProcessHal
from hal.records import ActuatorFrame
from sim_bridge.server import BridgeServer
from sunline.analyse.replay.differences import Difference, differences
from sunline.analyse.replay.logged_downlink import LoggedDownlink
from sunline.analyse.replay.rounding import Rounding
from sunline.analyse.telemetry.scanner import Damage, scan
from sunline.cli.app import build_app
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import SHIPPED_TABLES, shipped_spacecraft
from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.links import fly_direct, fly_socket
from sunline.simulate.runs.runner import fly
from sunline.simulate.scenario.library import simulation_from
from tests.flights import SUNLINE, fault, patch, set_mode, sunline
from tests.paths import SAMPLES
from tlm_cmd.packets import decode_telemetry, encode_telemetry

SAMPLE = SAMPLES / "recording-1"
SAME = "Every output is the same, byte for byte, in {} cycles."


def bench(duration_s=140, **keys):
    values = {
        "spacecraft": "wmap",
        "duration_s": duration_s,
        "initial": {"euler_313_deg": [0, 8, 30], "momentum_nms": [0.3, 0.2, -0.4]},
        "command": [set_mode(40, "inertial"), set_mode(50, "observing")],
        "patch": [patch(20, "scan", spin_rate_deg_s=2.5)],
        "fault": [fault(70, "ast1", "garbage"), fault(100, "processor", "reset")],
    }
    return Bench(simulation_from(values | keys))


def replay(*arguments):
    words = ["replay", *map(str, arguments)]
    return CliRunner().invoke(build_app("replay"), words, catch_exceptions=False)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    assert not fly(bench(), out=folder).problems
    return folder


@pytest.mark.parametrize(
    ("link", "speed"), [(fly_direct, 300), (fly_socket, None), (fly_socket, 300)]
)
def test_run_1_one_seed_gives_the_same_bytes_and_replays(measure, run, tmp_path, link, speed):
    outcome = fly(bench(), link, tmp_path, speed)
    assert any(event.name == "main_restarted" for event in outcome.events)
    files = ("telemetry.bin", "inputs.bin", "truth.csv", "summary.json")
    differing = [f for f in files if (run / f).read_bytes() != (tmp_path / f).read_bytes()]
    measure("RUN-1", "Output files that differ between links and speeds", len(differing), at_most=0)
    done = replay(tmp_path)
    assert done.output.strip() == SAME.format(140)
    measure("RUN-1", "Replays that differ", done.exit_code, at_most=0)


def test_run_1_another_seed_gives_other_bytes(run, tmp_path):
    fly(bench(seed=2), out=tmp_path)
    assert (run / "telemetry.bin").read_bytes() != (tmp_path / "telemetry.bin").read_bytes()


def test_run_1_the_log_of_fly_replays(tmp_path):
    with closing(BridgeServer(port=0)) as server:
        links = ["--bridge", f"{server.host}:{server.port}", "--listen", "127.0.0.1:0"]
        with subprocess.Popen([*SUNLINE, "fly", "wmap", *links, "--out", tmp_path]) as flight:
            server.serve(bench(60, fault=[]), lambda: flight.poll() is None)
    done = sunline("replay", tmp_path)
    assert (done.returncode, done.stdout.strip()) == (0, SAME.format(60))


@pytest.mark.parametrize(
    "options",
    [(), pytest.param(("--speed", 1), marks=[pytest.mark.verify, pytest.mark.real_time])],
    ids=["lockstep", "real_time"],
)
def test_run_1_a_run_over_serial_ports_replays(measure, tmp_path, options):
    scenario = tmp_path / "short.toml"
    reset = '{at_s = 3, device = "processor", kind = "reset"}'
    scenario.write_text(f'spacecraft = "wmap"\nduration_s = 12\nfault = [{reset}]')
    flown = sunline("run", scenario, "--link", "serial", *options, "--no-report", "--out", tmp_path)
    assert flown.returncode == 0, flown.stdout + flown.stderr
    done = replay(tmp_path)
    assert re.fullmatch(SAME.format(r"\d\d"), done.output.strip())
    measure("RUN-1", "Replays of the emulated serial rig that differ", done.exit_code, at_most=0)


def test_run_1_sampex_repeats_and_replays(tmp_path):
    simulation = simulation_from({"spacecraft": "sampex", "duration_s": 60})
    for name, link in {"direct": fly_direct, "socket": fly_socket}.items():
        assert not fly(Bench(simulation), link, tmp_path / name).problems
    direct, socket = (tmp_path / name / "inputs.bin" for name in ("direct", "socket"))
    assert direct.read_bytes() == socket.read_bytes()
    assert replay(tmp_path / "socket").exit_code == 0


class Tardy(InProcessMain):
    """As a real-time main process can be: late, then too busy to be asked, then long silent."""

    def exchange(self, request):
        tick = request.frame.tick
        if tick in (31, 61) or 80 <= tick < 90:
            return NO_REPLY
        reply = super().exchange(request)
        return Reply(Delivery.LATE) if tick in (20, 30, 60) else reply


class Skipping(InProcessHal):
    def write(self, frame):
        super().write(frame)
        if self._plant.simulator.tick == 10:
            super().write(frame._replace(downlink=()))


class Log(list):
    write = list.append


@pytest.fixture(scope="module")
def rough_records():
    plant, log = bench(fault=[]), Log()
    spacecraft = plant.simulation.spacecraft
    recorder = Recorder(log, RecordedStart("wmap", spacecraft.boot))
    main = Tardy(spacecraft.software)
    Executive(
        spacecraft.software, spacecraft.boot, Skipping(plant), main, observers=[recorder]
    ).run()
    recorder.close()
    assert any(event.name == "main_restarted" for event in plant.station.events)
    return log


def replay_records(folder, records):
    (folder / "inputs.bin").write_bytes(b"".join(records))
    return replay(folder)


def test_run_1_late_and_lost_answers_and_skipped_cycles_replay(rough_records, tmp_path):
    done = replay_records(tmp_path, rough_records)
    assert (done.exit_code, done.output.strip()) == (0, SAME.format(139))


@pytest.mark.parametrize("first", [0, 50, 137])
def test_dropped_records_are_reported_as_such(rough_records, tmp_path, first):
    done = replay_records(tmp_path, rough_records[: first + 1] + rough_records[first + 3 :])
    assert done.exit_code == 1
    assert f"dropped 2 of its records, from cycle {first}" in done.output
    assert "differ" not in done.output


def test_a_log_cut_short_replays_as_far_as_it_goes(rough_records, tmp_path):
    done = replay_records(tmp_path, [*rough_records[:31], rough_records[31][:50]])
    assert done.exit_code == 0
    assert SAME.format(30) in done.output
    assert "not closed" in done.output


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda r: [], "not a recording"),
        (lambda r: r[1:], "not a recording"),
        (lambda r: [b"SLIN\0\3", r[0][6:]], "has format 3; this release reads up to 2"),
        (lambda r: [r[0][:6], *r[1:]], "lacks its first record"),
        (lambda r: r[:1], "holds no cycles"),
        (lambda r: [*r[:5], r[5][:99], bytes([r[5][99] ^ 1]), r[5][100:]], "CRC is wrong"),
        (lambda r: [*r[:5], r[5][:99], *r[6:]], "damaged"),
        (lambda r: [*r[:5], *r[3:]], "out of order"),
    ],
)
def test_a_damaged_recording_is_refused(rough_records, tmp_path, spoil, complaint):
    with pytest.raises(InputError, match=complaint):
        replay_records(tmp_path, spoil(rough_records))


def test_a_changed_table_shows_the_first_command_that_it_changes(run):
    done = replay(run, "--set", "Wheel_Control.damping=0.7")
    assert done.exit_code == 1
    # Inertial is the first mode to use that table, and begins with no error to damp.
    assert re.search("to differ is in cycle 4[01], at 4[01] s", done.output)
    assert re.search(r"rwa\d.torque_nm", done.output)


def test_changed_telemetry_is_told_from_changed_commands(run, tmp_path):
    (tmp_path / "telemetry.toml").write_text("status_period_s = 7\n")
    done = replay(run, "--tables", tmp_path)
    assert done.exit_code == 1
    assert "status.cycles" in done.output
    assert "Every actuator command is the same, in 140 cycles" in done.output


def test_without_the_telemetry_log_it_still_compares_every_output(run, tmp_path):
    shutil.copy(run / "inputs.bin", tmp_path)
    assert replay(tmp_path).output.strip() == SAME.format(140)
    done = replay(tmp_path, "--set", "telemetry.status_period_s=7")
    assert done.exit_code == 1
    assert "telemetry.bin lacks that cycle's packets" in done.output


def test_packets_are_found_in_a_log_that_was_rotated_and_has_lost_its_start(run, tmp_path):
    shutil.copy(run / "inputs.bin", tmp_path)
    packets = [encode_telemetry(packet) for packet in scan(run / "telemetry.bin", Damage())]
    (tmp_path / "telemetry.000002.bin").write_bytes(b"".join(packets[30:60]))
    (tmp_path / "telemetry.bin").write_bytes(b"".join(packets[60:]))
    logged = LoggedDownlink(tmp_path / "telemetry.bin")
    _, *cycles, _ = read_recording(tmp_path / "inputs.bin")
    found = [logged.take(cycle.digest) for cycle in cycles]
    assert found[0] is None
    assert None not in found[15:]
    later = [packet for each in found[15:] for packet in each]
    assert later == packets[-len(later) :]


class Nudged:
    """Records as a processor would whose wheel torques and attitude came out otherwise."""

    def __init__(self, spacecraft, share):
        self.log, self.packets, self.scale = Log(), [], 1 + share
        self.recorder = Recorder(self.log, RecordedStart("wmap", spacecraft.boot))
        self.dictionary = spacecraft.software.dictionary

    def observe(self, cycle):
        commands = {
            n: (v[0] * self.scale, *v[1:]) if "rwa" in n else v
            for n, v in cycle.actuators.commands.items()
        }
        downlink = [self._packet(raw) for raw in cycle.actuators.downlink]
        self.recorder.observe(cycle._replace(actuators=ActuatorFrame(commands, downlink)))
        self.packets += downlink

    def _packet(self, raw):
        record = self.dictionary.read_telemetry(raw).record
        if record.packet_name != "attitude":
            return raw
        values = {
            key: tuple(math.nextafter(x, 2) for x in value) if isinstance(value, tuple) else value
            for key, value in record.values().items()
        }
        data = record.prefix + type(record)(**values).pack()
        return encode_telemetry(decode_telemetry(raw)._replace(data=data))


@pytest.mark.parametrize(("share", "status"), [(1e-13, 0), (1e-6, 1)])
def test_rounding_is_told_from_a_real_difference(tmp_path, share, status):
    plant = bench(10, command=[], patch=[], fault=[])
    spacecraft = plant.simulation.spacecraft
    nudged, main = Nudged(spacecraft, share), InProcessMain(spacecraft.software)
    Executive(
        spacecraft.software, spacecraft.boot, InProcessHal(plant), main, observers=[nudged]
    ).run()
    (tmp_path / "telemetry.bin").write_bytes(b"".join(nudged.packets))
    done = replay_records(tmp_path, nudged.log)
    assert done.exit_code == status
    assert re.search(r"rwa\d.torque_nm", done.output)
    assert ("differ only by rounding, in 10 of 10 cycles" in done.output) == (not status)
    assert ("The most is" in done.output) == (not status)
    assert "attitude." not in done.output


@pytest.mark.parametrize(
    ("recorded", "replayed"),
    [
        (10**9, 10**9 + 1),
        (1.8e9, 1.8e9 + 0.1),
        (0.0, 1e-9),
        (1.0, math.nan),
        (math.inf, 1.0),
        (0.0, None),
    ],
)
def test_a_count_a_date_or_a_lost_value_is_not_rounding(recorded, replayed):
    assert not Rounding().explains(Difference("status.value", recorded, replayed))


def test_the_same_tables_change_nothing(run):
    assert replay(run, "--tables", SHIPPED_TABLES / "wmap").exit_code == 0


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ("scan", "not TABLE.KEY=VALUE"),
        ("scam.sun_angle_deg=20", "scan"),
        ("scan.sun_angel_deg=20", "sun_angle_deg"),
        ("scan.sun_angle_deg=2000", "outside"),
        ("scan.sun_angle_deg=wide", "sun_angle_deg"),
        ("cycle.rate_hz=2", "recorded at 1 Hz"),
    ],
)
def test_a_bad_change_is_refused(run, setting, complaint):
    with pytest.raises(InputError, match=complaint):
        replay(run, "--set", setting)


def test_a_folder_with_no_recording_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"has no inputs\.bin"):
        replay(tmp_path)


def test_a_recording_of_the_first_format_opens():
    start, *cycles, end = read_recording(SAMPLE / "inputs.bin")
    assert (start.spacecraft, start.boot.period_s, end) == ("wmap", 1.0, RecordedEnd(5))
    assert [cycle.frame.tick for cycle in cycles] == [0, 1, 2, 3, 4]
    assert cycles[0].frame.samples["valve"].values == (1.0,)


def test_a_recording_of_the_second_format_opens_with_its_telemetry():
    start, *cycles, end = read_recording(SAMPLES / "recording-2/inputs.bin")
    assert (start.design.name, start.boot.period_s, end) == ("cubesat", 0.1, RecordedEnd(12))
    assert [cycle.frame.tick for cycle in cycles] == list(range(12))
    assert cycles[-1].frame.samples["rwa4"].values[1] == cycles[-1].commands["rwa4"][1] == 1.0
    path = SAMPLES / "recording-2/telemetry.bin"
    logged = LoggedDownlink(path)
    assert b"".join(p for cycle in cycles for p in logged.take(cycle.digest)) == path.read_bytes()


def test_a_command_to_an_unknown_device_is_compared_too():
    frames = [ActuatorFrame({"heater1": (1.0, level)}, ()) for level in (0.25, 0.5)]
    found = differences(shipped_spacecraft("wmap").software.dictionary, *frames)
    assert found == [("heater1.value[2]", 0.25, 0.5)]
