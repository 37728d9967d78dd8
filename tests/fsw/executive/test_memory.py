"""ROB-5: what a restart of either process, or of both, remembers."""

import datetime
import shutil
import zlib
from contextlib import ExitStack, closing

import pytest

from fsw.executive.main_link import InProcessMain
from fsw.executive.memory_store import COPIES, Memory, MemoryStore
from fsw.executive.recent_events import MAX_RECENT_EVENTS, RecentEvents
from fsw.executive.recording import read_recording
from fsw.executive.state_folder import StateError
from fsw.services.clock import Clock, SetClock
from fsw.services.commands import Arm, Ping
from fsw.services.devices import DropDevice
from fsw.services.downlink import Downlink
from fsw.services.modes import MODE_CHANGED, SetMode
from fsw.services.schedule_packets import DisableSchedule, ScheduleCommand, StartSequence
from fsw.services.table_packets import STORE_FAILED
from hal.in_process import InProcessHal
from sunline.analyse.replay.player import replay
from sunline.fly.assembly import Assembly
from sunline.fly.logs import INPUTS, RecordingAttachment
from sunline.fly.processor_faults import FaultableMain
from sunline.fly.store_attachment import StoreAttachment
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import simulation_from
from tests.flights import command, fault, fly_scenario, patch, set_mode, sunline
from tests.fsw.services.wrong_patches import wrong_patch
from tests.harness import EPOCH_S, WMAP, Flight, until
from tests.paths import SAMPLES
from tlm_cmd.dictionary import command_bytes


def stored(order, time_s, **more):
    return ScheduleCommand(time_s=time_s, packet=command_bytes(order, 0), **more)


def fly_from(state, duration_s, start_s=0, uplink=(), spacecraft="wmap", **keys):
    """One flight, checked to replay. It gives the events, timed from the first flight's start."""
    epoch = datetime.datetime.fromtimestamp(EPOCH_S + start_s, datetime.UTC)
    keys = {"spacecraft": spacecraft, "duration_s": duration_s, "epoch": epoch, **keys}
    bench = Bench(simulation_from(keys))
    chosen, logs = bench.simulation.spacecraft, state.with_name("logs")

    class Uplink:
        def receive(self):
            return [command_bytes(each, 0) for each in uplink] if bench.simulator.tick == 2 else []

    with ExitStack() as stack:
        assembly = Assembly(chosen.software, chosen.boot, stack, InProcessHal(bench))
        assembly.uplinks.append(Uplink())
        assembly.install([StoreAttachment(state), RecordingAttachment(logs)])
        assembly.executive(FaultableMain(InProcessMain(chosen.software))).run()
    with closing(read_recording(logs / INPUTS)) as records:
        again = replay(chosen.software, next(records).boot, records)
    assert (again.first, again.cycles) == (None, bench.ticks)
    return [(start_s + event.time_s, event.message) for event in bench.outcome().events]


def times(events, containing):
    return [time_s for time_s, message in events if containing in message]


def test_rob_5_a_restart_does_not_reopen_a_leaking_valve(tmp_path, measure):
    leak = [fault(3, "rem1", "stuck_open")]
    assert times(fly_from(tmp_path / "state", 10, fault=leak), "Dropped valve")
    events = fly_from(tmp_path / "state", 15, 20, fault=leak)
    measure("ROB-5", "Alarms from a leak after a restart", len(times(events, "tripped")), at_most=0)
    assert times(events, "Still out of use since the last flight: valve")
    fly_from(tmp_path / "state", 5, 40, command=[command(2, "restore_device", device="valve")])
    assert times(fly_from(tmp_path / "state", 10, 50, fault=leak), "Dropped valve")


