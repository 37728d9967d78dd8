"""A recorded cycle's packets, found in the telemetry log by their size and CRC."""

import itertools
from collections.abc import Iterator
from pathlib import Path

from fsw.executive.log_file import rotated_logs
from fsw.executive.recording import Digest, digest_of
from sunline.analyse.telemetry.scanner import Damage, scan
from tlm_cmd.packets import MAIN_APID, SAFEHOLD_APID, encode_telemetry

# Between two cycles' packets lie only events that were sent again, or what is left of a damaged
# cycle. More than this many would lose the place.
LOOK_AHEAD_PACKETS = 1024


class LoggedDownlink:
    """The log may be absent, or have lost cycles to rotation, damage or a full disk."""

    def __init__(self, path: Path) -> None:
        self._packets = _packets_of_the_cores(path)
        self._ahead: list[bytes] = []

    def take(self, digest: Digest) -> list[bytes] | None:
        """Ask for each cycle in turn."""
        if not digest.size:
            return []
        ahead = self._ahead
        ahead += itertools.islice(self._packets, LOOK_AHEAD_PACKETS - len(ahead))
        for start in range(len(ahead)):
            end, size = start, 0
            while size < digest.size and end < len(ahead):
                size += len(ahead[end])
                end += 1
            if size == digest.size and digest_of(found := ahead[start:end]) == digest:
                del ahead[:end]
                return found
        return None


def _packets_of_the_cores(path: Path) -> Iterator[bytes]:
    for part in filter(Path.is_file, [*rotated_logs(path), path]):
        for packet in scan(part, Damage()):
            if packet.apid in (MAIN_APID, SAFEHOLD_APID):
                yield encode_telemetry(packet)
