"""Sensor data processing: counts and codes to vectors in the body frame."""

import math
from collections.abc import Sequence
from functools import cached_property

from fsw.maths.matrices import Matrix, dual_axes, multiply, spans_space, transpose
from fsw.maths.quaternions import Quaternion, inverse, normalise, transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import ZERO, Vector, scale, subtract, unit, weighted_sum
from fsw.services.rules import require, require_unit
from hal.records import Samples, device_names
from tlm_cmd.declarations import Table
from tlm_cmd.fields import choice, real

TAM, DSS = "tam", "dss"
EYES = device_names("css", 5)
PRIMARY, SPARE = X_COILS = ("primary", "spare")

_COILS_IN_USE = {PRIMARY: (0, 1, 2), SPARE: (3, 1, 2)}
_COILS = 4
_DSS_CODES = 256
_COUNT_OF_GRAY_CODE: dict[float, int] = {n ^ (n >> 1): n for n in range(_DSS_CODES)}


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


class GraySunTable(Table, name="dss"):
    """The digital Sun sensor, which looks along its own y axis and gives two 8-bit Gray codes."""

    q_head_from_body: Quaternion = real("Alignment", "", -1, 1, shape=(4,))
    count_deg: float = real("One count", "deg", 0.01, 0.69)
    outlier_gate_counts: float = real(
        "A step this large is an outlier; noise widens it",
        "counts",
        1,
        1e3,
        default=3.0,
        added=True,
    )

    def check(self) -> None:
        require_unit("q_head_from_body", [self.q_head_from_body])

    @cached_property
    def q_body_from_head(self) -> Quaternion:
        return inverse(normalise(self.q_head_from_body))

    @cached_property
    def tangents(self) -> dict[float, float]:
        """By Gray code, at the middle of its count."""
        return {
            code: math.tan((count + 0.5 - _DSS_CODES / 2) * self.count_deg * DEGREE)
            for code, count in _COUNT_OF_GRAY_CODE.items()
        }


class EyeTable(Table, name="css"):
    """The five coarse eyes, which look along +x, -x, +z, -z and -y."""

    full_sun_counts: tuple[float, ...] = real(
        "Each one's reading with the Sun on its axis", "counts", 1, 1e9, shape=(5,)
    )
    albedo: float = real("The Earth's, for normal control on the eyes; 0 for none", "", 0, 1)
    lit_above: float = real("Less than this share of full Sun is darkness", "", 0, 0.9)
    behind_above: float = real(
        "The Sun is behind if the -y eye has this share of what it would then see", "", 0.1, 0.9
    )
    outlier_gate: float = real(
        "A step of this share of full Sun is an outlier", "", 0.01, 10, default=0.12, added=True
    )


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


def read_digital_sun(table: GraySunTable, samples: Samples) -> Vector | None:
    sample = samples.get(DSS)
    if sample is None or len(sample.values) != 2:
        return None
    codes, tangents = sample.values, table.tangents
    toward_x, toward_z = tangents.get(codes[0]), tangents.get(codes[1])
    if toward_x is None or toward_z is None:
        return None
    return transform(table.q_body_from_head, unit((toward_x, 1.0, toward_z)))


def read_coarse_sun(table: EyeTable, samples: Samples, earthshine: Vector = ZERO) -> Vector:
    """Opposite eyes give two direction cosines, and the fifth the sign of the third.

    With every eye dark this is +y: the eyes cannot tell their blind spot from an eclipse.
    An eye that is not in use counts as dark. `earthshine` is taken from each pair's difference.
    """
    full = table.full_sun_counts
    x = _light(samples, full, 0) - _light(samples, full, 1) - earthshine[0]
    z = _light(samples, full, 2) - _light(samples, full, 3) - earthshine[2]
    y = math.sqrt(max(1 - x * x - z * z, 0.0))
    # Earthshine lights the rear eye too, but far less than the Sun would.
    behind = _light(samples, full, 4) > max(table.lit_above, table.behind_above * y)
    return unit((x, -y if behind else y, z))


def _light(samples: Samples, full_sun_counts: tuple[float, ...], eye: int) -> float:
    sample = samples.get(EYES[eye])
    return sample.values[0] / full_sun_counts[eye] if sample and sample.values else 0.0