@pytest.mark.parametrize("spacecraft", ["wmap", "sampex"])
def test_rob_5_stored_commands_keep_their_times_through_both_restarts(
    tmp_path, measure, spacecraft
):
    uplink = [
        stored(Ping(), 10, relative=True),
        stored(DropDevice(device="css1"), 30, relative=True),
        stored(DropDevice(device="css2"), EPOCH_S + 35),
    ]
    reset = [fault(5, "processor", "reset")]
    events = fly_from(tmp_path / "state", 15, 0, uplink, spacecraft, fault=reset)
    events += fly_from(tmp_path / "state", 15, 25, (), spacecraft)
    events += fly_from(tmp_path / "state", 3, 41, (), spacecraft)
    sent_s = 2 if spacecraft == "wmap" else 1
    due = [sent_s + 10, sent_s + 30, 35]
    errors = [abs(ran - s) for ran, s in zip(times(events, "Ran stored"), due, strict=True)]
    measure("ROB-5", "Error in a stored command's time after a restart (s)", errors, at_most=0)


def test_a_disabled_schedule_stays_so_in_the_next_flight(tmp_path):
    fly_from(tmp_path / "state", 5, uplink=[stored(Ping(), EPOCH_S + 23), DisableSchedule()])
    events = fly_from(tmp_path / "state", 5, 20)
    assert times(events, "Stored commands kept from the last flight: 1")
    assert times(events, "Deleted stored ping: the schedule is disabled") == [23]


def test_a_clock_setting_ends_with_the_flight_and_moves_no_stored_command(tmp_path):
    uplink = [SetClock(time_s=EPOCH_S + 1002), stored(Ping(), EPOCH_S + 1020)]
    fly_from(tmp_path / "state", 5, 0, uplink)
    assert times(fly_from(tmp_path / "state", 15, 10), "Ran stored ping") == [20]


def test_what_fell_due_while_it_was_down_runs_only_if_safe_and_recent(tmp_path):
    uplink = [
        stored(SetMode(mode="safehold_css"), EPOCH_S + 20, sequence="pass"),
        stored(SetMode(mode="safehold_iru"), EPOCH_S + 103, sequence="pass", step=2),
        StartSequence(sequence="pass", steps=2),
        Arm(command="set_mode"),
        stored(SetMode(mode="delta_h"), EPOCH_S + 95),
        stored(Ping(), EPOCH_S + 90),
        Arm(command="set_mode"),
        stored(SetMode(mode="thruster_inertial"), EPOCH_S + 108),
    ]
    fly_from(tmp_path / "state", 5, 0, uplink)
    events = fly_from(tmp_path / "state", 10, 100)
    assert times(events, "Deleted stored set_mode at the restart: its time passed 80 s ago")
    assert times(events, "Sequence pass stopped")
    assert times(events, "Deleted stored set_mode: it can fire thrusters")
    assert times(events, "Ran stored ping, 11.0 s late")
    assert times(events, "Mode ") == times(events, "to thruster_inertial") == [108]


def test_rob_4_a_trial_outlasts_a_restart_of_both_processes_and_so_does_its_end(tmp_path):
    state, turning = tmp_path / "state", {"momentum_nms": [3, -3, 3]}
    fly_from(state, 4, patch=[wrong_patch(2, "wheels negated"), patch(2, "wheels", failed=0)])
    assert times(fly_from(state, 120, 10, initial=turning), "wheels was rolled back")
    fly_from(state, 4, patch=[patch(2, "scan", sun_angle_deg=20)])
    for left, commands in ((["scan"], []), ([], [command(2, "table_confirm")])):
        fly_from(state, 4, command=commands)
        with ExitStack() as stack:
            StoreAttachment(state).install(assembly := Assembly(WMAP.software, WMAP.boot, stack))
        changed = [n for n, image in assembly.boot.images.items() if image != WMAP.boot.images[n]]
        assert (changed, list(assembly.boot.proven)) == (["scan"], left)


