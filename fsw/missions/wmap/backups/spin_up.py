"""The entry to one-wheel and two-wheel science: steady the body, then build the momentum bias."""

import math
from collections.abc import Sequence

from fsw.demand import Demand
from fsw.devices.thrusters.drive import MAX_THRUSTERS, ThrusterTable
from fsw.estimate import Estimate, RateTrust
from fsw.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.units import DEGREE
from fsw.maths.vectors import (
    Z_AXIS,
    ZERO,
    Vector,
    add_scaled,
    angle_between,
    cross,
    dot,
    norm,
    scale,
    subtract,
    weighted_sum,
)
from fsw.missions.wmap.backups.cone import closing_axis, fastest_from_rest, stored_at_rest
from fsw.modes.controls import Controls
from fsw.modes.pointing import ThrusterGains
from tlm_cmd.declarations import Table
from tlm_cmd.fields import integer, real

# The turn toward the Sun aims this far inside the start angle, so that it gets there.
_INSIDE = 0.95
# Slower than the rate loop by this factor, the turn does not overshoot.
_TURN_SLOWNESS = 4
# A pulse may fire a cycle late, and the gyros' mean rate shows all of it only in the cycle after.
_CYCLES_PER_TRIM = 3
# Each leaves the thrust's error, some 15 %, of what there was to trim.
_LEAST_TRIMS = 3


class BiasTable(Table, name="momentum_bias"):
    """The momentum bias of one-wheel and two-wheel science, and how it is built."""

    bias_nms: float = real("Its size. A change acts at the next entry", "Nms", 1e-3, 1000)
    start_within_deg: float = real("Thrusters first bring the Sun this near +z", "deg", 1, 90)
    turn_rate_deg_s: float = real("The fastest that they do so", "deg/s", 1e-3, 60)
    turn_time_s: float = real("After this long, FDC expects the Sun to be kept", "s", 0, 86400)
    still_deg_s: float = real("The body must then turn slower than this", "deg/s", 1e-4, 60)
    wheels_ready_nms: float = real("And the wheels be balanced within this", "Nms", 1e-5, 100)
    max_spin_deg_s: float = real(
        "It waits while a coasting wheel would make the spin faster than this", "deg/s", 0.01, 360
    )
    ramp_s: float = real("The bias is built in this time", "s", 1, 600)
    settle_s: float = real("Thrusters then trim it for at least this long", "s", 0, 600)
    measure_s: float = real("Its direction is measured for this long before any shot", "s", 0, 3600)
    thruster: int = integer("The one that then turns it to the Sun", 1, MAX_THRUSTERS)
    max_shot_s: float = real("The longest of those shots", "s", 0.001, 10)


def turning_rate(controls: Controls, sun_body: Vector, within: float) -> Vector:
    """w = min(kd (a - 0.95 within) / 4, turn rate) e, and zero once the Sun angle a is that small.

    kd is the thruster loop's, and e the closing axis.
    """
    table, damping = controls.tables.of(BiasTable), controls.tables.of(ThrusterGains).pid[2]
    excess = max(angle_between(Z_AXIS, sun_body) - _INSIDE * within, 0.0)
    speed = min(excess * damping / _TURN_SLOWNESS, table.turn_rate_deg_s * DEGREE)
    return scale(closing_axis(sun_body), speed)


def can_balance(controls: Controls, rest: Sequence[float]) -> bool:
    """Whether the live wheels can make up for a coasting one, without too fast a spin."""
    table = controls.tables.of(BiasTable)
    x, y, z = stored_at_rest(controls, rest)
    spin = multiply(controls.tables.of(MassTable).inverse_inertia, (0.0, 0.0, table.bias_nms - z))
    return (
        math.hypot(x, y) <= table.wheels_ready_nms and norm(spin) <= table.max_spin_deg_s * DEGREE
    )


def is_steady(
    controls: Controls, sun_body: Vector, within: float, rest: Sequence[float], rate: Vector
) -> bool:
    table = controls.tables.of(BiasTable)
    return (
        angle_between(Z_AXIS, sun_body) <= within
        and norm(rate) <= table.still_deg_s * DEGREE
        and fastest_from_rest(controls, rest) <= table.wheels_ready_nms
    )


class BiasBuilder:
    """An open-loop ramp with trims, each measured after the last has had its effect.

    Each cycle's impulse is (H_b - h) dt / T + w x (H - H_b) dt on the ramp, for the bias H_b and
    the wheels' momentum h. After it, every third cycle's is H_b - H.

    Feedback in every cycle would ring with late commands, and could drive a bending mode.
    """

    def __init__(self, controls: Controls) -> None:
        self._controls = controls
        self.restart()

    def restart(self) -> None:
        self._share = 0.0
        self._ramping_cycles = self._trimming_cycles = 0
        self._owed = ZERO

    @property
    def done(self) -> bool:
        controls = self._controls
        settling_cycles = controls.tables.of(BiasTable).settle_s / controls.clock.period_s
        return self._trimming_cycles >= max(settling_cycles, _LEAST_TRIMS * _CYCLES_PER_TRIM)

    def step(self, along_body: Vector, rest: Sequence[float], estimate: Estimate) -> Demand:
        """The ramp raises the body rate along its final direction, which keeps the Sun angle."""
        controls, table = self._controls, self._controls.tables.of(BiasTable)
        period_s, bias = controls.clock.period_s, scale(along_body, table.bias_nms)
        impulse = ZERO
        if estimate.rate_trust is RateTrust.DISPUTED:
            return Demand(controls.wheels.torques_toward(rest, period_s))
        if self._share < 1:
            self._ramping_cycles += 1
            if self._ramping_cycles % _CYCLES_PER_TRIM == 0:
                # Unequal thrusters would turn +z from the Sun. Lateness shows only along the bias.
                planned = scale(controls.wheels.momentum_body, 1 - self._share)
                error = subtract(planned, estimate.momentum_body)
                self._owed = add_scaled(error, along_body, -dot(error, along_body))
            rise = min(period_s / table.ramp_s, 1 - self._share)
            self._share += rise
            impulse = add_scaled(self._owed, subtract(bias, controls.wheels.momentum_body), rise)
            gyroscopic = cross(estimate.rate, subtract(estimate.momentum_body, bias))
            impulse = add_scaled(impulse, gyroscopic, period_s)
        else:
            self._trimming_cycles += 1
            if self._trimming_cycles % _CYCLES_PER_TRIM == 0:
                impulse = subtract(bias, estimate.momentum_body)
        on_times_s = controls.on_times_for(scale(impulse, 1 / period_s))
        self._owed = subtract(
            impulse, weighted_sum(controls.tables.of(ThrusterTable).torques, on_times_s)
        )
        return Demand(controls.wheels.torques_toward(rest, period_s), on_times_s)
