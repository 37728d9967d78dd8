"""Equals of the cycle's packing functions that go byte by byte, which only pays when compiled.

`packing` has a build try these first. They raise on anything unusual, and the function as written
then gives the result or the error. Tests hold each to its original.
"""

from binascii import crc_hqx
from typing import Any, Final, TypeVar

from librt.strings import (
    BytesWriter,
    read_i64_be,
    read_u16_be,
    write_f64_be,
    write_i32_be,
    write_i64_be,
    write_u16_be,
    write_u32_be,
    write_u64_be,
)
from mypy_extensions import i64

from hal.records import MAX_NAME_BYTES, MAX_VALUES, ActuatorFrame, SensorFrame, Values
from tlm_cmd.declarations import Telemetry
from tlm_cmd.fields import Field
from tlm_cmd.record import Record

_Packet = TypeVar("_Packet", bound=Telemetry)

_NAME_BYTES = MAX_NAME_BYTES
_MOST_VALUES = MAX_VALUES
# For n from 0 to 7, the CRC of each byte followed by n zeros. Eight bytes then take one step.
_CRC_TABLES = b"".join(
    [crc_hqx(bytes([byte]) + bytes(n), 0).to_bytes(2) for n in range(8) for byte in range(256)]
)
_REAL: Final = 0
_TEXT: Final = 1
_CHOICE: Final = 2
_BLOB: Final = 3
_SIGNED: Final = 4
_UNSIGNED: Final = 5

_new_object: Final[Any] = object.__new__
_set_values: Final[Any] = vars(Record)["__dict__"].__set__


class _FieldPlan:
    """What packing needs of a `Field`, where compiled code reads it without a look-up."""

    def __init__(self, key: str, field: Field) -> None:
        kinds = {"real": _REAL, "text": _TEXT, "choice": _CHOICE, "blob": _BLOB}
        self.key = key
        self.kind: i64 = kinds.get(field.kind, _SIGNED if field.code == "i" else _UNSIGNED)
        self.choices = {choice: field.choices.index(choice) for choice in field.choices}
        self.width: i64 = field.width
        self.size: i64 = field.size
        self.up_to: i64 = field.up_to
        self.entry_size: i64 = field.width * field.slots // (field.up_to or 1)
        self.depth: i64 = len(field.shape) + bool(field.up_to)


_PLANS: Final[dict[type, list[_FieldPlan]]] = {}


def telemetry(kind: type[_Packet], values: dict[str, object]) -> _Packet:
    """`kind(**values)`"""
    record: _Packet = _new_object(kind)
    _set_values(record, values)
    return record


def packet_data(record: Telemetry) -> bytes:
    plans = _PLANS.get(type(record))
    if plans is None:
        plans = _PLANS[type(record)] = [_FieldPlan(*each) for each in record.fields.items()]
    out = BytesWriter()
    out.write(record.prefix)
    for plan in plans:
        value = getattr(record, plan.key)
        end: i64 = len(out) + plan.size
        if plan.up_to:
            count: i64 = len(value)
            out.append(int(count))
            _write_array(out, plan, value, plan.depth)
            _write_zeros(out, (plan.up_to - count) * plan.entry_size)
        elif plan.depth:
            _write_array(out, plan, value, plan.depth)
        else:
            _write_item(out, plan, value)
        if len(out) != end:
            raise ValueError("a field has the wrong number of values")
    return out.getvalue()


def seal(body: bytes) -> bytes:
    size: i64 = len(body)
    crc: i64 = 0xFFFF
    at: i64 = 0
    while at + 8 <= size:
        word = read_i64_be(body, at)
        crc = (
            _crc_of(word >> 56 ^ crc >> 8, 7)
            ^ _crc_of(word >> 48 ^ crc, 6)
            ^ _crc_of(word >> 40, 5)
            ^ _crc_of(word >> 32, 4)
            ^ _crc_of(word >> 24, 3)
            ^ _crc_of(word >> 16, 2)
            ^ _crc_of(word >> 8, 1)
            ^ _crc_of(word, 0)
        )
        at += 8
    while at < size:
        crc = (crc & 0xFF) << 8 ^ _crc_of(crc >> 8 ^ body[at], 0)
        at += 1
    out = BytesWriter()
    out.write(body)
    write_u16_be(out, int(crc))
    return out.getvalue()


