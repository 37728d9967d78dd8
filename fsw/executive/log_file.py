"""A log that streams to disk from a thread, so that a slow or full disk cannot hold up a cycle."""

import contextlib
import queue
import threading
from pathlib import Path

QUEUE_DEPTH = 256
LOCKSTEP_BATCH_BYTES = 1 << 18
CLOSE_TIMEOUT_S = 10.0


class LogFile:
    """In real time each write goes out at once, and is dropped and counted if the queue is full.

    A lockstep run has no deadline to miss, so it writes in batches and waits for the disk.
    """

    def __init__(self, path: Path, lockstep: bool) -> None:
        self._file = path.open("wb", buffering=0)
        self._lockstep = lockstep
        self._batch = bytearray()
        self._queue: queue.Queue[bytes | None] = queue.Queue(QUEUE_DEPTH)
        self._thread = threading.Thread(target=self._drain, name=f"log {path.name}", daemon=True)
        self._refused = self._failed = 0
        self._thread.start()

    @property
    def dropped(self) -> int:
        """Writes that never reached the disk."""
        return self._refused + self._failed

    def write(self, data: bytes) -> None:
        self._batch += data
        if not self._lockstep or len(self._batch) >= LOCKSTEP_BATCH_BYTES:
            self._hand_over()

    def close(self) -> None:
        self._hand_over()
        with contextlib.suppress(queue.Full):
            self._queue.put(None, timeout=CLOSE_TIMEOUT_S)
        self._thread.join(CLOSE_TIMEOUT_S)

    def _hand_over(self) -> None:
        try:
            self._queue.put(bytes(self._batch), block=self._lockstep)
        except queue.Full:
            self._refused += 1
        self._batch.clear()

    def _drain(self) -> None:
        with self._file:
            while (data := self._queue.get()) is not None:
                try:
                    if self._file.write(data) != len(data):
                        self._failed += 1
                except OSError:
                    self._failed += 1
