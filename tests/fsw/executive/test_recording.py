"""A recording gives back what it was given, in the layout that it declares."""

import contextlib

from construct import ConstructError
from hypothesis import given
from hypothesis import strategies as st

from fsw.executive.changes import decode_changes, encode_changes
from fsw.executive.executive import Cycle
from fsw.executive.main_link import Delivery, Reply
from fsw.executive.recording import (
    RecordedCycle,
    RecordedEnd,
    RecordedStart,
    Recorder,
    digest_of,
    read_recording,
)
from fsw.handover import Boot
from tests.hal.test_bridge import actuator_frames, sensor_frames

runs = st.lists(st.sampled_from([0, 0, 1, 255]), max_size=150).map(bytes)
BOOT = Boot(0.1, {"a": b"shipped", "b": b"shipped"}, {"a": b"shipped", "b": b"patched"})


class Log(list):
    write = list.append


@given(runs, runs)
def test_changes_give_back_the_bytes(data, before):
    assert decode_changes(encode_changes(data, before), before) == data


def test_only_the_bytes_that_changed_are_kept():
    before = bytes(range(100))
    coded = encode_changes(before[:9] + b"\xff" + before[10:], before)
    assert coded == bytes([0, 0, 0, 100, 0b0100_0000, 0, 0b0100_0000, 0xFF ^ 9])


@given(st.integers(0, 200) | st.just(2**32 - 1), runs)
def test_any_changes_are_refused_or_have_their_size(size, rest):
    with contextlib.suppress(ValueError, ConstructError):
        assert len(decode_changes(size.to_bytes(4) + rest, b"before")) == size


@given(st.lists(st.tuples(sensor_frames, st.sampled_from(Delivery), actuator_frames), max_size=3))
def test_any_cycles_read_back(tmp_path_factory, cycles):
    log, path = Log(), tmp_path_factory.getbasetemp() / "inputs.bin"
    recorder = Recorder(log, RecordedStart("wmap", BOOT))
    for frame, delivery, actuators in cycles:
        recorder.observe(Cycle(frame, Reply(delivery), actuators, BOOT))
    recorder.close()
    path.write_bytes(b"".join(log))
    start, *found, end = read_recording(path)
    assert (start.boot.images, end) == (BOOT.images, RecordedEnd(len(cycles)))
    assert found == [
        RecordedCycle(number, frame, delivery, actuators.commands, digest_of(actuators.downlink))
        for number, (frame, delivery, actuators) in enumerate(cycles)
    ]
