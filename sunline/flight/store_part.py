"""Keeps activated tables in the state folder, from a thread, so that no cycle waits for a disk."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from fsw.executive.executive import Cycle
from fsw.executive.reporter import Reporter
from fsw.executive.state_folder import StateError, StateFolder
from fsw.executive.table_store import TableStore
from fsw.services.table_packets import STORE_FAILED, StoreStatus, TableStatus
from sunline.errors import InputError
from sunline.flight.assembly import Assembly
from tlm_cmd.images import Images
from tlm_cmd.packets import SERVICE_OFFSET

RETRY_S = 1.0
CLOSE_TIMEOUT_S = 10.0

_TABLE_STATUS = bytes([TableStatus.service, TableStatus.subtype])


@dataclass(frozen=True)
class StorePart:
    """It changes `assembly.boot`, so it is installed first. With no folder it only says so."""

    folder: Path | None

    def install(self, assembly: Assembly) -> None:
        saver = None
        if self.folder is not None:
            defaults = assembly.boot.defaults
            store = TableStore(self.folder, assembly.spacecraft, defaults)
            try:
                assembly.stack.callback(StateFolder(self.folder).close)
                assembly.boot = boot = store.restore(assembly.boot)
            except StateError as error:
                raise InputError(f"--state: {error}") from error
            for notice in boot.notices:
                print(notice, flush=True)
            if patched := [name for name in defaults if boot.images[name] != defaults[name]]:
                print(f"Patched tables, from {self.folder}: {', '.join(patched)}", flush=True)
            saver = _Saver(store.save)
            assembly.stack.callback(saver.close)
            assembly.counters["store_failures"] = lambda: saver.failures
        assembly.observers.append(_StoreObserver(saver, assembly.reporter))


class _Saver:
    """Writes the newest images that it has been given, and keeps trying until they are on disk."""

    def __init__(self, save: Callable[[Images], None]) -> None:
        self._save = save
        self._wanted: Images | None = None
        self._saved: Images | None = None
        self._wake = threading.Event()
        self._closing = False
        self.failure = ""
        self.failures = 0
        self._thread = threading.Thread(target=self._work, name="table store", daemon=True)
        self._thread.start()

    @property
    def state(self) -> str:
        return "saved" if self._saved is self._wanted else "failed" if self.failure else "saving"

    def offer(self, images: Images) -> None:
        self._wanted, self.failure = images, ""
        self._wake.set()

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join(CLOSE_TIMEOUT_S)

    def _work(self) -> None:
        last_round = False
        while not last_round:
            self._wake.wait(RETRY_S)
            self._wake.clear()
            last_round, images = self._closing, self._wanted
            if images is not None and images is not self._saved:
                try:
                    self._save(images)
                except OSError as error:
                    self.failures += 1
                    self.failure = error.strerror or str(error)
                else:
                    self._saved, self.failure = images, ""


class _StoreObserver:
    def __init__(self, saver: _Saver | None, reporter: Reporter) -> None:
        self._saver = saver
        self._reporter = reporter
        self._reported = ""

    def observe(self, cycle: Cycle) -> None:
        saver, answer = self._saver, cycle.reply.answer
        if answer is None:
            return
        if saver is not None:
            if answer.images is not None:
                saver.offer(answer.images)
            failure = saver.failure
            if failure and failure != self._reported:
                self._reporter.event(STORE_FAILED, reason=failure)
            self._reported = failure
        if _has_table_status(answer.downlink):
            self._reporter.send(StoreStatus(state=saver.state if saver else "none"))


def _has_table_status(packets: Sequence[bytes]) -> bool:
    return any(raw.startswith(_TABLE_STATUS, SERVICE_OFFSET) for raw in packets)
