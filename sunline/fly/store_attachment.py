"""Keeps what must outlast a restart in the state folder: the tables, and the flight's memory."""

import contextlib
import errno
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fsw.executive.executive import Cycle
from fsw.executive.memory_store import Memory, MemoryStore, for_next_flight
from fsw.executive.recent_events import RecentEvents
from fsw.executive.state_folder import StateError, StateFolder
from fsw.executive.table_store import PROVEN_COPIES, TableStore
from fsw.executive_packets import MEMORY_FAILED
from fsw.flight_software import FlightSoftware
from fsw.handover import SCHEDULE_DISABLED, Boot
from fsw.services.table_packets import STORE_FAILED, StoreStatus, TableStatus
from sunline.describe.errors import InputError
from sunline.fly.assembly import Assembly
from sunline.fly.messages import say, warn
from sunline.fly.saver import Saver
from tlm_cmd.declarations import Event
from tlm_cmd.images import Images
from tlm_cmd.packets import SERVICE_OFFSET

_TABLE_STATUS = bytes([TableStatus.service, TableStatus.subtype])
# When the frames' date steps by more than this, delays are saved under their new dates.
_DATE_STEP_S = 0.25


@dataclass(frozen=True)
class StoreAttachment:
    """It changes `assembly.boot`, so it is installed first. With no folder it only says so."""

    folder: Path | None

    def install(self, assembly: Assembly) -> None:
        events, keeper = assembly.recent_events, None
        if self.folder is not None:
            stores = _Stores(self.folder, assembly.software, assembly.boot.defaults)
            assembly.stack.callback(stores.close)
            try:
                assembly.boot, events.packets = stores.restore(assembly.boot)
            except StateError as error:
                raise InputError(f"--state: {error}") from error
            boot = assembly.boot
            for notice in boot.notices:
                say(notice)
            if patched := [n for n, image in boot.defaults.items() if boot.images[n] != image]:
                say(f"Patched tables, from {self.folder}: {', '.join(patched)}")
            keeper = _Keeper(stores, assembly)
        assembly.observers.append(_StoreObserver(keeper, assembly))
        assembly.local_downlink.append(lambda packet: events.note([packet]))


class _Stores:
    """A folder that a full disk has no room for is made when there is room."""

    def __init__(self, folder: Path, software: FlightSoftware, defaults: Images) -> None:
        self.folder = folder
        self._active = TableStore(folder, software, defaults)
        self._proven = TableStore(folder, software, defaults, PROVEN_COPIES)
        self._memory = MemoryStore(folder, software.family)
        self._proven_on_disk: Images | None = None
        self._lock: StateFolder | None = None
        self._locking = threading.Lock()

    def restore(self, files: Boot) -> tuple[Boot, tuple[bytes, ...]]:
        """With the recent events. Where the proven tables were never stored, all are proven."""
        with contextlib.suppress(OSError):
            self._lock = StateFolder(self.folder)
        boot = self._active.restore(files)
        # Without the active tables, the proven ones are patches that have been discarded.
        proven = self._proven.restore(boot) if self._proven.exists and self._active.exists else boot
        memory, damage = self._memory.restore()
        notices = [*proven.notices, *damage]
        if memory.dropped:
            notices.append(
                f"Still out of use since the last flight: {', '.join(sorted(memory.dropped))}"
            )
        if kept := sum(each != SCHEDULE_DISABLED for each in memory.schedule):
            notices.append(f"Stored commands kept from the last flight: {kept}")
        if SCHEDULE_DISABLED in memory.schedule:
            notices.append("The schedule is still disabled, as it was in the last flight")
        boot = boot._replace(
            proven={n: image for n, image in proven.images.items() if image != boot.images[n]},
            dropped=memory.dropped,
            schedule=memory.schedule,
            notices=tuple(notices),
        )
        return boot, memory.events

    def save_tables(self, boot: Boot) -> None:
        """The proven ones first, so that no crash leaves a patch on disk without its trial."""
        self._hold()
        if (proven := {**boot.images, **boot.proven}) != self._proven_on_disk:
            self._proven_on_disk = None
            self._proven.save(proven)
            self._proven_on_disk = proven
        self._active.save(boot.images)

    def save_memory(self, memory: Memory) -> None:
        self._hold()
        self._memory.save(memory)

    def close(self) -> None:
        if self._lock is not None:
            self._lock.close()

    def _hold(self) -> None:
        with self._locking:
            try:
                self._lock = self._lock or StateFolder(self.folder)
            except StateError as error:
                raise OSError(errno.EBUSY, str(error)) from error


class _Keeper:
    """Hands each change to a saver."""

    def __init__(self, stores: _Stores, assembly: Assembly) -> None:
        def report(event: Event, cause: str) -> None:
            reporter.event(event, reason=cause)
            warn(f"{stores.folder}: {event.template.format(reason=cause)}")

        reporter = assembly.reporter
        self.tables = tables = Saver(stores.save_tables, lambda why: report(STORE_FAILED, why))
        self._memory = memory = Saver(stores.save_memory, lambda why: report(MEMORY_FAILED, why))
        assembly.stack.callback(tables.close)
        assembly.stack.callback(memory.close)
        assembly.counters["store_failures"] = lambda: tables.failures + memory.failures
        self._boot = assembly.boot
        self._events: tuple[bytes, ...] = ()
        self._start_date_s = 0.0

    def keep(self, cycle: Cycle, events: RecentEvents) -> None:
        last, boot = self._boot, cycle.boot
        if boot.images is not last.images or boot.proven is not last.proven:
            self.tables.offer(boot)
        start_date_s = cycle.frame.time_s - cycle.frame.tick * boot.period_s
        stepped = abs(start_date_s - self._start_date_s) > _DATE_STEP_S
        if boot is not last or events.packets is not self._events or (stepped and boot.schedule):
            schedule = for_next_flight(boot.schedule, start_date_s, boot.clock_offset_s)
            self._memory.offer(Memory(boot.dropped, schedule, events.packets))
            self._boot, self._events, self._start_date_s = boot, events.packets, start_date_s


class _StoreObserver:
    def __init__(self, keeper: _Keeper | None, assembly: Assembly) -> None:
        self._keeper = keeper
        self._reporter = assembly.reporter
        self._events = assembly.recent_events

    def observe(self, cycle: Cycle) -> None:
        keeper, downlink = self._keeper, cycle.actuators.downlink
        self._events.note(downlink)
        if keeper is not None:
            keeper.keep(cycle, self._events)
        if _has_table_status(downlink):
            self._reporter.send(StoreStatus(state=keeper.tables.state if keeper else "none"))


def _has_table_status(packets: Sequence[bytes]) -> bool:
    return any(raw.startswith(_TABLE_STATUS, SERVICE_OFFSET) for raw in packets)
