"""Rate groups: when a task is due, and how a slow monitor is run."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fsw.services.clock import Clock
from fsw.services.fdc import EnableMonitor
from fsw.services.monitors import Monitor, Rule, Runs, own_rules_table
from fsw.services.rate_groups import RateGroup
from hal.records import SensorFrame
from tests.harness import Core


@given(st.integers(1, 20), st.floats(0, 3), st.integers(0, 50))
def test_a_task_is_due_once_in_each_period_of_whole_cycles(rate_hz, period_s, turn):
    clock = Clock(1 / rate_hz)
    group, due = RateGroup(clock), []
    group.set_period(period_s)
    for tick in range(3 * group.cycles_apart):
        clock.advance(SensorFrame(tick, 0.0, {}))
        due += [tick] * group.is_due(turn)
    assert due == list(range(due[0], 3 * group.cycles_apart, group.cycles_apart))
    assert len(due) == 3
    assert group.period_s == pytest.approx(max(period_s, clock.period_s), abs=0.501 / rate_hz)


def test_a_slow_monitor_runs_in_every_cycle_once_it_fails():
    core = Core()
    core.run(EnableMonitor(monitor="all", enabled=False))
    monitor = Monitor("slow", "", "", rule=Rule(1, 3, "report"), runs=Runs.SLOWLY)
    fdc, kind = core.core.services.fdc, own_rules_table("slow_fdc", [monitor], ())
    values = []

    def measure():
        values.append(0.0 if len(values) < 3 else 2.0)
        return {"": values[-1]}

    fdc.watch({monitor: measure}, kind)
    fdc.read_rules({t.table_name: t for t in (kind(), *core.service.tables.values())})
    for _ in range(12):
        core.step()
    assert len(values) == 3
    while len(values) < 4:
        core.step()
    states = []
    for _ in range(2):
        core.step()
        states.append(fdc.report().state[-1])
    assert states == ["fail", "tripped"]
