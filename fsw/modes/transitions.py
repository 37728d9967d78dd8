"""Every allowed change of mode, and its guards."""

from fsw.control.guidance import SlewTable
from fsw.maths.units import DEGREE
from fsw.missions.wmap.backups.algorithms import Backups
from fsw.missions.wmap.observing import scan_momentum_obstacle
from fsw.missions.wmap.state import State
from fsw.modes.delta_v import BurnPlan
from fsw.modes.names import (
    DELTA_H,
    DELTA_V,
    INERTIAL,
    OBSERVING,
    ONE_WHEEL_SCIENCE,
    SAFEHOLD_CSS,
    SAFEHOLD_IRU,
    SUN_ACQUISITION,
    THRUSTER_INERTIAL,
    TWO_WHEEL_SCIENCE,
)
from fsw.services.modes import ANY_MODE, Transitions

# So that sensor noise does not refuse an attitude that is on the limit itself.
_SUN_NOISE_DEG = 0.03


def transitions(state: State, burns: BurnPlan, backups: Backups) -> Transitions:
    def rate() -> str | None:
        return None if state.rates.known else "no sensor gives the body rate"

    def attitude() -> str | None:
        return None if state.attitude.known else "there is no attitude estimate yet"

    def sun() -> str | None:
        angle, limit_deg = state.sun_angle(), state.tables.of(SlewTable).sun_limit_deg
        inside = angle is not None and angle <= (limit_deg + _SUN_NOISE_DEG) * DEGREE
        if inside or (state.mode.keeps_sun and state.pointing.outside_by_command):
            return None
        return f"the Sun is not yet within {limit_deg:g} deg of +z"

    def all_axes() -> str | None:
        return None if state.wheels.full_control else "the wheels in use do not control all axes"

    def thrusters() -> str | None:
        return None if state.can_thrust else "the valve is shut, or thrusters are lacking"

    def scan_momentum() -> str | None:
        return scan_momentum_obstacle(state)

    def burn_due() -> str | None:
        return None if burns.cleared_to_start else "only the delta_v command starts a burn"

    def no_override() -> str | None:
        if state.pointing.outside_by_command:
            return "a slew has overridden the Sun limit; slew back inside it first"
        return None

    two_wheels, one_wheel = backups.two_wheel.wheels_obstacle, backups.one_wheel.wheels_obstacle
    return {
        (ANY_MODE, SAFEHOLD_IRU): (),
        (ANY_MODE, SAFEHOLD_CSS): (),
        (ANY_MODE, SUN_ACQUISITION): (rate,),
        (SUN_ACQUISITION, INERTIAL): (attitude, sun, all_axes),
        (SUN_ACQUISITION, THRUSTER_INERTIAL): (attitude, sun, thrusters),
        (SUN_ACQUISITION, DELTA_H): (rate, thrusters),
        (SUN_ACQUISITION, ONE_WHEEL_SCIENCE): (attitude, thrusters, one_wheel),
        (INERTIAL, OBSERVING): (scan_momentum,),
        (INERTIAL, THRUSTER_INERTIAL): (thrusters,),
        (INERTIAL, DELTA_V): (burn_due, thrusters),
        (INERTIAL, DELTA_H): (thrusters,),
        (OBSERVING, INERTIAL): (),
        (THRUSTER_INERTIAL, INERTIAL): (all_axes,),
        (THRUSTER_INERTIAL, DELTA_V): (burn_due,),
        (THRUSTER_INERTIAL, DELTA_H): (),
        (THRUSTER_INERTIAL, TWO_WHEEL_SCIENCE): (no_override, two_wheels),
        (THRUSTER_INERTIAL, ONE_WHEEL_SCIENCE): (one_wheel,),
        (TWO_WHEEL_SCIENCE, THRUSTER_INERTIAL): (sun, thrusters),
        (TWO_WHEEL_SCIENCE, ONE_WHEEL_SCIENCE): (thrusters, one_wheel),
        (ONE_WHEEL_SCIENCE, THRUSTER_INERTIAL): (sun, thrusters),
        (DELTA_V, DELTA_H): (),
        (DELTA_H, INERTIAL): (attitude, sun, all_axes),
        (DELTA_H, THRUSTER_INERTIAL): (attitude, sun),
    }
