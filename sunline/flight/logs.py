"""The logs that the flight software keeps for itself."""

from dataclasses import dataclass
from pathlib import Path

from fsw.executive.executive import Cycle
from fsw.executive.log_file import LogFile
from fsw.executive.recording import RecordedStart, Recorder
from sunline.flight.assembly import Assembly

INPUTS = "inputs.bin"
TELEMETRY = "telemetry.bin"


@dataclass(frozen=True)
class RecordingPart:
    folder: Path

    def install(self, assembly: Assembly) -> None:
        start = RecordedStart(assembly.spacecraft.name, assembly.boot)
        assembly.observers.append(Recorder(_open(assembly, self.folder / INPUTS), start))


@dataclass(frozen=True)
class TelemetryLogPart:
    folder: Path

    def install(self, assembly: Assembly) -> None:
        log = _open(assembly, self.folder / TELEMETRY)
        assembly.observers.append(_TelemetryLog(log))
        assembly.local_downlink.append(log.write)


class _TelemetryLog:
    def __init__(self, log: LogFile) -> None:
        self._log = log

    def observe(self, cycle: Cycle) -> None:
        self._log.write(b"".join(cycle.actuators.downlink))


def _open(assembly: Assembly, path: Path) -> LogFile:
    log = LogFile(path, lockstep=assembly.pacer is None)
    assembly.stack.callback(log.close)
    assembly.counters[f"{path.stem}_log_drops"] = lambda: log.dropped
    return log
