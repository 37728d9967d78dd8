"""Safehold in a laboratory: the law of `hanging`, on the gyros and the accelerometer alone.

With no rate that it can believe, the wheels coast.
"""

from fsw.control.hanging import Hanger
from fsw.devices.accelerometer import AccelerometerTable, read_force
from fsw.devices.gyros import GyroTable, read_gyros
from fsw.devices.thrusters.drive import VALVE
from fsw.devices.wheels.drive import Wheels
from fsw.devices.wheels.table import WheelTable
from fsw.mass import MassTable
from fsw.maths.vectors import ZERO, Vector, add_scaled, cross, subtract, unit
from fsw.modes.lab.platform import PlatformTable, platform_warnings
from fsw.modes.names import SAFEHOLD_IRU
from fsw.part import Part, SafeholdProcess
from fsw.services.clock import Clock
from fsw.services.devices import usable_samples
from fsw.services.modes import Standby
from fsw.services.tables import Tables
from hal.records import Commands, Samples

# Both poles of the filter on the vertical, in 1/s.
_POLE = 0.5


class Vertical:
    """Up, and the gyros' bias across it, by a complementary filter (Mahony et al., 2008).

    Damping a biased rate would be a steady torque, which would fill the wheels.
    """

    def __init__(self, up_body: Vector) -> None:
        self.up_body = up_body
        self.bias = ZERO
        self._started = False

    def update(self, gyro_rate: Vector, force: Vector | None, step_s: float) -> None:
        if force is not None and not self._started:
            self.up_body, self._started = unit(force, self.up_body), True
        elif force is not None:
            up, pole = self.up_body, min(_POLE, 0.25 / step_s)
            error = cross(unit(force), up)
            self.bias = add_scaled(self.bias, error, -pole * pole * step_s)
            turning = add_scaled(subtract(gyro_rate, self.bias), error, 2 * pole)
            self.up_body = unit(add_scaled(up, cross(up, turning), step_s), up)


class LabSafehold:
    def __init__(self, tables: Tables, clock: Clock) -> None:
        self._tables = tables
        self._clock = clock
        self._wheels = Wheels()
        self._hanger = Hanger()
        self._vertical = Vertical(unit(tables.of(PlatformTable).up_axis))

    def step(self, mode: str, answers: Samples, dropped: frozenset[str]) -> tuple[str, Commands]:
        wheels, table = self._wheels, self._tables.of(WheelTable)
        silent = frozenset([name for name in table.names if name not in answers])
        wheels.configure(table, dropped, silent)
        wheels.read(table, answers, dropped, self._clock.step_s)
        torques = self._wheel_torques(usable_samples(answers, dropped))
        commands = wheels.command(torques, self._clock.period_s)
        if VALVE in answers:
            commands[VALVE] = (0.0,)
        return mode, commands

    def _wheel_torques(self, samples: Samples) -> list[float] | None:
        tables, vertical, wheels = self._tables, self._vertical, self._wheels
        gyros = read_gyros(tables.of(GyroTable), samples)
        if gyros.saturated or not all(gyros.fit.sensed) or not wheels.measured_count:
            return None
        force = read_force(tables.of(AccelerometerTable), samples)
        vertical.update(gyros.rate, force, self._clock.step_s)
        platform = tables.of(PlatformTable)
        return self._hanger.wheel_torques(
            platform.damping_per_s,
            platform.run_down_s,
            tables.of(MassTable).inertia_kg_m2,
            wheels,
            subtract(gyros.rate, vertical.bias),
            vertical.up_body,
            self._clock.period_s,
        )


PART = Part(
    lambda vehicle: vehicle.modes.add(Standby(SAFEHOLD_IRU)),
    (PlatformTable,),
    requires=("protection",),
    modes=(SAFEHOLD_IRU,),
    safehold=SafeholdProcess(
        LabSafehold, (PlatformTable, MassTable, WheelTable, GyroTable, AccelerometerTable)
    ),
    warnings=platform_warnings,
)
