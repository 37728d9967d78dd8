"""The body rate and system momentum, from gyros or from their backups.

Each body axis takes its rate from the gyros, the Sun sensor or the trackers.
"""

import math

from fsw.devices.gyros import AxisFlags, GyroTable
from fsw.devices.thrusters.drive import Thrusters
from fsw.devices.wheels.drive import Wheels
from fsw.estimate import RateTrust
from fsw.estimation.commands import RATE_SOURCE_CHANGED, SetRateSource
from fsw.estimation.gyro_screen import GyroScreen
from fsw.estimation.model_error import ModelError
from fsw.estimation.optical_rates import OpticalRate, OpticalRates
from fsw.estimation.rate_model import rate_change
from fsw.estimation.rate_observer import RateObserver, RateTable
from fsw.estimation.self_calibration import HeadOffsets
from fsw.estimation.sensors import Sensors
from fsw.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.vectors import (
    ZERO,
    Vector,
    add,
    add_scaled,
    cross,
    mean,
    norm,
    scale,
    subtract,
)
from fsw.services.commands import RejectedError
from fsw.services.context import Services
from hal.records import device_kind

# For each source, the body axes that it leaves to the gyros.
GYRO_AXES: dict[str, AxisFlags] = {
    "iru": (True, True, True),
    "dss_x": (False, True, True),
    "dss_y": (True, False, True),
    "ast": (False, False, False),
}
ALL_GYRO = GYRO_AXES["iru"]
_MOST_OVER_SATURATION = 2.0


