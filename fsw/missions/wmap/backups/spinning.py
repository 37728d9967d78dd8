"""The part `spinning`: the monitors and the command that one-wheel and two-wheel science share."""

from collections.abc import Callable

from fsw.layouts import COMMON
from fsw.maths.units import DEGREE
from fsw.maths.vectors import norm
from fsw.missions.wmap.backups.precession import NO_ADJUST_NEEDED, AdjustMomentum, AdjustTable
from fsw.missions.wmap.backups.spin_up import BiasTable
from fsw.missions.wmap.backups.spinner import AWAITING_WHEEL, CONING, Spinner
from fsw.missions.wmap.names import ONE_WHEEL_SCIENCE, TWO_WHEEL_SCIENCE
from fsw.part import Part
from fsw.services.commands import RejectedError
from fsw.services.modes import ModeManager
from fsw.services.monitors import Finding, Measure, Monitor, Runs, own_rules_table
from fsw.services.tables import Tables
from fsw.vehicle import Vehicle

SPIN_SUN_ANGLE = Monitor("spin_sun_angle", "deg", "From +z to the Sun, on one or two wheels")
SPIN_WHEELS_LOST = Monitor(
    "spin_wheels_lost", "", "1 if the mode has too few wheels left", patch_can_cause=False
)
SPIN_ENTRY_TIME = Monitor(
    "spin_entry_time", "s", "Time spent building and aligning the bias", runs=Runs.SLOWLY
)
BIAS_OFFSET = Monitor("bias_offset", "deg", "From the momentum bias to the Sun", runs=Runs.SLOWLY)
BIAS_SIZE = Monitor("bias_size", "Nms", "From the bias's size to the table's", runs=Runs.SLOWLY)

SpinFdcTable = own_rules_table(
    "spin_fdc",
    [SPIN_SUN_ANGLE, SPIN_WHEELS_LOST, SPIN_ENTRY_TIME, BIAS_OFFSET, BIAS_SIZE],
    COMMON.actions,
)


def _measures(modes: ModeManager, tables: Tables) -> dict[Monitor, Measure]:
    def in_spinner(measure: Callable[[Spinner], float | None]) -> Measure:
        def finding() -> Finding:
            mode = modes.current
            value = measure(mode) if isinstance(mode, Spinner) else None
            return None if value is None else {"": value}

        return finding

    def sun_angle(mode: Spinner) -> float | None:
        angle = modes.estimate.sun_angle if mode.keeps_sun_limit else None
        return None if angle is None else angle / DEGREE

    def bias_size(mode: Spinner) -> float | None:
        gap = abs(norm(modes.estimate.momentum_body) - tables.of(BiasTable).bias_nms)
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


def _install(vehicle: Vehicle) -> None:
    def adjust(command: AdjustMomentum) -> None:
        mode = vehicle.modes.current
        if not isinstance(mode, Spinner):
            raise RejectedError(
                f"it needs {TWO_WHEEL_SCIENCE} or {ONE_WHEEL_SCIENCE}, not {mode.name}"
            )
        mode.adjust.start(command)

    vehicle.services.commands.handle(AdjustMomentum, adjust)
    vehicle.services.fdc.watch(_measures(vehicle.modes, vehicle.tables), SpinFdcTable)


PART = Part(
    _install,
    (BiasTable, AdjustTable, SpinFdcTable, AdjustMomentum, NO_ADJUST_NEEDED, AWAITING_WHEEL),
    requires=("wheels", "thruster_control", "backups"),
)
