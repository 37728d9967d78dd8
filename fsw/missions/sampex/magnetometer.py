"""The part `tam`: a magnetometer with a spare x coil."""

from collections.abc import Sequence
from functools import cached_property

from fsw.devices.health import Health
from fsw.devices.step_screen import StepScreen
from fsw.maths.matrices import Matrix, dual_axes, multiply, spans_space, transpose
from fsw.maths.vectors import Vector, distance, scale, subtract, unit, weighted_sum
from fsw.missions.sampex.silence import DEVICE_SILENT
from fsw.part import Part
from fsw.services.modes import Need
from fsw.services.monitors import Finding, Monitor
from fsw.services.rules import require, require_unit
from fsw.vehicle import Vehicle
from hal.records import Samples, Values
from tlm_cmd.declarations import Command, Table
from tlm_cmd.fields import choice, real

TAM = "tam"
PRIMARY, SPARE = X_COILS = ("primary", "spare")

_COILS_IN_USE = {PRIMARY: (0, 1, 2), SPARE: (3, 1, 2)}
_COILS = 4
# The widest that noise can open the screen's gate: about 0.15 of the field.
_MOST_GATE_T = 4.5e-6
_FROZEN_AFTER_S = 2.0

TAM_FROZEN = Monitor(
    "tam_frozen", "", "1 while the magnetometer repeats itself exactly", patch_can_cause=False
)


class MagnetometerTable(Table, name="tam"):
    """The magnetometer's coils: x, y, z and the spare x."""

    x_coil: str = choice(
        "The one for normal control; Safehold is not affected", X_COILS, deliberate=True
    )
    coil_axes: tuple[Vector, ...] = real("What each coil senses", "", -1, 1, shape=(4, 3))
    count_nt: tuple[float, ...] = real("One count", "nT", 1e-3, 1e3, shape=(4,))
    offset_nt: tuple[float, ...] = real("Taken from each reading", "nT", -1e5, 1e5, shape=(4,))
    outlier_gate_nt: float = real(
        "A step this large is an outlier; noise widens it", "nT", 1, 1e6, default=300.0, added=True
    )
    strength_gate: float = real(
        "Normal control ignores a strength this share from the model's",
        "",
        0,
        1e3,
        default=0.15,
        added=True,
    )

    def check(self) -> None:
        require_unit("coil_axes", self.coil_axes)
        for coils in _COILS_IN_USE.values():
            axes = [self.coil_axes[coil] for coil in coils]
            require(spans_space(axes), "coil_axes", "need all three body axes, with either x coil")

    @cached_property
    def calibrations(self) -> dict[str, tuple[Matrix, Vector]]:
        """For each x coil: the matrix from counts to tesla in the body, and what to take off."""
        return {x_coil: _calibration(self, coils) for x_coil, coils in _COILS_IN_USE.items()}


class SelectXCoil(Command, name="select_x_coil", service=130, subtype=42):
    """Choose the magnetometer's x coil for normal control. Safehold is not affected."""

    coil: str = choice("Which coil", X_COILS)


def _calibration(table: MagnetometerTable, coils: Sequence[int]) -> tuple[Matrix, Vector]:
    duals = [scale(dual, 1e-9) for dual in dual_axes([unit(table.coil_axes[n]) for n in coils])]
    x, y, z = [scale(dual, table.count_nt[n]) for dual, n in zip(duals, coils, strict=True)]
    return transpose((x, y, z)), weighted_sum(duals, [table.offset_nt[n] for n in coils])


def read_field(table: MagnetometerTable, x_coil: str, samples: Samples) -> Vector | None:
    """In tesla."""
    sample = samples.get(TAM)
    if sample is None or len(sample.values) != _COILS:
        return None
    counts, (x, y, z) = sample.values, _COILS_IN_USE[x_coil]
    from_counts, offset = table.calibrations[x_coil]
    return subtract(multiply(from_counts, (counts[x], counts[y], counts[z])), offset)


class ScreenedField:
    """`body` and `fresh` are as a `StepScreen` gives them. Frozen counts are no reading."""

    def __init__(self) -> None:
        self.body: Vector | None = None
        self.fresh = False
        self._screen = StepScreen()
        self._counts: Values = ()
        self._frozen_s = 0.0

    def update(
        self, table: MagnetometerTable, samples: Samples, reading: Vector | None, step_s: float
    ) -> None:
        sample = samples.get(TAM)
        counts = sample.values if sample else ()
        self._frozen_s = self._frozen_s + step_s if counts == self._counts else 0.0
        self._counts = counts
        gate_t = 1e-9 * table.outlier_gate_nt
        self._screen.update(
            reading if self._frozen_s < _FROZEN_AFTER_S else None,
            gate_t,
            max(gate_t, _MOST_GATE_T),
        )
        self.body, self.fresh = self._screen.value, self._screen.fresh


class Magnetometer:
    """In the main process. `reading` is the chosen coils', before the screen."""

    def __init__(self) -> None:
        self.reading: Vector | None = None
        self.screened = ScreenedField()
        self.coils_apart_nt = 0.0

    def read(self, table: MagnetometerTable, samples: Samples, step_s: float) -> None:
        self.reading = reading = read_field(table, table.x_coil, samples)
        self.screened.update(table, samples, reading, step_s)
        # An operator who selects the spare distrusts the primary, so the two are not compared.
        spare = read_field(table, SPARE, samples) if table.x_coil == PRIMARY else None
        self.coils_apart_nt = 1e9 * distance(reading, spare) if reading and spare else 0.0


def _install(vehicle: Vehicle) -> None:
    services, tables = vehicle.services, vehicle.tables
    magnetometer, health = vehicle.the(Magnetometer), vehicle.the(Health)

    def read(samples: Samples) -> None:
        magnetometer.read(tables[MagnetometerTable], samples, vehicle.clock.step_s)

    def frozen() -> Finding:
        return {TAM: float(health.repeats(TAM))} if TAM in services.devices.samples else None

    def select(command: SelectXCoil) -> None:
        services.table_service.swap_in(
            tables.of(MagnetometerTable).replace({"x_coil": command.coil})
        )

    vehicle.sensors.append(read)
    vehicle.modes.entry_checks[Need.FIELD] = lambda: (
        None if magnetometer.reading else "the magnetometer is silent or dropped"
    )
    health.watch_silence(DEVICE_SILENT, TAM)
    services.fdc.watch({TAM_FROZEN: frozen})
    services.devices.reasons_to_keep[TAM] = lambda name: (
        "all magnetic control needs it, and its bad samples are screened out"
    )
    services.commands.handle(SelectXCoil, select)


PART = Part(
    _install,
    (MagnetometerTable, SelectXCoil),
    monitors=(DEVICE_SILENT, TAM_FROZEN),
    requires=("health",),
    devices=lambda tables: [TAM],
)
