"""Lets each counter of a key through once, across restarts too."""

import hashlib
from pathlib import Path

from construct import Bytes, Int16ub, Int64ub, Struct

from fsw.executive.state_folder import StateError, write_whole
from hal import host
from tlm_cmd.layouts import CRC_32_BYTES, with_crc_32

FORMAT_VERSION = 1

# Counters are microseconds, so a packet may be overtaken by up to a minute of newer ones.
WINDOW = 60_000_000
MAX_REMEMBERED = 4096

# Each copy is this and its CRC-32.
RECORD = Struct(magic=Bytes(4), format=Int16ub, counter=Int64ub)

_MAGIC = b"SLCT"
_RECORD_BYTES = RECORD.sizeof() + CRC_32_BYTES
# One copy to a disk block, so that a torn write spoils at most one.
_COPY_BYTES = 4096
_COPIES = (0, _COPY_BYTES)


class ReplayGuard:
    """The file is overwritten in place, so that a full disk does not lock the operator out."""

    def __init__(self, folder: Path, key: bytes) -> None:
        path = folder / f"counter.{hashlib.sha256(b'counter' + key).hexdigest()[:8]}"
        try:
            if not path.exists():
                write_whole(path, _record(0).ljust(_COPY_BYTES, b"\0") * len(_COPIES))
            stored = _counters(path.read_bytes())
            if not stored:
                raise StateError(
                    f"{path}: is damaged, so old commands could be replayed; make a new key"
                )
            self._file = path.open("r+b", buffering=0)
        except OSError as error:
            raise StateError(f"{path}: {error.strerror}") from error
        self.highest = self._floor = self._stored = max(stored)
        self._seen: set[int] = set()

    def is_fresh(self, counter: int) -> bool:
        """True only once for each counter. Call `commit` before acting on it."""
        if counter <= max(self._floor, self.highest - WINDOW) or counter in self._seen:
            return False
        self._seen.add(counter)
        self.highest = max(self.highest, counter)
        if len(self._seen) > MAX_REMEMBERED:
            self._floor = sorted(self._seen)[MAX_REMEMBERED // 2]
            self._seen = {each for each in self._seen if each > self._floor}
        return True

    def commit(self) -> None:
        if self.highest > self._stored:
            for offset in _COPIES:
                self._file.seek(offset)
                self._file.write(_record(self.highest))
                host.sync(self._file.fileno())
            self._stored = self.highest

    def close(self) -> None:
        self._file.close()


def _record(counter: int) -> bytes:
    fields = {"magic": _MAGIC, "format": FORMAT_VERSION, "counter": counter}
    return with_crc_32(RECORD.build(fields))


def _counters(data: bytes) -> list[int]:
    """Those of the sound copies."""
    records = [data[at : at + _RECORD_BYTES] for at in _COPIES]
    claimed = [RECORD.parse(each).counter for each in records if len(each) == _RECORD_BYTES]
    return [counter for counter in claimed if _record(counter) in records]
