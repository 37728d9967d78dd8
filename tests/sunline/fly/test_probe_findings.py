"""What `sunline probe` says of a device that answers, but wrongly."""

import math
import random
import re
from binascii import crc_hqx

import crcmod
import pytest

from hal.records import Sample
from hal.serial import payloads, stim300, vn100
from hal.serial.nsp import Deframer
from sim_bridge.emulators.streams import Vn100Emulator
from sunline.describe.spacecraft import find_spacecraft
from sunline.fly.rig import probing
from sunline.fly.rig.recognising import what_came
from tests.hal.rigs import Wire, device

WHEEL = device("rwa1", "nsp_rwa", address=0x20)
STIM = device("tara1", "stim300")
VN = device("tara1", "vn100")
STIM_DATAGRAM = stim300.sealed(b"\x90".ljust(14, b"\0"))
VN_PACKETS = Vn100Emulator([VN], 0.1).stream({"tara1": Sample((1, 2, 3))})


@pytest.fixture
def probed(monkeypatch):
    """Probes one device, whose port has `far_end` behind it and has been sent `stream`."""

    def probe(unit, far_end=lambda data: b"", stream=b"", spacecraft=None, needs_boot_s=0):
        class Port(Wire):
            bytes_sent = bytes_received = 0

            def __init__(self, settings):
                super().__init__(far_end if settings.boot_s >= needs_boot_s else lambda data: b"")
                self.unread = stream

            def waiting(self):
                self.kept += self.unread
                return super().waiting()

            def close(self):
                pass

        monkeypatch.setattr(probing, "_Tap", Port)
        return probing.probe_rig([unit], spacecraft)[0].trouble

    return probe


def answering(unit, sample, spoil=lambda reply: reply):
    def far_end(data):
        (request,) = Deframer().feed(data)
        reply = request.reply(request.data + unit.driver.layout.pack_sample(sample))
        return spoil(reply).framed()

    return far_end


def vn_packets(head, size):
    body = head + bytes(range(size))
    return 5 * (body + crc_hqx(body[1:], 0).to_bytes(2))


@pytest.mark.parametrize(
    ("name", "sample", "trouble"),
    [
        ("rwa1", Sample((1.0, 1)), ""),
        ("rwa1", Sample((math.nan, 1)), "not a finite number"),
        ("rwa1", Sample((1.0, 1), age_s=4294.967), "age is 4294.97 s; expected 0 to 10 s"),
        ("rwa1", Sample((1.0, 1), valid=False), "marks its sample invalid"),
        ("tara1", Sample((1.0, 2.0), valid=False), "marks its sample invalid"),
        ("tara1", Sample((1.0, 2.0, 3.0)), "sends 3 values; the tables give it 2 channels"),
        ("ast1", Sample((0, 0, 0, 0), valid=False), ""),
        ("ast1", Sample((0, 0, 0, 2)), "length is 2; expected 1"),
    ],
)
def test_a_sample_that_flight_could_not_use_is_not_ready(probed, name, sample, trouble):
    unit = device(name, f"nsp_{name[:-1]}", address=0x20)
    found = probed(unit, answering(unit, sample), spacecraft=find_spacecraft("wmap"))
    assert trouble in found
    assert bool(found) == bool(trouble)


@pytest.mark.parametrize(
    ("spoil", "trouble"),
    [
        (lambda r: r._replace(source=0x21), "source 0x21 where 0x20 was expected"),
        (lambda r: r._replace(destination=0x12), "destination 0x12 where 0x11 was expected"),
        (lambda r: r._replace(control=0xB1), "control 0xB1 where 0xB0 was expected"),
        (lambda r: r._replace(data=b"\1\2" + r.data[2:]), "kind 0x02 where 0x01 was expected"),
        (
            lambda r: r._replace(data=payloads.RWA.header(r.data[2] + 1) + r.data[3:]),
            r"sequence 0x.. where 0x.. was expected",
        ),
        (lambda r: r._replace(data=r.data[:-1]), "9 bytes after its header where 10 were expected"),
        (lambda r: r._replace(data=b""), "0 bytes of data where 3 or more were expected"),
    ],
)
def test_a_sound_reply_that_is_wrong_is_set_beside_the_right_one(probed, spoil, trouble):
    found = probed(WHEEL, answering(WHEEL, Sample((1.0, 1)), spoil))
    assert re.fullmatch(f"a sound reply came, with {trouble}", found)


STIM210_BODY = b"\x90" + bytes(range(10))
STIM210_CRC = crcmod.mkCrcFun(0x107, 0xFF, rev=False)(STIM210_BODY)


@pytest.mark.parametrize(
    ("unit", "stream", "trouble"),
    [
        (STIM, stim300.sealed(STIM_DATAGRAM[:10] + b"\x09\0\0\0"), "0x09 (channel fault, x)"),
        (STIM, 3 * stim300.sealed(b"\xbc" + bytes(21)), "0xBC of 26 bytes; expected STIM300"),
        (STIM, 9 * (STIM210_BODY + bytes([STIM210_CRC])), "STIM210 datagrams 0x90 of 12 bytes"),
        (STIM, VN_PACKETS, "sends VN-100 packets"),
        (VN, vn_packets(b"\xfa\x01\x08\x00", 12), "fields 0x0008; expected VN-100 packets"),
        (VN, vn_packets(b"\xfa\x14\x3e\x00\x3a\x00", 90)[7:], "groups 0x14"),
        (VN, 3 * vn100.sentence("VNYMR,+1.0,+2.0"), "VN-100 text ($VNYMR); expected"),
        (VN, vn100.sentence("VNERR,07"), "it reports $VNERR,07 (invalid parameter)"),
        (VN, VN_PACKETS + vn100.sentence("VNERR,07"), "it reports $VNERR,07"),
        (WHEEL, 3 * STIM_DATAGRAM, "0x90 of 18 bytes; expected an NSP reply from 0x20"),
        (WHEEL, b"speed: 12.5\r\n", r"text, 'speed: 12.5\r\n'; expected an NSP reply"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_stream_of_something_else_is_named(probed, unit, stream, trouble):
    found = probed(unit, stream=stream)
    assert trouble in found
    assert "wiring" not in found


def test_noise_is_not_taken_for_anything(probed):
    rng = random.Random(1)
    assert [what_came(rng.randbytes(2048)) for _ in range(5)] == [""] * 5
    assert "wiring" in probed(WHEEL, lambda data: rng.randbytes(200))


def test_a_board_that_restarts_with_its_port_is_told_from_a_dead_one(probed):
    found = probed(WHEEL, answering(WHEEL, Sample((1.0, 1))), needs_boot_s=1.5)
    assert found.endswith("set boot_s = 2")
