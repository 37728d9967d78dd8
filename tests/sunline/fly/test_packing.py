"""What a build packs byte by byte is what the source packs."""

import struct
from functools import cache
from importlib import import_module

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fsw.executive.changes import encode_changes
from hal.bridge.frames import encode_actuators, encode_sensors
from hal.records import MAX_VALUES, ActuatorFrame, Sample, SensorFrame
from sunline.fly.fast import bytewise
from sunline.fly.fast.cache import hot_sources, module_name
from sunline.fly.fast.packing import EQUALS
from sunline.fly.fast.rewrite import rewritten
from sunline.fly.fast.units import Splitter
from tests.sunline.fly.test_compiled import both
from tlm_cmd.declarations import Telemetry
from tlm_cmd.fields import blob, choice, flag, integer, reading, text
from tlm_cmd.packets import _seal

quickly = settings(max_examples=30)
VALUES = st.lists(st.floats(), max_size=MAX_VALUES).map(tuple)
PACKETS = st.lists(st.binary(), max_size=3)
NAMES = st.text(max_size=14)
SPARSE = st.lists(st.sampled_from([b"\0", bytes(70), b"\x80", b"\xff\1"])).map(b"".join)


class Everything(Telemetry, name="everything", structure=999):
    real: float = reading("")
    grid: tuple = reading("", shape=(2, 2))
    vectors: tuple = reading("", shape=(3,), up_to=2)
    byte: int = integer("", high=255)
    short: int = integer("", high=65535)
    long: int = integer("", default=7)
    signed: int = integer("", low=-1)
    flags: tuple = flag("", up_to=3)
    choices: tuple = choice("", ("a", "b"), up_to=2)
    name: str = text("", 5)
    names: tuple = text("", 3, up_to=2)
    data: bytes = blob("", 4)


FIELDS = {
    "real": st.floats() | st.integers(-9, 9),
    "grid": st.tuples(*[st.tuples(st.floats(), st.floats())] * 2),
    "vectors": st.lists(st.tuples(*[st.floats()] * 3), max_size=2),
    "byte": st.integers(0, 255),
    "short": st.integers(0, 65535),
    "signed": st.integers(-(2**31), 2**31 - 1),
    "flags": st.lists(st.booleans(), max_size=3).map(tuple),
    "choices": st.lists(st.sampled_from("ab"), max_size=2),
    "name": NAMES,
    "names": st.lists(NAMES, max_size=2),
    "data": st.binary(max_size=4),
}
SOUND = {key: field.placeholder for key, field in Everything.fields.items()} | {
    "name": "",
    "data": b"",
}


@cache
def as_built(module):
    names = {"__name__": module}
    exec(rewritten(next(path for path in hot_sources() if module_name(path) == module)), names)
    return names


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except Exception as error:
        return repr(error)


@quickly
@given(st.fixed_dictionaries(FIELDS))
def test_a_record_is_built_and_packed_the_same(values):
    record = Everything(**values)
    assert repr(bytewise.telemetry(Everything, values)) == repr(record)
    assert bytewise.packet_data(record) == record.prefix + record.pack()


@pytest.mark.parametrize(
    "wrong",
    [
        {"real": None},
        {"grid": ((1.0, 2.0),)},
        {"vectors": [(0.0,) * 3] * 3},
        {"vectors": [(0.0,) * 2]},
        {"byte": 256},
        {"short": -1},
        {"long": 2**32},
        {"signed": 2**31},
        {"choices": ["c"]},
    ],
)
def test_a_record_that_cannot_be_packed_fails_the_same(wrong):
    packet_data, record = as_built("fsw.services.downlink")["_packet_data"], Everything(**SOUND)
    assert packet_data(record) == record.prefix + record.pack()
    record = Everything(**SOUND | wrong)
    assert isinstance(outcome(record.pack), str)
    assert outcome(packet_data, record) == outcome(record.pack)


@quickly
@given(st.binary(max_size=40))
def test_a_crc_is_the_same(body):
    assert bytewise.seal(body) == _seal(body)


@quickly
@given(SPARSE | st.binary(), SPARSE)
def test_changes_are_coded_the_same(data, before):
    assert bytewise.encode_changes(data, before) == encode_changes(data, before)


@quickly
@given(
    st.integers(0, 2**64 - 1),
    st.dictionaries(NAMES, st.builds(Sample, VALUES, st.booleans(), st.floats()), max_size=3),
    PACKETS,
)
def test_frames_are_encoded_the_same(tick, samples, packets):
    sensors = SensorFrame(tick, 1.5, samples, packets)
    actuators = ActuatorFrame({name: each.values for name, each in samples.items()}, packets)
    assert bytewise.encode_sensors(sensors) == encode_sensors(sensors)
    assert bytewise.encode_actuators(actuators) == encode_actuators(actuators)


def test_a_frame_with_too_many_values_fails_the_same():
    frame = ActuatorFrame({"rwa1": (0.0,) * (MAX_VALUES + 1)})
    built = as_built("hal.bridge.frames")["encode_actuators"]
    assert outcome(built, frame) == outcome(encode_actuators, frame)


@pytest.mark.parametrize("name", EQUALS)
def test_each_equal_has_an_original_that_is_compiled(name):
    module, _, function = name.rpartition(".")
    assert hasattr(import_module(module), function)
    assert as_built(module)[f"_bytewise_{EQUALS[name]}"] is getattr(bytewise, EQUALS[name])


def test_a_header_is_packed_the_same_or_fails_the_same():
    written, compiled, source = both("""
import struct
HEAD, LITTLE = struct.Struct(">BHILQ"), struct.Struct("<H")
def f(a, b, c, d, e):
    return HEAD.pack(a, b, c, d, e) + HEAD.pack(*[a, b, c, d, e]) + LITTLE.pack(b)
""")
    assert source.count("_pack_") == 2
    most = [2**8 - 1, 2**16 - 1, 2**32 - 1, 2**32 - 1, 2**64 - 1]
    for values in (most, [1, 2, 3, 4, 5]):
        assert compiled["f"](*values) == written["f"](*values)
    for n in range(len(most)):
        for wrong in (-1, most[n] + 1):
            with pytest.raises(struct.error):
                compiled["f"](*most[:n], wrong, *most[n + 1 :])


def test_only_a_telemetry_record_with_its_keys_written_out_is_built_directly():
    written, compiled, source = both("""
from fsw.handover import SafeholdStatus, WatchdogTable
def f(n):
    values = dict(mode="a", missed_answers=n, restarts=2)
    direct = SafeholdStatus(mode="a", missed_answers=n, restarts=2)
    return direct, SafeholdStatus(**values), WatchdogTable(missed_answers=n)
""")
    assert source.count("_bytewise_telemetry(") == 1
    assert compiled["f"](3) == written["f"](3)


def test_only_a_module_that_writes_bytes_reads_the_headers_for_it():
    splitter = Splitter(['#include "strings/librt_strings_api.h"\n'], [])
    assert "#include" in splitter.unit("writer", "import_librt_strings();")
    assert "#include" not in splitter.unit("other", "")
