"""Which way the arrays face, and the payload looks."""

from functools import cached_property

from fsw.maths.quaternions import Quaternion, from_axes
from fsw.maths.units import DEGREE
from fsw.maths.vectors import (
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    Vector,
    across,
    add_scaled,
    angle_between,
    cross,
    dot,
    norm,
    unit,
)
from fsw.services.rules import UNIT_TOLERANCE, require, require_unit
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

_AXIS_NAMES = {X_AXIS: "x", Y_AXIS: "y", Z_AXIS: "z"}


class AxesTable(Table, name="axes"):
    """The body's two axes that are pointed."""

    sun_axis: Vector = real("The arrays' normal", "", -1, 1, shape=(3,), default=Z_AXIS)
    payload_axis: Vector = real("Where the payload looks", "", -1, 1, shape=(3,), default=X_AXIS)
    keep_out_deg: float = real(
        "The payload stays this far from the Sun; 0 for no limit", "deg", 0, 85, default=0.0
    )
    keep_out_margin_deg: float = real(
        "Plans stay this much further, for the pointing error", "deg", 0, 5, default=0.5
    )

    def check(self) -> None:
        require_unit("sun_axis", [self.sun_axis])
        require_unit("payload_axis", [self.payload_axis])
        apart = angle_between(self.sun, self.payload)
        require(
            self.keep_out <= apart,
            "keep_out_deg",
            f"with its margin, is more than the {apart / DEGREE:.1f} deg between the two axes,"
            " so the arrays could never face the Sun",
        )

    @cached_property
    def sun(self) -> Vector:
        return unit(self.sun_axis)

    @cached_property
    def payload(self) -> Vector:
        return unit(self.payload_axis)

    @cached_property
    def keep_out(self) -> float:
        """The half angle that plans keep, or 0."""
        return (self.keep_out_deg + self.keep_out_margin_deg) * DEGREE if self.keep_out_deg else 0.0

    @cached_property
    def roll_matters(self) -> bool:
        """Whether a roll about the payload axis moves the arrays."""
        return norm(cross(self.sun, self.payload)) > UNIT_TOLERANCE

    @cached_property
    def across_payload(self) -> Vector:
        """The second axis: square to the payload's, on the arrays' side if they have one."""
        return unit(across(self.sun if self.roll_matters else self.across_sun, self.payload))

    @cached_property
    def across_sun(self) -> Vector:
        """The array frame's x axis: the body's, as nearly as may be, or else its y axis."""
        near = X_AXIS if abs(self.sun[0]) < 0.9 else Y_AXIS
        return unit(add_scaled(near, self.sun, -dot(near, self.sun)))

    @cached_property
    def q_array_from_body(self) -> Quaternion | None:
        """The array frame has z on the Sun axis. None says that it is the body frame."""
        if self.sun == Z_AXIS:
            return None
        return from_axes((self.across_sun, cross(self.sun, self.across_sun), self.sun))

    @cached_property
    def sun_axis_name(self) -> str:
        x, y, z = self.sun
        if name := _AXIS_NAMES.get((abs(x), abs(y), abs(z))):
            return f"{'+' if x + y + z > 0 else '-'}{name}"
        return "the Sun axis"
