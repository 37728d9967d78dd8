"""The last events that were sent, for a tool that was not listening then."""

from collections.abc import Iterable

from fsw.executive_packets import ListEvents
from tlm_cmd.declarations import EVENT_SERVICE, Severity
from tlm_cmd.packets import SERVICE_OFFSET, PacketError, decode_command

MAX_RECENT_EVENTS = 64

_LIST_EVENTS = bytes([ListEvents.service, ListEvents.subtype])


class RecentEvents:
    """`packets` is oldest first, and is replaced and never changed."""

    def __init__(self) -> None:
        self.packets: tuple[bytes, ...] = ()

    def note(self, downlink: Iterable[bytes]) -> None:
        """Routine events give way first, so that a busy pass does not push an alarm out."""
        for raw in downlink:
            if raw[SERVICE_OFFSET] == EVENT_SERVICE:
                kept = [*self.packets, raw]
                if len(kept) > MAX_RECENT_EVENTS:
                    older = kept[: MAX_RECENT_EVENTS // 2]
                    kept.remove(next(filter(_is_routine, older), older[0]))
                self.packets = tuple(kept)


def _is_routine(event: bytes) -> bool:
    return event[SERVICE_OFFSET + 1] < Severity.MEDIUM


def asks_for_events(raw: bytes) -> bool:
    try:
        return raw.startswith(_LIST_EVENTS, SERVICE_OFFSET) and not decode_command(raw).data
    except PacketError:
        return False
