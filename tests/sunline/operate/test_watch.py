"""The screen of `sunline watch`, and how it learns what is flying."""

import io
import math
from contextlib import closing
from types import SimpleNamespace

import pytest
from rich.console import Console

from fsw.handover import SafeholdStatus
from fsw.main_core import MainCore
from fsw.services.commands import Pong
from fsw.services.downlink import SendPacket
from fsw.services.fdc import MonitorStatus
from fsw.services.status import Attitude, Identity, Status
from sunline.describe.spacecraft import SHIPPED_NAMES, find_spacecraft
from sunline.operate.console import Screen
from sunline.operate.follower import Follower
from sunline.operate.identification import Identification
from sunline.operate.limits import Limit, limits_in, monitor_names
from sunline.operate.readouts import readouts_of
from sunline.operate.session import Heard
from sunline.operate.trends import SAMPLE_S, Trends
from tests.harness import EPOCH_S, BadLink, Flight, until
from tests.tlm_cmd.packets import blank
from tlm_cmd.declarations import EventReport
from tlm_cmd.dictionary import Decoded
from tlm_cmd.packets import MAIN_APID, SEQUENCE_MASK, TelemetryPacket

UNKNOWN = dict.fromkeys(("rate_rad_s", "sun_body", "momentum_nms"), (math.nan,) * 3)
ATTITUDE = blank(Attitude, mode="inertial", sun_angle_deg=22.5, **UNKNOWN)


def screen_of(now_s, *records, events=(), limits=(), trends=None, parts=()):
    latest = {r.packet_name: Heard(Decoded(EPOCH_S, r, 25, 0), at_s) for r, at_s in records}
    reports = [Decoded(EPOCH_S, EventReport(number=1, message=text), 4, 0) for text in events]
    known = SimpleNamespace(name="mysat", limits=dict(limits), problem="", parts=parts)
    return Screen("here", latest, reports, now_s, known, trends or Trends())


def drawn(screen, width=100, height=24, encoding="utf-8"):
    console = Console(file=io.TextIOWrapper(io.BytesIO(), encoding), width=width)
    with console.capture() as printed:
        console.print(screen.drawn(console, height))
    return printed.get()


def test_it_says_what_has_gone_quiet_and_shows_text_as_text():
    safehold = SafeholdStatus(mode="safehold_iru", missed_answers=9, restarts=1)
    assert "WAITING" in drawn(screen_of(0))
    live = drawn(screen_of(1, (ATTITUDE, 0)))
    assert all(text in live for text in ("mysat at here", "LIVE", "22.500 deg", "unknown"))
    assert "STALE: no telemetry from here for 30 s" in drawn(screen_of(30, (ATTITUDE, 0)))
    taken_over = drawn(screen_of(30, (ATTITUDE, 0), (safehold, 29), events=["[red]a\x1b[2J"]))
    assert all(text in taken_over for text in ("MAIN PROCESS SILENT", "safehold_iru", "30 s ago"))
    assert "[red]a\ufffd[2J" in taken_over


def test_monitors_are_listed_by_nearness_and_a_larger_terminal_shows_more():
    rows = [(f"m{number:02}", "pass", float(number), 0) for number in range(30)]
    rows += [
        ("nan", "fail", math.nan, 0),
        ("once", "stale", math.nan, 1),
        ("off", "disabled", 9, 0),
    ]
    monitors = MonitorStatus(
        **dict(zip(MonitorStatus.fields, zip(*rows, strict=True), strict=True))
    )
    limits = {name: Limit(40.0, "deg") for name, *_ in rows} | {"m02": Limit(2.2, "Nms")}
    events = [f"event {number}" for number in range(100)]
    screen = screen_of(1, (ATTITUDE, 0), (monitors, 0), events=events, limits=limits)
    shown = {}
    for height in (12, 24, 60):
        text = drawn(screen, 80, height, "ascii")
        assert text.isascii()
        assert len(text.splitlines()) == height
        assert text.endswith("event 99\n")
        shown[height] = [line.split() for line in text.splitlines() if " of " in line]
    assert [words[0] for words in shown[24]][:4] == ["nan", "once", "m02", "m29"]
    assert shown[24][2][1:5] + shown[24][2][-1:] == ["2", "of", "2.2", "Nms", "91%"]
    assert len(shown[12]) < len(shown[24]) < len(shown[60])


