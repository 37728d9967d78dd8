"""A three-axis magnetometer: its counts to the field in the body frame, free of the torquers'."""

import math
from functools import cached_property

from fsw.devices.field_checks import FROZEN_S, FieldChecks
from fsw.devices.field_track import FieldTrack
from fsw.devices.health import Health, frozen_monitor, silence_monitor
from fsw.estimate import NO_FIELD, FieldMotion
from fsw.maths.matrices import (
    Matrix,
    diagonal,
    dual_axes,
    multiply,
    scale_matrix,
    spans_space,
    transpose,
)
from fsw.maths.units import DEGREE
from fsw.maths.vectors import (
    UNKNOWN,
    ZERO,
    Vector,
    cross,
    norm,
    scale,
    subtract,
    unit,
    weighted_sum,
)
from fsw.part import Part
from fsw.services.clock import Clock
from fsw.services.monitors import REPORT_ONLY, Finding, Monitor, Rule, Runs
from fsw.services.rules import require, require_unit
from fsw.vehicle import Vehicle
from hal.records import Samples
from tlm_cmd.declarations import Table, Telemetry
from tlm_cmd.fields import integer, reading, real

TAM = "tam"
NANOTESLA = 1e-9

# A dipole is held for a cycle and starts up to one late, so on average it acts this far ahead.
LEAD_CYCLES = 1.0
# The field is not carried through a larger turn than this, since the rate along it is unknown.
_LONGEST_TURN = 135 * DEGREE
# Beyond the planned gap between readings, a few may be lost or rejected.
_SPARE_CYCLES = 8
_NEVER_DRIVEN = 1 << 20
# A sample whose age has grown by this share of a cycle is not a new one.
_HELD_SHARE = 0.9

# Dropping the only magnetometer would gain nothing, and it may come back. So these only report.
TAM_SILENT = silence_monitor("tam_silent", "a magnetometer", Rule(0, 5, REPORT_ONLY))
TAM_FROZEN = frozen_monitor("tam_frozen", "the magnetometer", Rule(FROZEN_S, 0, REPORT_ONLY))
TAM_WRONG = Monitor(
    "tam_wrong",
    "",
    "1 for a magnetometer whose readings cannot be the Earth's field",
    rule=Rule(0, 30, REPORT_ONLY),
    runs=Runs.SLOWLY,
)


class MagnetometerTable(Table, name="tam", optional=True):
    """The magnetometer's three coils, in the order that it reports them."""

    coil_axes: Matrix = real(
        "What each coil senses", "", -1, 1, shape=(3, 3), default=diagonal(1.0, 1.0, 1.0)
    )
    count_nt: Vector = real("One count", "nT", 1e-3, 1e4, shape=(3,))
    offset_nt: Vector = real("Taken from each reading", "nT", -1e6, 1e6, shape=(3,), default=ZERO)
    torquer_coupling_nt_a_m2: Matrix = real(
        "A row for each bar: the field of 1 A m^2 in it, in the body frame",
        "nT/(A m^2)",
        -1e8,
        1e8,
        shape=(3, 3),
        default=(ZERO, ZERO, ZERO),
    )
    settle_cycles: int = integer(
        "Torquers are off this long before a reading; with 0, their coupling is taken off instead",
        0,
        20,
        default=2,
    )
    drive_cycles: int = integer("The longest that they are on between readings", 1, 200, default=10)
    spike_nt: float = real(
        "A reading this far from its prediction is a spike", "nT", 1, 1e6, default=1000.0
    )
    weakest_nt: float = real("A weaker field is not the Earth's", "nT", 1, 1e6, default=3000.0)
    strongest_nt: float = real("Nor is a stronger one", "nT", 1, 1e7, default=120000.0)

    def check(self) -> None:
        require(self.weakest_nt < self.strongest_nt, "weakest_nt", "must be below strongest_nt")
        require_unit("coil_axes", self.coil_axes)
        require(spans_space(self.coil_axes), "coil_axes", "do not cover all three body axes")

    @cached_property
    def calibration(self) -> tuple[Matrix, Vector]:
        """The matrix from counts to tesla in the body frame, and what to take off."""
        duals = [
            scale(dual, NANOTESLA) for dual in dual_axes([unit(axis) for axis in self.coil_axes])
        ]
        x, y, z = [scale(dual, count) for dual, count in zip(duals, self.count_nt, strict=True)]
        return transpose((x, y, z)), weighted_sum(duals, self.offset_nt)

    @cached_property
    def coupling(self) -> Matrix:
        """In tesla for each A m^2."""
        return scale_matrix(self.torquer_coupling_nt_a_m2, NANOTESLA)


def read_field(table: MagnetometerTable, samples: Samples) -> Vector | None:
    """In tesla."""
    sample = samples.get(TAM)
    if sample is None or len(sample.values) != 3:
        return None
    (x, y, z), (from_counts, offset) = sample.values, table.calibration
    return subtract(multiply(from_counts, (x, y, z)), offset)


class MagneticStatus(Telemetry, name="magnetic", structure=24, period_s=5.0):
    """The magnetometer and the torquers."""

    field_body_nt: Vector = reading("Measured, or carried from the last reading", "nT", shape=(3,))
    field_age_s: float = reading("Since that reading", "s")
    rate_across_deg_s: float = reading("The body rate across the field, from its motion", "deg/s")
    dipole_a_m2: Vector = reading(
        "Commanded to each bar, passing over the pause for a reading", "A m^2", shape=(3,)
    )


