"""What the executive says about itself. These figures differ from run to run, so they are sent
beside the cores' packets and never pass through them."""

from fsw.handover import FIRST_UNSCHEDULED
from fsw.services.devices import MAX_REPORTED_DEVICES
from hal.records import MAX_NAME_BYTES
from tlm_cmd.declarations import Command, Event, Severity, Telemetry
from tlm_cmd.fields import blob, flag, integer, reading, text

MAX_TASKS = 8
MAX_COUNTERS = 24


class ExecutiveStatus(Telemetry, name="executive", structure=FIRST_UNSCHEDULED + 1):
    """Sent about once a second. Each time is the worst since the last packet."""

    safehold_pid: int = integer("The Safehold process's id")
    main_pid: int = integer("The main process's id")
    real_time: bool = flag("False in lockstep with a simulator")
    cycles: int = integer("Cycles run")
    overruns: int = integer("Cycles that ran past the next one's start")
    lateness_s: float = reading("From a cycle's deadline to its start", "s")
    busy_s: float = reading("From a cycle's deadline to its end; 0 in lockstep", "s")
    task: tuple[str, ...] = text("A task of the main process", 12, up_to=MAX_TASKS)
    task_time_s: tuple[float, ...] = reading("Time in that task", "s", up_to=MAX_TASKS)


class ExecutiveCounters(Telemetry, name="counters", structure=FIRST_UNSCHEDULED + 2):
    """What the logs and links have counted since the start. Sent about every five seconds."""

    name: tuple[str, ...] = text("What is counted", 28, up_to=MAX_COUNTERS)
    count: tuple[int, ...] = integer("How many", up_to=MAX_COUNTERS)


class SerialHealth(Telemetry, name="serial", structure=FIRST_UNSCHEDULED + 3):
    """Each serial device's counters since the start. Sent about every five seconds."""

    name: tuple[str, ...] = text("Device name", MAX_NAME_BYTES, up_to=MAX_REPORTED_DEVICES)
    samples: tuple[int, ...] = integer("Samples read", up_to=MAX_REPORTED_DEVICES)
    failures: tuple[int, ...] = integer(
        "Reads and commands that got no good answer in time", up_to=MAX_REPORTED_DEVICES
    )
    bad_frames: tuple[int, ...] = integer("Noise and bad CRCs", up_to=MAX_REPORTED_DEVICES)
    late_answers: tuple[int, ...] = integer(
        "Times that it found an answer to an earlier request", up_to=MAX_REPORTED_DEVICES
    )
    port_losses: tuple[int, ...] = integer("Times its port vanished", up_to=MAX_REPORTED_DEVICES)
    latency_us: tuple[int, ...] = integer("Time for its last read", up_to=MAX_REPORTED_DEVICES)


class ListEvents(Command, name="event_list", service=5, subtype=128):
    """Send the recent events as `earlier_event` packets, even while the main process is down."""


class EarlierEvent(Telemetry, name="earlier_event", service=131, subtype=5):
    """An event sent again. It is wrapped, so that no tool takes it for a new one."""

    packet: bytes = blob("The event's own packet", 200)


PORT_LOST = Event(80, "port_lost", Severity.MEDIUM, "No serial port for {devices}: {cause}")
PORT_BACK = Event(81, "port_back", Severity.INFO, "The serial port for {devices} is back")
CLOCK_STEPPED = Event(82, "clock_stepped", Severity.MEDIUM, "The date stepped by {step_s:+.3f} s")
TIME_LOST = Event(
    83, "time_lost", Severity.HIGH, "The flight software stood still: {lost_s:.1f} s were lost"
)
LOG_FAILED = Event(84, "log_failed", Severity.HIGH, "The log {log} is losing records: {reason}")
MEMORY_FAILED = Event(
    85,
    "memory_failed",
    Severity.HIGH,
    "Device states and stored commands will not survive a restart: {reason}",
)
DEVICE_COMPLAINS = Event(89, "device_complains", Severity.MEDIUM, "{device} reports {complaint}")
