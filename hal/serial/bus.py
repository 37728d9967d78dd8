"""One port and the devices on it, served by a thread so that no port can hold up another."""

import contextlib
import itertools
import queue
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from hal.records import MAX_VALUES, Sample, device_kind
from hal.serial.driver import Driver, StreamDriver
from hal.serial.line import Line, NoAnswerError, PortError

ACTUATOR_KINDS = ("rwa", "rem", "valve", "mtb")
REOPEN_INTERVAL_S = 0.5
# The kernel holds 4 kB for a port, which the fastest stream fills in 22 ms.
_DRAIN_INTERVAL_S = 0.01
_MAX_WAITING_JOBS = 8
_STOP_ATTEMPTS = 3
_STOP_TIMEOUT_S = 0.1

Action = Callable[[Driver, Line], Sample | None]
# Told when a port goes, with the cause, and when it is back, with none.
PortListener = Callable[["Bus", str], None]


@dataclass
class Job:
    """`action` for each driver by `deadline`. Those that succeed are entered in `results`.

    A lockstep job is `patient`: it ignores the devices' own timeouts, and first waits for
    `streamed_bytes` to have come.
    """

    drivers: Sequence[Driver]
    action: Action
    deadline: float
    patient: bool = False
    streamed_bytes: int = 0
    results: dict[str, Sample | None] = field(default_factory=dict)
    done: threading.Event = field(default_factory=threading.Event)


class Bus:
    """`trouble` says why the port is not open. `unstopped` is set once it has closed."""

    def __init__(self, drivers: Sequence[Driver], listener: PortListener) -> None:
        self.drivers = drivers
        self.actuators = [d for d in drivers if device_kind(d.device.name) in ACTUATOR_KINDS]
        self.settings = drivers[0].device.port
        self.trouble = "it is slow to open"
        self.tried_opening = threading.Event()
        self.unstopped = list(self.actuators)
        self._listener = listener
        self._streams = [driver for driver in drivers if isinstance(driver, StreamDriver)]
        self._line: Line | None = None
        self._reopen_at = 0.0
        self._unclaimed_bytes = 0
        self._started: set[Driver] = set()
        self._failure_order: dict[Driver, int] = {}
        self._failure_count = itertools.count(1)
        self._jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name=self.settings.name, daemon=True)
        self._thread.start()

    def submit(self, job: Job) -> Job:
        if self._line is not None and job.drivers and self._jobs.qsize() < _MAX_WAITING_JOBS:
            self._jobs.put(job)
        else:
            job.done.set()
        return job

    def begin_closing(self) -> None:
        self._jobs.put(None)

    def wait_closed(self, deadline: float) -> None:
        self._thread.join(max(deadline - time.monotonic(), 0.0))

    def sample(self, driver: Driver, line: Line) -> Sample:
        """The action that reads a device."""
        began = time.monotonic()
        if driver not in self._started:
            driver.start(line)
        self._started.discard(driver)
        values, valid, age_s = driver.read(line)
        if len(values) > MAX_VALUES:
            raise NoAnswerError(f"a sample may have {MAX_VALUES} values")
        self._started.add(driver)
        driver.health.latency_s = time.monotonic() - began
        return Sample(tuple(map(float, values)), bool(valid), float(age_s))

    def _serve(self) -> None:
        self._open()
        self.tried_opening.set()
        while True:
            try:
                job = self._jobs.get(
                    timeout=_DRAIN_INTERVAL_S if self._streams else REOPEN_INTERVAL_S
                )
            except queue.Empty:
                job = Job((), self.sample, 0.0)
            if job is None:
                break
            self._run(job)
            if self._line is None and time.monotonic() >= self._reopen_at:
                self._open()
        self._stop_and_close()

    def _run(self, job: Job) -> None:
        try:
            if (line := self._line) is not None:
                if self._streams:
                    self._drain(line, job)
                # A device that has just failed goes last, so that its timeout costs no other.
                for driver in sorted(job.drivers, key=lambda d: self._failure_order.get(d, 0)):
                    if time.monotonic() < job.deadline:
                        self._attend(driver, line, job)
        except PortError as error:
            self._lose(str(error))
        job.done.set()

    def _attend(self, driver: Driver, line: Line, job: Job) -> None:
        own_deadline = time.monotonic() + driver.device.timeout_s
        line.deadline = job.deadline if job.patient else min(job.deadline, own_deadline)
        try:
            job.results[driver.device.name] = sample = job.action(driver, line)
            # A command may need no answer, so only a sample shows that the device is back.
            if sample is not None:
                self._failure_order.pop(driver, None)
        except PortError:
            raise
        except Exception:
            # A fault in a user's driver must not take the other devices with it.
            self._failure_order[driver] = next(self._failure_count)
            if not self._streams:
                line.cancel_output()

    def _drain(self, line: Line, job: Job) -> None:
        line.deadline = job.deadline
        self._feed(line.waiting())
        with contextlib.suppress(NoAnswerError):
            while self._unclaimed_bytes < job.streamed_bytes:
                self._feed(line.receive())
        self._unclaimed_bytes -= job.streamed_bytes

    def _feed(self, data: bytes) -> None:
        self._unclaimed_bytes += len(data)
        for driver in self._streams if data else ():
            try:
                driver.feed(data)
            except Exception:
                driver.health.bad_frames += 1

    def _open(self) -> None:
        try:
            self._line = Line(self.settings)
        except PortError as error:
            self.trouble, self._reopen_at = str(error), time.monotonic() + REOPEN_INTERVAL_S
            return
        self.trouble = ""
        self._started.clear()
        if self.tried_opening.is_set():
            self._listener(self, "")

    def _lose(self, cause: str) -> None:
        line, self._line = self._line, None
        self.trouble, self._reopen_at = cause, time.monotonic() + REOPEN_INTERVAL_S
        for driver in self.drivers:
            driver.health.port_losses += 1
        self._listener(self, cause)
        if line is not None:
            line.cancel_output()
            line.close()

    def _stop_and_close(self) -> None:
        for _ in range(_STOP_ATTEMPTS):
            if self.unstopped and self._line is None:
                self._open()
            for driver in sorted(self.unstopped, key=lambda d: self._failure_order.get(d, 0)):
                deadline = time.monotonic() + max(driver.device.timeout_s, _STOP_TIMEOUT_S)
                job = Job([driver], lambda each, line: each.stop(line), deadline, patient=True)
                self._run(job)
                if job.results:
                    self.unstopped.remove(driver)
        if self._line is not None:
            self._line.close()


def gather(jobs: Sequence[Job]) -> Mapping[str, Sample | None]:
    """Wait for the jobs, to their deadlines and no longer. What comes after that is dropped."""
    results: dict[str, Sample | None] = {}
    for job in jobs:
        job.done.wait(max(job.deadline - time.monotonic(), 0.0))
        results |= job.results
        for driver in job.drivers:
            driver.health.failures += driver.device.name not in results
    return results
