"""Reaction wheels: tachometers in, and torques out."""

import math
from collections.abc import Sequence

from fsw.devices.wheels.table import WheelTable
from fsw.devices.wheels.tachometer import TachometerScreen
from fsw.maths.matrices import (
    about_axis,
    add_matrices,
    dual_axes,
    gram,
    invert_symmetric,
    multiply,
    spans_space,
)
from fsw.maths.vectors import Z_AXIS, ZERO, Vector, add_scaled, clamp, dot, weighted_sum
from hal.records import Samples, Values

# Keeps the split solvable with one wheel left.
_REGULARISER = 1e-6
# Slow enough to be stable on a tachometer that reads double.
_APPROACH_CYCLES = 4
# A wheel with less of itself in the null space has no other that can stand in for it.
_LEAST_NULL_SHARE = 0.05
# A step of this many times what the motor can do in a cycle is not believed.
_WILD_JUMP = 10
# Nor is a reading of this many times the top speed.
_WILD_SPEED = 1.5


class Wheels:
    """Momenta are relative to the body. A silent wheel is taken to coast, and has no change.

    One whose reading is invalid, or in `wild` for having leapt away, is taken to obey its commands.
    Commands are corrected by `torque_scales` and `friction_scales`, for whoever learns them to set.
    `doubted` has those whose tachometers have lately contradicted their commands, and until when.
    """

    def __init__(self) -> None:
        self.momenta: list[float] = []
        self.changes: list[float | None] = []
        self.wild: dict[str, float] = {}
        self.live: tuple[bool, ...] = ()
        self.torque_scales: list[float] = []
        self.friction_scales: list[float] = []
        self.at_ceiling: list[bool] = []
        self.momentum_body = ZERO
        self.change_body = ZERO
        self.full_control = False
        self.saturated = False
        self.doubted: dict[str, float] = {}
        self.table = WheelTable.empty()
        self._sun_axis = Z_AXIS
        self._tachometers: list[TachometerScreen] = []
        self._motors: list[float] = []
        self._powered: tuple[bool, ...] = ()
        self._shares: list[Vector] = []
        self._bias: list[float] = []
        self._dropped: frozenset[str] = frozenset()
        self._set_aside: frozenset[str] = frozenset()

    def read(
        self, table: WheelTable, answers: Samples, dropped: frozenset[str], step_s: float
    ) -> None:
        self.configure(table, dropped, self._set_aside, self._sun_axis)
        self.wild, self.changes = {}, []
        most_change, inertia = table.motor_torque_nm * step_s, table.inertia_kg_m2
        gate, most = _WILD_JUMP * most_change, _WILD_SPEED * table.max_momentum_nms
        momenta, felt = [], []
        for index, name in enumerate(table.names):
            last, tachometer = self.momenta[index], self._tachometers[index]
            sample, reading, was_believed = answers.get(name), None, tachometer.believed
            if sample is not None and sample.valid and sample.values:
                reading = sample.values[0] * table.tach_scale[index] * inertia
            tachometer.take(reading, last, gate, most)
            if reading is not None and tachometer.believed:
                momentum, measured, followed = reading, was_believed, was_believed
            else:
                momentum = table.friction.after_coasting(last, self.friction_scales[index], step_s)
                measured, followed = False, sample is not None
                if reading is not None:
                    self.wild[name] = 1.0
                if followed:
                    momentum += self._motors[index] * step_s
            momenta.append(momentum)
            self.changes.append(momentum - last if measured else None)
            # More than a motor can do is the tachometer's doing, and must not reach the rate model.
            felt.append(clamp(momentum - last, most_change) if followed else 0.0)
        self.momenta = momenta
        self.momentum_body = weighted_sum(table.unit_axes, momenta)
        self.change_body = weighted_sum(table.unit_axes, felt)

    @property
    def measured_count(self) -> int:
        """How many wheels are in use with a tachometer that is believed."""
        pairs = zip(self.live, self._tachometers, strict=True)
        return len([live for live, tachometer in pairs if live and tachometer.believed])

    def unproven_momentum(self) -> Vector:
        """What the tachometers have read from the first, and no wheel was seen to take up."""
        return weighted_sum(self.table.unit_axes, [each.unproven for each in self._tachometers])

    def split(self, vector_body: Vector) -> list[float]:
        """The live wheels' shares of a vector. Too few give up its part along the Sun axis."""
        x, y, z = vector_body
        return [a * x + b * y + c * z for a, b, c in self._shares]

    def resting_momenta(self) -> list[float]:
        """Live wheels rest at zero, unless a failed one that is still coasting must be balanced."""
        against = [0.0 if live else -h for h, live in zip(self.momenta, self.live, strict=True)]
        return self.split(weighted_sum(self.table.unit_axes, against))

    def torques_for(self, torque_body: Vector) -> list[float]:
        """Net wheel torques whose reaction is `torque_body`."""
        torques = self.split((-torque_body[0], -torque_body[1], -torque_body[2]))
        if not self._bias:
            return torques
        errors = [bias - now for bias, now in zip(self._bias, self.momenta, strict=True)]
        steering = self._null_space_part(errors)
        time_s = self.table.steering_time_s
        return [torque + step / time_s for torque, step in zip(torques, steering, strict=True)]

    def torques_toward(self, momenta: Sequence[float], period_s: float) -> list[float]:
        """Net torques that take each live wheel to a momentum, as fast as its limit allows."""
        table, torques = self.table, []
        for target, now, live, friction_scale in zip(
            momenta, self.momenta, self.live, self.friction_scales, strict=True
        ):
            spare = max(table.torque_limit_nm - friction_scale * abs(table.friction.at(now)), 0.0)
            torques.append(
                clamp((target - now) / (_APPROACH_CYCLES * period_s), spare) if live else 0.0
            )
        return torques

    def command(self, torques: Sequence[float] | None, period_s: float) -> dict[str, Values]:
        """Adds friction, and scales all torques together so that their direction holds.

        With None the wheels coast.
        """
        count = len(self.live)
        self.at_ceiling = [False] * count
        if torques is None:
            self._motors = [0.0] * count
        else:
            self._motors = self._motor_torques(self._below_ceiling(torques, period_s), period_s)
        commands: dict[str, Values] = {}
        for index, name in enumerate(self.table.names):
            commands[name] = (self._motors[index], 1.0 if self._powered[index] else 0.0)
        return commands

    def _below_ceiling(self, torques: Sequence[float], period_s: float) -> Sequence[float]:
        """Spare wheels take over, in the null space, the torque that would overspeed another."""
        table = self.table
        reach = _APPROACH_CYCLES * period_s * table.torque_limit_nm
        ceiling = table.speed_ceiling * table.max_momentum_nms
        if not self.momenta or ceiling - max(map(abs, self.momenta)) >= reach:
            return torques
        refused = self._refused(torques, period_s)
        if not any(refused):
            return torques
        if self._bias:
            worst = refused.index(max(refused, key=abs))
            path = self._null_space_part([float(i == worst) for i in range(len(refused))])
            if path[worst] > _LEAST_NULL_SHARE:
                amount = refused[worst] / path[worst]
                torques = [t - amount * p for t, p in zip(torques, path, strict=True)]
                refused = self._refused(torques, period_s)
        self.at_ceiling = [abs(r) > _REGULARISER * table.torque_limit_nm for r in refused]
        return [torque - part for torque, part in zip(torques, refused, strict=True)]

    def _refused(self, torques: Sequence[float], period_s: float) -> list[float]:
        """The part of each torque that would take its wheel past the speed ceiling."""
        table, refused = self.table, []
        approach_s = _APPROACH_CYCLES * period_s
        ceiling = table.speed_ceiling * table.max_momentum_nms
        for torque, momentum, live in zip(torques, self.momenta, self.live, strict=True):
            sense = 1.0 if momentum > 0 else -1.0
            room = max(ceiling - sense * momentum, 0.0)
            over = live and room < approach_s * min(sense * torque, table.torque_limit_nm)
            refused.append(torque - sense * room / approach_s if over else 0.0)
        return refused

    def _motor_torques(self, torques: Sequence[float], period_s: float) -> list[float]:
        table, share, parts = self.table, 1.0, []
        limit, table_friction = table.torque_limit_nm, table.friction
        for index, net in enumerate(torques):
            midway, gain = self.momenta[index] + 0.5 * period_s * net, self.torque_scales[index]
            torque = net / gain
            friction = clamp(self.friction_scales[index] * table_friction.at(midway) / gain, limit)
            live = self.live[index]
            parts.append((torque, friction, live))
            if live and abs(share * torque + friction) > limit:
                share = (math.copysign(limit, torque) - friction) / torque
        self.saturated = share < 1.0 or any(self.at_ceiling)
        return [
            clamp(share * torque + friction, limit) if live else 0.0
            for torque, friction, live in parts
        ]

    def configure(
        self,
        table: WheelTable,
        dropped: frozenset[str],
        set_aside: frozenset[str],
        sun_axis: Vector = Z_AXIS,
    ) -> None:
        """A dropped wheel loses its power. One that is set aside keeps it, but gets no torque."""
        if (
            table is self.table
            and dropped == self._dropped
            and set_aside == self._set_aside
            and sun_axis == self._sun_axis
        ):
            return
        count = len(table.axes)
        if count != len(self.momenta):
            self.momenta, self._motors = [0.0] * count, [0.0] * count
            self.torque_scales, self.friction_scales = [1.0] * count, [1.0] * count
            self.at_ceiling = [False] * count
        if (table.axes, table.tach_scale, table.inertia_kg_m2) != (
            self.table.axes,
            self.table.tach_scale,
            self.table.inertia_kg_m2,
        ):
            self._tachometers = [TachometerScreen() for _ in range(count)]
            self.wild = {}
        self.table, self._dropped, self._set_aside = table, dropped, set_aside
        self._sun_axis = sun_axis
        self._powered = tuple(
            name not in dropped and number != table.failed
            for number, name in enumerate(table.names, start=1)
        )
        self.live = tuple(
            powered and name not in set_aside
            for name, powered in zip(table.names, self._powered, strict=True)
        )
        axes = [a if live else ZERO for a, live in zip(table.unit_axes, self.live, strict=True)]
        self.full_control = spans_space(axes)
        self._shares = list(dual_axes(axes)) if self.full_control else _tilt_shares(axes, sun_axis)
        self._bias = self._spare_bias() if self.full_control and sum(self.live) > 3 else []

    def _null_space_part(self, momenta: Sequence[float]) -> list[float]:
        """The part of the live wheels' momenta that sums to nothing in the body."""
        held = [m if live else 0.0 for m, live in zip(momenta, self.live, strict=True)]
        seen = self.split(weighted_sum(self.table.unit_axes, held))
        return [total - part for total, part in zip(held, seen, strict=True)]

    def _spare_bias(self) -> list[float]:
        """The null-space bias that maximises the lowest wheel speed, of all the wheels' signs."""
        count, best, best_slowest = len(self.live), [], -1.0
        for signs in range(1 << (count - 1)):
            pattern = self._null_space_part([1.0 - 2 * (signs >> bit & 1) for bit in range(count)])
            fastest = max(map(abs, pattern))
            slowest = min(abs(p) for p, live in zip(pattern, self.live, strict=True) if live)
            if fastest > _REGULARISER and slowest / fastest > best_slowest + _REGULARISER:
                best_slowest = slowest / fastest
                best = [p / fastest * self.table.bias_momentum_nms for p in pattern]
        return best


def _tilt_shares(axes: Sequence[Vector], sun_axis: Vector) -> list[Vector]:
    flat = [add_scaled(axis, sun_axis, -dot(axis, sun_axis)) for axis in axes]
    inverse = invert_symmetric(add_matrices(gram(flat), about_axis(sun_axis, 1.0, _REGULARISER)))
    return [multiply(inverse, axis) for axis in flat]
