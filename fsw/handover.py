"""What passes between the Safehold process and the main process, and what each says about it."""

from collections.abc import Sequence
from typing import NamedTuple

from hal.records import Commands, SensorFrame
from tlm_cmd.declarations import Event, Severity, Table, Telemetry
from tlm_cmd.fields import integer, real, text
from tlm_cmd.images import Images

# Structure ids from here up are sent outside the main process, at rates of their own.
FIRST_UNSCHEDULED = 1000


class StoredCommand(NamedTuple):
    """`request` is the data of its `schedule_command`. `due_s` is None while it is held.

    It is read on `clock`: "date" is the spacecraft's date, and "elapsed" the time since the
    start. "frame" is the date before any `set_clock`, which is all that outlasts a flight.
    """

    number: int
    request: bytes
    source: int
    clock: str
    due_s: float | None


# It stands among the stored commands while the schedule is disabled, and so lasts as they do.
SCHEDULE_DISABLED = StoredCommand(0, b"", 0, "disabled", None)


class Boot(NamedTuple):
    """What a main process starts from. Safehold keeps it current, ready for a restart.

    `notices` are sent as events in the first cycle. `proven` has the last proven image of each
    table on trial. `last_mode` is that of the main process which this one replaces.
    """

    period_s: float
    defaults: Images
    images: Images
    dropped: frozenset[str] = frozenset()
    clock_offset_s: float = 0.0
    notices: tuple[str, ...] = ()
    proven: Images = {}  # noqa: RUF012 (never changed)
    schedule: tuple[StoredCommand, ...] = ()
    last_mode: str = ""


class Request(NamedTuple):
    """`applied` is what the actuators were last told, by either process.

    `safehold_mode` is empty unless Safehold is in control. `known_revision` is that of the last
    checkpoint that it has.
    """

    frame: SensorFrame
    applied: Commands
    safehold_mode: str
    known_revision: int


class Checkpoint(NamedTuple):
    """What Safehold keeps for a restart, and is too large to send in every cycle."""

    images: Images
    proven: Images
    schedule: tuple[StoredCommand, ...]


class Answer(NamedTuple):
    """A `mode` of Safehold's hands control over; any other takes it back.

    `checkpoint` is present whenever Safehold has not yet seen this `revision` of it.
    `disbelieved` are devices whose readings are known to be false, which Safehold then ignores.
    """

    mode: str
    commands: Commands
    downlink: Sequence[bytes]
    dropped: frozenset[str]
    clock_offset_s: float
    revision: int
    checkpoint: Checkpoint | None
    disbelieved: frozenset[str]


class WatchdogTable(Table, name="watchdog", deliberate=True):
    """How Safehold watches the main process."""

    missed_answers: int = integer(
        "Cycles in a row without an answer before it takes over", 1, 20, default=2
    )
    restart_interval_s: float = real("Least time between restarts", "s", 1, 3600, default=10.0)


class TrialTable(Table, name="patch_trial", deliberate=True):
    """How long a table patch is on trial."""

    trial_s: float = real("Flight that proves a patch; 0 for no trials", "s", 0, 1e6, default=600.0)


class SafeholdStatus(Telemetry, name="safehold", structure=FIRST_UNSCHEDULED):
    """Sent by the Safehold process in each cycle that it is in control."""

    mode: str = text("The mode in control")
    missed_answers: int = integer("Cycles since the main process last answered")
    restarts: int = integer("Times that it has restarted the main process")


BOOTED = Event(50, "booted", Severity.INFO, "The main process for {spacecraft} started in {mode}")
BOOT_NOTICE = Event(51, "boot_notice", Severity.MEDIUM, "{notice}")
TASK_FAILED = Event(52, "task_failed", Severity.HIGH, "The processor failed in {where}: {error!r}")
SAFEHOLD_TOOK_OVER = Event(
    53, "safehold_took_over", Severity.HIGH, "Safehold took over: the main processor {reason}"
)
MAIN_RESTARTED = Event(54, "main_restarted", Severity.MEDIUM, "Restarting the main processor")
PATCH_ROLLED_BACK = Event(
    59, "patch_rolled_back", Severity.HIGH, "The patch of {table} was rolled back: {reason}"
)
