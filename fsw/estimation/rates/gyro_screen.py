"""Keeps a gyro unit that the other evidence outvotes from the filter and from control."""

import math
from collections.abc import Mapping

from fsw.devices.gyros import GyroReading, GyroTable, read_gyros, unit_errors, units_split
from fsw.devices.thrusters.drive import ThrusterTable
from fsw.devices.wheels.table import WheelTable
from fsw.estimation.rates.gyro_witnesses import GyroWitnesses
from fsw.estimation.rates.observer import RateTable
from fsw.estimation.sensors import Sensors
from fsw.mass import MassTable
from fsw.maths.quaternions import transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, add, angle_between, distance, norm, subtract
from fsw.services.context import Services

# A witness sides with the model if it is this many times nearer to it than the gyro is.
_CLEARLY_NEARER = 3
# The eyes bear a tracker out if they put the Sun this near to where it does.
_SUN_AGREEMENT = 10 * DEGREE
# The field and the eyes follow a true jump of the rate within this time.
_FOLLOWED_S = 8.0


class GyroScreen:
    """`outvoted` has the error of each unit that two other sources contradict.

    A unit that only one contradicts is set aside without blame. `disputed` says that the gyros
    still in use are in doubt, so that no thruster may fire on their word.
    """

    def __init__(self, services: Services, sensors: Sensors) -> None:
        self._services = services
        self._sensors = sensors
        self._witnesses = GyroWitnesses(sensors)
        self._is_held_off = False
        self._last_optical: Mapping[str, Vector] = {}
        self._held_s = 0.0
        self._model_confirmed = False
        self.outvoted: dict[str, float] = {}
        self.disputed = False
        services.fdc.on_roll_back.append(self._witnesses.clear)

    @property
    def denied(self) -> bool:
        """Whether all the gyros have been set aside on other sensors' word."""
        return self._witnesses.deny or self._is_held_off

    def screen(
        self,
        bias: Vector,
        predicted: Vector | None,
        model_error: float,
        optical: Mapping[str, Vector],
        directions: int,
    ) -> GyroReading:
        """The reading of the units that pass. `optical` has the derived rates, by device.

        `directions` counts those, of the field and the Sun, that `predicted` has come from.
        """
        tables, gyros = self._services.tables, self._sensors.gyros
        table: GyroTable = tables[GyroTable]
        wild: float = tables[RateTable].wild_deg_s * DEGREE
        rate, whole = subtract(gyros.rate, bias), gyros.fit.sensed == (True, True, True)
        tolerance: float = model_error + table.scale_tolerance * norm(predicted or rate)
        trackers = [each for name, each in optical.items() if name != "dss"]
        borne_out = whole and _least_distance(trackers, rate) < wild + tolerance
        last_optical, self._last_optical = self._last_optical, optical
        self.outvoted, self.disputed, self._is_held_off = {}, False, False
        if borne_out or not whole:
            self._witnesses.clear()
        as_predicted = (
            whole and predicted is not None and distance(rate, predicted) < wild + model_error
        )
        if borne_out and as_predicted:
            self._held_s, self._model_confirmed = 0.0, True
            return gyros

        lag = self._largest_kick() * max([0.0, *[t.age_s for t in self._sensors.trackers.values()]])
        confirmed = self._confirmed_rate(optical, last_optical, wild)
        if confirmed is not None:
            self.outvoted = _beyond(table, gyros, add(confirmed, bias), 2 * wild + tolerance + lag)
        if predicted is not None and not as_predicted:
            x, y, z = subtract(rate, predicted)
            # The Sun sensor's rate takes its z from the model, and so cannot witness a jump in z.
            witnesses = trackers or (list(optical.values()) if math.hypot(x, y) > abs(z) else [])
            limit = max(
                wild / 2 + model_error, _CLEARLY_NEARER * _least_distance(witnesses, predicted)
            )
            self.outvoted |= _beyond(table, gyros, add(predicted, bias), limit)

        without = list(self.outvoted)
        if not borne_out:
            step_s = self._services.clock.step_s
            self._witnesses.update(gyros, rate, 2 * wild, self._largest_kick() * step_s, step_s)
            if not without:
                without = self._unbelieved(bias, predicted, 2 * wild + model_error, directions)
                if len(without) == len(gyros.by_unit) == 1 and (
                    self._witnesses.convict or (self._is_held_off and directions == 2)
                ):
                    self.outvoted = {without[0]: 2 * wild}
            if not without:
                self.disputed = self._witnesses.doubt or units_split(table, gyros, 4 * wild)
        if without:
            return read_gyros(table, self._services.devices.samples, without)
        if whole:
            self._model_confirmed = as_predicted
        return gyros

    def _unbelieved(
        self, bias: Vector, predicted: Vector | None, limit: float, directions: int
    ) -> list[str]:
        """All units if they are denied. Else any that has jumped as no actuator could make it.

        The model stands in for those while it may, which gives the eyes time to speak. Once
        the field or the Sun corrects it, it may for good.
        """
        tables, gyros, clock = self._services.tables, self._sensors.gyros, self._services.clock
        denied = self._witnesses.deny
        if denied and not self._held_s:
            return list(gyros.by_unit)
        jumped: dict[str, float] = {}
        # A model that rests on one sample is no surer than the next sample is.
        if predicted is not None and self._model_confirmed:
            most = limit + self._largest_kick() * clock.step_s
            jumped = _beyond(tables[GyroTable], gyros, add(predicted, bias), most)
        self._held_s = self._held_s + clock.step_s if jumped else 0.0
        self._is_held_off = directions > 0 and self._held_s > _FOLLOWED_S
        may_stand_in = directions or self._held_s < tables.of(RateTable).coast_s
        if denied:
            return list(gyros.by_unit)
        return list(jumped) if may_stand_in else []

    def _confirmed_rate(
        self,
        optical: Mapping[str, Vector],
        last_optical: Mapping[str, Vector],
        limit: float,
    ) -> Vector | None:
        """A tracker's rate that a second tracker shares, or that is steady and fits the eyes."""
        trackers, coarse = self._sensors.trackers, self._sensors.coarse_sun
        for name, rate in optical.items():
            if name not in trackers:
                continue
            others = [each for other, each in optical.items() if other not in (name, "dss")]
            if _least_distance(others, rate) < limit:
                return rate
            if coarse and name in last_optical and distance(rate, last_optical[name]) < limit:
                sun_body = transform(
                    trackers[name].q_body_from_gci, self._sensors.ephemeris.sun_gci
                )
                if angle_between(sun_body, coarse.sun_body) < _SUN_AGREEMENT:
                    return rate
        return None

    def _largest_kick(self) -> float:
        """The most acceleration that a fault could cause unknown to the model, in rad/s^2."""
        tables = self._services.tables
        torque = (
            1.5 * tables.of(ThrusterTable).largest_torque + tables.of(WheelTable).motor_torque_nm
        )
        return torque / tables.of(MassTable).least_moment


def _least_distance(rates: list[Vector], other: Vector) -> float:
    least = math.inf
    for rate in rates:
        least = min(least, distance(rate, other))
    return least


def _beyond(
    table: GyroTable, gyros: GyroReading, expected: Vector, limit: float
) -> dict[str, float]:
    return {name: e for name, e in unit_errors(table, gyros, expected).items() if e > limit}
