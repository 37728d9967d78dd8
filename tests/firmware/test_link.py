"""The firmware's C library, built for this computer, against the Python drivers and emulators."""

import math
import shutil
import struct
import subprocess
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal.records import Sample
from hal.serial import nsp, payloads
from hal.serial.line import NoAnswerError
from hal.serial.nsp import Deframer, Message
from sim_bridge.emulators.nsp_devices import PayloadEmulator
from sunline.fly.rig.drivers import SHIPPED_DRIVERS
from tests.hal.rigs import Wire, device
from tests.hal.test_nsp import SAMPLES
from tests.paths import ROOT

SOURCE = ROOT / "firmware" / "src"
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
SANITISED = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
DRIVERS = [name for name in SHIPPED_DRIVERS if name.startswith("nsp_")]
COMPILER = shutil.which("cc")

pytestmark = pytest.mark.skipif(not COMPILER, reason="there is no C compiler `cc` on the PATH")


class Host:
    """`driven` lists each call to an actuator, as its kind and level."""

    def __init__(self, process):
        self.process, self.driven = process, []

    def tell(self, *words):
        print(*words, file=self.process.stdin, flush=True)
        line = self.process.stdout.readline()
        assert line, "the library crashed"
        calls = [word.split("=") for word in line.split() if "=" in word]
        self.driven += [(int(kind), float(level)) for kind, level in calls]
        return bytes.fromhex("".join(word for word in line.split() if "=" not in word))

    def restart(self, sample=None, works=True, now_ms=0):
        values, valid, age_s = sample or Sample((0, 0))
        self.tell("r")
        self.tell("t", now_ms)
        self.tell("s", int(works), int(valid), round(age_s * 1e6), *values)
        self.driven = []
        return Wire(lambda data: self.tell("b", data.hex()))


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    program = tmp_path_factory.mktemp("firmware") / "host"
    sources = [Path(__file__).with_name("host.c"), SOURCE / "sunline_link.c"]
    build = [COMPILER, *STRICT, "-I", SOURCE, *sources, "-o", program]
    # Not every compiler has the sanitisers, and they do not start under every kernel.
    sanitised = subprocess.run([*build, *SANITISED], capture_output=True).returncode == 0
    if not sanitised or subprocess.run(program, input=b"", capture_output=True).returncode:
        subprocess.run(build, check=True)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(program, **pipes) as process:
        yield Host(process)


def unit(name):
    return device("any", name, address=0x20 + SHIPPED_DRIVERS[name].layout.kind_id)


def wheel_command(torque_nm, hold_s=1.0):
    data = payloads.RWA.header(0) + payloads.RWA.pack_command(hold_s, (torque_nm, 1))
    return Message(0x21, nsp.HOST, nsp.POLL | payloads.COMMAND, data)


@pytest.mark.parametrize("name", DRIVERS)
def test_ben_6_every_kind_is_read_by_its_driver(host, name):
    sample = SAMPLES[name][1]
    assert unit(name).new_driver(1).read(host.restart(sample)) == sample


@given(
    st.sampled_from(["nsp_tara", "nsp_tam"]),
    st.lists(st.floats(width=32, allow_nan=False, allow_infinity=False), min_size=1, max_size=16),
)
def test_any_number_of_axes_is_rounded_and_clipped_as_the_emulator_does(host, name, values):
    driver = unit(name).new_driver(1)
    expected = driver.layout.unpack_sample(driver.layout.pack_sample(Sample(values))).values
    read = driver.read(host.restart(Sample(values))).values
    for value, ours, theirs in zip(values, read, expected, strict=True):
        # Python rounds a half to even, and clips a float a little short of the largest.
        assert ours in (theirs, value) or (value % 1 == 0.5 and abs(ours - value) == 0.5)


def test_the_longest_reply_fits(host):
    (escapes,) = struct.unpack("<f", b"\xc0\xdb\xc0\xdb")
    sample = Sample((escapes,) * 16, True, 0xC0DBC0DB / 1e6)
    assert unit("nsp_tara").new_driver(1).read(host.restart(sample)) == sample