class Magnetometer:
    """`field_body` is fit for control, or None. `fresh` says that it is this cycle's own reading,
    taken with the torquers off or allowed for, and so is fit for the filter too.

    The torquers may be on in this cycle only if `allows_dipole`. They stop until two successive
    readings have given the field and its motion, and then run for up to `drive_cycles`.
    `disturbed` is a reading that was set aside because they were on.
    """

    def __init__(self) -> None:
        self.field_body: Vector | None = None
        self.fresh = False
        self.allows_dipole = True
        self.motion = NO_FIELD
        self.disturbed: Vector | None = None
        self.track = FieldTrack()
        self.checks = FieldChecks()
        self.dipole = ZERO
        self._last_driven = ZERO
        self._cycles_off = _NEVER_DRIVEN
        self._sample_age_s = math.inf
        self._by_pairs = False

    def note_dipole(self, dipole: Vector) -> None:
        """What the bars were told in the last cycle. Before the first call it is not known."""
        self.dipole = dipole
        if dipole != ZERO:
            self._last_driven, self._cycles_off = dipole, 0
        elif self._cycles_off == _NEVER_DRIVEN:
            self._cycles_off = 1
        else:
            self._cycles_off = min(self._cycles_off + 1, _NEVER_DRIVEN - 1)

    def read(self, table: MagnetometerTable, samples: Samples, clock: Clock) -> None:
        track, period_s = self.track, clock.period_s
        memory_s = (table.drive_cycles + table.settle_cycles + _SPARE_CYCLES) * period_s
        # Bars that run with no field known here are the other process's. It pauses for only two.
        self._by_pairs = track.field is None and (self._by_pairs or self.dipole != ZERO)
        if self._is_held(samples, clock):
            field, believed, self.disturbed = None, False, None
            track.carry(clock.step_s, memory_s)
        else:
            field, gate = self._undisturbed(table, samples, clock), table.spike_nt * NANOTESLA
            believed = track.update(field, gate, clock.step_s, memory_s, self._by_pairs)
        if believed and field is not None:
            self.checks.take_strength(norm(field), clock.elapsed_s)
        self.field_body, self.fresh = track.field, believed and not self.checks.stuck_coil
        until_s = track.age_s + period_s
        may_go_on = (
            self.dipole != ZERO
            and until_s < (table.drive_cycles + 0.5) * period_s
            and until_s * norm(track.rate_across) < _LONGEST_TURN
        )
        self.allows_dipole = track.run >= 2 and (believed or may_go_on)
        self.motion = FieldMotion(
            track.field,
            track.ahead(LEAD_CYCLES * period_s) if self.allows_dipole else None,
            track.rate_across,
            track.run if believed else 0,
            cross(self.dipole, track.field or ZERO),
        )

    @property
    def is_wrong(self) -> bool:
        """For one that answers."""
        checks = self.checks
        return not checks.frozen and (self.field_body is None or checks.stuck_coil or checks.swings)

    def status(self, table: MagnetometerTable) -> MagneticStatus:
        field, track = self.field_body, self.track
        pausing = self._cycles_off <= table.settle_cycles + 1
        return MagneticStatus(
            field_body_nt=scale(field, 1 / NANOTESLA) if field else UNKNOWN,
            field_age_s=track.age_s,
            rate_across_deg_s=norm(track.rate_across) / DEGREE if field else math.nan,
            dipole_a_m2=self._last_driven if pausing else ZERO,
        )

    def _is_held(self, samples: Samples, clock: Clock) -> bool:
        """Whether the last cycle's sample has come again, a cycle older, among torquers."""
        sample, last_age_s = samples.get(TAM), self._sample_age_s
        if sample is None or self._cycles_off == _NEVER_DRIVEN:
            self._sample_age_s = math.inf
            return False
        self._sample_age_s = sample.age_s
        return sample.age_s > last_age_s + _HELD_SHARE * clock.step_s

    def _undisturbed(
        self, table: MagnetometerTable, samples: Samples, clock: Clock
    ) -> Vector | None:
        field, self.disturbed = read_field(table, samples), None
        if field is None:
            return None
        sample = samples[TAM]
        if table.settle_cycles:
            if self._cycles_off < table.settle_cycles + round(sample.age_s / clock.period_s):
                self.disturbed = field
                return None
        else:
            field = subtract(field, weighted_sum(table.coupling, self.dipole))
        self.checks.take_counts(sample.values, clock.elapsed_s)
        plausible = table.weakest_nt <= norm(field) / NANOTESLA <= table.strongest_nt
        return field if plausible and not self.checks.frozen else None


def _install(vehicle: Vehicle) -> None:
    magnetometer, health = vehicle.the(Magnetometer), vehicle.the(Health)
    services, tables = vehicle.services, vehicle.tables

    def read(samples: Samples) -> None:
        magnetometer.read(tables[MagnetometerTable], samples, vehicle.clock)

    def wrong() -> Finding:
        return {TAM: float(magnetometer.is_wrong)} if TAM in services.devices.samples else None

    vehicle.sensors.append(read)
    health.watch_silence(TAM_SILENT, TAM)
    health.watch_repeats(TAM_FROZEN, TAM)
    services.fdc.watch({TAM_WRONG: wrong})
    services.housekeeping.offer(
        MagneticStatus, lambda: magnetometer.status(tables[MagnetometerTable])
    )


PART = Part(
    _install,
    (MagnetometerTable, MagneticStatus),
    monitors=(TAM_SILENT, TAM_FROZEN, TAM_WRONG),
    requires=("health",),
    devices=lambda tables: [TAM],
)
