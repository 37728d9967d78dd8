"""A three-axis magnetometer's counts to the field in the body frame."""

from functools import cached_property

from fsw.devices.health import Health, frozen_monitor, silence_monitor
from fsw.maths.matrices import Matrix, diagonal, dual_axes, multiply, spans_space, transpose
from fsw.maths.vectors import ZERO, Vector, scale, subtract, unit, weighted_sum
from fsw.part import Part
from fsw.services.monitors import REPORT_ONLY, Rule
from fsw.services.rules import require, require_unit
from fsw.vehicle import Vehicle
from hal.records import Samples
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

TAM = "tam"

TAM_SILENT = silence_monitor("tam_silent", "a magnetometer", Rule(0, 5, REPORT_ONLY))
TAM_FROZEN = frozen_monitor("tam_frozen", "the magnetometer", Rule(10, 0, REPORT_ONLY))


class MagnetometerTable(Table, name="tam", optional=True):
    """The magnetometer's three coils, in the order that it reports them."""

    coil_axes: Matrix = real(
        "What each coil senses", "", -1, 1, shape=(3, 3), default=diagonal(1.0, 1.0, 1.0)
    )
    count_nt: Vector = real("One count", "nT", 1e-3, 1e4, shape=(3,))
    offset_nt: Vector = real("Taken from each reading", "nT", -1e6, 1e6, shape=(3,), default=ZERO)

    def check(self) -> None:
        require_unit("coil_axes", self.coil_axes)
        require(spans_space(self.coil_axes), "coil_axes", "do not cover all three body axes")

    @cached_property
    def calibration(self) -> tuple[Matrix, Vector]:
        """The matrix from counts to tesla in the body frame, and what to take off."""
        duals = [scale(dual, 1e-9) for dual in dual_axes([unit(axis) for axis in self.coil_axes])]
        x, y, z = [scale(dual, count) for dual, count in zip(duals, self.count_nt, strict=True)]
        return transpose((x, y, z)), weighted_sum(duals, self.offset_nt)


def read_field(table: MagnetometerTable, samples: Samples) -> Vector | None:
    """In tesla."""
    sample = samples.get(TAM)
    if sample is None or len(sample.values) != 3:
        return None
    (x, y, z), (from_counts, offset) = sample.values, table.calibration
    return subtract(multiply(from_counts, (x, y, z)), offset)


class Magnetometer:
    """`field_body` is fit for control, or None. `fresh` says that it is this cycle's own reading,
    taken with the torquers off or allowed for, and so is fit for the filter too.
    """

    def __init__(self) -> None:
        self.field_body: Vector | None = None
        self.fresh = False


def _install(vehicle: Vehicle) -> None:
    magnetometer, health = vehicle.the(Magnetometer), vehicle.the(Health)

    def read(samples: Samples) -> None:
        magnetometer.field_body = read_field(vehicle.tables[MagnetometerTable], samples)
        magnetometer.fresh = magnetometer.field_body is not None

    vehicle.sensors.append(read)
    health.watch_silence(TAM_SILENT, TAM)
    health.watch_repeats(TAM_FROZEN, TAM)


PART = Part(
    _install,
    (MagnetometerTable,),
    monitors=(TAM_SILENT, TAM_FROZEN),
    needs=("health",),
    devices=lambda tables: [TAM],
)
