"""A log that streams to disk from a thread, so that a slow or full disk cannot hold up a cycle."""

import contextlib
import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from hal import host

QUEUE_DEPTH = 256
LOCKSTEP_BATCH_BYTES = 1 << 18
# A batch waits no longer than this, so that a kill loses little.
LOCKSTEP_BATCH_S = 0.5
CLOSE_TIMEOUT_S = 10.0
# A failure is reported again only after this long without one.
_QUIET_S = 60.0


class LogLimit(NamedTuple):
    """A full file is renamed, and the oldest of `files` goes. With one file, the log ends."""

    file_bytes: int
    files: int


def rotated_logs(path: Path) -> list[Path]:
    """The older parts of the log at `path`, oldest first. Each holds whole writes."""
    parts = path.parent.glob(f"{path.stem}.[0-9]*{path.suffix}")
    return sorted((part for part in parts if part.suffixes[-2][1:].isdigit()), key=_part_number)


def _part_number(part: Path) -> int:
    return int(part.suffixes[-2][1:])


class LogFile:
    """In real time each write goes out at once, and is dropped and counted if the queue is full.

    A lockstep run has no deadline to miss, so it writes in batches and waits for the disk.
    `on_failure` is told the cause, from the log's thread, when the disk starts to refuse writes.
    With `has_header`, the first write is tried until it succeeds, and nothing goes before it.
    """

    def __init__(
        self,
        path: Path,
        lockstep: bool,
        limit: LogLimit | None = None,
        on_failure: Callable[[str], None] = lambda cause: None,
        has_header: bool = False,
    ) -> None:
        self._path = path
        self._file = path.open("wb", buffering=0)
        self._size = 0
        self._lockstep = lockstep
        self._limit = limit
        self._ended = False
        self._on_failure = on_failure
        self._quiet_until = 0.0
        self._awaits_header = has_header
        self._header = b""
        # A deque's ends are safe to use from two threads, so only a hand-over takes the lock.
        self._batch: deque[bytes] = deque()
        self._batch_bytes = 0
        self._batch_lock = threading.Lock()
        self._queue: queue.Queue[bytes | None] = queue.Queue(QUEUE_DEPTH)
        self._thread = threading.Thread(target=self._drain, name=f"log {path.name}", daemon=True)
        self._refused = self._failed = 0
        self._thread.start()

    @property
    def dropped(self) -> int:
        """Writes that never reached the disk."""
        return self._refused + self._failed

    def write(self, data: bytes) -> None:
        if self._awaits_header:
            self._header, self._awaits_header = data, False
            self._queue.put(b"")
            return
        self._batch.append(data)
        self._batch_bytes += len(data)
        if not self._lockstep or self._batch_bytes >= LOCKSTEP_BATCH_BYTES:
            with self._batch_lock:
                self._hand_over()

    def close(self) -> None:
        with self._batch_lock:
            self._hand_over()
        with contextlib.suppress(queue.Full):
            self._queue.put(None, timeout=CLOSE_TIMEOUT_S)
        self._thread.join(CLOSE_TIMEOUT_S)

    def _hand_over(self) -> None:
        self._batch_bytes = 0
        try:
            if data := b"".join([self._batch.popleft() for _ in range(len(self._batch))]):
                self._queue.put(data, block=self._lockstep)
        except queue.Full:
            self._refused += 1

    def _drain(self) -> None:
        while (data := self._next()) is not None:
            try:
                if self._header:
                    self._append(self._header)
                    self._header = b""
                self._make_room(len(data))
                if self._ended:
                    self._failed += 1
                else:
                    self._append(data)
            except OSError as error:
                self._failed += bool(data)
                if time.monotonic() >= self._quiet_until:
                    self._on_failure(error.strerror or str(error))
                self._quiet_until = time.monotonic() + _QUIET_S
        self._file.close()

    def _next(self) -> bytes | None:
        """The writer may be waiting on its simulator, so an old batch is fetched from here."""
        while True:
            with contextlib.suppress(queue.Empty):
                return self._queue.get(timeout=LOCKSTEP_BATCH_S)
            # A writer that holds the lock may be waiting for this thread to empty the queue.
            if self._batch_lock.acquire(timeout=LOCKSTEP_BATCH_S):
                if self._queue.empty():
                    self._hand_over()
                self._batch_lock.release()

    def _append(self, data: bytes) -> None:
        written = 0
        try:
            while written < len(data):
                written += self._file.write(data[written:])
        except OSError:
            if written:
                # Half a packet would hide all that is logged after it.
                self._file.seek(self._size)
                self._file.truncate()
            raise
        self._size += written

    def _make_room(self, size: int) -> None:
        limit = self._limit
        fits = limit is None or not self._size or self._size + size <= limit.file_bytes
        if limit is None or (fits and not self._file.closed):
            return
        if limit.files == 1:
            self._ended = True
            return
        # Windows renames no open file.
        self._file.close()
        try:
            _rotate(self._path, limit.files)
        except OSError as error:
            # While a reader holds a part, the log outgrows its limit and loses nothing.
            if not host.is_held_open(error):
                raise
        self._file = self._path.open("ab", buffering=0)
        self._size = self._file.tell()


def _rotate(path: Path, files: int) -> None:
    parts = rotated_logs(path)
    # After a failed attempt, or an operator's tidying, there is nothing to rename.
    if path.exists():
        number = _part_number(parts[-1]) + 1 if parts else 1
        parts.append(path.rename(path.with_suffix(f".{number:06}{path.suffix}")))
    for oldest in parts[: 1 - files]:
        oldest.unlink()
