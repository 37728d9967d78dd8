"""Verdicts, arming, the clock and stored commands, on a main core."""

import itertools
import math
import random

import pytest

from fsw.handover import Request
from fsw.main_core import MainCore
from fsw.services.clock import SetClock
from fsw.services.commands import MAX_WAITING, Arm, Ping, Pong, commands_per_cycle
from fsw.services.downlink import EVENT_BURST, SendPacket
from fsw.services.modes import SetMode
from fsw.services.schedule_packets import (
    MAX_STORED,
    ClearSchedule,
    DeleteScheduled,
    ListSchedule,
    ScheduleCommand,
    Scheduled,
    StartSequence,
    StopSequence,
)
from fsw.services.status import Status
from fsw.services.table_service import patch_commands
from sunline.describe.registry import MISSIONS
from sunline.describe.spacecraft import find_spacecraft
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import simulation_from
from tests.harness import EPOCH_S, WMAP, Core, malformed, verdicts
from tlm_cmd.dictionary import command_bytes
from tlm_cmd.packets import CommandPacket, encode_command

BURN = WMAP.software.dictionary.command(
    "delta_v", {"delay_s": 10, "duration_s": 5, "thrusters": [5, 6, 7, 8]}
)
ARM = Arm(command="delta_v")
MUST_ARM = ["it can fire thrusters, and must be armed first"]


@pytest.fixture
def core():
    """With a burn that only notes when it was ordered, so that no guard stands in its way."""
    core = Core()
    core.burns = []
    core.core.services.commands.handle(type(BURN), lambda _: core.burns.append(core.now_s))
    return core


def stored(command, time_s, **more):
    return ScheduleCommand(time_s=time_s, packet=command_bytes(command), **more)


def step_of(sequence, step, delay_s, command):
    return stored(command, delay_s, relative=True, sequence=sequence, step=step)


def listing(core):
    return [each for each in core.step(core.packet(ListSchedule())) if isinstance(each, Scheduled)]


def pong_times_s(core, cycles):
    return [core.now_s for _ in range(cycles) for each in core.step() if isinstance(each, Pong)]


def test_cmd_1_malformed_packets_change_no_state(measure):
    """Twin cores fly on the same frames, and only one gets the packets."""
    rng, bench = (
        random.Random(1),
        Bench(
            simulation_from(
                {"spacecraft": "wmap", "duration_s": 100, "initial": {"euler_313_deg": [0, 60, 0]}}
            )
        ),
    )
    quiet, flooded = (MainCore(WMAP.software, WMAP.boot) for _ in range(2))
    applied, differing = {}, 0
    while frame := bench.sense():
        junk = frame._replace(uplink=[malformed(rng) for _ in range(1000)])
        expected = quiet.step(Request(frame, applied, "", 0))
        answer = flooded.step(Request(junk, applied, "", 0))
        differing += answer._replace(downlink=()) != expected._replace(downlink=())
        assert len(answer.downlink) <= len(expected.downlink) + EVENT_BURST
        applied = answer.commands
        bench.simulator.advance(applied)
    assert any(values[0] for name, values in applied.items() if name.startswith("rwa"))
    measure("CMD-1", "Malformed packets counted", flooded.services.commands.malformed, 1e5, 1e5)
    measure("CMD-1", "Cycles whose output they changed", differing, at_most=0)


def test_bad_packets_are_counted_and_the_good_one_runs(core):
    ping = command_bytes(Ping())
    bad = [ping[:4] + b"\xff\xff" + ping[6:], *(ping[:size] for size in range(7))]
    records = core.step(*bad, core.packet(SendPacket(packet="status")), ping)
    assert verdicts(records) == ["", ""]
    assert Pong() in records
    assert [each.malformed_packets for each in records if isinstance(each, Status)] == [8]


