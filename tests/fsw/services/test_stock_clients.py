"""GND-2: requests as spacepackets builds them, and the reports as it reads them."""

import datetime
import itertools
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from spacepackets.ccsds.time import CdsShortTimestamp
from spacepackets.ecss.pus_1_verification import ManagedParamsVerification, Service1Tm
from spacepackets.ecss.pus_verificator import PusVerificator, StatusField
from spacepackets.ecss.tc import PusTc
from spacepackets.ecss.tm import PusTm

from fsw.handover import Request
from fsw.services.commands import Arm, CommandCounts, Ping, Pong
from fsw.services.modes import SetMode
from fsw.services.pus_layouts import MAX_INSTRUCTIONS, read_activities, read_structures
from fsw.services.schedule_packets import MAX_STORED, ScheduleCommand, ScheduleState
from fsw.services.status import Attitude, Status
from fsw.services.table_service import patch_commands
from hal.records import SensorFrame
from tests.fsw.services.test_commands import BURN, MUST_ARM, listing, pong_times_s
from tests.harness import EPOCH_S, WMAP, Core, verdicts
from tlm_cmd.dictionary import command_bytes
from tlm_cmd.fields import FieldError

COUNTS = itertools.count()


def request(service, subtype, data=b"", flags=0b1111, source=0, apid=0x20):
    return PusTc(
        service,
        subtype,
        apid=apid,
        app_data=data,
        seq_count=next(COUNTS) % 0x4000,
        source_id=source,
        ack_flags=flags,
    )


def packed(*arguments, **options):
    return bytes(request(*arguments, **options).pack())


def reports(core, *packets):
    """Those of service 1 in one cycle."""
    core.tick += 1
    frame = SensorFrame(core.tick, EPOCH_S + core.tick, {}, packets)
    sent = [PusTm.unpack(raw, 6) for raw in core.core.step(Request(frame, {}, "", 0)).downlink]
    return [Service1Tm.from_tm(tm, ManagedParamsVerification()) for tm in sent if tm.service == 1]


def stages(core, *packets):
    return [report.message_subtype for report in reports(core, *packets)]


def cuc(time_s):
    return round(time_s * 0x10000).to_bytes(6)


def cds(time_s):
    date = datetime.datetime.fromtimestamp(time_s, datetime.UTC)
    return bytes(CdsShortTimestamp.from_datetime(date).pack())


def test_gnd_2_each_report_comes_if_and_only_if_its_flag_asks(measure):
    core, wrong = Core(), 0
    for flags in range(16):
        before = [stage for stage, flag in ((1, 0b0001), (3, 0b0010)) if flags & flag]
        for packet, expected in (
            (packed(17, 1, flags=flags), before + [7] * (flags >> 3)),
            (packed(130, 1, SetMode(mode="warp").pack(), flags), [*before, 8]),
            (packed(130, 1, b"short", flags), [1, 8] if flags & 1 else [8]),
            (packed(99, 1, flags=flags), [2] if flags & 1 else [8]),
            (packed(17, 1, flags=flags, apid=5), [2] if flags & 1 else [8]),
        ):
            wrong += stages(core, packet) != expected
    measure("GND-2", "Of 80 requests, those whose reports differ from their flags", wrong, 0)


def test_gnd_2_the_stock_verificator_follows_a_command_to_its_end():
    core, verificator = Core(), PusVerificator()
    sent = [request(17, 1), request(130, 1, SetMode(mode="warp").pack()), request(99, 1)]
    for each in sent:
        verificator.add_tc(each)
    for report in reports(core, *(bytes(each.pack()) for each in sent)):
        verificator.add_tm(report)
    done, refused, unknown = verificator.verif_dict.values()
    assert all(each.all_verifs_recvd for each in (done, refused, unknown))
    assert (done.completed, refused.completed) == (StatusField.SUCCESS, StatusField.FAILURE)
    assert unknown.accepted == StatusField.FAILURE


def test_a_source_that_retries_gets_its_verdict_whatever_it_asks():
    assert stages(Core(), packed(17, 1, flags=0, source=300)) == [7]


def test_a_tools_own_commands_are_counted_apart():
    core, own_ping = Core(), command_bytes(Ping(), 9, source=300, flags=0)
    core.run(Ping(), SetMode(mode="warp"), source=300)
    core.step(packed(17, 1, flags=0), command_bytes(Arm(command="x"), 8, 300, flags=0))
    assert not any(isinstance(each, CommandCounts) for each in core.heard)
    assert CommandCounts(done=2, rejected=1, tools=1) in core.step(own_ping)


@pytest.mark.parametrize("head", [b"", b"\1", b"\0\1", b"\1\1", b"\x24\1", b"\7\0\1"])
@pytest.mark.parametrize(
    "encode", [lambda t: round(t).to_bytes(4), cuc, lambda t: b"\x2e" + cuc(t), cds]
)
def test_gnd_2_a_standard_time_tag_runs_in_its_cycle(head, encode, measure):
    core = Core()
    assert stages(core, packed(11, 4, head + encode(EPOCH_S + 5) + packed(17, 1))) == [1, 3, 7]
    (ran_s,) = pong_times_s(core, 6)
    measure("GND-2", "From the tag of a TC(11,4) to its command (s)", abs(ran_s - EPOCH_S - 5), 0)


