"""The logs that the flight software keeps for itself."""

from dataclasses import dataclass
from pathlib import Path

from fsw.executive.executive import Cycle
from fsw.executive.log_file import LogFile, LogLimit, rotated_logs
from fsw.executive.recording import RecordedStart, Recorder
from sunline.flight.assembly import Assembly

INPUTS = "inputs.bin"
TELEMETRY = "telemetry.bin"
EARLIER_FLIGHTS = "earlier"


@dataclass(frozen=True)
class RecordingPart:
    folder: Path

    def install(self, assembly: Assembly) -> None:
        start = RecordedStart(assembly.spacecraft.name, assembly.boot)
        _set_aside(self.folder, INPUTS, TELEMETRY)
        # A replay needs every cycle from the start, so this log ends where the other rotates.
        limit = assembly.log_limit
        whole = LogLimit(limit.file_bytes * limit.files, 1) if limit else None
        recorder = Recorder(_open(assembly, self.folder / INPUTS, whole), start)
        assembly.stack.callback(recorder.close)
        assembly.observers.append(recorder)


@dataclass(frozen=True)
class TelemetryLogPart:
    folder: Path

    def install(self, assembly: Assembly) -> None:
        _set_aside(self.folder, TELEMETRY)
        log = _open(assembly, self.folder / TELEMETRY, assembly.log_limit)
        assembly.observers.append(_TelemetryLog(log))
        assembly.local_downlink.append(log.write)


class _TelemetryLog:
    def __init__(self, log: LogFile) -> None:
        self._log = log

    def observe(self, cycle: Cycle) -> None:
        self._log.write(b"".join(cycle.actuators.downlink))


def _set_aside(folder: Path, *names: str) -> None:
    """If an earlier flight left the first of these logs, they all move to a numbered folder."""
    if not (folder / names[0]).is_file():
        return
    earlier = folder / EARLIER_FLIGHTS
    taken = [int(each.name) for each in earlier.glob("*") if each.name.isdecimal()]
    place = earlier / f"{max(taken, default=0) + 1:04}"
    place.mkdir(parents=True)
    for name in names:
        for path in [*rotated_logs(folder / name), folder / name]:
            if path.is_file():
                path.rename(place / path.name)


def _open(assembly: Assembly, path: Path, limit: LogLimit | None) -> LogFile:
    log = LogFile(path, lockstep=assembly.pacer is None, limit=limit)
    assembly.stack.callback(log.close)
    assembly.counters[f"{path.stem}_log_drops"] = lambda: log.dropped
    return log
