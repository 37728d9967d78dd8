"""What the spacecraft knows of itself in one cycle. It is all that a mode is told."""

import enum

from fsw.environment.surroundings import Surroundings
from fsw.maths.quaternions import Quaternion
from fsw.maths.vectors import Z_AXIS, ZERO, Vector
from hal.plain_data import plain_data


class RateTrust(enum.IntEnum):
    """How far the body rate can be trusted, least first."""

    NONE = 0  # no sensor gives it
    DISPUTED = 1  # other sensors contradict the gyros, so no thruster may fire on it
    CLIPPED = 2  # a gyro is saturated, so the body turns at least this fast
    SOUND = 3


@plain_data
class FieldMotion:
    """The field as the magnetometer alone gives it, in tesla, for a law that drives torquers."""

    now: Vector | None = None
    # What a dipole commanded now will meet. None while the torquers pause for a reading.
    ahead: Vector | None = None
    # The part of the body rate that is across the field.
    rate_across: Vector = ZERO
    # Successive readings, up to this cycle's. With 0, the field has been carried.
    readings: int = 0
    # The torquers', in the last cycle.
    torque: Vector = ZERO


NO_FIELD = FieldMotion()


@plain_data
class Estimate:
    """At the frame's instant. None stands for what is not known.

    `rate` is zero while `rate_trust` is NONE, and `momentum_body` is then the wheels' alone.
    """

    rate_trust: RateTrust = RateTrust.NONE
    rate: Vector = ZERO
    # The mean over the last cycle.
    mean_rate: Vector = ZERO
    momentum_body: Vector = ZERO
    q_body_from_gci: Quaternion | None = None
    # It counts the jumps to a new attitude, after each of which a plan must start again.
    attitude_starts: int = 0
    # The best of all sources, and its angle from the Sun axis.
    sun_body: Vector | None = None
    sun_angle: float | None = None
    # By a Sun sensor alone, and by the attitude alone.
    measured_sun_body: Vector | None = None
    predicted_sun_body: Vector | None = None
    sun_gci: Vector = Z_AXIS
    # In tesla, as measured.
    field_body: Vector | None = None
    surroundings: Surroundings | None = None
    # What the body felt in the last cycle, beyond what Euler's equation predicts.
    unmodelled_torque: Vector | None = None
    # Whether the coarse eyes contradict every gyro.
    gyros_denied: bool = False
    # Whether gyros give the rate on every axis.
    rate_from_gyros: bool = False
    field_motion: FieldMotion = NO_FIELD
