"""The main process's laws for the bars, and the pitch loop for the wheel."""

import math

from fsw.maths.units import DEGREE
from fsw.maths.vectors import ZERO, Vector, clamp, cross, dot, scale, wrap
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real


class ControlTable(Table, name="control"):
    """Gains of orbit-rate rotation."""

    unloading_gain_per_s: float = real("k in M = k dH x B / |B|^2", "1/s", 0, 0.1)
    pitch_bandwidth_rad_s: float = real("Of the pitch loop", "rad/s", 1e-3, 0.5)
    pitch_damping: float = real("Its damping ratio", "", 0.1, 5)
    max_pitch_rate_deg_s: float = real("The fastest that it turns to its target", "deg/s", 0.01, 10)


def unloading_dipole(
    table: ControlTable, momentum: Vector, sun: Vector, field: Vector, bias_nms: float
) -> Vector:
    """M = k dH x B / |B|^2, where dH = (H - H0 S) + (H - H0 j). All are in the body frame.

    The first part of dH brings the momentum to the Sun, and the second damps nutation.
    """
    error = (
        2 * momentum[0] - bias_nms * sun[0],
        2 * momentum[1] - bias_nms * (sun[1] + 1),
        2 * momentum[2] - bias_nms * sun[2],
    )
    strength = dot(field, field)
    return scale(cross(error, field), table.unloading_gain_per_s / strength) if strength else ZERO


def dipole_for_torque(
    table: ControlTable, torque: Vector, excess_nms: float, field: Vector
) -> Vector:
    """M = B x T / |B|^2, with T = (Tx, -k (Hy - H0), Tz). It gives the part of T across B.

    The pitch torque is left to the wheel, and in its place the bars hold the momentum bias.
    """
    wanted = (torque[0], -table.unloading_gain_per_s * excess_nms, torque[2])
    strength = dot(field, field)
    return scale(cross(field, wanted), 1 / strength) if strength else ZERO


def pitch_angle(direction_body: Vector) -> float:
    """The turn about +y that brings +z nearest to a direction."""
    return math.atan2(direction_body[0], direction_body[2])


def pitch_error(target_body: Vector, avoided_body: Vector | None) -> float:
    """The short way to the target, unless that sweeps +z across the avoided direction."""
    error = pitch_angle(target_body)
    if avoided_body and 0 < pitch_angle(avoided_body) * error < error * error:
        return error - math.copysign(math.tau, error)
    return wrap(error)


def pitch_acceleration(table: ControlTable, error: float, target_rate: float, rate: float) -> float:
    """dw/dt = 2 z wn (sat(w_target + e wn / (2 z)) - w), for the pitch error e and rate w.

    Below the rate limit, the error obeys e" + 2 z wn e' + wn^2 e = 0.
    """
    bandwidth, damping = table.pitch_bandwidth_rad_s, table.pitch_damping
    wanted_rate = target_rate + error * bandwidth / (2 * damping)
    return (
        2 * damping * bandwidth * (clamp(wanted_rate, table.max_pitch_rate_deg_s * DEGREE) - rate)
    )
