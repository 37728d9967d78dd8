"""What WMAP's modes and monitors work with, and what a mode hands to the actuators."""

from collections.abc import Sequence
from functools import lru_cache
from typing import cast

from fsw.devices.gyros import GyroTable
from fsw.devices.thrusters import VALVE, Thrusters, ThrusterTable, controls_all_axes, modulate
from fsw.devices.wheels.drive import Wheels
from fsw.estimation.attitude import AttitudeEstimator, Motion
from fsw.estimation.rates import Rates
from fsw.estimation.sensors import Sensors
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Z_AXIS, Vector, add, angle_between, norm, scale, weighted_sum
from fsw.modes.pointing import Pointing
from fsw.services.context import Services
from fsw.services.modes import Mode, ModeManager
from hal.plain_data import plain_data
from hal.records import Values

# Nearer than this to saturation, a leak would saturate the gyros before FDC had tripped.
_WATCHABLE_SHARE = 0.75


@plain_data
class Demand:
    """Net torque on each wheel, or None to let them coast; and each thruster's on-time."""

    wheel_torques: Sequence[float] | None = None
    on_times_s: Sequence[float] = ()


class State:
    def __init__(self, services: Services) -> None:
        self.services = services
        self.tables = services.tables
        self.clock = services.clock
        self.wheels = Wheels()
        # Those whose tachometers have lately contradicted their commands, and until when.
        self.doubted_wheels: dict[str, float] = {}
        # Those that FDC has kept powered but taken out of use; True if only until they answer.
        self.idle_wheels: dict[str, bool] = {}
        self.thrusters = Thrusters()
        self.sensors = Sensors(services, self.wheels)
        self.rates = Rates(services, self.sensors, self.wheels, self.thrusters)
        self.attitude = AttitudeEstimator(services, self.sensors, self.rates)
        self.pointing = Pointing(services, self.rates, self.attitude, self.thrusters)
        self.modes: ModeManager[Demand] = ModeManager(services.downlink)

    @property
    def mode(self) -> "WmapMode":
        return cast("WmapMode", self.modes.current)

    @property
    def can_thrust(self) -> bool:
        return _can_thrust(self.tables.of(ThrusterTable), self.services.devices.dropped)

    def estimate(self) -> None:
        self.attitude.follow_table_bias()
        self.rates.update(self.attitude.filter.bias)
        motion = self.mode.motion
        pulsed = motion is Motion.STEADY and self.thrusters.fired
        self.attitude.update(Motion.MANOEUVRE if pulsed else motion)

    def sun_body(self) -> Vector | None:
        """The middle of the estimate, the DSS and the coarse eyes, so that one may be wrong."""
        estimate = self.attitude.sun_body
        fine, coarse = self.sensors.digital_sun, self.sensors.coarse_sun
        if estimate is not None and fine is not None and coarse is not None:
            return _middle_by_z(estimate, fine.sun_body, coarse.sun_body)
        if estimate is not None:
            return estimate
        return fine.sun_body if fine else coarse.sun_body if coarse else None

    def sun_angle(self) -> float | None:
        sun_body = self.sun_body()
        return angle_between(Z_AXIS, sun_body) if sun_body else None

    def thruster_commands(self, on_times_s: Sequence[float]) -> dict[str, Values]:
        """While no leak could be noticed, the valve opens only for a pulse.

        No pulse is fired on a rate that other sensors dispute.
        """
        dropped = self.services.devices.dropped
        if self.rates.disputed:
            on_times_s = ()
        fastest = self.tables[GyroTable].saturation_deg_s * DEGREE * _WATCHABLE_SHARE
        if (not self.rates.known or norm(self.rates.rate) > fastest) and not any(on_times_s):
            dropped |= {VALVE}
        table: ThrusterTable = self.tables[ThrusterTable]
        return self.thrusters.command(table, on_times_s, dropped, self.clock.period_s)

    def on_times_for(
        self, torque_body: Vector, burning: Sequence[int] = (), burn_s: float = 0.0
    ) -> list[float]:
        """Thruster on-times that give a mean torque over the coming cycle."""
        period_s, dropped = self.clock.period_s, self.services.devices.dropped
        table = self.tables.of(ThrusterTable)
        return modulate(table, scale(torque_body, period_s), period_s, dropped, burning, burn_s)

    def thrust_while_wheels_go_to(self, torque_body: Vector, momenta: Sequence[float]) -> Demand:
        """Thrusters give `torque_body`, and also cancel the reaction of the wheels on their way."""
        torques = self.wheels.torques_toward(momenta, self.clock.period_s)
        reaction = weighted_sum(self.wheels.table.unit_axes, torques)
        return Demand(torques, self.on_times_for(add(torque_body, reaction)))


def _middle_by_z(a: Vector, b: Vector, c: Vector) -> Vector:
    low, high = (a, b) if a[2] <= b[2] else (b, a)
    return low if c[2] < low[2] else high if c[2] >= high[2] else c


@lru_cache(maxsize=4)
def _can_thrust(table: ThrusterTable, dropped: frozenset[str]) -> bool:
    return VALVE not in dropped and controls_all_axes(table, dropped)


class WmapMode(Mode[Demand]):
    """`motion` belongs to the submode. The other flags tell FDC what to expect of the mode."""

    motion = Motion.MANOEUVRE
    needs_attitude = True
    keeps_sun = True
    needs_all_axes = False
    needs_thrusters = False

    def __init__(self, state: State) -> None:
        self.state = state
