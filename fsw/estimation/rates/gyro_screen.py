"""Keeps a gyro unit that the other evidence outvotes from the filter and from control."""

import math

from fsw.devices.digital_sun import DSS
from fsw.devices.gyros import GyroReading, GyroTable, read_gyros, unit_errors, units_split
from fsw.devices.thrusters.drive import ThrusterTable
from fsw.devices.wheels.table import WheelTable
from fsw.estimation.rates.gyro_witnesses import GyroWitnesses
from fsw.estimation.rates.observer import RateTable
from fsw.estimation.rates.source import ALL_GYRO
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
        self._last_optical: dict[str, Vector] = {}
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
        optical: dict[str, Vector],
        directions: int,
    ) -> GyroReading:
        """The reading of the units that pass. `optical` has the derived rates, by device.

        `directions` counts those, of the field and the Sun, that `predicted` has come from.
        """
        tables, gyros = self._services.tables, self._sensors.gyros
        table: GyroTable = tables[GyroTable]
        wild: float = tables[RateTable].wild_deg_s * DEGREE
        rate, whole = subtract(gyros.rate, bias), gyros.fit.sensed == ALL_GYRO
        tolerance = model_error + table.scale_tolerance * norm(predicted or rate)
        last_optical, self._last_optical = self._last_optical, optical
        self.outvoted, self.disputed, self._is_held_off = {}, False, False
        borne_out = whole and _from_nearest_tracker(optical, rate) < wild + tolerance
        as_predicted = (
            whole and predicted is not None and distance(rate, predicted) < wild + model_error
        )
        if borne_out or not whole:
            self._witnesses.clear()
        if borne_out and as_predicted:
            self._held_s, self._model_confirmed = 0.0, True
            return gyros

        kick = self._largest_kick()
        confirmed = self._confirmed_rate(optical, last_optical, wild)
        if confirmed is not None:
            lag = kick * max([0.0, *[each.age_s for each in self._sensors.trackers.values()]])
            self.outvoted = _beyond(table, gyros, add(confirmed, bias), 2 * wild + tolerance + lag)
        if predicted is not None and not as_predicted:
            from_model = _witness_distance(optical, predicted, subtract(rate, predicted))
            limit = max(wild / 2 + model_error, _CLEARLY_NEARER * from_model)
            self.outvoted |= _beyond(table, gyros, add(predicted, bias), limit)

        without = list(self.outvoted)
        if not borne_out:
            step_s = self._services.clock.step_s
            self._witnesses.update(gyros, rate, 2 * wild, kick * step_s, step_s)
            if not without:
                largest_jump = 2 * wild + model_error + kick * step_s
                without = self._unbelieved(bias, predicted, largest_jump, directions)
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
        self, bias: Vector, predicted: Vector | None, largest_jump: float, directions: int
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
            jumped = _beyond(tables[GyroTable], gyros, add(predicted, bias), largest_jump)
        self._held_s = self._held_s + clock.step_s if jumped else 0.0
        self._is_held_off = directions > 0 and self._held_s > _FOLLOWED_S
        may_stand_in = directions or self._held_s < tables.of(RateTable).coast_s
        if denied:
            return list(gyros.by_unit)
        return list(jumped) if may_stand_in else []

    def _confirmed_rate(
        self,
        optical: dict[str, Vector],
        last_optical: dict[str, Vector],
        limit: float,
    ) -> Vector | None:
        """A tracker's rate that a second tracker shares, or that is steady and fits the eyes."""
        trackers, coarse = self._sensors.trackers, self._sensors.coarse_sun
        for name, rate in optical.items():
            if name not in trackers:
                continue
            if _from_nearest_tracker(optical, rate, apart_from=name) < limit:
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


def _from_nearest_tracker(optical: dict[str, Vector], rate: Vector, apart_from: str = "") -> float:
    least = math.inf
    for name, each in optical.items():
        if name != DSS and name != apart_from and (gap := distance(each, rate)) < least:
            least = gap
    return least


def _witness_distance(optical: dict[str, Vector], predicted: Vector, jump: Vector) -> float:
    """From the model's rate to the nearest tracker's, or with no tracker to the Sun sensor's."""
    if list(optical) != [DSS]:
        return _from_nearest_tracker(optical, predicted)
    x, y, z = jump
    # The Sun sensor's rate takes its z from the model, and so cannot witness a jump in z.
    return distance(optical[DSS], predicted) if math.hypot(x, y) > abs(z) else math.inf


def _beyond(
    table: GyroTable, gyros: GyroReading, expected: Vector, limit: float
) -> dict[str, float]:
    return {name: e for name, e in unit_errors(table, gyros, expected).items() if e > limit}
