"""Our parsers, fuzzed: any bytes give a sound value or the parser's own error."""

import contextlib
import zlib
from binascii import crc_hqx

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sunline.describe.registry import MISSIONS
from sunline.describe.spacecraft import find_spacecraft
from tlm_cmd import kiss
from tlm_cmd.fields import FieldError
from tlm_cmd.images import ImageError, decode_image, encode_image
from tlm_cmd.packets import (
    CommandPacket,
    PacketError,
    TelemetryPacket,
    decode_command,
    decode_telemetry,
    encode_command,
    encode_telemetry,
)
from tlm_cmd.signing import Direction, SignatureError, sign, verify

CRAFTS = [find_spacecraft(family) for family in MISSIONS]
DICTIONARIES = [spacecraft.software.dictionary for spacecraft in CRAFTS]
TABLES = [(spacecraft, table) for spacecraft in CRAFTS for table in spacecraft.tables.values()]

u8, u16 = st.integers(0, 255), st.integers(0, 0xFFFF)
commands = st.builds(
    CommandPacket,
    u8,
    u8,
    st.binary(max_size=60),
    st.integers(0, 0x3FFF),
    u16,
    st.integers(0, 0x7FF),
    st.integers(0, 15),
)
# Where to write, as a share of the length, and what. All ones make NaNs and the largest counts.
edits = st.lists(
    st.tuples(st.floats(0, 1), st.binary(min_size=1, max_size=8) | st.just(b"\xff" * 8)), max_size=4
)
thorough = settings(max_examples=300)


def edited(data, changes):
    data = bytearray(data)
    for share, new in changes:
        at = int(share * len(data))
        data[at : at + len(new)] = new[: len(data) - at]
    return bytes(data)


@given(commands)
def test_a_command_reads_back(packet):
    assert decode_command(encode_command(packet)) == packet


@given(commands, st.data())
def test_any_flipped_bit_or_cut_is_noticed(packet, data):
    raw = encode_command(packet)
    bit = data.draw(st.integers(0, 8 * len(raw) - 1))
    for bad in ((int.from_bytes(raw) ^ 1 << bit).to_bytes(len(raw)), raw[: bit // 8]):
        with pytest.raises(PacketError):
            decode_command(bad)


@thorough
@given(commands, edits, st.binary(max_size=40))
def test_damage_under_a_good_crc_gives_a_packet_or_a_packet_error(packet, changes, noise):
    body = edited(encode_command(packet)[:-2], changes)
    for raw in (noise, body + crc_hqx(body, 0xFFFF).to_bytes(2)):
        for decode in (decode_command, decode_telemetry):
            with contextlib.suppress(PacketError):
                assert raw[:-2].endswith(decode(raw).data)


@thorough
@given(st.sampled_from(DICTIONARIES), st.data(), edits)
def test_any_data_gives_a_checked_command_or_a_field_error(dictionary, data, changes):
    kind = data.draw(st.sampled_from([*dictionary.commands.values()]))
    packet = CommandPacket(kind.service, kind.subtype, edited(bytes(kind.layout.size), changes))
    try:
        command = dictionary.read_command(packet)
    except FieldError:
        return
    assert dictionary.read_command(packet._replace(data=command.pack())) == command


@thorough
@given(st.sampled_from(DICTIONARIES), st.data(), edits, st.integers(-2, 2))
def test_any_data_gives_telemetry_or_a_packet_error(dictionary, data, changes, extra):
    kind = data.draw(st.sampled_from([*dictionary.telemetry.values()]))
    body = b"" if kind.structure is None else kind.structure.to_bytes(2)
    body += edited(bytes(max(kind.layout.size + extra, 0)), changes)
    raw = encode_telemetry(TelemetryPacket(0x20, 0, kind.service, kind.subtype, 0, 0, 0, body))
    with contextlib.suppress(PacketError):
        assert isinstance(dictionary.read_telemetry(raw).record, kind)


@settings(max_examples=600)
@given(st.sampled_from(TABLES), edits, st.sampled_from([0, 0, 0, 0, 1, 40]), st.booleans())
def test_a_damaged_image_gives_a_checked_table_or_an_image_error(case, changes, cut, in_values):
    spacecraft, table = case
    body = encode_image(table)[:-4]
    start = len(body) - table.layout.size if in_values else 0
    body = (body[:start] + edited(body[start:], changes))[: len(body) - cut]
    try:
        opened = decode_image(type(table), body + zlib.crc32(body).to_bytes(4), table)
    except ImageError:
        return
    assert decode_image(type(table), encode_image(opened)) == opened
    # The rules across tables see whatever passes alone, so they must not stumble either.
    with contextlib.suppress(FieldError):
        spacecraft.software.check_tables(spacecraft.tables.with_table(opened))
        spacecraft.software.design_warnings(spacecraft.tables.with_table(opened))


@given(st.binary(max_size=40), st.integers(0, 2**64 - 1), edits)
def test_a_signature_covers_every_byte_the_key_and_the_direction(packet, counter, changes):
    signed = sign(packet, b"key", counter)
    assert verify(signed, b"key") == (packet, counter)
    others = [edited(signed, changes), signed[1:], sign(packet, b"yek", counter), packet]
    for other in {*others, sign(packet, b"key", counter, Direction.DOWN)} - {signed}:
        with pytest.raises(SignatureError):
            verify(other, b"key")


awkward = st.lists(st.sampled_from(b"\x00\xc0\xdb\xdc\xdd") | u8, max_size=20).map(bytes)


@given(st.lists(awkward, min_size=1, max_size=4), awkward, st.integers(1, 80))
def test_frames_come_through_however_they_are_split_and_after_noise(packets, noise, size):
    stream, deframer = noise + b"".join(map(kiss.frame, packets)), kiss.Deframer()
    found = [p for at in range(0, len(stream), size) for p in deframer.feed(stream[at : at + size])]
    assert found[-len(packets) :] == packets


def test_a_frame_that_never_ends_is_dropped():
    deframer = kiss.Deframer()
    assert not [packet for _ in range(100) for packet in deframer.feed(bytes(1000))]
    assert deframer.feed(kiss.frame(b"next")) == [b"next"]
