"""The logs that the flight software keeps for itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fsw.executive.executive import Cycle
from fsw.executive.log_file import LogFile, LogLimit
from fsw.executive.recording import RecordedStart, Recorder
from fsw.executive.state_folder import is_disk_full
from fsw.executive_packets import LOG_FAILED
from sunline.fly.assembly import Assembly
from sunline.fly.earlier_logs import prune, set_aside
from sunline.fly.messages import say, warn

INPUTS = "inputs.bin"
TELEMETRY = "telemetry.bin"


@dataclass(frozen=True)
class RecordingAttachment:
    folder: Path

    def install(self, assembly: Assembly) -> None:
        start = RecordedStart(assembly.software.family, assembly.boot, assembly.software.design)
        # A replay needs every cycle from the start, so this log ends where the other rotates.
        limit = assembly.log_limit
        whole = LogLimit(limit.file_bytes * limit.files, 1) if limit else None
        if log := _open(assembly, self.folder, (INPUTS, TELEMETRY), whole):
            recorder = Recorder(log, start)
            assembly.stack.callback(recorder.close)
            assembly.observers.append(recorder)


@dataclass(frozen=True)
class TelemetryLogAttachment:
    folder: Path

    def install(self, assembly: Assembly) -> None:
        if log := _open(assembly, self.folder, (TELEMETRY,), assembly.log_limit):
            assembly.observers.append(_TelemetryLog(log))
            assembly.local_downlink.append(log.write)


@dataclass(frozen=True)
class PruningAttachment:
    """Holds earlier flights' logs to the rig's limit, if there is one. It comes after the logs."""

    folder: Path

    def install(self, assembly: Assembly) -> None:
        if (most_bytes := assembly.earlier_log_bytes) is None:
            return
        for flight in prune(self.folder, (INPUTS, TELEMETRY), most_bytes):
            say(f"Deleted the logs in {flight}, to keep within logs.earlier_mb")


class _TelemetryLog:
    def __init__(self, log: LogFile) -> None:
        self._log = log

    def observe(self, cycle: Cycle) -> None:
        self._log.write(b"".join(cycle.actuators.downlink))


def _open(
    assembly: Assembly, folder: Path, names: Sequence[str], limit: LogLimit | None
) -> LogFile | None:
    """The first of `names`, once they have all been set aside. None if the disk has no room."""
    path, reporter = folder / names[0], assembly.reporter

    def report(cause: str) -> None:
        reporter.event(LOG_FAILED, log=path.name, reason=cause)
        warn(f"{path}: is losing records: {cause}")

    try:
        folder.mkdir(parents=True, exist_ok=True)
        set_aside(folder, names)
        log = LogFile(path, assembly.pacer is None, limit, report, has_header=path.name == INPUTS)
    except OSError as error:
        if not is_disk_full(error):
            raise
        report(f"{error.strerror}; this flight goes without it")
        return None
    assembly.stack.callback(log.close)
    assembly.counters[f"{path.stem}_log_drops"] = lambda: log.dropped
    return log
