"""Safehold for a spacecraft with a magnetometer and torquers. It needs no orbit and no date.

| While                                 | It flies                                          |
|---------------------------------------|---------------------------------------------------|
| The quiet after deployment lasts      | Nothing                                           |
| It tumbles, or the wheels are full    | B-dot                                             |
| Otherwise, with a wheel in use        | The wheels to the Sun; the torquers unload them   |
| Otherwise                             | The Sun-pointing spin if it has one, or B-dot     |
"""

from collections.abc import Sequence

from fsw.axes import AxesTable
from fsw.control.sun_spin import SunSpinner, SunSpinTable
from fsw.control.tumble import DetumbleTable, TumbleJudge, detumble_dipole
from fsw.devices.magnetometer import Magnetometer, MagnetometerTable
from fsw.devices.torquers import Torquers, TorquerTable, commanded_dipole, dipole_for
from fsw.devices.wheels.drive import Wheels
from fsw.mass import MassTable
from fsw.maths.vectors import ZERO, Vector
from fsw.modes.safehold_eclipse import EclipsePointer
from fsw.services.clock import Clock
from fsw.services.tables import Tables
from hal.records import Commands, Samples

_USUAL_DETUMBLE = DetumbleTable.parse({})


class MagneticSafehold:
    def __init__(self, tables: Tables, clock: Clock, wheels: Wheels) -> None:
        self._tables = tables
        self._clock = clock
        self._wheels = wheels
        self._magnetometer = Magnetometer()
        self._torquers = Torquers()
        self._judge = TumbleJudge(wheels)
        self._pointer = EclipsePointer(tables, clock, wheels)
        self._spinner = SunSpinner()
        self._tumbling = False
        self._sent: Commands | None = None

    def read(self, answers: Samples, samples: Samples, dropped: frozenset[str]) -> None:
        self._torquers.take_stock(answers, dropped)
        # At a takeover the bars may still be on, so the first sample is not read.
        if self._sent is not None:
            bars = self._tables.of(TorquerTable)
            self._magnetometer.note_dipole(commanded_dipole(bars, self._sent, frozenset()))
            self._magnetometer.read(self._tables.of(MagnetometerTable), samples, self._clock)

    def command(self, seen: Vector | None, gyro_rate: Vector | None, has_gyros: bool) -> Commands:
        tables, clock, magnetometer = self._tables, self._clock, self._magnetometer
        table: DetumbleTable = tables.get(DetumbleTable, _USUAL_DETUMBLE)
        has_wheels, field = any(self._wheels.live), magnetometer.motion
        torques: Sequence[float] | None = None
        if clock.elapsed_s < table.quiet_s:
            dipole = ZERO
        elif self._is_tumbling(table, gyro_rate) or not (has_wheels or SunSpinTable in tables):
            dipole = detumble_dipole(table, tables, field, self._torquers.lost)
        elif has_wheels:
            torques = self._pointer.wheel_torques(seen, field, gyro_rate, has_gyros)
            dipole = dipole_for(self._pointer.unloading_torque, field)
        else:
            dipole = dipole_for(self._spin_torque(seen, gyro_rate), field)
        self._sent = self._torquers.command(tables.of(TorquerTable), dipole, magnetometer)
        return self._sent | self._wheels.command(torques, clock.period_s)

    def _is_tumbling(self, table: DetumbleTable, gyro_rate: Vector | None) -> bool:
        """B-dot keeps control only while it has a field and a bar to work with."""
        judge, mass, step_s = self._judge, self._tables.of(MassTable), self._clock.step_s
        field = self._magnetometer.motion
        if not self._torquers.usable and any(self._wheels.live):
            tumbling = False
        elif self._tumbling:
            blind = field.now is None and any(self._wheels.live)
            tumbling = not (blind or judge.is_slow(table, mass, gyro_rate, field, step_s))
        else:
            tumbling = judge.is_too_fast(table, mass, gyro_rate, field, step_s)
        if tumbling != self._tumbling:
            judge.restart()
            self._tumbling, self._spinner = tumbling, SunSpinner()
            self._pointer = EclipsePointer(self._tables, self._clock, self._wheels)
        return tumbling

    def _spin_torque(self, seen: Vector | None, gyro_rate: Vector | None) -> Vector:
        tables = self._tables
        return self._spinner.torque(
            tables.of(SunSpinTable),
            tables.of(MassTable),
            tables.of(AxesTable).sun,
            gyro_rate,
            seen,
            self._magnetometer.motion,
            self._clock.step_s,
        )
