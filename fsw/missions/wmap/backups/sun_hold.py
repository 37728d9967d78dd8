"""Keeping the Sun on thrusters alone, for when no wheel can hold the cone.

Left to itself, an asymmetric body swings out of its cone, and a faulty wheel drives it further.
So the spin is stopped, and +z drifts to and fro within half the Sun limit:

    T = F(s) kd J (w_c - w)

w_c turns toward the Sun beyond that angle, and is zero inside it. kd is the thruster loop's, and F
the structural filter. What whole pulses leave out is dropped, so nothing fires while
|w_c - w| < p / (2 kd J dt), for a pulse's impulse p. No tachometer has a say in it.
"""

from fsw.control.slew_limits import SlewTable
from fsw.control.structural_filter import StructuralFilter, StructuralFilterTable
from fsw.demand import Demand
from fsw.estimate import Estimate, RateTrust
from fsw.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Z_AXIS, ZERO, Vector, angle_between, dot, scale, subtract
from fsw.missions.wmap.backups.cone import closing_axis
from fsw.missions.wmap.backups.spin_up import turning_rate
from fsw.missions.wmap.names import ONE_WHEEL_SCIENCE, THRUSTER_SUN_HOLD
from fsw.modes.controls import Controls
from fsw.modes.names import SUN_ACQUISITION, THRUSTER_INERTIAL
from fsw.modes.pointing import ThrusterGains
from fsw.services.modes import Mode, Motion, Need

_SHARE_OF_SUN_LIMIT = 0.5


class ThrusterSunHold(Mode):
    """The wheels coast. It lasts until a command, since nothing below it could keep the Sun."""

    name = THRUSTER_SUN_HOLD
    needs = (Need.RATE, Need.THRUSTERS)
    entered_from = (ONE_WHEEL_SCIENCE, SUN_ACQUISITION, THRUSTER_INERTIAL)
    leads_to = (ONE_WHEEL_SCIENCE, THRUSTER_INERTIAL)
    motion = Motion.STEADY

    def __init__(self, controls: Controls) -> None:
        self._controls = controls

    def enter(self, previous: Mode, estimate: Estimate) -> None:
        self._filter = StructuralFilter()

    def step(self, estimate: Estimate) -> Demand:
        controls, tables = self._controls, self._controls.tables
        if estimate.rate_trust <= RateTrust.DISPUTED:
            # The filter must not keep a false rate, to fire on once the doubt has passed.
            self._filter = StructuralFilter()
            return Demand()
        within = _SHARE_OF_SUN_LIMIT * tables.of(SlewTable).sun_limit_deg * DEGREE
        sun_body = undisputed_sun(estimate.measured_sun_body, estimate.predicted_sun_body)
        wanted = ZERO if sun_body is None else turning_rate(controls, sun_body, within)
        gains = tables.of(ThrusterGains)
        # `rate` is carried to the frame's instant by the tachometers, and `mean_rate` is not.
        lacking = multiply(tables.of(MassTable).inertia_kg_m2, subtract(wanted, estimate.mean_rate))
        torque = self._filter.apply(
            tables.of(StructuralFilterTable),
            gains.bandwidth_rad_s,
            gains.damping,
            controls.clock.period_s,
            scale(lacking, gains.pid[2]),
        )
        return Demand(None, controls.on_times_for(torque))


def undisputed_sun(measured: Vector | None, predicted: Vector | None) -> Vector | None:
    """Of a Sun sensor's Sun and the attitude's, the nearer to +z. None if they lead apart."""
    if measured is None or predicted is None:
        return measured or predicted
    if dot(closing_axis(measured), closing_axis(predicted)) <= 0:
        return None
    nearer = angle_between(Z_AXIS, measured) < angle_between(Z_AXIS, predicted)
    return measured if nearer else predicted
