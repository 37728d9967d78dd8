"""Monitors on one-wheel and two-wheel science."""

from collections.abc import Callable

from fsw.maths.units import DEGREE
from fsw.maths.vectors import norm
from fsw.missions.wmap.backups.spin_up import BiasTable
from fsw.missions.wmap.backups.spinner import CONING, Spinner
from fsw.missions.wmap.state import State
from fsw.protection.responses import ACTIONS
from fsw.services.fdc import Finding, Measure, Monitor, fdc_table

SPIN_SUN_ANGLE = Monitor("spin_sun_angle", "deg", "From +z to the Sun, on one or two wheels")
SPIN_WHEELS_LOST = Monitor(
    "spin_wheels_lost", "", "1 if the mode has too few wheels left", patch_can_cause=False
)
SPIN_ENTRY_TIME = Monitor("spin_entry_time", "s", "Time spent building and aligning the bias")
BIAS_OFFSET = Monitor("bias_offset", "deg", "From the momentum bias to the Sun")
BIAS_SIZE = Monitor("bias_size", "Nms", "From the bias's size to the table's")

SpinFdcTable = fdc_table(
    "spin_fdc", (SPIN_SUN_ANGLE, SPIN_WHEELS_LOST, SPIN_ENTRY_TIME, BIAS_OFFSET, BIAS_SIZE), ACTIONS
)


def spin_measures(state: State) -> dict[Monitor, Measure]:
    def in_spinner(measure: Callable[[Spinner], float | None]) -> Measure:
        def finding() -> Finding:
            mode = state.modes.current
            value = measure(mode) if isinstance(mode, Spinner) else None
            return None if value is None else {"": value}

        return finding

    def sun_angle(mode: Spinner) -> float | None:
        angle = state.sun_angle() if mode.keeps_sun_limit else None
        return None if angle is None else angle / DEGREE

    def bias_size(mode: Spinner) -> float | None:
        gap = abs(norm(state.rates.momentum_body) - state.tables.of(BiasTable).bias_nms)
        return gap if mode.submode == CONING else None

    return {
        SPIN_SUN_ANGLE: in_spinner(sun_angle),
        SPIN_WHEELS_LOST: in_spinner(lambda mode: mode.wheels_obstacle() is not None),
        SPIN_ENTRY_TIME: in_spinner(lambda mode: None if mode.submode == CONING else mode.entry_s),
        BIAS_OFFSET: in_spinner(
            lambda mode: mode.bias_offset / DEGREE if mode.submode == CONING else None
        ),
        BIAS_SIZE: in_spinner(bias_size),
    }
