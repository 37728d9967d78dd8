"""Monitors that measure NaN, commands stored for one date, stalls, kills and full disks."""

import errno
import itertools
import math
import resource
import signal
import time
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from fsw.executive.executive import Executive
from fsw.executive.log_file import LogFile
from fsw.executive.main_link import InProcessMain
from fsw.executive.pacer import Pacer
from fsw.services.devices import DropDevice
from fsw.services.fdc import EnableMonitor
from fsw.services.monitors import Monitor, own_rules_table
from fsw.services.schedule_packets import ListSchedule, ScheduleCommand, Scheduled, StartSequence
from hal.in_process import InProcessHal
from sim_bridge.server import BridgeServer
from sunline.fly.assembly import Assembly
from sunline.fly.logs import RecordingAttachment, TelemetryLogAttachment
from sunline.fly.store_attachment import StoreAttachment
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import simulation_from
from tests.flights import sunline
from tests.hal.rigs import PATIENCE_S, eventually, flying, logged, running
from tests.harness import WMAP, Core
from tests.sunline.fly.test_endings import acting, held, standing_rig
from tlm_cmd.declarations import EventReport
from tlm_cmd.dictionary import command_bytes


def bench_for(duration_s, **keys):
    return Bench(simulation_from({"spacecraft": "wmap", "duration_s": duration_s, **keys}))


@pytest.mark.parametrize("finding", [{"": math.nan}, {"a": 0.0, "b": math.nan}])
def test_a_monitor_that_measures_nan_fails_with_an_event(finding):
    core, monitor = Core(), Monitor("odd", "", "")
    core.run(EnableMonitor(monitor="all", enabled=False))
    fdc, kind = core.core.services.fdc, own_rules_table("odd_fdc", [monitor], ())
    rule = kind(odd_limit=1, odd_persistence_s=3, odd_action="report", odd_enabled=True)
    fdc.watch({monitor: lambda: finding}, kind)
    fdc.read_rules({t.table_name: t for t in (rule, *core.service.tables.values())})
    states = []
    for _ in range(3):
        core.step()
        states.append(fdc.report().state[-1])
    assert states == ["fail", "fail", "tripped"]
    assert math.isnan(fdc.report().value[-1])
    assert [len(core.events(f"Monitor odd {what}")) for what in ("measured NaN", "tripped")] == [
        1,
        1,
    ]


@pytest.mark.parametrize("arrival", list(itertools.permutations(range(4))))
def test_commands_for_one_date_run_as_listed_with_steps_in_order(arrival):
    core = Core()
    places = [{"sequence": "pass", "step": 1}, {"sequence": "pass", "step": 2}, {}, {}]
    packets = [command_bytes(DropDevice(device=f"css{n + 1}"), 0) for n in range(4)]
    date_s = core.now_s + 5
    core.run(
        *(ScheduleCommand(time_s=date_s, packet=packets[n], **places[n]) for n in arrival),
        StartSequence(sequence="pass", steps=2),
        ListSchedule(),
    )
    for _ in range(5):
        core.step()
    listed = [packets.index(each.packet) for each in core.heard if isinstance(each, Scheduled)]
    ran = [int(message[11]) - 1 for message in core.events("Dropped css")]
    steps = iter((0, 1))
    assert ran == listed == [next(steps) if n < 2 else n for n in arrival]


@pytest.mark.verify
def test_rob_5_a_stopped_safehold_leaves_no_wheel_under_torque(tmp_path, measure):
    """SIGSTOP stands for Ctrl-Z, which a process with no terminal would not be sent."""
    with standing_rig(tmp_path) as rig, flying(tmp_path, tmp_path / "rig.toml", tmp_path) as flight:
        eventually(lambda: all(acting(rig)))
        stopped_at = time.monotonic()
        flight.send_signal(signal.SIGSTOP)
        eventually(lambda: not any(acting(rig)))
        cycles = (time.monotonic() - stopped_at) * 4
        assert held(rig)[0] == 0
        time.sleep(0.5)
        lost_s = time.monotonic() - stopped_at
        flight.send_signal(signal.SIGCONT)
        eventually(lambda: all(acting(rig)[:3]))
        (message,) = eventually(
            lambda: [e.message for e in logged(tmp_path, EventReport) if "stood still" in e.message]
        )[:1]
    measure("ROB-5", "Cycles under torque after Safehold stops", cycles, at_most=3)
    assert float(message.split()[-4]) == pytest.approx(lost_s, abs=0.6)


