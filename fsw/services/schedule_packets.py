"""The commands, replies and events of the schedule."""

from fsw.services.clock import LAST_DATE_S
from tlm_cmd.declarations import Command, Event, Severity, Telemetry
from tlm_cmd.fields import blob, flag, integer, reading, real, text

SCHEDULE_SERVICE = 11
MAX_STORED = 128
MAX_STORED_PACKET_BYTES = 255


class ScheduleCommand(Command, name="schedule_command", service=SCHEDULE_SERVICE, subtype=4):
    """Store a command for later. A hazardous one must be armed now, and not when it runs."""

    time_s: float = real("A date in Unix seconds, or a delay", "s", 0, LAST_DATE_S)
    relative: bool = flag("Whether it is a delay, from now or the sequence's start", default=False)
    sequence: str = text("If given, it is held until this sequence starts", default="")
    step: int = integer("Its place in the sequence", 1, MAX_STORED, default=1)
    packet: bytes = blob("The whole command packet", MAX_STORED_PACKET_BYTES)


class EnableSchedule(Command, name="schedule_enable", service=SCHEDULE_SERVICE, subtype=1):
    """Let stored commands run, as they do until `schedule_disable`."""


class DisableSchedule(Command, name="schedule_disable", service=SCHEDULE_SERVICE, subtype=2):
    """Until `schedule_enable`, delete each stored command when its time comes, and run none."""


class StartSequence(Command, name="sequence_start", service=SCHEDULE_SERVICE, subtype=128):
    """Release the steps that this source has stored, if all of them have come."""

    sequence: str = text("Its name")
    steps: int = integer("How many steps it has", 1, MAX_STORED)
    time_s: float = real("When it starts, Unix seconds; 0 is now", "s", 0, LAST_DATE_S, default=0.0)


class StopSequence(Command, name="sequence_stop", service=SCHEDULE_SERVICE, subtype=129):
    """Delete the steps of a sequence that have not yet run."""

    sequence: str = text("Its name")
    held_only: bool = flag("Only those that this source has not yet started", default=False)


class DeleteScheduled(Command, name="schedule_delete", service=SCHEDULE_SERVICE, subtype=5):
    """Delete one stored command."""

    number: int = integer("As `schedule_list` gives it", 1)


class ClearSchedule(Command, name="schedule_clear", service=SCHEDULE_SERVICE, subtype=3):
    """Delete every stored command."""


class ListSchedule(Command, name="schedule_list", service=SCHEDULE_SERVICE, subtype=16):
    """Send a `scheduled` packet for each stored command, then a `schedule_size`."""


class Scheduled(Telemetry, name="scheduled", service=SCHEDULE_SERVICE, subtype=10):
    """One stored command."""

    number: int = integer("What `schedule_delete` knows it by")
    due_s: float = reading("When it will run, in Unix seconds; NaN while it is held", "s")
    command: str = text("Its name")
    sequence: str = text("The sequence that it belongs to, if any")
    packet: bytes = blob("The whole command packet", MAX_STORED_PACKET_BYTES)


class ScheduleSize(Telemetry, name="schedule_size", service=SCHEDULE_SERVICE, subtype=130):
    """Ends a listing."""

    stored: int = integer("Commands in the schedule", high=0xFFFF)


class ScheduleState(Telemetry, name="schedule_state", service=SCHEDULE_SERVICE, subtype=131):
    """It answers a tool's own ping."""

    enabled: bool = flag("Whether stored commands run")
    stored: int = integer("Commands in the schedule", high=0xFFFF)


STORED_COMMAND_RAN = Event(3, "stored_command_ran", Severity.INFO, "Ran stored {command}{how_late}")
STORED_COMMAND_MISSED = Event(
    4,
    "stored_command_missed",
    Severity.HIGH,
    "Deleted stored {command}: it can fire thrusters, and is {late_s:.1f} s late",
)
SEQUENCE_ABANDONED = Event(
    5, "sequence_abandoned", Severity.HIGH, "Sequence {sequence} stopped: its {command} did not run"
)
STORED_COMMAND_LAPSED = Event(
    61, "stored_command_lapsed", Severity.HIGH, "Deleted stored {command} at the restart: {reason}"
)
STORED_COMMAND_SKIPPED = Event(
    7, "stored_command_skipped", Severity.HIGH, "Deleted stored {command}: the schedule is disabled"
)