def test_rob_5_after_kill_9_a_new_tool_finds_the_devices_commands_and_events(tmp_path, measure):
    with Flight(state=tmp_path) as flight, flight.connect() as client:
        client.send("ping", at=datetime.timedelta(days=1))
        client.send("drop_device", device="ast2")
        until(lambda: b"ast2" in b"".join(p.read_bytes() for p in tmp_path.glob("memory.2")))
    with Flight(state=tmp_path) as flight, flight.connect() as client:
        health = client.next("devices")
        client.send("event_list")
        until(lambda: len(client.session.all_events()) > len(client.events()))
        kept = [
            health.state[health.name.index("ast2")] == "dropped",
            [each.command for each in client.schedule()] == ["ping"],
            any(
                e.record.message == "Dropped ast2: by command" for e in client.session.all_events()
            ),
        ]
        assert not any("Dropped ast2" in each.message for each in client.events())
    measure("ROB-5", "Of devices, commands and events, kept through kill -9", sum(kept), at_least=3)


@pytest.mark.verify
def test_watch_shows_the_events_from_before_it_started(tmp_path):
    fly_from(tmp_path / "state", 4, command=[set_mode(2, "safehold_css")])
    with Flight(state=tmp_path / "state", pause_s=0.05) as flight:
        assert "to safehold_css" in sunline("watch", "--once", "--to", flight.address).stdout


def test_routine_events_do_not_push_an_alarm_out():
    clock, recent = Clock(1), RecentEvents()
    downlink = Downlink(clock, 0x20)
    downlink.event(STORE_FAILED, reason="the alarm")
    for clock.elapsed_s in range(0, 1000, 2):
        downlink.event(MODE_CHANGED, old="a", new="b", reason=clock.elapsed_s)
    recent.note(downlink.take())
    assert len(recent.packets) == MAX_RECENT_EVENTS
    assert b"the alarm" in recent.packets[0]
    assert b": 998" in recent.packets[-1]


def test_a_damaged_memory_falls_back_and_a_foreign_one_is_left_alone(tmp_path):
    store, memory = MemoryStore(tmp_path, "wmap"), Memory(frozenset({"valve"}))
    store.save(memory)
    with pytest.raises(StateError, match="of wmap, not of sampex"):
        MemoryStore(tmp_path, "sampex").restore()
    first, second = (tmp_path / name for name in COPIES)
    data = first.read_bytes()
    later = data[:5] + b"\2" + data[6:-4]
    first.write_bytes(later + zlib.crc32(later).to_bytes(4))
    with pytest.raises(StateError, match="format 2"):
        store.restore()
    first.write_bytes(data.replace(b"valve", b"valvd"))
    assert store.restore() == (memory, ["The memory is damaged in memory.1; using its other copy"])
    second.write_bytes(b"")
    assert "are lost" in store.restore()[1][0]


def test_the_sample_of_a_state_folder_with_a_memory_and_a_trial_opens(tmp_path):
    state = shutil.copytree(SAMPLES / "state-memory-1", tmp_path / "state")
    events = fly_from(state, 12, 20, command=[command(2, "table_confirm")])
    assert times(events, "last flight: ast2")
    assert times(events, "Proven by command: scan")
    assert times(events, "Ran stored ping") == [27]


@pytest.mark.parametrize(
    ("spacecraft", "mode", "safehold"),
    [("wmap", "inertial", "safehold_iru"), ("sampex", "orbit_rate_rotation", "safehold")],
)
def test_the_event_after_a_restart_names_the_true_modes(spacecraft, mode, safehold):
    resets = [fault(at_s, "processor", "reset") for at_s in (10, 25)]
    flight = fly_scenario(30, spacecraft, command=[set_mode(5, mode)], fault=resets)
    changes = [event.message for event in flight.events("Mode ")]
    assert changes[1:] == [f"Mode {mode} to {safehold}: Safehold has control"]
    assert len(flight.events("Restarting")) == 2


def test_patches_that_were_discarded_do_not_come_back_as_the_proven_tables(tmp_path):
    fly_from(
        tmp_path,
        6,
        patch=[patch(1, "scan", sun_angle_deg=20)],
        command=[command(3, "table_confirm")],
    )
    for path in tmp_path.glob("tables.*"):
        path.unlink()
    with Flight(state=tmp_path) as flight, flight.connect() as client:
        client.send("table_confirm")
        assert not any("Proven" in each.message for each in client.events())