def test_a_trend_is_drawn_where_there_is_room():
    trends = Trends()
    for step, angle_deg in enumerate([20, 21, math.nan, 27, 23]):
        attitude = blank(Attitude, sun_angle_deg=angle_deg)
        screen = screen_of(step * SAMPLE_S, (attitude, step * SAMPLE_S), trends=trends)
        trends.note(step * SAMPLE_S, screen.sizes())
    for width in (80, 120):
        assert "▁▂ █▄ 20.000 to 27.000" in drawn(screen, width)
    assert "▁" not in drawn(screen, width=60)


@pytest.mark.parametrize("name", SHIPPED_NAMES)
def test_every_packet_that_is_shown_can_be_asked_for_and_every_monitor_has_a_limit(name):
    spacecraft = find_spacecraft(name)
    housekeeping = MainCore(spacecraft.software, spacecraft.boot).services.housekeeping
    for readout in readouts_of(spacecraft.software.dictionary.telemetry, spacecraft.software.parts):
        housekeeping.ask_for(SendPacket(packet=readout.packet))
    assert set(monitor_names(spacecraft)) <= limits_in(spacecraft.tables.values()).keys()


@pytest.mark.parametrize(
    ("name", "has", "lacks"),
    [
        ("wmap", {"Wheels", "Pointing error"}, {"Eclipse", "Field", "Dipoles"}),
        ("sampex", {"Wheel", "Eclipse", "Field", "Dipoles", "Pitch error"}, {"Wheels"}),
        ("leo_3u", {"Field", "Dipoles"}, {"Wheels", "Wheel", "Payload error"}),
        ("leo_6u", {"Wheels", "Eclipse", "Field", "Dipoles", "Payload error"}, set()),
        ("air_bearing", {"Wheels", "Tilt", "Field"}, {"Sun angle", "Eclipse", "Dipoles"}),
    ],
)
def test_the_screen_shows_what_the_spacecraft_has(name, has, lacks):
    software = find_spacecraft(name).software
    records = ((blank(kind), 0) for kind in software.dictionary.telemetry.values())
    text = drawn(screen_of(1, *records, parts=software.parts), height=40)
    labels = {line[:14].strip() for line in text.splitlines()}
    assert (has - labels, lacks & labels) == (set(), set())


def test_a_lost_or_late_identity_is_not_taken_for_none():
    def hear(sequence, record, time_s=0):
        packet = TelemetryPacket(MAIN_APID, sequence & SEQUENCE_MASK, 0, 0, 0, 0, time_s, b"")
        identification.note(packet, record)
        return identification.flying and identification.flying.name

    identification = Identification()
    status, identity = blank(Status, spacecraft="wmap"), blank(Identity, name="mysat")
    assert not hear(-2, Pong())
    assert not hear(0, status)
    assert hear(-1, identity) == "mysat"
    assert hear(9, status) == "mysat"
    assert hear(10, status, time_s=5) == "mysat"
    assert hear(20, None, time_s=9) == "mysat"
    assert hear(21, status, time_s=9) == "wmap"


def test_the_follower_learns_the_name_the_old_events_and_the_limits_on_board():
    with Flight("cubesat") as flight, flight.connect() as operator:
        operator.send("set_mode", mode="safehold_css")
        with (
            flight.connect(BadLink(flight.port, 3), retry_s=0.02) as client,
            closing(Follower(client.session)) as follower,
        ):
            until(lambda: follower.has_all)
            assert follower.name == client.software.design.name == "cubesat"
            operator.patch("fdc", sun_angle_limit_deg=77)
            until(lambda: follower.limits["sun_angle"] == Limit(77, "deg"))
        with flight.connect() as late, closing(Follower(late.session)) as follower:
            until(lambda: follower.has_all)
            until(lambda: len(late.session.all_events()) > 2)
            messages = [each.record.message for each in late.session.all_events()]
            counts = late.latest("command_counts")
    assert "cubesat started" in messages[0]
    assert any("to safehold_css" in message for message in messages)
    # The change of mode, and the patch with its activation.
    assert (counts.done, counts.rejected) == (3, 0)
    assert counts.tools > 5
