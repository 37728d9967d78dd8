"""SAMPEX's released housekeeping packets. Each is filled in by the part that declares it."""

from fsw.maths.vectors import Vector
from fsw.missions.sampex.attitude import SOURCES
from tlm_cmd.declarations import Telemetry
from tlm_cmd.fields import choice, flag, integer, reading


class SensorStatus(Telemetry, name="sensors", structure=30):
    """Processed measurements in the body frame, and the Sun sensors' vote."""

    field_nt: Vector = reading("With the chosen x coil", "nT", shape=(3,))
    dss_sun_body: Vector = reading("By the digital Sun sensor", shape=(3,))
    css_sun_body: Vector = reading("By the coarse eyes", shape=(3,))
    dss_bad: bool = flag("Whether the vote stands against the DSS")
    dss_doubt_s: float = reading("The net time for which it has been outvoted", "s")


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
