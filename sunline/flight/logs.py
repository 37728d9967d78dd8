"""The logs that the flight software keeps for itself."""

from dataclasses import dataclass
from pathlib import Path

from fsw.executive.executive import Cycle
from fsw.executive.log_file import LogFile, LogLimit
from fsw.executive.recording import RecordedStart, Recorder
from sunline.flight.assembly import Assembly
from sunline.flight.earlier_logs import prune, set_aside

INPUTS = "inputs.bin"
TELEMETRY = "telemetry.bin"


@dataclass(frozen=True)
class RecordingPart:
    folder: Path

    def install(self, assembly: Assembly) -> None:
        start = RecordedStart(assembly.spacecraft.name, assembly.boot)
        set_aside(self.folder, (INPUTS, TELEMETRY))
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
        set_aside(self.folder, (TELEMETRY,))
        log = _open(assembly, self.folder / TELEMETRY, assembly.log_limit)
        assembly.observers.append(_TelemetryLog(log))
        assembly.local_downlink.append(log.write)


@dataclass(frozen=True)
class PruningPart:
    """Holds earlier flights' logs to the rig's limit, if there is one. It comes after the logs."""

    folder: Path

    def install(self, assembly: Assembly) -> None:
        if (most_bytes := assembly.earlier_log_bytes) is None:
            return
        for flight in prune(self.folder, (INPUTS, TELEMETRY), most_bytes):
            print(f"Deleted the logs in {flight}, to keep within logs.earlier_mb", flush=True)


class _TelemetryLog:
    def __init__(self, log: LogFile) -> None:
        self._log = log

    def observe(self, cycle: Cycle) -> None:
        self._log.write(b"".join(cycle.actuators.downlink))


def _open(assembly: Assembly, path: Path, limit: LogLimit | None) -> LogFile:
    log = LogFile(path, lockstep=assembly.pacer is None, limit=limit)
    assembly.stack.callback(log.close)
    assembly.counters[f"{path.stem}_log_drops"] = lambda: log.dropped
    return log
