"""What the flight software believes of its reaction wheels."""

import math
from functools import cached_property

from fsw.maths.matrices import spans_space
from fsw.maths.vectors import Vector, clamp, unit
from fsw.services.rules import require, require_one_each, require_unit
from hal.plain_data import plain_data
from hal.records import device_names
from tlm_cmd.declarations import Table
from tlm_cmd.fields import integer, real

MAX_WHEELS = 6


@plain_data
class Friction:
    coulomb_nm: float
    viscous_per_s: float

    def at(self, momentum: float) -> float:
        return math.copysign(self.coulomb_nm, momentum) + self.viscous_per_s * momentum

    def after_coasting(self, momentum: float, scale: float, step_s: float) -> float:
        """With `scale` times this friction, which stops a wheel but cannot reverse it."""
        return momentum - clamp(scale * self.at(momentum) * step_s, abs(momentum))


class WheelTable(Table, name="wheels", optional=True):
    """The reaction wheels. A positive torque speeds a wheel up about its axis."""

    axes: tuple[Vector, ...] = real("Spin axis", "", -1, 1, shape=(3,), up_to=MAX_WHEELS)
    tach_scale: tuple[float, ...] = real(
        "Each tachometer's reading is multiplied by this", "", 0.1, 10, up_to=MAX_WHEELS
    )
    failed: int = integer("A wheel to keep powered off; 0 for none", 0, MAX_WHEELS, deliberate=True)
    inertia_kg_m2: float = real("Rotor inertia", "kg m^2", 1e-8, 10)
    torque_limit_nm: float = real("The most that is ever commanded", "Nm", 1e-6, 10)
    motor_torque_nm: float = real("The most that a motor can give", "Nm", 1e-6, 10)
    max_momentum_nms: float = real("What a wheel holds at its top speed", "Nms", 1e-5, 1000)
    coulomb_friction_nm: float = real("Friction at any speed", "Nm", 0, 1)
    viscous_friction_nm_s: float = real("Friction for each rad/s", "Nm s", 0, 0.1)
    torque_tolerance: float = real("Share of a commanded torque that may be missing", "", 0, 1)
    friction_learning_s: float = real(
        "Time constant for learning the true friction", "s", 1, 1e5, default=50.0
    )
    bias_momentum_nms: float = real("Spare wheels are steered this far from rest", "Nms", 0, 1000)
    steering_time_s: float = real("Time constant of that steering", "s", 1, 1e5)
    friction_tolerance: float = real(
        "A healthy wheel may have this many times the friction above",
        "",
        1,
        100,
        default=4.0,
        added=True,
    )
    tach_step_rad_s: float = real(
        "A tachometer may count in steps this large", "rad/s", 1e-6, 100, default=0.105, added=True
    )
    speed_ceiling: float = real(
        "No wheel is driven past this share of its top speed", "", 0.1, 1, default=0.98, added=True
    )

    def check(self) -> None:
        require_unit("axes", self.axes)
        require(
            len(self.axes) < 3 or spans_space(self.axes), "axes", "do not cover all three body axes"
        )
        require_one_each(len(self.axes), "wheels", tach_scale=self.tach_scale)
        require(self.failed <= len(self.axes), "failed", f"there are {len(self.axes)} wheels")
        require(
            self.coulomb_friction_nm < self.torque_limit_nm <= self.motor_torque_nm,
            "torque_limit_nm",
            "must lie between coulomb_friction_nm and motor_torque_nm",
        )
        require(
            self.bias_momentum_nms < self.max_momentum_nms,
            "bias_momentum_nms",
            "must be below max_momentum_nms",
        )

    @cached_property
    def names(self) -> tuple[str, ...]:
        return device_names("rwa", len(self.axes))

    @cached_property
    def unit_axes(self) -> tuple[Vector, ...]:
        return tuple(map(unit, self.axes))

    @cached_property
    def friction(self) -> Friction:
        return Friction(self.coulomb_friction_nm, self.viscous_friction_nm_s / self.inertia_kg_m2)
