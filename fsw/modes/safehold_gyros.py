"""Safehold's own check on the gyros, for when the main process is not there to drop one."""

from fsw.devices.gyros import GyroReading, GyroTable, read_gyros, units_split
from fsw.devices.thrusters.drive import Thrusters
from fsw.devices.wheels.drive import Wheels
from fsw.estimation.rates.direction_witness import DirectionWitness
from fsw.estimation.rates.model import rate_change
from fsw.estimation.rates.observer import RateTable
from fsw.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, add, add_scaled, norm, subtract
from fsw.services.tables import Tables
from hal.records import Samples

# Multiples of `rates.wild_deg_s`.
# Safehold knows neither the gyros' bias nor how the structure rings, so its limits are wide.
_JUMP_OVER_WILD = 8
_SPLIT_OVER_WILD = 4
_DRIFT_OVER_WILD = 2
_NO_THRUST = Thrusters()


class GyroCheck:
    """`started` says that the gyros have been believed at least once."""

    def __init__(self) -> None:
        self.started = False
        self._witness = DirectionWitness()
        self._last: GyroReading | None = None
        self._leapt_to_full_scale = False

    def believed_rate(
        self,
        tables: Tables,
        samples: Samples,
        wheels: Wheels,
        sun_body: Vector | None,
        step_s: float,
    ) -> Vector | None:
        """None if the gyros lack an axis, contradict each other or the eyes, or have jumped."""
        table, wild = tables.of(GyroTable), tables.of(RateTable).wild_deg_s * DEGREE
        gyros, last = read_gyros(table, samples), self._last
        whole = all(gyros.fit.sensed)
        self._last = gyros if whole else None
        self._witness.update(
            gyros, gyros.rate, sun_body if whole else None, _DRIFT_OVER_WILD * wild, step_s
        )
        if not whole:
            return None
        jumped = last is not None and _has_jumped(
            tables.of(MassTable), wheels, last, gyros, _JUMP_OVER_WILD * wild, step_s
        )
        self._leapt_to_full_scale = gyros.saturated and (
            self._leapt_to_full_scale or (jumped and last is not None and not last.saturated)
        )
        if (
            jumped
            or self._leapt_to_full_scale
            or self._witness.denies
            or units_split(table, gyros, _SPLIT_OVER_WILD * wild)
        ):
            return None
        self.started = True
        return gyros.rate


def _has_jumped(
    mass: MassTable,
    wheels: Wheels,
    last: GyroReading,
    now: GyroReading,
    limit: float,
    step_s: float,
) -> bool:
    if last.saturated and now.saturated:
        # The true rate is unknown, and so is how it should change.
        return False
    momentum = add(multiply(mass.inertia_kg_m2, last.rate), wheels.momentum_body)
    half_change = rate_change(mass, last.rate, momentum, wheels, _NO_THRUST, step_s).early
    error = subtract(now.rate, add_scaled(last.rate, half_change, 2.0))
    from_a_faulty_wheel = 2 * wheels.table.motor_torque_nm * step_s / mass.least_moment
    return norm(error) > limit + norm(half_change) + from_a_faulty_wheel