def test_commands_worked_out_before_a_stall_are_not_sent_after_it(monkeypatch):
    monkeypatch.setattr("fsw.executive.executive.take_over_collection", lambda: None)
    now_s, sent = [0.0], []

    def sleep(seconds):
        now_s[0] += seconds

    class Stalling(InProcessMain):
        def exchange(self, request):
            sleep(25 * (len(sent) == 2))
            return super().exchange(request)

    class Noting(InProcessHal):
        def write(self, frame):
            sent.append(bool(frame.commands))
            super().write(frame)

    main, pacer = Stalling(WMAP.software), Pacer(1, lambda: now_s[0], sleep)
    Executive(WMAP.software, WMAP.boot, Noting(bench_for(4)), main, pacer=pacer).run()
    assert sent == [True, True, False, True]


def _flying_on(server, *options, **more):
    address = f"{server.host}:{server.port}"
    return running("fly", "wmap", "--bridge", address, "--listen", "127.0.0.1:0", *options, **more)


@pytest.mark.verify
def test_rob_5_a_kill_loses_at_most_2_s_of_the_logs(tmp_path, measure):
    """The simulator pauses for 2 s after 46 cycles, so all of those must be on disk."""
    bench = bench_for(100)

    def kill():
        if bench.simulator.tick == 46:
            time.sleep(2)
            flight.kill()
            raise KeyboardInterrupt

    bench.on_cycle.append(kill)
    with (
        closing(BridgeServer(port=0)) as server,
        _flying_on(server, "--out", tmp_path) as flight,
        pytest.raises(KeyboardInterrupt),
    ):
        server.serve(bench, lambda: flight.poll() is None)
    replayed = sunline("replay", tmp_path).stdout
    cycles = int(replayed.partition("byte for byte, in ")[2].split()[0])
    measure("ROB-5", "Cycles lost that were 2 s old at a kill", 46 - cycles, at_most=0)
    assert logged(tmp_path, EventReport)


def test_a_lockstep_log_reaches_the_disk_while_its_writer_waits(tmp_path):
    with closing(LogFile(tmp_path / "log", lockstep=True)) as log:
        log.write(b"cycle")
        assert eventually((tmp_path / "log").read_bytes) == b"cycle"


@pytest.mark.parametrize("room", [0, pytest.param(60_000, marks=pytest.mark.verify)])
def test_on_a_full_disk_it_starts_flies_and_says_so(tmp_path, room):
    """A limit on the size of any file stands in for the disk."""
    bench = bench_for(300)

    def fill():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    options = ("--out", tmp_path / "logs", "--state", tmp_path / "state")
    with (
        closing(BridgeServer(port=0)) as server,
        _flying_on(server, *options, preexec_fn=fill) as f,
    ):
        server.serve(bench, lambda: f.poll() is None)
        printed = f.communicate(timeout=PATIENCE_S)[0]
    assert (bench.simulator.tick, f.returncode) == (300, 0)
    assert "inputs.bin: is losing records" in printed
    assert (tmp_path / "logs/inputs.bin").read_bytes()[:4] == (b"SLIN" if room else b"")


def test_nothing_is_logged_ahead_of_a_header_that_found_no_room(tmp_path, monkeypatch):
    append, failures, causes = LogFile._append, iter((True, True)), []

    def append_once_there_is_room(self, data):
        if next(failures, False):
            raise OSError(errno.ENOSPC, "No space left on device")
        append(self, data)

    monkeypatch.setattr(LogFile, "_append", append_once_there_is_room)
    with closing(LogFile(tmp_path / "log", False, None, causes.append, has_header=True)) as log:
        for data in (b"header,", b"lost,", b"kept"):
            log.write(data)
    assert (tmp_path / "log").read_bytes() == b"header,kept"
    assert (log.dropped, causes) == (1, ["No space left on device"])


def test_with_no_room_for_a_folder_it_flies_with_an_event_and_keeps_earlier_logs(
    tmp_path, monkeypatch, capsys
):
    def refuse(path, **_):
        if not path.exists():
            raise OSError(errno.ENOSPC, "No space left on device")

    for name in ("inputs.bin", "telemetry.bin"):
        (tmp_path / name).write_text("earlier")
    monkeypatch.setattr(Path, "mkdir", refuse)
    bench, sent = bench_for(5), []
    with ExitStack() as stack:
        assembly = Assembly(WMAP.software, WMAP.boot, stack, InProcessHal(bench))
        assembly.local_downlink.append(sent.append)
        parts = [
            StoreAttachment(tmp_path / "state"),
            RecordingAttachment(tmp_path),
            TelemetryLogAttachment(tmp_path),
        ]
        assembly.install(parts)
        assembly.executive(InProcessMain(WMAP.software)).run()
    assert bench.simulator.tick == 5
    assert b"The log inputs.bin is losing records: No space left" in b"".join(sent)
    assert "will not survive a restart: No space left" in capsys.readouterr().err
    assert {path.read_text() for path in tmp_path.iterdir()} == {"earlier"}
