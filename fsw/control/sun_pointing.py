"""Turn the Sun axis to the Sun from any attitude, with a Sun vector and a rate alone."""

import math

from fsw.axes import AxesTable
from fsw.control.keep_out import round_the_cone
from fsw.control.nutation import NutationDamping
from fsw.control.structural_filter import StructuralFilter, StructuralFilterTable
from fsw.control.sun_search import SunSearch
from fsw.maths.matrices import Matrix, multiply
from fsw.maths.units import DEGREE
from fsw.maths.vectors import (
    Vector,
    add,
    add_scaled,
    angle_between,
    cross,
    dot,
    norm,
    scale,
    subtract,
    unit,
)
from tlm_cmd.fields import real


class SunPointing(NutationDamping):
    """The fields that Sun Acquisition's and Safehold's tables share."""

    bandwidth_rad_s: float = real("Natural frequency near the Sun", "rad/s", 1e-3, 20)
    damping: float = real("Damping ratio", "", 0.3, 3)
    max_rate_deg_s: float = real("Fastest turn toward the Sun", "deg/s", 1e-3, 60)
    braking_deg_s2: float = real("Planned deceleration on the way in", "deg/s^2", 1e-5, 60)
    gyroscopic_torque_nm: float = real(
        "The turn slows to spend only this on momentum", "Nm", 1e-7, 10
    )
    opposite_deg: float = real("Beyond this angle any way round will do", "deg", 90, 179.9)


def turn_rate(
    law: SunPointing, axes: AxesTable, search: SunSearch, rate: Vector, momentum_nms: float
) -> Vector:
    """The body rate that would bring the axis to the Sun. With no Sun it is the search's.

    w_c = e min(a wn / (2 z), sqrt(2 braking a), max rate, gyroscopic torque / |H|)

    a is the Sun angle, e lies along (Sun axis) x S, and wn and z are the bandwidth and damping.

    A cross product fades to nothing opposite the Sun, so only its direction is used. Near that
    point it is all noise, and the turn goes on the way that the body is already going.
    """
    if search.sun_body is None and search.eclipsed:
        return search.rate_in_eclipse
    sun_body, angle, axis = search.sun_body, math.pi, search.axis
    if sun_body is not None:
        angle = angle_between(axes.sun, sun_body)
        opposite = angle > law.opposite_deg * DEGREE
        tilting = add_scaled(rate, axes.sun, -dot(rate, axes.sun))
        axis = unit(tilting if opposite else cross(axes.sun, sun_body), axes.across_sun)
    speed = _approach(law, angle)
    if speed * momentum_nms > law.gyroscopic_torque_nm:
        speed = law.gyroscopic_torque_nm / momentum_nms
    if sun_body is None or not axes.keep_out:
        return scale(axis, speed)
    # The body's turn swings the Sun the opposite way.
    room = angle_between(axes.payload, sun_body) - axes.keep_out
    allowed = math.copysign(_approach(law, abs(room)), room)
    inward = unit(cross(axes.payload, sun_body), axes.across_payload)
    return round_the_cone(sun_body, scale(axis, speed), inward, allowed)


def _approach(law: SunPointing, angle: float) -> float:
    return min(
        angle * law.bandwidth_rad_s / (2 * law.damping),
        math.sqrt(2 * law.braking_deg_s2 * DEGREE * angle),
        law.max_rate_deg_s * DEGREE,
    )


class SunPointer:
    """T = J F kd (w_c - w) + w_c x H: near the Sun, the PD law of Markley et al.

    Too few wheels cannot stop a spin w_z about the Sun axis, in which w_c turns and so takes
    the torque w_c x J w_z. That term stands in for w_c x H where it is the larger.
    """

    def __init__(self) -> None:
        self.search = SunSearch()
        self._filter = StructuralFilter()

    def torque(
        self,
        law: SunPointing,
        axes: AxesTable,
        structure: StructuralFilterTable | None,
        inertia: Matrix,
        rate: Vector,
        free_spin: float,
        momentum_body: Vector,
        period_s: float,
    ) -> Vector:
        """`structure` is None for a rate that has been smoothed already. `free_spin` is w_z."""
        spin_nms = dot(axes.across_sun, multiply(inertia, axes.across_sun)) * free_spin
        carried = (
            scale(axes.sun, spin_nms) if abs(spin_nms) > norm(momentum_body) else momentum_body
        )
        wanted = turn_rate(law, axes, self.search, rate, norm(carried))
        acceleration = scale(subtract(wanted, rate), 2 * law.damping * law.bandwidth_rad_s)
        if structure is not None:
            acceleration = self._filter.apply(
                structure, law.bandwidth_rad_s, law.damping, period_s, acceleration
            )
        return add(multiply(inertia, acceleration), cross(wanted, carried))
