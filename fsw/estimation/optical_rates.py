"""Body rates from successive tracker or Sun sensor readings (O'Donnell et al.)."""

from collections.abc import Mapping
from typing import NamedTuple

from fsw.estimation.self_calibration import HeadOffsets
from fsw.maths.quaternions import rotation_between
from fsw.maths.vectors import Vector, scale
from fsw.sensors.digital_sun import SunReading
from fsw.sensors.trackers import TrackerReading

# With the Sun nearer the x-y plane than this cosine, dividing by it magnifies noise too much.
_LEAST_SUN_Z = 0.2


class OpticalRate(NamedTuple):
    """The mean rate over a cycle that ended `age_s` ago."""

    rate: Vector
    age_s: float


class OpticalRates:
    def __init__(self) -> None:
        self._trackers: Mapping[str, TrackerReading] = {}
        self._sun: SunReading | None = None

    def update(
        self,
        trackers: Mapping[str, TrackerReading],
        sun: SunReading | None,
        heads: HeadOffsets,
        rate_z: float,
        step_s: float,
    ) -> dict[str, OpticalRate]:
        """By device name. The Sun sensor's needs `rate_z` from elsewhere, and repeats it."""
        rates = {}
        for name, now in trackers.items():
            last = self._trackers.get(name)
            if last and (span_s := step_s + last.age_s - now.age_s) > 0:
                turned = rotation_between(last.q_body_from_gci, now.q_body_from_gci)
                rates[name] = OpticalRate(scale(turned, 1 / span_s), now.age_s)
        last_sun = self._sun
        if (
            sun
            and last_sun
            and heads.agree(last_sun.head, sun.head)
            and (span_s := step_s + last_sun.age_s - sun.age_s) > 0
        ):
            before = heads.corrected(last_sun.head, last_sun.sun_body)
            rate = rate_from_sun(before, heads.corrected(sun.head, sun.sun_body), rate_z, span_s)
            if rate:
                rates["dss"] = OpticalRate(rate, sun.age_s)
        self._trackers, self._sun = trackers, sun
        return rates


def rate_from_sun(before: Vector, after: Vector, rate_z: float, span_s: float) -> Vector | None:
    """Solves ds/dt = s x w for the x and y rates, with s averaged over the cycle as a gyro would.

    The mean of two samples is a chord, so the spin term takes the tangent of its half angle.
    """
    (x0, y0, z0), (x1, y1, z1) = before, after
    x, y, z = 0.5 * (x0 + x1), 0.5 * (y0 + y1), 0.5 * (z0 + z1)
    if z < _LEAST_SUN_Z:
        return None
    spin = rate_z * (1 + (rate_z * span_s) ** 2 / 12)
    return (((y1 - y0) / span_s + x * spin) / z, ((x0 - x1) / span_s + y * spin) / z, rate_z)
