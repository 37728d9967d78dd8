"""Reaction wheels: tachometers in, and torques out."""

import math
from collections.abc import Sequence

from fsw.devices.wheels.allocation import Allocation
from fsw.devices.wheels.table import WheelTable
from fsw.devices.wheels.tachometer import TachometerScreen
from fsw.maths.vectors import Z_AXIS, ZERO, Vector, clamp, weighted_sum
from hal.records import Samples, Values

# A wheel is at its ceiling once it is refused this share of the torque limit.
_LEAST_REFUSED = 1e-6
# The time constant of an approach to a speed: stable even on a tachometer that reads double.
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
        self._allocation = Allocation(self.table, (), Z_AXIS)
        self._dropped: frozenset[str] = frozenset()
        self._set_aside: frozenset[str] = frozenset()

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
        self._allocation = Allocation(table, self.live, sun_axis)
        self.full_control = self._allocation.full_control

    def read(
        self, table: WheelTable, answers: Samples, dropped: frozenset[str], step_s: float
    ) -> None:
        self.configure(table, dropped, self._set_aside, self._sun_axis)
        self.wild = {}
        most_change, inertia = table.motor_torque_nm * step_s, table.inertia_kg_m2
        gate, most = _WILD_JUMP * most_change, _WILD_SPEED * table.max_momentum_nms
        momenta: list[float] = []
        changes: list[float | None] = []
        felt: list[float] = []
        for index, name in enumerate(table.names):
            last, tachometer = self.momenta[index], self._tachometers[index]
            sample, reading, was_believed = answers.get(name), None, tachometer.believed
            if sample is not None and sample.valid and sample.values:
                reading = sample.values[0] * table.tach_scale[index] * inertia
            tachometer.take(reading, last, gate, most)
            # A change is `measured` between two believed readings, and `real` if the body felt it.
            if reading is not None and tachometer.believed:
                momentum, measured, real = reading, was_believed, was_believed
            else:
                momentum = table.friction.after_coasting(last, self.friction_scales[index], step_s)
                measured, real = False, sample is not None
                if reading is not None:
                    self.wild[name] = 1.0
                if real:
                    momentum += self._motors[index] * step_s
            momenta.append(momentum)
            changes.append(momentum - last if measured else None)
            # More than a motor can do is the tachometer's doing, and must not reach the rate model.
            felt.append(clamp(momentum - last, most_change) if real else 0.0)
        self.momenta, self.changes = momenta, changes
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
        return self._allocation.split(vector_body)

    def resting_momenta(self) -> list[float]:
        """Live wheels rest at zero, unless a failed one that is still coasting must be balanced."""
        against = [0.0 if live else -h for h, live in zip(self.momenta, self.live, strict=True)]
        return self.split(weighted_sum(self.table.unit_axes, against))

    def torques_for(self, torque_body: Vector) -> list[float]:
        """Net wheel torques whose reaction is `torque_body`."""
        x, y, z = torque_body
        return self._allocation.split_and_steer((-x, -y, -z), self.momenta)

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
        """From net torques on the rotors. With None the wheels coast."""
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
        if self._allocation.bias:
            worst = refused.index(max(refused, key=abs))
            alone = [float(index == worst) for index in range(len(refused))]
            path = self._allocation.null_space_part(alone)
            if path[worst] > _LEAST_NULL_SHARE:
                amount = refused[worst] / path[worst]
                torques = [t - amount * p for t, p in zip(torques, path, strict=True)]
                refused = self._refused(torques, period_s)
        self.at_ceiling = [abs(r) > _LEAST_REFUSED * table.torque_limit_nm for r in refused]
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
        """Adds friction, and scales all torques together so that their direction holds."""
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
