"""The core's sense of time, taken from each frame."""

from hal.records import SensorFrame
from tlm_cmd.declarations import Command, Event, Severity, Table
from tlm_cmd.fields import real

# 1990 to 2049, in Unix seconds: the years that the ephemerides cover.
FIRST_DATE_S, LAST_DATE_S = 631_152_000, 2_524_608_000


class CycleTable(Table, name="cycle", deliberate=True):
    """The cyclic executive. A change takes effect at the next start."""

    rate_hz: float = real("Cycles in a second", "Hz", 1, 20)
    answer_window: float = real(
        "Share of a cycle that Safehold waits for the main process in real time",
        "",
        0.05,
        0.9,
        default=0.4,
    )


class SetClock(Command, name="set_clock", service=9, subtype=128):
    """Step the date. It holds until the flight software next starts."""

    time_s: float = real("The date in this cycle, in Unix seconds", "s", FIRST_DATE_S, LAST_DATE_S)


CLOCK_SET = Event(6, "clock_set", Severity.MEDIUM, "The clock was stepped by {step_s:+.3f} s")


class Clock:
    """Durations use `elapsed_s`, which never steps. Dates use `time_s`, which may."""

    def __init__(self, period_s: float) -> None:
        self.period_s = period_s
        self.tick = -1
        self.cycles = 0
        self.step_s = period_s
        self.elapsed_s = 0.0
        self.time_s = 0.0
        self.skipped = 0
        self.offset_s = 0.0

    def advance(self, frame: SensorFrame) -> None:
        periods = max(frame.tick - self.tick, 1) if self.cycles else 1
        self.tick = frame.tick
        self.cycles += 1
        self.skipped = periods - 1
        self.step_s = periods * self.period_s
        self.elapsed_s = frame.tick * self.period_s
        self.time_s = frame.time_s + self.offset_s

    def set(self, time_s: float) -> None:
        self.offset_s += time_s - self.time_s
        self.time_s = time_s
