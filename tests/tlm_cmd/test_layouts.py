"""The code that packs with `struct` gives what the declarations say."""

import zlib
from binascii import crc_hqx

from construct import Bytes, GreedyBytes, Int32ub, Struct, Terminated, this
from hypothesis import given
from hypothesis import strategies as st

from sunline.describe.spacecraft import find_spacecraft
from tlm_cmd import images, packets
from tlm_cmd.packets import CommandPacket, TelemetryPacket

u8, u16 = st.integers(0, 255), st.integers(0, 0xFFFF)
apids, counts, data = st.integers(0, 0x7FF), st.integers(0, 0x3FFF), st.binary(max_size=40)
times = st.integers(0, 2**48 - 1).map(lambda ticks: ticks / 2**16)


def opened(raw, header, packet):
    """The secondary header, once the rest has been checked."""
    found = Struct(header=header, rest=GreedyBytes).parse(raw)
    primary = found.header.primary
    assert (primary.packet_id.apid, primary.sequence.count) == (packet.apid, packet.sequence)
    assert primary.packet_id.is_command == isinstance(packet, CommandPacket)
    assert primary.length == len(raw) - 7
    assert (found.header.service, found.header.subtype) == (packet.service, packet.subtype)
    assert found.rest == packet.data + packets.CRC.build(crc_hqx(raw[:-2], 0xFFFF))
    return found.header


@given(st.builds(CommandPacket, u8, u8, data, counts, u16, apids, st.integers(0, 15)))
def test_a_command_is_packed_as_declared(packet):
    header = opened(packets.encode_command(packet), packets.COMMAND_HEADER, packet)
    assert (header.source, header.pus.flags) == (packet.source, packet.flags)


@given(st.builds(TelemetryPacket, apids, counts, u8, u8, u16, u16, times, data))
def test_telemetry_is_packed_as_declared(packet):
    raw = packets.encode_telemetry(packet)
    header = opened(raw, packets.TELEMETRY_HEADER, packet)
    assert (header.counter, header.destination) == (packet.counter, packet.destination)
    assert header.unix_seconds + header.fraction / 2**16 == packet.time_s
    assert packets.decode_telemetry(raw) == packet


def test_every_image_is_packed_as_declared():
    layout = Struct(
        "header" / images.HEADER,
        "directory" / images.DIRECTORY_ENTRY[this.header.fields],
        "packed" / Bytes(lambda this: sum(entry.size for entry in this.directory)),
        "crc" / Int32ub,
        Terminated,
    )
    for table in find_spacecraft("wmap").tables.values():
        image = images.encode_image(table)
        found = layout.parse(image)
        keys = {zlib.crc32(f"{k}:{field.code}".encode()): k for k, field in table.fields.items()}
        listed = [keys[entry.key] for entry in found.directory]
        assert (found.header.table, found.crc) == (table.table_name, zlib.crc32(image[:-4]))
        assert found.packed == b"".join(table.pack_field(k, getattr(table, k)) for k in listed)
