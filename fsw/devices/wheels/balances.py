"""Every wheel's torque balance, and what the drive is told from them."""

import math

from fsw.devices.wheels.drive import Wheels
from fsw.devices.wheels.table import WheelTable
from fsw.devices.wheels.torque_balance import HealthyWheel, TorqueBalance
from fsw.services.clock import Clock
from fsw.services.devices import Devices

# As a share of the top speed.
_AT_REST = 0.01
_UNPOWERED = (0.0, 0.0)


class Balances:
    """They give the drive each wheel's learnt scales, and the tachometers to doubt.

    `table` is the one that they have been learnt with. A new one starts them all afresh.
    """

    def __init__(self, wheels: Wheels, devices: Devices, clock: Clock) -> None:
        self._wheels = wheels
        self._devices = devices
        self._clock = clock
        self.table: WheelTable | None = None
        self.by_wheel: dict[str, TorqueBalance] = {}
        # The bounds on each wheel, or none if a scale has changed since they were found.
        self._healthy: list[HealthyWheel] = []
        self._live = wheels.live

    def start_afresh(self, name: str) -> None:
        self.by_wheel[name], self._healthy = TorqueBalance(), []
        self._wheels.doubted.pop(name, None)

    def update(self) -> None:
        wheels, devices, clock = self._wheels, self._devices, self._clock
        if wheels.table is not self.table:
            self.table, self._healthy = wheels.table, []
            self.by_wheel = {name: TorqueBalance() for name in wheels.table.names}
            wheels.doubted.clear()
        if not self._healthy or wheels.live is not self._live:
            self._healthy, self._live = self._bounds(), wheels.live
        bounds = self._healthy
        for index, name in enumerate(self.by_wheel):
            balance, change = self.by_wheel[name], wheels.changes[index]
            torque, powered = devices.applied.get(name, _UNPOWERED)
            # After a skipped cycle, a wheel may have timed its command out.
            if not powered or change is None or clock.skipped:
                balance.interrupt()
                continue
            healthy, model = bounds[index], balance.model
            blocks = model.blocks
            balance.update(healthy, torque, wheels.momenta[index], change, clock.step_s)
            if model.blocks != blocks:
                self._healthy = []
            wheels.torque_scales[index] = model.compensated_torque_scale
            wheels.friction_scales[index] = model.compensated_friction_scale
            if balance.excess_nm > 0 or balance.step_nm > healthy.motor_torque_nm:
                self._doubt(name)
        if wheels.wild or devices.disbelieved:
            for name in wheels.wild:
                self._doubt(name)
            devices.disbelieved = frozenset(wheels.wild)
        if wheels.doubted:
            self._clear_doubts()

    def _bounds(self) -> list[HealthyWheel]:
        """Each wheel's, by the mean scales of the other live ones."""
        table, live = self._wheels.table, self._wheels.live
        models = [balance.model for balance in self.by_wheel.values()]
        torque_sum = friction_sum = count = 0.0
        for index, model in enumerate(models):
            if live[index]:
                torque_sum += model.torque_scale
                friction_sum += model.friction_scale
                count += 1
        bounds = []
        for index, model in enumerate(models):
            own = 1.0 if live[index] else 0.0
            others = count - own
            torque_scale = (torque_sum - own * model.torque_scale) / others if others else 1.0
            friction_scale = (friction_sum - own * model.friction_scale) / others if others else 1.0
            bounds.append(HealthyWheel(table, torque_scale, friction_scale))
        return bounds

    def _doubt(self, name: str) -> None:
        wheels = self._wheels
        wheels.doubted[name] = self._clock.elapsed_s + wheels.table.friction_learning_s

    def _clear_doubts(self) -> None:
        """A wheel that is out of use cannot prove its tachometer, except by coming to rest."""
        wheels, doubted = self._wheels, self._wheels.doubted
        rest = _AT_REST * wheels.table.max_momentum_nms
        for index, name in enumerate(wheels.table.names):
            expired = doubted.get(name, math.inf) < self._clock.elapsed_s
            if expired and (wheels.live[index] or abs(wheels.momenta[index]) < rest):
                del doubted[name]