def encode_sensors(frame: SensorFrame) -> bytes:
    out = BytesWriter()
    write_u64_be(out, frame.tick)
    write_f64_be(out, frame.time_s)
    write_u16_be(out, len(frame.samples))
    for name, sample in frame.samples.items():
        values = sample.values
        _write_device(out, name, values)
        out.append(1 if sample.valid else 0)
        write_f64_be(out, sample.age_s)
        for value in values:
            write_f64_be(out, value)
    return _with_packets(out, frame.uplink)


def encode_actuators(frame: ActuatorFrame) -> bytes:
    out = BytesWriter()
    write_u16_be(out, len(frame.commands))
    for name, values in frame.commands.items():
        _write_device(out, name, values)
        for value in values:
            write_f64_be(out, value)
    return _with_packets(out, frame.downlink)


def encode_changes(data: bytes, before: bytes) -> bytes:
    """Eight bytes of data give one of the bitmap, and eight of those one of the outer bitmap."""
    size: i64 = len(data)
    if len(before) > size:
        before = before[:size]
    out, bitmap, changed = BytesWriter(), BytesWriter(), BytesWriter()
    write_u32_be(out, int(size))
    at: i64 = 0
    while at < size:
        outer_bits: i64 = 0
        outer_bit: i64 = 0x80
        while outer_bit and at < size:
            if difference := _word_at(data, at) ^ _word_at(before, at):
                bitmap.append(int(_write_without_zeros(changed, difference)))
                outer_bits |= outer_bit
            outer_bit >>= 1
            at += 8
        out.append(int(outer_bits))
    out.write(bitmap.getvalue())
    out.write(changed.getvalue())
    return out.getvalue()


def _word_at(data: bytes, at: i64) -> i64:
    """Eight bytes, with zeros past the end."""
    if at + 8 <= len(data):
        return read_i64_be(data, at)
    return read_i64_be(data[at:] + b"\0\0\0\0\0\0\0\0", 0)


def _write_without_zeros(out: BytesWriter, word: i64) -> i64:
    """Gives the bitmap of the bytes that it wrote."""
    bits: i64 = 0
    place: i64 = 7
    while place >= 0:
        if byte := word >> 8 * place & 0xFF:
            out.append(int(byte))
            bits |= 1 << place
        place -= 1
    return bits


def _crc_of(low_byte: i64, zeros: i64) -> i64:
    return int(read_u16_be(_CRC_TABLES, 2 * (zeros << 8 | low_byte & 0xFF)))


def _write_array(out: BytesWriter, plan: _FieldPlan, value: Any, depth: i64) -> None:
    if isinstance(value, list):
        value = tuple(value)
    items: tuple[Any, ...] = value
    for item in items:
        if depth > 1:
            _write_array(out, plan, item, depth - 1)
        else:
            _write_item(out, plan, item)


def _write_item(out: BytesWriter, plan: _FieldPlan, item: Any) -> None:
    if plan.kind == _REAL:
        real: float = item
        write_f64_be(out, real)
    elif plan.kind == _TEXT:
        text: str = item
        _write_padded(out, text.encode(), plan.width)
    elif plan.kind == _CHOICE:
        out.append(plan.choices[item])
    elif plan.kind == _BLOB:
        out.append(len(item))
        _write_padded(out, item, plan.width)
    else:
        number: int = item
        if plan.kind == _SIGNED:
            write_i32_be(out, number)
        elif plan.width == 1:
            out.append(number)
        elif plan.width == 2:
            write_u16_be(out, number)
        else:
            write_u32_be(out, number)


def _write_device(out: BytesWriter, name: str, values: Values) -> None:
    if len(values) > _MOST_VALUES:
        raise ValueError("a device has too many values")
    _write_padded(out, name.encode(), _NAME_BYTES)
    out.append(len(values))


def _with_packets(out: BytesWriter, packets: Any) -> bytes:
    write_u16_be(out, len(packets))
    for each in packets:
        packet: bytes = each
        write_u16_be(out, len(packet))
        out.write(packet)
    return out.getvalue()


def _write_padded(out: BytesWriter, data: bytes, width: i64) -> None:
    if len(data) > width:
        data = data[:width]
    out.write(data)
    _write_zeros(out, width - len(data))


def _write_zeros(out: BytesWriter, count: i64) -> None:
    while count >= 8:
        write_i64_be(out, 0)
        count -= 8
    while count > 0:
        out.append(0)
        count -= 1
