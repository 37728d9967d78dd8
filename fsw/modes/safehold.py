"""Safehold, as the Safehold process flies it: its sensors, and a law for the actuators it has.

Safehold/IRU uses the gyros while it believes them. Safehold/CSS needs none.
"""

from fsw.axes import AxesTable
from fsw.control.design_rules import loop_warnings
from fsw.control.structural_filter import StructuralFilterTable
from fsw.control.sun_spin import SunSpinTable
from fsw.control.tumble import DetumbleTable
from fsw.devices.coarse_sun.fit import CoarseSunTable
from fsw.devices.coarse_sun.near_earth import sun_to_steer_on
from fsw.devices.coarse_sun.sensor import CoarseSunSensor
from fsw.devices.gyros import GyroTable
from fsw.devices.magnetometer import MagnetometerTable
from fsw.devices.thrusters.drive import VALVE
from fsw.devices.torquers import TorquerTable
from fsw.devices.wheels.drive import Wheels
from fsw.devices.wheels.table import WheelTable
from fsw.estimation.rates.observer import RateTable
from fsw.mass import MassTable
from fsw.modes.names import SAFEHOLD_CSS, SAFEHOLD_IRU, SAFEHOLD_MODES
from fsw.modes.safehold_gyros import GyroCheck
from fsw.modes.safehold_torquers import MagneticSafehold
from fsw.modes.safehold_wheels import SafeholdTable, WheelPointer
from fsw.part import Part, SafeholdProcess
from fsw.services.clock import Clock
from fsw.services.devices import usable_samples
from fsw.services.modes import Standby
from fsw.services.tables import Tables
from fsw.vehicle import Vehicle
from hal.records import Commands, Samples

SAFEHOLD_TABLES = (
    *(SafeholdTable, AxesTable, MassTable, WheelTable, GyroTable, CoarseSunTable),
    *(RateTable, StructuralFilterTable),
    *(MagnetometerTable, TorquerTable, DetumbleTable, SunSpinTable),
)

# With no wheels there is no table `safehold`, and no hurry: the law does without gyros at once.
_GYRO_PATIENCE_S = 10.0


class Safehold:
    def __init__(self, tables: Tables, clock: Clock) -> None:
        self._tables = tables
        self._clock = clock
        self._wheels = wheels = Wheels()
        self._eyes = CoarseSunSensor()
        self._gyro_check = GyroCheck()
        self._without_gyros_s = 0.0
        self._pointer = WheelPointer(tables, clock, wheels) if SafeholdTable in tables else None
        magnetic = TorquerTable in tables and MagnetometerTable in tables
        self._magnetic = MagneticSafehold(tables, clock, wheels) if magnetic else None

    def step(self, mode: str, answers: Samples, dropped: frozenset[str]) -> tuple[str, Commands]:
        tables, wheels, step_s = self._tables, self._wheels, self._clock.step_s
        samples = usable_samples(answers, dropped)
        silent = frozenset([name for name in tables.of(WheelTable).names if name not in answers])
        wheels.configure(tables.of(WheelTable), dropped, silent, tables.of(AxesTable).sun)
        wheels.read(tables.of(WheelTable), answers, dropped, step_s)
        eyes = tables.of(CoarseSunTable)
        sun = self._eyes.read(eyes, samples, step_s)
        seen = sun.sun_body if sun else None
        if seen and self._pointer and eyes.albedo:
            seen = sun_to_steer_on(eyes, seen, self._lost_eyes(eyes, answers, dropped))

        gyro_rate = None
        if mode == SAFEHOLD_IRU:
            certain = sun.certain_sun if sun else None
            gyro_rate = self._gyro_check.believed_rate(tables, samples, wheels, certain, step_s)
        self._without_gyros_s = 0.0 if gyro_rate else self._without_gyros_s + step_s
        patience_s = tables.of(SafeholdTable).gyro_patience_s if self._pointer else _GYRO_PATIENCE_S
        if self._without_gyros_s > patience_s:
            mode = SAFEHOLD_CSS
        has_gyros = mode == SAFEHOLD_IRU and self._gyro_check.started

        commands: Commands = {}
        if self._magnetic is not None:
            self._magnetic.read(answers, samples, dropped)
            commands = self._magnetic.command(seen, gyro_rate, has_gyros)
        elif self._pointer is not None:
            torques = self._pointer.torques(seen, gyro_rate, has_gyros, None)
            commands = wheels.command(torques, self._clock.period_s)
        # Safehold has no use for thrusters, and no way to notice one that leaks.
        if VALVE in answers:
            commands[VALVE] = (0.0,)
        return mode, commands

    def _lost_eyes(
        self, table: CoarseSunTable, answers: Samples, dropped: frozenset[str]
    ) -> list[str]:
        """Those left out of the reading. One that answers "not valid" may only be dark."""
        return [
            name
            for name in table.eyes
            if name not in self._eyes.cosines
            and (name in dropped or name not in answers or answers[name].valid)
        ]


def _install(vehicle: Vehicle) -> None:
    for name in SAFEHOLD_MODES:
        vehicle.modes.add(Standby(name))


PART = Part(
    _install,
    (RateTable,),
    declarations_with={"wheels": (SafeholdTable, StructuralFilterTable)},
    requires=("protection",),
    modes=SAFEHOLD_MODES,
    safehold=SafeholdProcess(Safehold, SAFEHOLD_TABLES),
    warnings=lambda tables: loop_warnings(tables, SafeholdTable) if SafeholdTable in tables else [],
)