def test_the_activities_of_one_request_are_all_stored_or_none():
    def insert(*activities):
        data = b"".join(cuc(EPOCH_S + at_s) + packet for at_s, packet in activities)
        return verdicts(core.step(packed(11, 4, bytes([len(activities)]) + data)))

    core, ping, burn = Core(), packed(17, 1), command_bytes(BURN)
    assert "passed" in insert((50, ping), (-5, ping))[0]
    assert "no command has" in insert((50, ping), (60, packed(99, 1)))[0]
    assert "1990" in insert((50, ping), (-EPOCH_S, ping))[0]
    assert "more than" in insert(*[(50, ping)] * (MAX_INSTRUCTIONS + 1))[0]
    assert insert((50, ping), (60, burn)) == MUST_ARM
    core.run(Arm(command="delta_v"))
    assert insert((50, burn), (60, burn)) == MUST_ARM
    assert not listing(core)
    assert insert((50, ping), (60, burn)) == [""]
    core.run(*[ScheduleCommand(time_s=EPOCH_S + 99, packet=ping)] * (MAX_STORED - 3))
    assert "no room" in insert((50, ping), (60, ping))[0]
    assert len(listing(core)) == MAX_STORED - 1


def test_gnd_2_a_disabled_schedule_releases_nothing_until_it_is_enabled(measure):
    core = Core()
    core.step(*(packed(11, 4, cuc(EPOCH_S + at_s) + packed(17, 1)) for at_s in (4, 9)))
    assert stages(core, packed(11, 2)) == [1, 3, 7]
    measure("GND-2", "Commands released after TC(11,2)", len(pong_times_s(core, 4)), at_most=0)
    assert verdicts(core.heard)[-1] == "the schedule is disabled"
    assert core.events("Deleted stored ping: the schedule is disabled")
    assert stages(core, packed(11, 1)) == [1, 3, 7]
    assert pong_times_s(core, 4) == [EPOCH_S + 9]


def test_the_schedule_stays_disabled_through_a_restart():
    core = Core()
    frame = SensorFrame(1, EPOCH_S + 1, {}, [packed(11, 2)])
    kept = core.core.step(Request(frame, {}, "", -1)).checkpoint.schedule
    again = Core(boot=WMAP.boot._replace(schedule=kept))
    own_ping = command_bytes(Ping(), source=300, flags=0)
    assert ScheduleState(enabled=False, stored=0) in again.step(own_ping)
    assert not again.events("Deleted")


def test_a_deleted_command_gets_a_verdict_only_if_it_asked_to_be_followed():
    core = Core()
    core.step(*(packed(11, 4, cuc(EPOCH_S + 50) + packed(17, 1, flags=f)) for f in (8, 10)))
    assert verdicts(core.step(packed(11, 3))) == ["it was deleted by command", ""]


@pytest.mark.parametrize("head", [b"", b"\1", b"\0\1", bytes(2), b"acs!\0\0"])
def test_gnd_2_housekeeping_is_disabled_asked_for_and_enabled(head, measure):
    def attitudes(*packets):
        records = core.step(*packets) + core.step() + core.step()
        assert verdicts(records) == [""] * len(packets)
        return sum(isinstance(each, Attitude) for each in records)

    core, data = Core(), head + Attitude.prefix
    measure("GND-2", "Packets in 3 cycles after TC(3,6)", attitudes(packed(3, 6, data)), 0)
    measure("GND-2", "Packets after TC(3,27)", attitudes(packed(3, 27, data)), 1, 1)
    measure("GND-2", "Packets in 3 cycles after TC(3,5)", attitudes(packed(3, 5, data)), 3, 3)


def test_a_list_of_structures_is_taken_whole_or_not_at_all():
    core = Core()
    (reason,) = verdicts(core.step(packed(3, 6, struct.pack(">BHH", 2, 2, 1001))))
    assert "no structure 1001; use one of: 1, 2, 3" in reason
    assert any(isinstance(each, Attitude) for each in core.step())
    records = core.step(packed(3, 27, struct.pack(">BHH", 2, 1, 3)))
    assert {"status", "devices"} <= {each.packet_name for each in records}


def test_a_packet_with_no_period_can_be_enabled():
    core = Core()
    core.run(*patch_commands(core.dictionary.table("telemetry"), {"status_period_s": 0.0}))
    core.step(packed(3, 5, Status.prefix))
    assert sum(isinstance(each, Status) for _ in range(20) for each in core.step()) == 2


@given(st.floats(0, 2.5e9), st.booleans(), st.binary(max_size=200))
def test_a_released_time_tag_is_never_taken_for_a_standard_one(time_s, relative, data):
    stored = ScheduleCommand(time_s=time_s, relative=relative, packet=packed(17, 1, data))
    assert read_activities(stored.pack()) == []


@given(st.binary(max_size=12), st.booleans(), st.binary(max_size=12))
def test_any_data_is_read_or_refused(before, with_packet, after):
    data = before + packed(17, 1) * with_packet + after
    try:
        assert all(each.packet in data for each in read_activities(data))
        assert len(read_structures(data)) <= MAX_INSTRUCTIONS
    except FieldError:
        assert with_packet


def test_our_own_flags_bring_no_more_packets_than_they_did():
    core = Core()
    replies = [r for r in core.step(core.packet(Ping(), 300)) if r.structure is None]
    assert [type(each).__name__ for each in replies] == [Pong.__name__, "CommandDone"]
