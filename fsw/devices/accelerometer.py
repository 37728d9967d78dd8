"""A three-axis accelerometer: its readings to the specific force in the body frame."""

from functools import cached_property

from fsw.devices.health import Health, frozen_monitor, silence_monitor
from fsw.maths.matrices import Matrix, diagonal, dual_axes, spans_space
from fsw.maths.vectors import ZERO, Vector, subtract, unit, weighted_sum
from fsw.part import Part
from fsw.services.monitors import REPORT_ONLY, Rule
from fsw.services.rules import require, require_unit
from fsw.vehicle import Vehicle
from hal.records import Samples
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

ACC = "acc"

ACC_SILENT = silence_monitor("acc_silent", "an accelerometer", Rule(0, 5, REPORT_ONLY))
ACC_FROZEN = frozen_monitor("acc_frozen", "the accelerometer", Rule(10, 0, REPORT_ONLY))


class AccelerometerTable(Table, name="acc", optional=True):
    """The accelerometer's three axes, in the order that it reports them."""

    axes: Matrix = real(
        "What each senses", "", -1, 1, shape=(3, 3), default=diagonal(1.0, 1.0, 1.0)
    )
    offset_m_s2: Vector = real(
        "Taken from each reading", "m/s^2", -100, 100, shape=(3,), default=ZERO
    )

    def check(self) -> None:
        require_unit("axes", self.axes)
        require(spans_space(self.axes), "axes", "do not cover all three body axes")

    @cached_property
    def duals(self) -> tuple[Vector, ...]:
        return dual_axes([unit(axis) for axis in self.axes])


def read_force(table: AccelerometerTable, samples: Samples) -> Vector | None:
    """In m/s^2. At rest it points up."""
    sample = samples.get(ACC)
    if sample is None or len(sample.values) != 3:
        return None
    x, y, z = sample.values
    return weighted_sum(table.duals, subtract((x, y, z), table.offset_m_s2))


class Accelerometer:
    def __init__(self) -> None:
        self.force_body: Vector | None = None


def _install(vehicle: Vehicle) -> None:
    accelerometer, health = vehicle.the(Accelerometer), vehicle.the(Health)

    def read(samples: Samples) -> None:
        accelerometer.force_body = read_force(vehicle.tables[AccelerometerTable], samples)

    vehicle.sensors.append(read)
    health.watch_silence(ACC_SILENT, ACC)
    health.watch_repeats(ACC_FROZEN, ACC)


PART = Part(
    _install,
    (AccelerometerTable,),
    monitors=(ACC_SILENT, ACC_FROZEN),
    requires=("health",),
    devices=lambda tables: [ACC],
)
