"""Nutation damping, for a spinning body that has too few wheels to point by force.

Let z be the Sun axis. Coning about a momentum bias, z moves fast but never away from the bias.
Stopping that motion takes more torque than one or two wheels have, and trying to throws z far from
the Sun. Narrowing the cone takes little: with e along z x H, the wheels' momentum h changes the
angle a from z to H at da/dt = (J^-1 h) . e. So each wheel is steered to

    h_i = rest_i + g axis_i . (H x z)

With k = 1 - Jz / J on x and on y, a lone wheel is stable only while g |kx - ky| / 2 < kx ky, and
the tables do not know that difference well enough. A cone that keeps widening shows it, and g is
then cut for the rest of the visit to the mode.
"""

import math

from fsw.devices.wheels.drive import Wheels
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, angle_between, cross, dot, norm, scale
from tlm_cmd.fields import real
from tlm_cmd.record import Record

# A symmetric body's cone widens by up to 7 % while the wheel runs up to its first command.
_WIDENING = 1.2
# Stable on WMAP with each moment 5 % off.
_GENTLE_GAIN = 0.08


class NutationDamping(Record):
    """When a Sun-pointing mode that lacks a wheel damps nutation instead, and how hard."""

    bias_above_nms: float = real("Momentum above this is a bias", "Nms", 0, 1e4)
    bias_within_deg: float = real("It is followed if this near the Sun", "deg", 0, 90)
    nutation_above_deg: float = real("Until the Sun axis is this near it", "deg", 0, 90)
    nutation_gain: float = real("Wheel momentum for each Nms across that axis", "", 0, 1)


class NutationDamper:
    def __init__(self) -> None:
        self._narrowest_cone = math.pi
        self._asymmetric = False

    def momenta(
        self,
        law: NutationDamping,
        wheels: Wheels,
        sun_axis: Vector,
        sun_body: Vector | None,
        momentum_body: Vector,
    ) -> list[float] | None:
        """The momentum that each wheel should have, or None if ordinary pointing will do."""
        if (
            wheels.full_control
            or sun_body is None
            or norm(momentum_body) < law.bias_above_nms
            or angle_between(momentum_body, sun_body) > law.bias_within_deg * DEGREE
            or (cone := angle_between(momentum_body, sun_axis)) < law.nutation_above_deg * DEGREE
        ):
            self._narrowest_cone = math.pi
            return None
        gain = law.nutation_gain
        if wheels.measured_count < 2:
            self._narrowest_cone = min(self._narrowest_cone, cone)
            self._asymmetric = self._asymmetric or cone > _WIDENING * self._narrowest_cone
            gain = min(gain, _GENTLE_GAIN) if self._asymmetric else gain
        wanted = scale(cross(momentum_body, sun_axis), gain)
        return [
            resting + dot(axis, wanted)
            for axis, resting in zip(wheels.table.unit_axes, wheels.resting_momenta(), strict=True)
        ]
