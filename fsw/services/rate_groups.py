"""Rate groups: the tasks that need not run in every cycle.

| Task                                           | Runs                                    |
|------------------------------------------------|-----------------------------------------|
| Commands, sensors, rates, attitude propagation | Every cycle                             |
| Monitors that guard the control loop           | Every cycle                             |
| The mode's law, and the actuators              | Every cycle                             |
| The filter's update, and the monitors on it    | `rate_groups.filter_period_s`           |
| Monitors of what changes slowly                | `rate_groups.monitor_period_s`, in turn |
| The Sun's and the field's series               | `update_period_s` in each one's table   |
| Each housekeeping packet                       | Its period in `telemetry`, in turn      |

A period is rounded to whole cycles. Tasks that run in turn are spread over the cycles of their
period, so that no one cycle has them all.
"""

from fsw.services.clock import Clock
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real


class RateGroupTable(Table, name="rate_groups"):
    """The periods of the tasks that need not run in every cycle; 0 is every cycle."""

    filter_period_s: float = real("Between the filter's updates", "s", 0, 10, default=0.0)
    monitor_period_s: float = real(
        "Between runs of a slow monitor, while it passes", "s", 0, 60, default=4.0
    )


def whole_cycles(period_s: float, clock: Clock) -> int:
    return max(round(period_s / clock.period_s), 1)


class RateGroup:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.cycles_apart = 1

    @property
    def period_s(self) -> float:
        return self.cycles_apart * self._clock.period_s

    def set_period(self, period_s: float) -> None:
        self.cycles_apart = whole_cycles(period_s, self._clock)

    def is_due(self, turn: int = 0) -> bool:
        return (self._clock.cycles - 1 - turn) % self.cycles_apart == 0


class RateGroups:
    def __init__(self, clock: Clock) -> None:
        self.filter = RateGroup(clock)
        self.slow_monitors = RateGroup(clock)

    def read_periods(self, table: RateGroupTable) -> None:
        self.filter.set_period(table.filter_period_s)
        self.slow_monitors.set_period(table.monitor_period_s)
