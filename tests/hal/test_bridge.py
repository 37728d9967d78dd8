"""The bridge as docs/bridge.md gives it: frames, a stranger's plant, and peers that go wrong."""

import contextlib
import math
import socket
import struct
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal.bridge import connection
from hal.bridge.client import BridgeHal
from hal.bridge.frames import (
    ACTUATOR_FRAME,
    SENSOR_FRAME,
    FrameError,
    decode_actuators,
    decode_sensors,
    encode_actuators,
    encode_sensors,
)
from hal.interface import HalError
from hal.records import ActuatorFrame, Sample, SensorFrame
from sim_bridge.server import BridgeServer
from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.runner import fly
from sunline.simulate.scenario.library import load_simulation
from tests.flights import SUNLINE
from tests.hal import tiny_plant
from tests.hal.tiny_plant import ACTUATORS, END, ERROR, HELLO, SENSORS, message

PATIENCE_S = 90
ONE_SECOND = struct.pack(">d", 1.0)
GREETING = message(HELLO, ONE_SECOND)

names = st.text("abcdefgh123", min_size=1, max_size=12)
numbers = st.floats(allow_nan=False)
values = st.lists(numbers, max_size=16).map(tuple)
packets = st.lists(st.binary(max_size=40), max_size=3)
samples = st.dictionaries(names, st.builds(Sample, values, st.booleans(), numbers), max_size=4)
sensor_frames = st.builds(SensorFrame, st.integers(0, 2**64 - 1), numbers, samples, packets)
actuator_frames = st.builds(ActuatorFrame, st.dictionaries(names, values, max_size=4), packets)
encoded = st.one_of(
    sensor_frames.map(lambda frame: (frame, encode_sensors(frame), decode_sensors)),
    actuator_frames.map(lambda frame: (frame, encode_actuators(frame), decode_actuators)),
)


@given(encoded)
def test_frames_round_trip(case):
    frame, data, decode = case
    assert decode(data) == frame


@given(sensor_frames)
def test_a_sensor_frame_is_packed_as_declared(frame):
    entries = [
        {"device": name, "count": len(sample.values), "readings": sample.values} | sample._asdict()
        for name, sample in frame.samples.items()
    ]
    assert encode_sensors(frame) == SENSOR_FRAME.build(frame._asdict() | {"samples": entries})


@given(actuator_frames)
def test_an_actuator_frame_is_packed_as_declared(frame):
    entries = [{"device": name, "settings": values} for name, values in frame.commands.items()]
    assert encode_actuators(frame) == ACTUATOR_FRAME.build(frame._asdict() | {"commands": entries})


@given(encoded, st.integers(0), st.binary(min_size=1, max_size=4))
def test_a_frame_too_short_or_too_long_is_refused(case, cut, extra):
    _, data, decode = case
    for wrong in (data[: cut % len(data)], data + extra):
        with pytest.raises(FrameError):
            decode(wrong)


@given(encoded, st.integers(0), st.binary(min_size=1, max_size=8))
def test_a_damaged_frame_is_refused_or_read_within_the_limits(case, at, noise):
    frame, data, decode = case
    at %= len(data)
    with contextlib.suppress(FrameError):
        read = decode(data[:at] + noise + data[at + len(noise) :])
        assert type(read) is type(frame)
        assert len(read[-2]) <= 64


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE_S)
        yield server


@contextlib.contextmanager
def flight_software(listener):
    bridge = f"127.0.0.1:{listener.getsockname()[1]}"
    command = [*SUNLINE, "fly", "wmap", "--bridge", bridge, "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as flight:
        try:
            yield flight
        finally:
            flight.kill()


def test_a_plant_written_from_the_page_is_turned_to_the_sun(listener):
    plant = tiny_plant.TinyPlant(angle_deg=60)
    with flight_software(listener) as flight:
        plant.serve(listener, cycles=300)
        assert flight.wait(PATIENCE_S) == 0
    assert abs(math.degrees(plant.angle)) < 1
    assert b"sun_acquisition" in plant.downlink
    assert b"tripped" not in plant.downlink


def test_a_plant_that_dies_ends_the_flight_with_one_message(listener):
    with flight_software(listener) as flight:
        with listener.accept()[0] as stream:
            stream.sendall(GREETING + message(SENSORS, tiny_plant.sensors(0, []))[:-3])
            stream.recv(100)
        _, errors = flight.communicate(timeout=PATIENCE_S)
    assert flight.returncode == 1
    assert "it may have died" in errors
    assert "Traceback" not in errors


def test_a_missing_plant_is_named():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(HalError, match=r"no simulator answers at 127\.0\.0\.1"):
            BridgeHal(*unheard.getsockname(), 1.0, patience_s=0.1)


def say(stream, data):
    """Send that and no more, and return all that the other end sent."""
    with stream, stream.makefile("rb") as reader:
        stream.sendall(data)
        stream.shutdown(socket.SHUT_WR)
        return reader.read()


@pytest.mark.parametrize(
    ("sent", "complaint", "told"),
    [
        (message(HELLO, ONE_SECOND, version=2), "speaks bridge version 2", True),
        (b"HTTP/1.1 400", "does not speak", True),
        (message(HELLO, struct.pack(">d", 0.1)), "has a cycle of 0.1 s", True),
        (message(HELLO, struct.pack(">d", math.nan)), "has a cycle of nan", True),
        (message(HELLO, b"1"), "bad HELLO", True),
        (GREETING + struct.pack(">4sHHI", b"SLBR", 1, 2, 2**32 - 1), "the limit is", True),
        (GREETING + message(ACTUATORS), "where SENSORS was due", True),
        (GREETING + message(SENSORS, b"short"), "cut short", True),
        (GREETING + message(ERROR, b"out of fuel"), "gave up: 'out of fuel'", False),
        (message(END), "left before the run began", False),
        (GREETING, "may have died", False),
    ],
)
def test_a_wrong_plant_is_refused(listener, sent, complaint, told):
    with ThreadPoolExecutor(1) as pool:
        heard = pool.submit(lambda: say(listener.accept()[0], sent))
        with (
            pytest.raises(HalError, match=complaint),
            contextlib.closing(BridgeHal(*listener.getsockname(), 1.0)) as hal,
        ):
            hal.read(0)
        assert (complaint.encode() in heard.result(PATIENCE_S)) == told


def test_a_silent_plant_is_given_up_on(listener, monkeypatch):
    monkeypatch.setattr(connection, "HELLO_TIMEOUT_S", 0.05)
    with pytest.raises(HalError, match="sent nothing"):
        BridgeHal(*listener.getsockname(), 1.0)


@pytest.mark.parametrize(
    ("sent", "complaint"),
    [
        (message(HELLO, ONE_SECOND, version=0), "speaks bridge version 0"),
        (GREETING + message(ACTUATORS, bytes(4)), "ended at 1 s: the flight software closed"),
        (GREETING + message(END), "stopped before the scenario's end"),
        (
            GREETING + message(ACTUATORS, encode_actuators(ActuatorFrame({"rwa1": (math.nan, 1)}))),
            "a command it cannot take",
        ),
    ],
)
def test_wrong_flight_software_fails_the_run(sent, complaint):
    bench = Bench(load_simulation("acquisition"))
    with contextlib.closing(BridgeServer(port=0)) as server, ThreadPoolExecutor(1) as pool:
        pool.submit(say, socket.create_connection((server.host, server.port)), sent)
        outcome = fly(bench, lambda plant, parts: server.serve(plant))
    assert complaint in outcome.problems[0]
