"""Safehold on the wheels in low orbit, where the Sun sets and the wheels would fill.

The torquers steer the system momentum to a bias h on the Sun line. With gyros, the Sun is followed
through an eclipse on their rate, less the drift that they showed by day. Without, the wheels hold
their speeds and the bias holds the body: a torque T turns it by only T t / h.
"""

import math
from collections.abc import Sequence

from fsw.axes import AxesTable
from fsw.control.direction_rate import DirectionRate
from fsw.devices.wheels.drive import Wheels
from fsw.estimate import FieldMotion
from fsw.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.quaternions import from_rotation, transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import ZERO, Vector, add, add_scaled, cross, dot, norm, scale, subtract
from fsw.modes.safehold_wheels import SafeholdTable, WheelPointer
from fsw.services.clock import Clock
from fsw.services.tables import Tables

# A thirtieth of an orbit, whatever the spacecraft's size.
_UNLOADING_S = 200.0
# Longer than the penumbra, in which the eyes are noisy.
_MOMENTUM_SMOOTHING_S = 30.0
# Momentum this near the Sun axis is the bias. It is aligned over several periods of nutation.
_BIAS_COSINE, _ALIGNING_S = math.cos(30 * DEGREE), 200.0
# Drift is learnt only while the body is this still, and this near the Sun.
_STILL, _NEAR_COSINE = 1 * DEGREE, math.cos(20 * DEGREE)
# Earthshine moves the eyes' Sun by some degrees in minutes, so a short watch is only half believed.
_HALF_BELIEVED_S, _DRIFT_MEMORY_S = 300.0, 20000.0


class GyroDrift:
    """The gyros' drift across the Sun line: the turn that they report and the Sun does not make."""

    def __init__(self) -> None:
        self.drift = ZERO
        self._excess = ZERO
        self._watched_s = 0.0
        self._sun_body: Vector | None = None

    def update(self, rate: Vector | None, seen: Vector | None, axis: Vector, step_s: float) -> None:
        last, self._sun_body = self._sun_body, None
        if rate is None or seen is None or norm(rate) > _STILL or dot(seen, axis) < _NEAR_COSINE:
            return
        self._sun_body = seen
        if last is not None:
            excess = cross(transform(from_rotation(scale(rate, step_s)), last), seen)
            kept = 1 - step_s / _DRIFT_MEMORY_S
            self._excess = add_scaled(excess, self._excess, kept)
            self._watched_s = kept * self._watched_s + step_s
            self.drift = scale(self._excess, 1 / (self._watched_s + _HALF_BELIEVED_S))


class EclipsePointer:
    """`unloading_torque` is what it asks of the torquers, after each call for the wheels'."""

    def __init__(self, tables: Tables, clock: Clock, wheels: Wheels) -> None:
        self._tables = tables
        self._clock = clock
        self._wheels = wheels
        self._pointer = WheelPointer(tables, clock, wheels)
        self._observer = DirectionRate()
        self._gyro_drift = GyroDrift()
        self._momentum: Vector | None = None
        self.unloading_torque = ZERO

    def wheel_torques(
        self, seen: Vector | None, field: FieldMotion, gyro_rate: Vector | None, has_gyros: bool
    ) -> Sequence[float] | None:
        tables, wheels, step_s = self._tables, self._wheels, self._clock.step_s
        table, mass = tables.of(SafeholdTable), tables.of(MassTable)
        self._gyro_drift.update(gyro_rate, seen, tables.of(AxesTable).sun, step_s)
        spin = None
        if gyro_rate is not None:
            self._observer.start_from(gyro_rate)
            rate = gyro_rate = subtract(gyro_rate, self._gyro_drift.drift)
        else:
            rate = self._observed_rate(mass, seen, field)
            spin = dot(rate, seen) if seen and field.now else None
        torques = self._pointer.torques(seen, gyro_rate, has_gyros, spin)
        search = self._pointer.search
        if gyro_rate is None and seen is None:
            self.unloading_torque = ZERO
            awaiting_sunrise = search.sun_body is not None or search.eclipsed
            if awaiting_sunrise and wheels.full_control and not has_gyros:
                return self._hold_momentum(table)
            return torques
        momentum = add(multiply(mass.inertia_kg_m2, rate), wheels.momentum_body)
        last = self._momentum or momentum
        self._momentum = add_scaled(last, subtract(momentum, last), step_s / _MOMENTUM_SMOOTHING_S)
        # Two wheels point best with no momentum at all.
        bias_nms = table.sun_bias_nms if wheels.full_control else 0.0
        error = add_scaled(momentum, search.sun_body or ZERO, -bias_nms)
        self.unloading_torque = scale(error, -1 / _UNLOADING_S)
        return torques

    def _observed_rate(self, mass: MassTable, seen: Vector | None, field: FieldMotion) -> Vector:
        observer, step_s = self._observer, self._clock.step_s
        impulse = subtract(scale(field.torque, step_s), self._wheels.change_body)
        observer.predict(mass, impulse, self._wheels.momentum_body, step_s)
        observer.correct(seen, field, step_s)
        return observer.rate

    def _hold_momentum(self, table: SafeholdTable) -> list[float]:
        """The wheels keep all the momentum that there was at sunset, so the body stays at rest.

        It is free to turn about the bias, which would swing the Sun axis by twice the angle between
        them. So the wheels bring the bias onto that axis, slowly enough to start no nutation.
        """
        wheels, axis = self._wheels, self._tables.of(AxesTable).sun
        held = self._momentum or wheels.momentum_body
        if dot(held, axis) > _BIAS_COSINE * norm(held):
            toward = subtract(scale(axis, norm(held)), held)
            held = add_scaled(held, toward, self._clock.step_s / _ALIGNING_S)
        self._momentum = held
        gain = 2 * table.damping * table.bandwidth_rad_s
        return wheels.torques_for(scale(subtract(wheels.momentum_body, held), gain))
