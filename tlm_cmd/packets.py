"""CCSDS space packets with ECSS PUS-C secondary headers and a CRC-16/CCITT-FALSE."""

import struct
from binascii import crc_hqx
from typing import NamedTuple

MAIN_APID = 0x20
SAFEHOLD_APID = 0x21
EXECUTIVE_APID = 0x22
MAX_PACKET_BYTES = 4096
PRIMARY_HEADER_BYTES = 6
SEQUENCE_MASK = 0x3FFF

_TELEMETRY_HEADER = struct.Struct(">HHHBBBHHIH")
_COMMAND_HEADER = struct.Struct(">HHHBBBH")
_CRC_BYTES = 2
_CRC_SEED = 0xFFFF
_TELEMETRY_ID, _COMMAND_ID, _APID_MASK = 0x0800, 0x1800, 0x07FF
_UNSEGMENTED = 0xC000
_PUS_C = 0x20
_ACKNOWLEDGE_COMPLETION = 0x08
_TICKS_PER_SECOND = 0x10000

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
        _length_field(_COMMAND_HEADER, packet.data),
        _PUS_C | _ACKNOWLEDGE_COMPLETION,
        packet.service,
        packet.subtype,
        packet.source,
    )
    return _seal(header + packet.data)


def encode_telemetry(packet: TelemetryPacket) -> bytes:
    ticks = round(packet.time_s * _TICKS_PER_SECOND)
    header = _TELEMETRY_HEADER.pack(
        _TELEMETRY_ID | packet.apid,
        _UNSEGMENTED | packet.sequence & SEQUENCE_MASK,
        _length_field(_TELEMETRY_HEADER, packet.data),
        _PUS_C,
        packet.service,
        packet.subtype,
        packet.counter & 0xFFFF,
        packet.destination,
        ticks // _TICKS_PER_SECOND & 0xFFFFFFFF,
        ticks % _TICKS_PER_SECOND,
    )
    return _seal(header + packet.data)


def decode_command(raw: bytes) -> CommandPacket:
    apid, sequence, (service, subtype, source), data = _open(raw, _COMMAND_HEADER, _COMMAND_ID)
    return CommandPacket(service, subtype, data, sequence, source, apid)


def decode_telemetry(raw: bytes) -> TelemetryPacket:
    apid, sequence, secondary, data = _open(raw, _TELEMETRY_HEADER, _TELEMETRY_ID)
    service, subtype, counter, destination, seconds, fraction = secondary
    time_s = seconds + fraction / _TICKS_PER_SECOND
    return TelemetryPacket(apid, sequence, service, subtype, counter, destination, time_s, data)


def packet_length(header: bytes) -> int:
    """The whole length that a primary header claims."""
    return int.from_bytes(header[4:PRIMARY_HEADER_BYTES]) + PRIMARY_HEADER_BYTES + 1


def _length_field(header: struct.Struct, data: bytes) -> int:
    return header.size + len(data) + _CRC_BYTES - PRIMARY_HEADER_BYTES - 1


def _seal(body: bytes) -> bytes:
    return body + crc_hqx(body, _CRC_SEED).to_bytes(_CRC_BYTES, "big")


def _open(raw: bytes, header: struct.Struct, kind: int) -> tuple[int, int, list[int], bytes]:
    if not header.size + _CRC_BYTES <= len(raw) <= MAX_PACKET_BYTES:
        raise PacketError(f"{len(raw)} bytes cannot be a packet")
    if packet_length(raw) != len(raw):
        raise PacketError(f"the header claims {packet_length(raw)} bytes, not {len(raw)}")
    if crc_hqx(raw, _CRC_SEED):
        raise PacketError("the CRC is wrong")
    identity, sequence, _, version, *secondary = header.unpack_from(raw)
    if identity & ~_APID_MASK != kind or version & 0xF0 != _PUS_C:
        raise PacketError("the header is of another packet type or version")
    if sequence & _UNSEGMENTED != _UNSEGMENTED:
        raise PacketError("segmented packets are not supported")
    return (
        identity & _APID_MASK,
        sequence & SEQUENCE_MASK,
        secondary,
        raw[header.size : -_CRC_BYTES],
    )
