"""Reaction wheels: tachometers in, and torques out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from fsw.maths.matrices import (
    add_matrices,
    diagonal,
    dual_axes,
    gram,
    invert_symmetric,
    multiply,
    spans_space,
)
from fsw.maths.vectors import ZERO, Vector, clamp, unit, weighted_sum
from fsw.services.rules import require, require_one_each, require_unit
from hal.records import Samples, Values, device_names
from tlm_cmd.declarations import Table
from tlm_cmd.fields import integer, real

MAX_WHEELS = 6

# Keeps the split solvable with one wheel left.
_REGULARISER = 1e-6
# Slow enough to be stable on a tachometer that reads double.
_APPROACH_CYCLES = 4
# A step of this many times what the motor can do in a cycle is not believed.
_WILD_JUMP = 10


@dataclass(slots=True, eq=False)
class Friction:
    coulomb_nm: float
    viscous_per_s: float

    def at(self, momentum: float) -> float:
        return math.copysign(self.coulomb_nm, momentum) + self.viscous_per_s * momentum


class WheelTable(Table, name="wheels"):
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

    def check(self) -> None:
        require_unit("axes", self.axes)
        require(spans_space(self.axes), "axes", "do not cover all three body axes")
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


class Wheels:
    """Momenta are relative to the body. A silent wheel is taken to coast, and has no change.

    So is one in `wild`, whose tachometer has leapt away and not come back.
    """

    def __init__(self) -> None:
        self.momenta: list[float] = []
        self.changes: list[float | None] = []
        self.wild: dict[str, float] = {}
        self.live: tuple[bool, ...] = ()
        self.momentum_body = ZERO
        self.change_body = ZERO
        self.full_control = False
        self.saturated = False
        self._table: WheelTable | None = None
        self._heard: list[bool] = []
        self._shares: list[Vector] = []
        self._bias: list[float] = []
        self._dropped: frozenset[str] = frozenset()

    @property
    def table(self) -> WheelTable:
        assert self._table is not None, "read() comes first"
        return self._table

    def read(
        self, table: WheelTable, answers: Samples, dropped: frozenset[str], step_s: float
    ) -> None:
        self.configure(table, dropped)
        momenta, heard, was_wild = [], [], self.wild
        self.wild = {}
        for name, tach_scale, last, heard_last in zip(
            table.names, table.tach_scale, self.momenta, self._heard, strict=True
        ):
            sample = answers.get(name)
            momentum = last - clamp(table.friction.at(last) * step_s, abs(last))
            believed = False
            if sample and sample.valid and sample.values:
                reading = sample.values[0] * tach_scale * table.inertia_kg_m2
                jump = abs(reading - last) / (table.motor_torque_nm * step_s)
                believed = jump < _WILD_JUMP or not (heard_last or name in was_wild)
                if believed:
                    momentum = reading
                else:
                    self.wild[name] = 1.0
            momenta.append(momentum)
            heard.append(believed)
        self.changes = [
            now - last if heard_now and heard_last else None
            for now, last, heard_now, heard_last in zip(
                momenta, self.momenta, heard, self._heard, strict=True
            )
        ]
        self.momenta, self._heard = momenta, heard
        self.momentum_body = weighted_sum(table.unit_axes, momenta)
        # More than a motor can do is the tachometer's doing, and must not reach the rate model.
        most = table.motor_torque_nm * step_s
        self.change_body = weighted_sum(
            table.unit_axes, [clamp(c or 0.0, most) for c in self.changes]
        )

    def split(self, vector_body: Vector) -> list[float]:
        """The live wheels' shares of a momentum or torque. Without full control, z is given up."""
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
        steering = self._unseen_part(errors)
        time_s = self.table.steering_time_s
        return [torque + step / time_s for torque, step in zip(torques, steering, strict=True)]

    def torques_toward(self, momenta: Sequence[float], period_s: float) -> list[float]:
        """Net torques that take each live wheel to a momentum, as fast as its limit allows."""
        table, torques = self.table, []
        for target, now, live in zip(momenta, self.momenta, self.live, strict=True):
            spare = max(table.torque_limit_nm - abs(table.friction.at(now)), 0.0)
            torques.append(
                clamp((target - now) / (_APPROACH_CYCLES * period_s), spare) if live else 0.0
            )
        return torques

    def command(self, torques: Sequence[float] | None, period_s: float) -> dict[str, Values]:
        """Adds friction, and scales all torques together so that their direction holds.

        With None the wheels coast.
        """
        table = self.table
        motors = (
            [0.0] * len(self.live) if torques is None else self._motor_torques(torques, period_s)
        )
        return {
            name: (motor, float(live))
            for name, motor, live in zip(table.names, motors, self.live, strict=True)
        }

    def _motor_torques(self, torques: Sequence[float], period_s: float) -> list[float]:
        table, share, frictions = self.table, 1.0, []
        limit = table.torque_limit_nm
        for torque, momentum, live in zip(torques, self.momenta, self.live, strict=True):
            friction = clamp(table.friction.at(momentum + 0.5 * period_s * torque), limit)
            frictions.append(friction)
            if live and abs(share * torque + friction) > limit:
                share = (math.copysign(limit, torque) - friction) / torque
        self.saturated = share < 1.0
        return [
            clamp(share * torque + friction, limit) if live else 0.0
            for torque, friction, live in zip(torques, frictions, self.live, strict=True)
        ]

    def configure(self, table: WheelTable, dropped: frozenset[str]) -> None:
        if table is self._table and dropped == self._dropped:
            return
        count = len(table.axes)
        if count != len(self.momenta):
            self.momenta = [0.0] * count
        if self._table is None or (table.axes, table.tach_scale, table.inertia_kg_m2) != (
            self._table.axes,
            self._table.tach_scale,
            self._table.inertia_kg_m2,
        ):
            self._heard, self.wild = [False] * count, {}
        self._table, self._dropped = table, dropped
        self.live = tuple(
            name not in dropped and number != table.failed
            for number, name in enumerate(table.names, start=1)
        )
        axes = [a if live else ZERO for a, live in zip(table.unit_axes, self.live, strict=True)]
        self.full_control = spans_space(axes)
        self._shares = list(dual_axes(axes)) if self.full_control else _tilt_shares(axes)
        self._bias = self._spare_bias() if self.full_control and sum(self.live) > 3 else []

    def _unseen_part(self, momenta: Sequence[float]) -> list[float]:
        """The part of the live wheels' momenta that sums to nothing in the body."""
        held = [m if live else 0.0 for m, live in zip(momenta, self.live, strict=True)]
        seen = self.split(weighted_sum(self.table.unit_axes, held))
        return [total - part for total, part in zip(held, seen, strict=True)]

    def _spare_bias(self) -> list[float]:
        """Of all ways to sign the wheels, the one whose unseen part leaves the slowest fastest."""
        count, best, best_slowest = len(self.live), [], -1.0
        for signs in range(1 << (count - 1)):
            pattern = self._unseen_part([1.0 - 2 * (signs >> bit & 1) for bit in range(count)])
            fastest = max(map(abs, pattern))
            slowest = min(abs(p) for p, live in zip(pattern, self.live, strict=True) if live)
            if fastest > _REGULARISER and slowest / fastest > best_slowest + _REGULARISER:
                best_slowest = slowest / fastest
                best = [p / fastest * self.table.bias_momentum_nms for p in pattern]
        return best


def _tilt_shares(axes: Sequence[Vector]) -> list[Vector]:
    flat = [(x, y, 0.0) for x, y, _ in axes]
    inverse = invert_symmetric(add_matrices(gram(flat), diagonal(_REGULARISER, _REGULARISER, 1.0)))
    return [multiply(inverse, axis) for axis in flat]