@pytest.mark.parametrize(
    ("name", "sample", "works"),
    [
        ("nsp_acc", Sample((1, 2, 3)), False),
        ("nsp_css", Sample((math.nan,)), True),
        ("nsp_tam", Sample((1,) * 17), True),
    ],
)
def test_a_device_with_no_sound_sample_refuses(host, name, sample, works):
    with pytest.raises(NoAnswerError, match="refuses"):
        unit(name).new_driver(1).read(host.restart(sample, works))


@pytest.mark.parametrize("start_ms", [0, 2**32 - 1000])
@pytest.mark.parametrize(
    ("name", "command"),
    [("nsp_rwa", (-0.125, 1)), ("nsp_mtb", (8.0,)), ("nsp_valve", (1,)), ("nsp_rem", (4.0,))],
)
def test_ben_6_an_actuator_is_idled_when_its_hold_ends(host, name, command, start_ms):
    driver = unit(name).new_driver(1)
    driver.write(host.restart(now_ms=start_ms), command)
    host.tell("t", (start_ms + 2499) % 2**32)
    assert host.driven == [(driver.layout.kind_id, command[0])]
    for elapsed_ms in (2500, 2501):
        host.tell("t", (start_ms + elapsed_ms) % 2**32)
        assert host.driven[1:] == [(driver.layout.kind_id, 0)]


def test_only_a_sound_command_renews_a_hold(host):
    driver, wire = unit("nsp_rwa").new_driver(1), host.restart()
    wire.send(wheel_command(0.5).framed())
    host.tell("t", 900)
    wire.send(wheel_command(0.25).framed())
    host.tell("t", 1899)
    driver.read(wire)
    wire.send(wheel_command(math.nan).framed())
    assert host.driven == [(1, 0.5), (1, 0.25)]
    host.tell("t", 1900)
    assert host.driven[2:] == [(1, 0)]


def test_it_boots_idle_with_a_wheels_power_on_and_keeps_the_power_as_commanded(host):
    driver, wire = unit("nsp_rwa").new_driver(1), host.restart(Sample((3.0, 0)))
    driver.write(wire, (0.5, 0))
    host.tell("t", 9000)
    assert (driver.read(wire).values, host.driven) == ((3, 0), [(1, 0), (1, 0)])
    host.driven = []
    host.tell("r")
    assert {(1, 0), (6, 0), (7, 0), (9, 0)} <= set(host.driven)
    assert driver.read(wire).values == (3, 1)


@given(
    st.sampled_from(DRIVERS),
    st.sampled_from([0x90, 0x91, 0xD1, 0x11, 0x92]),
    st.sampled_from([None, None, None, b"", b"\1", b"\2\1\0", b"\1\x0b\0"]),
    st.sampled_from([0, 0, 3, 6, 7, 8, 300]).flatmap(lambda n: st.binary(min_size=n, max_size=n)),
)
def test_any_request_gets_the_emulators_answer(host, name, control, header, data):
    emulator, sample = PayloadEmulator(unit(name)), SAMPLES[name][1]
    emulator.present(sample)
    header = SHIPPED_DRIVERS[name].layout.header(0xC0) if header is None else header
    request = Message(emulator.device.address, nsp.HOST, control, header + data)
    reply, wire = emulator.hear(request, 0), host.restart(sample)
    wire.send(request.framed())
    assert wire.unread == (reply.framed() if control & nsp.POLL else b"")
    assert bool(host.driven) == bool(emulator.take_command(0))


@given(st.binary(max_size=300))
def test_noise_and_others_frames_move_nothing_and_cost_no_request(host, noise):
    wire, request = host.restart(), wheel_command(0.5)
    others = request._replace(destination=0x7F, data=noise).framed() + request.reply(b"").framed()
    wire.send(noise + others + noise + request.framed())
    assert Deframer().feed(wire.unread) == [request.reply(payloads.RWA.header(0))]
    assert host.driven == [(1, 0.5)]


def test_no_flipped_bit_moves_a_wheel(host):
    wire, frame = host.restart(), wheel_command(-2.0).framed()
    for bit in range(8, 8 * len(frame) - 8):
        wire.send((int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame)))
    assert (wire.unread, host.driven) == (b"", [])


def test_it_answers_a_ping(host):
    assert unit("nsp_css").new_driver(1).ask(host.restart(), nsp.PING) == b"Sunline"