@pytest.mark.parametrize("family", MISSIONS)
def test_cmd_1_every_command_a_byte_short_or_long_is_refused(family):
    core = Core(find_spacecraft(family))
    for kind in core.dictionary.commands.values():
        for size in {kind.layout.size - 1, kind.layout.size + 1} - {-1}:
            packet = encode_command(CommandPacket(kind.service, kind.subtype, bytes(size)))
            assert verdicts(core.step(packet)) == [
                f"has {size} bytes of data, not {kind.layout.size}"
            ]


@pytest.mark.parametrize("family", MISSIONS)
def test_cmd_1_any_data_in_any_command_gets_one_verdict_and_breaks_no_task(family):
    rng, core = random.Random(2), Core(find_spacecraft(family))
    for kind, _ in itertools.product(core.dictionary.commands.values(), range(12)):
        data = bytes(rng.choice([0, 0, 1, rng.randrange(256)]) for _ in range(kind.layout.size))
        if "table" in kind.fields:
            data = kind.pack_field("table", rng.choice([*core.dictionary.tables])) + data[24:]
        records = core.step(encode_command(CommandPacket(kind.service, kind.subtype, data)))
        assert len(verdicts(records)) == 1
    assert not core.events("failed")


def test_a_cycle_runs_a_bounded_number_and_every_command_gets_a_verdict(core):
    first = verdicts(core.step(*(core.packet(Ping()) for _ in range(1000))))
    assert first.count("") == commands_per_cycle(1) < MAX_WAITING
    assert first.count(f"{MAX_WAITING} commands are waiting") == 1000 - MAX_WAITING
    assert len(first + verdicts(core.step())) == 1000


def test_a_source_with_a_backlog_does_not_hold_up_another(core):
    backlog = [core.packet(SetMode(mode="warp"), source=1) for _ in range(MAX_WAITING - 1)]
    assert Pong() in core.step(*backlog, core.packet(Ping(), source=2))


def test_a_repeat_runs_once_only_from_a_source_that_retries(core):
    for source, pongs in ((300, 1), (0, 2)):
        packet = core.packet(Ping(), source)
        records = core.step(packet) + core.step(packet)
        assert (verdicts(records), records.count(Pong())) == (["", ""], pongs)


def test_a_handler_that_fails_gets_a_verdict_and_the_next_command_still_runs(core):
    core.core.services.commands.handle(SetClock, lambda _: 1 / 0)
    (reason,) = core.run(SetClock(time_s=EPOCH_S), Ping())
    assert "ZeroDivisionError" in reason
    assert Pong() in core.heard


def test_cmd_2_arming_allows_one_command_from_one_source_for_a_while(core):
    assert core.run(BURN) == core.run(SetMode(mode="delta_h")) == MUST_ARM
    assert core.run(ARM, BURN, BURN) == MUST_ARM
    assert len(core.burns) == 1
    core.run(ARM, source=1)
    assert core.run(BURN, source=2) == MUST_ARM
    core.step(ticks=31)
    assert core.run(BURN, source=1) == MUST_ARM
    assert len(core.burns) == 1


@pytest.mark.parametrize("rate_hz", [1, 2, 10, 20])
def test_cmd_2_time_tagged_commands_run_in_their_cycle(measure, rate_hz):
    rng, core = random.Random(rate_hz), Core(boot=WMAP.boot._replace(period_s=1 / rate_hz))
    ticks = [rng.randrange(10, 60) - rng.choice([0, 0.3, 0.99]) for _ in range(20)]
    assert not core.run(*(stored(Ping(), EPOCH_S + tick / rate_hz) for tick in ticks))
    ran = [round((time_s - EPOCH_S) * rate_hz) for time_s in pong_times_s(core, 70)]
    errors = [abs(at - math.ceil(tick)) for at, tick in zip(ran, sorted(ticks), strict=True)]
    measure("CMD-2", "Cycles between a time tag's cycle and its command", errors, at_most=0)


