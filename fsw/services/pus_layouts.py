"""Requests as stock PUS clients lay them out.

ECSS-E-ST-70-41C leaves the width of a count and the form of a time to each mission, and clients
differ. Each form here is told from the others by its length, and by the CRCs of what it carries.
"""

import struct
from typing import NamedTuple

from fsw.services.clock import FIRST_DATE_S, LAST_DATE_S
from tlm_cmd.fields import FieldError
from tlm_cmd.packets import PacketError, decode_command, packet_length

MAX_INSTRUCTIONS = 16

# What may precede the activities: bytes of sub-schedule id, which is ignored, and bytes of count.
# An id from 37 up could be the first byte of a date, and the forms are tried in this order.
_HEADS = ((0, 0), (0, 1), (0, 2), (1, 1), (1, 2))
_CUC_P_FIELD, _CDS_P_FIELD = 0x2E, 0x40
_DAYS_FROM_1958_TO_1970 = 4383
_TIME_BYTES = (4, 6, 7)


class Activity(NamedTuple):
    time_s: float
    packet: bytes


def read_activities(data: bytes) -> list[Activity]:
    """The data of TC(11,4), or nothing if it holds no command packets."""
    undated = False
    for id_bytes, count_bytes in _HEADS:
        start = id_bytes + count_bytes
        count = int.from_bytes(data[id_bytes:start]) if count_bytes else 1
        for time_bytes in _TIME_BYTES:
            found = _split(data[start:], time_bytes)
            if found and len(found) == count:
                if all(FIRST_DATE_S <= each.time_s <= LAST_DATE_S for each in found):
                    _require_few(count)
                    return found
                undated = True
    if undated:
        raise FieldError("the release time is not a date from 1990 to 2049, in Unix seconds")
    return []


def read_structures(data: bytes) -> list[int]:
    """The ids in a request of service 3, or nothing if it is in no known form."""
    for count_bytes in (1, 2):
        count = int.from_bytes(data[:count_bytes])
        if count and len(data) == count_bytes + 2 * count:
            _require_few(count)
            return list(struct.unpack_from(f">{count}H", data, count_bytes))
    # tmtccmd sends one id, as a u32, alone or after that of an object, which we have none of.
    return [int.from_bytes(data[-4:])] if len(data) in (4, 8) else []


def _split(data: bytes, time_bytes: int) -> list[Activity]:
    found = []
    while data:
        time, data = data[:time_bytes], data[time_bytes:]
        packet, data = data[: packet_length(data)], data[packet_length(data) :]
        try:
            decode_command(packet)
        except PacketError:
            return []
        found.append(Activity(_unix_s(time), packet))
    return found


def _unix_s(time: bytes) -> float:
    """Unsegmented time as in our telemetry, whole seconds, or either CCSDS code with a P-field."""
    if len(time) < 7:
        return int.from_bytes(time[:4]) + int.from_bytes(time[4:]) / 0x10000
    if time[0] == _CDS_P_FIELD:
        days, milliseconds = struct.unpack(">xHI", time)
        return float(days - _DAYS_FROM_1958_TO_1970) * 86400 + int(milliseconds) / 1000
    return _unix_s(time[1:]) if time[0] == _CUC_P_FIELD else 0.0


def _require_few(count: int) -> None:
    if count > MAX_INSTRUCTIONS:
        raise FieldError(f"{count} instructions in one request are more than {MAX_INSTRUCTIONS}")
