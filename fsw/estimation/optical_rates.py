"""Body rates from successive tracker or Sun sensor readings (O'Donnell et al.)."""

from dataclasses import dataclass

from fsw.estimation.self_calibration import HeadOffsets
from fsw.maths.quaternions import rotation_between
from fsw.maths.vectors import Vector, add, scale, subtract
from fsw.sensors.digital_sun import SunReading
from fsw.sensors.trackers import TrackerReading

# With the Sun nearer the x-y plane than this cosine, dividing by it magnifies noise too much.
_LEAST_SUN_Z = 0.2


@dataclass(slots=True, eq=False)
class OpticalRate:
    """The mean rate over a cycle that ended `age_s` ago."""

    rate: Vector
    age_s: float


class OpticalRates:
    def __init__(self) -> None:
        self._trackers: dict[str, TrackerReading] = {}
        self._sun: SunReading | None = None

    def update(
        self,
        trackers: dict[str, TrackerReading],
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
    x, y, z = scale(add(before, after), 0.5)
    if z < _LEAST_SUN_Z:
        return None
    dx, dy, _ = scale(subtract(after, before), 1 / span_s)
    turned = rate_z * span_s
    spin = rate_z * (1 + turned * turned / 12)
    return ((dy + x * spin) / z, (y * spin - dx) / z, rate_z)
