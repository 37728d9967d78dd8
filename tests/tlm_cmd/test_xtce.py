"""TLM-1: two independent libraries read our packets."""

import io
import random

import pytest
from space_packet_parser.xtce.definitions import XtcePacketDefinition
from spacepackets.ecss.tc import PusTc
from spacepackets.ecss.tm import PusTm

from sunline.describe.registry import MISSIONS, flight_software
from tests.flights import fly_scenario, sunline
from tests.tlm_cmd.packets import EPOCH_S, drawn, raw, same, slots
from tlm_cmd.columns import columns_of
from tlm_cmd.dictionary import command_bytes
from tlm_cmd.packets import decode_telemetry, packet_length

ORBIT = {"perigee_km": 520, "apogee_km": 670, "inclination_deg": 82, "node_deg": 0}


@pytest.fixture(scope="module", params=MISSIONS)
def family(request):
    return request.param


@pytest.fixture(scope="module")
def definition(family):
    printed = sunline("xtce", family, check=True).stdout
    return XtcePacketDefinition.from_xtce(io.BytesIO(printed.encode()))


@pytest.fixture(scope="module")
def packets(family):
    """Every declared packet with drawn values, and all that a flight sends."""
    rng, kinds = random.Random(1), flight_software(family).dictionary.telemetry.values()
    found = [raw(drawn(kind, rng), 0.25) for kind in kinds for _ in range(3)]
    data = b"".join(fly_scenario(12, family, orbit=ORBIT if family == "sampex" else {}).downlink)
    while data:
        found.append(data[: packet_length(data)])
        data = data[packet_length(data) :]
    return found


def mismatches(parsed, record):
    for key, field in record.fields.items():
        ours = getattr(record, key)
        names = [f"{record.packet_name}-{c.name}" for c in columns_of(type(record)) if c.key == key]
        theirs = [parsed[name] for name in names]
        if field.kind == "blob":
            theirs[1] = theirs[1][: theirs[0]]
        if field.kind == "text":
            theirs = [each.rstrip("\0") if isinstance(each, str) else each for each in theirs]
        expected = ([len(ours)] if field.up_to or field.kind == "blob" else []) + slots(ours)
        if not all(map(same, expected, theirs)) or len(theirs) < len(expected):
            yield record.packet_name, key, expected, theirs


@pytest.mark.filterwarnings("error")
def test_tlm_1_space_packet_parser_gets_our_values(family, definition, packets, measure):
    dictionary, wrong, seen = flight_software(family).dictionary, [], set()
    for packet in packets:
        time_s, record, subtype, destination = dictionary.read_telemetry(packet)
        parsed = definition.parse_bytes(packet)
        wrong += mismatches(parsed, record)
        seen.add(record.packet_name)
        assert parsed["seconds"] + parsed["fraction"] / 65536 == time_s
        assert (parsed["subtype"], parsed["destination"]) == (subtype, destination)
        assert parsed["crc"] == int.from_bytes(packet[-2:])
    assert seen == set(dictionary.telemetry)
    measure("TLM-1", "Fields that space_packet_parser reads otherwise", len(wrong), at_most=0)


def test_tlm_1_spacepackets_reads_every_packet(packets, measure):
    wrong = 0
    for packet in packets:
        ours, theirs = decode_telemetry(packet), PusTm.unpack(packet, timestamp_len=6)
        header = theirs.pus_tm_sec_header
        wrong += ours != (
            theirs.apid,
            theirs.seq_count,
            theirs.service,
            header.message_subtype,
            header.message_counter,
            header.dest_id,
            int.from_bytes(theirs.timestamp) / 65536,
            theirs.source_data,
        )
    assert decode_telemetry(packets[0]).time_s == EPOCH_S + 0.25
    measure("TLM-1", "Packets that spacepackets reads otherwise", wrong, at_most=0)


def test_tlm_1_spacepackets_reads_every_command(family):
    rng = random.Random(2)
    for kind in flight_software(family).dictionary.commands.values():
        command = drawn(kind, rng)
        theirs = PusTc.unpack(command_bytes(command, sequence=5, source=300))
        assert (theirs.service, theirs.message_subtype) == (kind.service, kind.subtype)
        assert (theirs.seq_count, theirs.source_id, theirs.app_data) == (5, 300, command.pack())


def test_every_packet_fits_the_datagram_that_yamcs_reads(packets):
    assert max(map(len, packets)) <= 2048


def test_column_names_are_distinct(family):
    dictionary = flight_software(family).dictionary
    for index in (dictionary.telemetry, dictionary.commands, dictionary.tables):
        for kind in index.values():
            names = [column.name for column in columns_of(kind)]
            assert len(set(names)) == len(names), kind
