"""SAMPEX's housekeeping packets."""

import math

from fsw.maths.units import DEGREE
from fsw.maths.vectors import UNKNOWN, Vector, scale
from fsw.missions.sampex.attitude import SOURCES
from fsw.missions.sampex.modes import OrbitRateRotation
from fsw.missions.sampex.state import State
from fsw.missions.sampex.wheel import WheelTable
from tlm_cmd.declarations import Telemetry
from tlm_cmd.fields import choice, flag, integer, reading


class SensorStatus(Telemetry, name="sensors", structure=30):
    """Processed measurements in the body frame, and the Sun sensors' vote."""

    field_nt: Vector = reading("With the chosen x coil", "nT", shape=(3,))
    dss_sun_body: Vector = reading("By the digital Sun sensor", shape=(3,))
    css_sun_body: Vector = reading("By the coarse eyes", shape=(3,))
    dss_bad: bool = flag("Whether the vote stands against the DSS")
    dss_doubt_s: float = reading("What the vote has built up toward its latch", "s")


class ModelStatus(Telemetry, name="models", structure=31):
    """The onboard orbit and field, in GCI."""

    position_km: Vector = reading("Position", "km", shape=(3,))
    velocity_km_s: Vector = reading("Velocity", "km/s", shape=(3,))
    field_nt: Vector = reading("Magnetic field", "nT", shape=(3,))
    shadow_clearance_km: float = reading("Outside the Earth's shadow; negative in it", "km")


class ControlStatus(Telemetry, name="control", structure=32):
    """Attitude determination and guidance."""

    source: str = choice("The first of the two vectors", SOURCES)
    coasting: bool = flag("Whether the field is too near it, or lacking")
    derived_momentum_nms: Vector = reading("Before the filter, body frame", "Nms", shape=(3,))
    target_gci: Vector = reading("Where +z should point", shape=(3,))
    target_sign: int = integer("The latched sense of rotation; 0 for none yet", -1, 1)
    avoiding: bool = flag("Whether velocity avoidance has moved the target")
    pitch_error_deg: float = reading("The turn about +y still to make", "deg")


class ActuatorStatus(Telemetry, name="actuators", structure=33):
    """The wheel, and what either process commanded in the last cycle."""

    wheel_speed_rad_s: float = reading("By the tachometer, or else predicted", "rad/s")
    wheel_in_use: bool = flag("Neither dropped nor marked failed")
    wheel_pulse_s: float = reading("Width of the motor's pulse, signed", "s")
    dipole_a_m2: Vector = reading("The torquer bars'", "A m^2", shape=(3,))


def offer_telemetry(state: State, rotation: OrbitRateRotation) -> None:
    offer = state.services.housekeeping.offer
    offer(SensorStatus, lambda: _sensors(state))
    offer(ModelStatus, lambda: _models(state))
    offer(ControlStatus, lambda: _control(state, rotation))
    offer(ActuatorStatus, lambda: _actuators(state))


def _sensors(state: State) -> SensorStatus:
    return SensorStatus(
        field_nt=scale(state.field_reading or UNKNOWN, 1e9),
        dss_sun_body=state.sun.dss_reading or UNKNOWN,
        css_sun_body=state.sun.css,
        dss_bad=state.vote.dss_bad,
        dss_doubt_s=state.vote.doubt_s,
    )


def _models(state: State) -> ModelStatus:
    reference = state.reference
    return ModelStatus(
        position_km=reference.position_km if reference else UNKNOWN,
        velocity_km_s=reference.velocity_km_s if reference else UNKNOWN,
        field_nt=scale(reference.field_gci, 1e9) if reference else UNKNOWN,
        shadow_clearance_km=reference.shadow_clearance_km if reference else math.nan,
    )


def _control(state: State, rotation: OrbitRateRotation) -> ControlStatus:
    attitude = state.attitude
    target = rotation.target_gci if state.modes.current is rotation else None
    return ControlStatus(
        source=attitude.source,
        coasting=attitude.coasting,
        derived_momentum_nms=attitude.derived_momentum_body if attitude.known else UNKNOWN,
        target_gci=target or UNKNOWN,
        target_sign=rotation.guidance.sign if target else 0,
        avoiding=bool(target) and rotation.avoiding,
        pitch_error_deg=rotation.pitch_error / DEGREE if target else math.nan,
    )


def _actuators(state: State) -> ActuatorStatus:
    table = state.tables.of(WheelTable)
    return ActuatorStatus(
        wheel_speed_rad_s=state.wheel.momentum / table.inertia_kg_m2,
        wheel_in_use=state.wheel.in_use,
        wheel_pulse_s=state.motor_nm / table.motor_torque_nm * state.clock.period_s,
        dipole_a_m2=state.dipole_body,
    )
