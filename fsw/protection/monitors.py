"""Monitors on the spacecraft as a whole, and on whether the mode has what it needs."""

from fsw.maths.units import DEGREE
from fsw.maths.vectors import norm
from fsw.missions.wmap.state import State
from fsw.modes.delta_v import DeltaV
from fsw.modes.names import OBSERVING, SAFEHOLD_MODES
from fsw.modes.sun_acquisition import SunAcquisition
from fsw.services.fdc import Finding, Measure, Monitor

SUN_ANGLE = Monitor("sun_angle", "deg", "From +z to the Sun, in a mode that should keep it")
ATTITUDE_ERROR = Monitor("attitude_error", "deg", "From the planned attitude, on wheels")
THRUSTER_ERROR = Monitor("thruster_error", "deg", "From the planned attitude, on thrusters")
SYSTEM_MOMENTUM = Monitor("system_momentum", "Nms", "System momentum, in a pointing mode on wheels")
SCAN_MOMENTUM = Monitor("scan_momentum", "Nms", "System momentum across +z, in the scan")
BURN_TIME = Monitor("burn_time", "", "A burn's time so far, as a share of its plan")
ACQUISITION_TIME = Monitor(
    "acquisition_time", "s", "How long Sun Acquisition has been without the Sun"
)
OVERRUNS = Monitor("overruns", "", "Ticks skipped before this cycle")
ATTITUDE_LOST = Monitor("attitude_lost", "", "1 if the mode needs an attitude and there is none")
RATE_LOST = Monitor("rate_lost", "", "1 if no sensor gives the body rate")
WHEELS_LOST = Monitor(
    "wheels_lost",
    "",
    "1 if the mode needs three axes of wheel control and lacks one",
    patch_can_cause=False,
)
THRUSTERS_LOST = Monitor("thrusters_lost", "", "1 if the mode needs thrusters and lacks them")

MONITORS: tuple[Monitor, ...] = (
    SUN_ANGLE,
    ATTITUDE_ERROR,
    THRUSTER_ERROR,
    SYSTEM_MOMENTUM,
    SCAN_MOMENTUM,
    BURN_TIME,
    ACQUISITION_TIME,
    OVERRUNS,
    ATTITUDE_LOST,
    RATE_LOST,
    WHEELS_LOST,
    THRUSTERS_LOST,
)


def _unless(sound: bool) -> Finding:
    return {"": 0.0 if sound else 1.0}


def flight_measures(state: State) -> dict[Monitor, Measure]:
    modes, pointing, rates = state.modes, state.pointing, state.rates

    def sun_angle() -> Finding:
        if not state.mode.keeps_sun or pointing.outside_by_command:
            return None
        angle = state.sun_angle()
        return None if angle is None else {"": angle / DEGREE}

    def tracking_error(on_thrusters: bool) -> Finding:
        mode = state.mode
        if mode.needs_thrusters != on_thrusters or not (mode.needs_attitude and pointing.active):
            return None
        return {"": norm(pointing.tracking.error) / DEGREE}

    def scan_momentum() -> Finding:
        x, y, _ = rates.momentum_body
        return {"": norm((x, y, 0.0))} if modes.current.name == OBSERVING else None

    def burn_time() -> Finding:
        return {"": modes.current.overtime} if isinstance(modes.current, DeltaV) else None

    def acquisition_time() -> Finding:
        return (
            {"": modes.current.searching_s} if isinstance(modes.current, SunAcquisition) else None
        )

    return {
        SUN_ANGLE: sun_angle,
        ATTITUDE_ERROR: lambda: tracking_error(on_thrusters=False),
        THRUSTER_ERROR: lambda: tracking_error(on_thrusters=True),
        SYSTEM_MOMENTUM: lambda: (
            {"": norm(rates.momentum_body)} if state.mode.needs_all_axes else None
        ),
        SCAN_MOMENTUM: scan_momentum,
        BURN_TIME: burn_time,
        ACQUISITION_TIME: acquisition_time,
        OVERRUNS: lambda: {"": float(state.clock.skipped)},
        ATTITUDE_LOST: lambda: _unless(state.attitude.known) if state.mode.needs_attitude else None,
        RATE_LOST: lambda: None if modes.current.name in SAFEHOLD_MODES else _unless(rates.known),
        WHEELS_LOST: lambda: (
            _unless(state.wheels.full_control) if state.mode.needs_all_axes else None
        ),
        THRUSTERS_LOST: lambda: _unless(state.can_thrust) if state.mode.needs_thrusters else None,
    }
