"""What a mode acts through: the services, and the actuators. Sensors reach it as an estimate."""

from collections.abc import Sequence

from fsw.demand import Demand
from fsw.devices.thrusters.drive import Thrusters, ThrusterTable
from fsw.devices.thrusters.modulator import modulate
from fsw.devices.wheels.drive import Wheels
from fsw.maths.vectors import Vector, add, scale, weighted_sum
from fsw.services.modes import Need
from fsw.vehicle import Vehicle


class Controls:
    def __init__(self, vehicle: Vehicle) -> None:
        self.services = vehicle.services
        self.tables = vehicle.tables
        self.clock = vehicle.clock
        self.modes = vehicle.modes
        self.wheels = vehicle.the(Wheels)
        self.thrusters = vehicle.the(Thrusters)

    @property
    def can_thrust(self) -> bool:
        return self.modes.has(Need.THRUSTERS)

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
