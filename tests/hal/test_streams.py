"""The STIM300 and the VN-100, on vectors from their makers' documents."""

import math
import struct
from binascii import crc_hqx

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal.records import Sample
from hal.serial import stim300, vn100
from hal.serial.datagrams import Scanner
from hal.serial.driver import Health
from hal.serial.line import NoAnswerError
from sim_bridge.emulators.streams import Stim300Emulator, Vn100Emulator
from tests.hal.rigs import Wire, device

# +1, -1 and 0 deg/s, worked by hand from the datasheet's layout.
STIM_DATAGRAM = bytes.fromhex("90 00 40 00 FF C0 00 00 00 00 00 01 01 F4 93 76 20 F7")
# From the VN-100's manual.
VN_PACKET = bytes.fromhex("FA 01 08 00 93 50 2E 42 83 3E F1 3F 48 B5 04 BB 92 88")
VN_SENTENCES = [
    "$VNWNV*57",
    "$VNRFS*5F",
    "$VNRST*4D",
    "$VNRRG,05,115200*5D",
    "$VNRRG,15,-0.017057,-0.000767,+0.056534,+0.998255,+1.0670,-0.2568,+3.0696,-00.019,+00.320,"
    "-09.802,-0.002801,-0.001186,-0.001582*65",
]


def stim_in_degrees(**options):
    return device("tara1", "stim300", count_arcsec=3600, **options).new_driver(1)


def test_stim300_crc_and_scale():
    assert stim300.crc32(b"123456789") == 0x0376E6E7
    driver = stim_in_degrees(axes="yxz")
    driver.feed(STIM_DATAGRAM)
    assert driver.read(Wire()) == Sample((-1.0, 1.0, 0.0))
    with pytest.raises(NoAnswerError):
        driver.read(Wire())


@pytest.mark.parametrize(
    ("identifier", "length"),
    [
        *zip(b"\x91\x92\x93\x94\xa5\xa6\xa7", (28, 28, 38, 25, 42, 42, 59), strict=True),
        *zip(b"\x98\x99\x9a\x9b\x9c\xad\xae\xaf", (22, 32, 32, 42, 29, 46, 46, 63), strict=True),
        *zip(range(0xF0, 0xF8), (22, 32, 32, 42, 29, 46, 46, 63), strict=True),
    ],
)
def test_stim300_longer_datagrams_and_line_ends_are_averaged_too(identifier, length):
    driver = stim_in_degrees()
    still = stim300.sealed(bytes([identifier]).ljust(length - 4, b"\0"))
    driver.feed(still + b"\r\n" + STIM_DATAGRAM + b"\r\n")
    assert (driver.read(Wire()).values, driver.health.bad_frames) == ((0.5, -0.5, 0.0), 0)


def test_stim300_starting_up_is_not_valid():
    driver = stim_in_degrees()
    driver.feed(stim300.sealed(STIM_DATAGRAM[:10] + b"\x40" + STIM_DATAGRAM[11:14]) + STIM_DATAGRAM)
    assert not driver.read(Wire()).valid
    assert driver.health.complaint == "status 0x40 (starting up)"


@given(st.binary(max_size=30), st.integers(1, 30))
def test_hil_2_a_stream_gets_back_in_step_after_noise(noise, piece):
    driver, data = stim_in_degrees(), STIM_DATAGRAM[:9] + noise + 5 * STIM_DATAGRAM
    for at in range(0, len(data), piece):
        driver.feed(data[at : at + piece])
    assert driver.read(Wire()) == Sample((1.0, -1.0, 0.0))


def test_stim300_emulator_loses_no_fraction_of_a_count():
    gyro = device("tara1", "stim300", axes="xz", count_arcsec=0.1)
    driver = gyro.new_driver(1)
    driver.feed(Stim300Emulator([gyro], 1).stream({"tara1": Sample((100223.0, -7.0))}))
    assert driver.read(Wire()).values == pytest.approx((100223, -7), abs=0.01)


def test_vn100_reads_the_manuals_packet():
    scanner = Scanner(vn100.packet_length, vn100.is_sound, Health())
    (packet,) = scanner.feed(b"\xfa$VN" + VN_PACKET + VN_PACKET[:-1] + b"\0")
    assert vn100.packet_fields(packet)[3] == pytest.approx((43.578686, 1.8847202, -0.0020249654))


@pytest.mark.parametrize("text", VN_SENTENCES)
def test_vn100_checksums_match_the_published_ones(text):
    assert vn100.sentence(text[1:-3]) == text.encode() + b"\r\n"


def test_vn100_is_asked_for_the_fields_that_are_read():
    wire = Wire()
    device("tara1", "vn100").new_driver(1).start(wire)
    assert b"$VNWRG,75,1,16,01,0610*" in wire.sent[0]


def test_vn100_gives_its_raw_rate_and_acceleration_and_not_the_filtered_ones():
    filtered, raw = (9.0,) * 6, (0.5, -0.25, -9.75, 0.0, math.pi, 0.0)
    body = b"\xfa\x01" + struct.pack("<H12f", 1 << 5 | 1 << 8 | 1 << 9, *filtered, *raw)
    for name, expected in [("tara1", (0, 180, 0)), ("acc", raw[:3])]:
        driver = device(name, "vn100", count_arcsec=3600).new_driver(1)
        driver.feed(body + crc_hqx(body[1:], 0).to_bytes(2))
        assert driver.read(Wire()).values == pytest.approx(expected)


@pytest.mark.parametrize("code", ["12", "0C"])
@pytest.mark.parametrize("piece", [1, 5, 99])
def test_vn100_errors_are_noted_however_they_are_split(code, piece):
    driver, data = device("tara1", "vn100").new_driver(1), vn100.sentence(f"VNERR,{code}")
    noted = []
    for at in range(0, len(data), piece):
        driver.feed(data[at : at + piece])
        noted += [driver.health.complaint] if driver.health.complaint else []
        driver.health.complaint = ""
    assert noted == [f"$VNERR,{code} (its baud rate is too low for this output)"]


def test_one_vn100_is_gyro_accelerometer_magnetometer_and_attitude_source():
    devices = [
        device("tara1", "vn100", count_arcsec=3600),
        device("tam", "vn100", axes="xyzx", count_nt=2),
        device("acc", "vn100"),
        device("ast1", "vn100", delay_s=0.2),
    ]
    samples = {
        "tara1": Sample((180.0, 0.0, -1.0)),
        "tam": Sample((25000, -100, 3, 25000)),
        "acc": Sample((0.1, -0.2, -9.8)),
        "ast1": Sample((0.5, -0.5, 0.5, 0.5), True, 0.2),
    }
    stream = Vn100Emulator(devices, 0.1).stream(samples)
    fields = vn100.packet_fields(stream)
    assert fields[vn100.IMU][3] == pytest.approx(math.pi)
    assert fields[vn100.FIELD][0] == pytest.approx(0.5)
    for each in devices:
        driver = each.new_driver(0.1)
        driver.feed(stream)
        values, *rest = driver.read(Wire())
        assert (values, *rest) == (
            pytest.approx(samples[each.name].values),
            *samples[each.name][1:],
        )