def test_cmd_2_stored_commands_can_be_listed_and_deleted(core):
    core.run(*(stored(Ping(), EPOCH_S + at_s) for at_s in (10, 11, 12)))
    entries = listing(core)
    assert [(each.command, each.due_s - EPOCH_S) for each in entries] == [
        ("ping", at_s) for at_s in (10, 11, 12)
    ]
    assert not core.run(DeleteScheduled(number=entries[1].number))
    assert core.run(DeleteScheduled(number=entries[1].number))
    assert pong_times_s(core, 15) == [EPOCH_S + 10, EPOCH_S + 12]
    assert not core.run(stored(Ping(), 5, relative=True), ClearSchedule())
    assert not listing(core)


def test_cmd_2_a_stored_burn_is_armed_when_it_is_stored(core):
    assert core.run(stored(BURN, EPOCH_S + 40)) == MUST_ARM
    assert not core.run(ARM, stored(BURN, EPOCH_S + 40))
    pong_times_s(core, 45)
    assert core.burns == [EPOCH_S + 40]


@pytest.mark.parametrize("how", ["set_clock", "date steps", "cycles are skipped"])
def test_cmd_2_a_burn_never_fires_late_though_other_commands_do(core, how):
    assert not core.run(ARM, stored(BURN, EPOCH_S + 10), stored(Ping(), EPOCH_S + 10))
    if how == "set_clock":
        core.run(SetClock(time_s=EPOCH_S + 12))
    core.date_step_s = 10 * (how == "date steps")
    core.step(ticks=11 if how == "cycles are skipped" else 1)
    assert (core.burns, core.heard.count(Pong()), listing(core)) == ([], 1, [])
    assert core.events("Deleted stored delta_v")


@pytest.mark.parametrize("step_s", [-1000, 1000])
def test_a_clock_step_moves_no_delay(core, step_s):
    core.run(ARM, stored(BURN, 10, relative=True), SetClock(time_s=EPOCH_S + step_s))
    pong_times_s(core, 15)
    assert core.burns == [EPOCH_S + step_s + 10]


def test_what_cannot_run_is_refused_when_it_is_stored(core):
    assert "passed" in core.run(stored(Ping(), EPOCH_S - 5))[0]
    assert "packet" in core.run(ScheduleCommand(time_s=5, relative=True, packet=b"junk"))[0]
    assert "others" in core.run(stored(StartSequence(sequence="a", steps=1), EPOCH_S + 99))[0]
    (reason,) = core.run(*[stored(Ping(), EPOCH_S + 9999)] * (MAX_STORED + 1))
    assert "full" in reason


def test_a_sequence_starts_only_whole_and_runs_in_step_order(core):
    start = StartSequence(sequence="burn", steps=3)
    core.run(step_of("burn", 3, 4, Ping()), step_of("burn", 1, 0, Ping()))
    assert core.run(start) == ["step 2 is missing"]
    assert not pong_times_s(core, 10)
    assert not core.run(ARM, step_of("burn", 2, 4, BURN), start)
    started_s = core.now_s
    assert Pong() in core.heard
    assert pong_times_s(core, 10) == core.burns == [started_s + 4]
    assert core.events("Ran stored")[1:] == ["Ran stored delta_v", "Ran stored ping"]


def test_a_sequence_ends_at_a_rejected_step_or_when_it_is_stopped(core):
    core.run(step_of("a", 1, 1, SetMode(mode="observing")), ARM, step_of("a", 2, 1, BURN))
    core.run(step_of("b", 1, 5, Ping()), StartSequence(sequence="b", steps=1, time_s=EPOCH_S + 5))
    assert not core.run(StartSequence(sequence="a", steps=2), StopSequence(sequence="b"))
    assert not pong_times_s(core, 15)
    assert not core.burns
    assert core.events("Sequence a stopped: its set_mode did not run")


def test_telemetry_rates_follow_their_table(core):
    core.run(*patch_commands(core.dictionary.table("telemetry"), {"status_period_s": 2.0}))
    assert sum(isinstance(each, Status) for _ in range(20) for each in core.step()) == 10
