"""Commands that reach their actuators late, and the stretches into which that cuts a cycle."""

from hal.records import Commands

# A shorter stretch is rounding.
INSTANT_S = 1e-9


class CommandDelay:
    """The last cycle's commands hold until `switch_s` into this one."""

    def __init__(self, delay_cycles: float, period_s: float) -> None:
        self.switch_s = delay_cycles * period_s
        self.earlier: Commands = {}
        self.latest: Commands = {}

    def take(self, commands: Commands) -> None:
        self.earlier, self.latest = self.latest, dict(commands) if self.switch_s else commands

    def is_pending(self, time_s: float) -> bool:
        return time_s < self.switch_s - INSTANT_S

    def in_force(self, time_s: float) -> Commands:
        return self.earlier if self.is_pending(time_s) else self.latest


def stretches(edges_s: list[float], period_s: float) -> list[tuple[float, float]]:
    """The start and end of each part of a cycle that is cut at these times."""
    parts: list[tuple[float, float]] = []
    start_s = 0.0
    for end_s in sorted(edges_s) if len(edges_s) > 1 else edges_s:
        if start_s + INSTANT_S < end_s < period_s - INSTANT_S:
            parts.append((start_s, end_s))
            start_s = end_s
    parts.append((start_s, period_s))
    return parts
