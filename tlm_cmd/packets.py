"""CCSDS space packets with ECSS PUS-C secondary headers and a CRC-16/CCITT-FALSE."""

import struct
from binascii import crc_hqx
from typing import NamedTuple

from construct import BitsInteger, BitStruct, Const, Flag, Int8ub, Int16ub, Int32ub, Nibble, Struct

from tlm_cmd.layouts import flat, word

MAIN_APID = 0x20
SAFEHOLD_APID = 0x21
EXECUTIVE_APID = 0x22
MAX_PACKET_BYTES = 4096

# A packet is one of the two headers below, its data, and the CRC of all that precedes it.
PACKET_ID = BitStruct(
    version=Const(0, BitsInteger(3)),
    is_command=Flag,
    has_secondary_header=Const(True, Flag),
    apid=BitsInteger(11),
)
SEQUENCE_CONTROL = BitStruct(unsegmented=Const(0b11, BitsInteger(2)), count=BitsInteger(14))
PRIMARY_HEADER = Struct(
    packet_id=PACKET_ID,
    sequence=SEQUENCE_CONTROL,
    length=Int16ub,  # Of all that follows it, less one.
)
# The flags are the reports that a command asks for, or telemetry's time reference status.
PUS_VERSION = BitStruct(version=Const(2, Nibble), flags=Nibble)
COMMAND_HEADER = Struct(
    primary=PRIMARY_HEADER,
    pus=PUS_VERSION,
    service=Int8ub,
    subtype=Int8ub,
    source=Int16ub,
)
TELEMETRY_HEADER = Struct(
    primary=PRIMARY_HEADER,
    pus=PUS_VERSION,
    service=Int8ub,
    subtype=Int8ub,
    counter=Int16ub,
    destination=Int16ub,
    unix_seconds=Int32ub,
    fraction=Int16ub,
)
CRC = Int16ub

# A command's flags. 0x4 asks for reports of progress, and none of our commands has steps.
ACK_ACCEPTANCE, ACK_START, ACK_COMPLETION = 0x1, 0x2, 0x8

PRIMARY_HEADER_BYTES = int(PRIMARY_HEADER.sizeof())
_COMMAND_HEADER = flat(COMMAND_HEADER)
_TELEMETRY_HEADER = flat(TELEMETRY_HEADER)
_TELEMETRY_ID = word(PACKET_ID, is_command=False, apid=0)
_COMMAND_ID = word(PACKET_ID, is_command=True, apid=0)
_APID_MASK = 0x07FF
_UNSEGMENTED = word(SEQUENCE_CONTROL, count=0)
SEQUENCE_MASK = 0x3FFF
_PUS_C = word(PUS_VERSION, flags=0)
_CRC_BYTES = int(CRC.sizeof())
_CRC_SEED = 0xFFFF
_TICKS_PER_SECOND = 0x10000
# The primary header's `length`, in a packet with no data.
_EMPTY_COMMAND_LENGTH = _COMMAND_HEADER.size + _CRC_BYTES - PRIMARY_HEADER_BYTES - 1
_EMPTY_TELEMETRY_LENGTH = _TELEMETRY_HEADER.size + _CRC_BYTES - PRIMARY_HEADER_BYTES - 1

SERVICE_OFFSET = PRIMARY_HEADER_BYTES + 1
TELEMETRY_DATA_OFFSET = _TELEMETRY_HEADER.size


class PacketError(ValueError):
    """The bytes are not a packet of the expected kind."""


class CommandPacket(NamedTuple):
    service: int
    subtype: int
    data: bytes
    sequence: int = 0
    source: int = 0
    apid: int = MAIN_APID
    flags: int = ACK_COMPLETION


class TelemetryPacket(NamedTuple):
    apid: int
    sequence: int
    service: int
    subtype: int
    counter: int
    destination: int
    time_s: float
    data: bytes


def encode_command(packet: CommandPacket) -> bytes:
    header = _COMMAND_HEADER.pack(
        _COMMAND_ID | packet.apid,
        _UNSEGMENTED | packet.sequence & SEQUENCE_MASK,
        _EMPTY_COMMAND_LENGTH + len(packet.data),
        _PUS_C | packet.flags,
        packet.service,
        packet.subtype,
        packet.source,
    )
    return _seal(header + packet.data)


def encode_telemetry(packet: TelemetryPacket) -> bytes:
    return telemetry_bytes(*packet)


def telemetry_bytes(
    apid: int,
    sequence: int,
    service: int,
    subtype: int,
    counter: int,
    destination: int,
    time_s: float,
    data: bytes,
) -> bytes:
    """`encode_telemetry` without the record, since each cycle sends several packets."""
    ticks = round(time_s * _TICKS_PER_SECOND)
    header = _TELEMETRY_HEADER.pack(
        _TELEMETRY_ID | apid,
        _UNSEGMENTED | sequence & SEQUENCE_MASK,
        _EMPTY_TELEMETRY_LENGTH + len(data),
        _PUS_C,
        service,
        subtype,
        counter & 0xFFFF,
        destination,
        ticks // _TICKS_PER_SECOND & 0xFFFFFFFF,
        ticks % _TICKS_PER_SECOND,
    )
    return _seal(header + data)


def decode_command(raw: bytes) -> CommandPacket:
    apid, sequence, secondary, data = _open(raw, _COMMAND_HEADER, _COMMAND_ID)
    pus, service, subtype, source = secondary
    return CommandPacket(service, subtype, data, sequence, source, apid, pus & 0x0F)


def decode_telemetry(raw: bytes) -> TelemetryPacket:
    apid, sequence, secondary, data = _open(raw, _TELEMETRY_HEADER, _TELEMETRY_ID)
    _, service, subtype, counter, destination, seconds, fraction = secondary
    time_s = seconds + fraction / _TICKS_PER_SECOND
    return TelemetryPacket(apid, sequence, service, subtype, counter, destination, time_s, data)


def packet_length(header: bytes) -> int:
    """The whole length that a primary header claims."""
    return int.from_bytes(header[4:PRIMARY_HEADER_BYTES]) + PRIMARY_HEADER_BYTES + 1


def _seal(body: bytes) -> bytes:
    return body + crc_hqx(body, _CRC_SEED).to_bytes(_CRC_BYTES, "big")


def _open(raw: bytes, header: struct.Struct, kind: int) -> tuple[int, int, list[int], bytes]:
    if not header.size + _CRC_BYTES <= len(raw) <= MAX_PACKET_BYTES:
        raise PacketError(f"{len(raw)} bytes cannot be a packet")
    if packet_length(raw) != len(raw):
        raise PacketError(f"the header claims {packet_length(raw)} bytes, not {len(raw)}")
    if crc_hqx(raw, _CRC_SEED):
        raise PacketError("the CRC is wrong")
    identity, sequence, _, *secondary = header.unpack_from(raw)
    if identity & ~_APID_MASK != kind or secondary[0] & 0xF0 != _PUS_C:
        raise PacketError("the header is of another packet type or version")
    if sequence & _UNSEGMENTED != _UNSEGMENTED:
        raise PacketError("segmented packets are not supported")
    return (
        identity & _APID_MASK,
        sequence & SEQUENCE_MASK,
        secondary,
        raw[header.size : -_CRC_BYTES],
    )