class Rates:
    """`rate` and `momentum_body` are at the frame's instant; `turned` is over the last cycle.

    `innovation` is how far the measured mean rate was from the model's.
    `optical_now` has the derived rates of `optical`, brought forward to the gyros' interval.
    """

    def __init__(
        self, services: Services, sensors: Sensors, wheels: Wheels, thrusters: Thrusters
    ) -> None:
        self._services = services
        self._sensors = sensors
        self._wheels = wheels
        self._thrusters = thrusters
        self._optical = OpticalRates()
        self._blind_s = math.inf
        self._awaits_gyros = False
        self._dropped: frozenset[str] | None = None
        self._observer = RateObserver(services)
        self.sun_heads = HeadOffsets()
        self.source = "iru"
        self.known = self.saturated = False
        self.gyros = sensors.gyros
        self.from_gyros = ALL_GYRO
        self.smoothed = False
        self.screen = GyroScreen(services, sensors)
        self.model_error = ModelError()
        self.optical: dict[str, OpticalRate] = {}
        self.optical_now: dict[str, Vector] = {}
        self.rate = self.mean_rate = self.acceleration = self.turned = ZERO
        self.momentum_body = ZERO
        self.innovation: Vector | None = None
        services.commands.handle(SetRateSource, self._set_source)
        services.devices.on_keep.append(self._await_gyros)

    def update(self, bias: Vector) -> None:
        sensors, tables, step_s = self._sensors, self._services.tables, self._services.clock.step_s
        self._follow_dropped_devices()
        if self._awaits_gyros and sensors.gyros.fit.sensed == ALL_GYRO:
            self.switch("iru", "the gyros answer again")
        mass: MassTable = tables[MassTable]
        change = rate_change(
            mass, self.rate, self.momentum_body, self._wheels, self._thrusters, step_s
        )
        self.acceleration = scale(add(change.early, change.late), 1 / step_s)
        predicted = add(self.rate, change.early)
        trusted = self.known and not self.saturated
        rate_z = predicted[2] if trusted else sensors.gyros.rate[2]
        self.optical = self._optical.update(
            sensors.trackers, sensors.digital_sun, self.sun_heads, rate_z, step_s
        )
        self.optical_now = {
            name: add_scaled(each.rate, self.acceleration, each.age_s)
            for name, each in self.optical.items()
        }
        error = self.model_error.predict(mass, self.rate, self._wheels, self._thrusters, step_s)
        self.gyros = self.screen.screen(
            bias, predicted if trusted else None, error, self.optical_now
        )
        mean_rate = subtract(self.gyros.rate, bias)
        if self.source == "iru" and self.gyros.fit.sensed == ALL_GYRO:
            self.from_gyros, self.smoothed, self._blind_s = ALL_GYRO, False, 0.0
        else:
            mean_rate = self._with_backups(mean_rate, predicted, trusted)
        self.known = self._blind_s <= tables[RateTable].coast_s
        self.saturated = self.gyros.saturated and any(self.from_gyros)
        self.innovation = subtract(mean_rate, predicted) if trusted and not self.saturated else None
        if self.innovation is not None:
            self.model_error.update(mass, self.innovation, self._thrusters, step_s)
            self.model_error.learn(self._wheels.table.motor_torque_nm, step_s)
        # The coning term: successive turns do not commute (Bortz, 1971).
        coning = cross(self.mean_rate, mean_rate)
        self.turned = add_scaled(scale(mean_rate, step_s), coning, step_s * step_s / 12)
        self.mean_rate = mean_rate
        self.rate = add(mean_rate, change.late) if self.known else ZERO
        self.momentum_body = add(
            multiply(mass.inertia_kg_m2, self.rate), self._wheels.momentum_body
        )

    @property
    def unmodelled_torque(self) -> Vector | None:
        """What the body felt in the last cycle beyond the model, if the rate can show that."""
        shown = self.innovation is not None and (self.from_gyros == ALL_GYRO or self.smoothed)
        return self.model_error.torque if shown else None

    @property
    def trust(self) -> RateTrust:
        if not self.known:
            return RateTrust.NONE
        if self.screen.disputed and any(self.from_gyros):
            return RateTrust.DISPUTED
        return RateTrust.CLIPPED if self.saturated else RateTrust.SOUND

    def turn_back(self, age_s: float) -> Vector:
        """The rotation back to where a delayed sample was taken."""
        (x, y, z), (a, b, c), half_s = self.rate, self.acceleration, 0.5 * age_s
        return ((a * half_s - x) * age_s, (b * half_s - y) * age_s, (c * half_s - z) * age_s)

    def switch(self, source: str, reason: str) -> None:
        self._awaits_gyros = False
        if source != self.source:
            self.source = source
            self._services.downlink.event(RATE_SOURCE_CHANGED, source=source, reason=reason)

    def _await_gyros(self, kept: str, reason: str) -> None:
        """When FDC keeps a gyro, fly on the trackers until every one answers again."""
        if device_kind(kept) == "tara" and self.source == "iru" and "ast" in self.usable_sources():
            self.switch("ast", reason)
            self._awaits_gyros = True

    def usable_sources(self) -> list[str]:
        """Those that the devices in use can serve, best first."""
        devices = self._services.devices
        in_use = [name for name in devices.names if name not in devices.dropped]
        units = tuple(
            name for name in self._services.tables.of(GyroTable).channels if name in in_use
        )
        sensed = self._services.tables.of(GyroTable).fit(units).sensed
        return [
            source
            for source, needed in GYRO_AXES.items()
            if all(has or not needs for has, needs in zip(sensed, needed, strict=True))
            and (source == "iru" or any(name.startswith(source[:3]) for name in in_use))
        ]

    def _follow_dropped_devices(self) -> None:
        dropped = self._services.devices.dropped
        if dropped is not self._dropped:
            self._dropped = dropped
            usable = self.usable_sources()
            if usable and self.source not in usable:
                self.switch(usable[0], f"flying without {', '.join(sorted(dropped)) or 'gyros'}")

    def _set_source(self, command: SetRateSource) -> None:
        usable = self.usable_sources()
        if command.source not in usable:
            raise RejectedError(f"the devices in use serve only: {', '.join(usable) or 'none'}")
        self.switch(command.source, "by command")

    def _with_backups(self, gyro_rate: Vector, predicted: Vector, trusted: bool) -> Vector:
        table, step_s = self._services.tables.of(RateTable), self._services.clock.step_s
        wanted, sensed = GYRO_AXES[self.source], self.gyros.fit.sensed
        derived = self._derived_rate(predicted, trusted)
        # With nothing to derive a rate from, a gyro that was set aside is better than none.
        x, y, z = (
            has and (wants or not derived) for wants, has in zip(wanted, sensed, strict=True)
        )
        self.from_gyros = (x, y, z)
        self._blind_s = 0.0 if derived or all(self.from_gyros) else self._blind_s + step_s
        fastest = _MOST_OVER_SATURATION * self._services.tables.of(GyroTable).saturation
        if not derived and (self.screen.denied or norm(predicted) > fastest):
            # The model started from these gyros and is as wrong as they are, or it has diverged.
            self._blind_s = math.inf
        # The model is no guide across a firing.
        self.smoothed = table.observer_enabled and trusted and not self._thrusters.fired
        if self.smoothed:
            backup = self._observer.correct(predicted, derived, self.from_gyros)
        else:
            self._observer.interrupt()
            backup = derived or predicted
        return (
            gyro_rate[0] if x else backup[0],
            gyro_rate[1] if y else backup[1],
            gyro_rate[2] if z else backup[2],
        )

    def _derived_rate(self, predicted: Vector, trusted: bool) -> Vector | None:
        rates = dict(self.optical_now)
        if not self.gyros.fit.sensed[2]:
            # The Sun sensor's rate needs a gyro's z.
            rates.pop("dss", None)
        if trusted and rates:
            # One device's jump is its own fault if another still agrees with the model.
            errors = {name: norm(subtract(rate, predicted)) for name, rate in rates.items()}
            wild = self._services.tables.of(RateTable).wild_derived_rate(
                self._services.clock.step_s
            )
            limit = wild + 3 * min(errors.values())
            rates = {name: rate for name, rate in rates.items() if errors[name] <= limit}
        from_sun = rates.pop("dss", None)
        if from_sun and (self.source.startswith("dss") or not rates):
            return from_sun
        return mean(list(rates.values())) if rates else None
