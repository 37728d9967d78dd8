"""Saves from a thread, so that no cycle waits for a disk."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

RETRY_S = 1.0
CLOSE_TIMEOUT_S = 10.0

Value = TypeVar("Value")


class Saver(Generic[Value]):
    """Writes the newest value that it has been given, and keeps trying until that is on disk.

    `on_failure` is told each new cause, from the saver's thread.
    """

    def __init__(self, save: Callable[[Value], None], on_failure: Callable[[str], None]) -> None:
        self._save = save
        self._on_failure = on_failure
        self._wanted: Value | None = None
        self._saved: Value | None = None
        self._failed: Value | None = None
        self._wake = threading.Event()
        self._closing = False
        self.failures = 0
        self._thread = threading.Thread(target=self._work, name="store", daemon=True)
        self._thread.start()

    @property
    def state(self) -> str:
        if self._saved is self._wanted:
            return "saved"
        return "failed" if self._failed is self._wanted else "saving"

    def offer(self, value: Value) -> None:
        self._wanted = value
        self._wake.set()

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join(CLOSE_TIMEOUT_S)

    def _work(self) -> None:
        last_round, reported = False, ""
        while not last_round:
            self._wake.wait(RETRY_S)
            self._wake.clear()
            last_round, value = self._closing, self._wanted
            if value is not None and value is not self._saved:
                try:
                    self._save(value)
                except OSError as error:
                    self.failures += 1
                    if (cause := error.strerror or str(error)) != reported:
                        self._on_failure(reported := cause)
                    self._failed = value
                else:
                    self._saved, reported = value, ""
