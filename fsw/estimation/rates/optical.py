"""Body rates from successive tracker or Sun sensor readings (O'Donnell et al.).

One wild reading would spoil two differences. So a rate is withheld unless it continues the
device's own earlier rates or another tracker gives the same, and the next rate spans the gap.
"""

from fsw.devices.digital_sun import DSS, SunReading
from fsw.devices.trackers import TrackerReading
from fsw.estimation.rates.optical_screen import RateScreen
from fsw.estimation.rates.sun_heads import HeadOffsets
from fsw.maths.quaternions import rotation_between
from fsw.maths.vectors import Vector, scale, subtract
from hal.plain_data import plain_data

# With the Sun nearer the x-y plane than this cosine, dividing by it magnifies noise too much.
_LEAST_SUN_Z = 0.2
# Readings further apart than this say little of the present rate.
_LONGEST_SPAN_S = 10.0


@plain_data
class OpticalRate:
    """A mean rate, centred on a cycle that ended `age_s` ago."""

    rate: Vector
    age_s: float


@plain_data
class _Timed:
    reading: TrackerReading | SunReading
    taken_s: float


@plain_data
class _Device:
    """`trusted` is the last reading whose rate passed. `rate` is from `before` to `latest`."""

    screen: RateScreen
    trusted: _Timed
    before: _Timed
    latest: _Timed
    rate: Vector | None


class OpticalRates:
    def __init__(self) -> None:
        self._devices: dict[str, _Device] = {}
        self._time_s = 0.0

    def update(
        self,
        trackers: dict[str, TrackerReading],
        sun: SunReading | None,
        heads: HeadOffsets,
        rate_z: float,
        step_s: float,
    ) -> dict[str, OpticalRate]:
        """By device name. The Sun sensor's needs `rate_z` from elsewhere, and repeats it."""
        self._time_s += step_s
        fresh: dict[str, _Device] = {}
        for name, tracker in trackers.items():
            fresh[name] = self._take(name, tracker, heads, rate_z)
        if sun:
            fresh[DSS] = self._take(DSS, sun, heads, rate_z)
        rates = {}
        for name, device in fresh.items():
            screen, rate, end_s = device.screen, device.rate, device.latest.taken_s
            if rate is None:
                device.trusted = device.latest
                continue
            span_s, bridge_s = end_s - device.before.taken_s, end_s - device.trusted.taken_s
            bridged = None
            if device.trusted is not device.before:
                # The last rate was withheld, so first try a difference that skips its reading.
                bridged = _rate_between(device.trusted, device.latest, heads, rate_z)
            if bridged and screen.continues(bridged, bridge_s):
                rate, span_s = bridged, bridge_s
            elif not screen.continues(rate, span_s) and not screen.has_moved_to(
                rate, span_s, name != DSS and _seconded(device, rate, fresh)
            ):
                continue
            device.trusted = device.latest
            rates[name] = OpticalRate(rate, self._time_s - end_s + 0.5 * (span_s - step_s))
        return rates

    def _take(
        self, name: str, reading: TrackerReading | SunReading, heads: HeadOffsets, rate_z: float
    ) -> _Device:
        now = _Timed(reading, self._time_s - reading.age_s)
        device = self._devices.get(name)
        if device is None:
            device = self._devices[name] = _Device(RateScreen(name != DSS), now, now, now, None)
        device.before, device.latest = device.latest, now
        device.rate = _rate_between(device.before, now, heads, rate_z)
        return device


def _seconded(device: _Device, rate: Vector, fresh: dict[str, _Device]) -> bool:
    """Whether another tracker gives the same rate."""
    span_s = device.latest.taken_s - device.before.taken_s
    for name, other in fresh.items():
        if name == DSS or other is device or other.rate is None:
            continue
        if device.screen.agrees_with(other.screen, subtract(rate, other.rate), span_s):
            return True
    return False


def _rate_between(start: _Timed, end: _Timed, heads: HeadOffsets, rate_z: float) -> Vector | None:
    first, last, span_s = start.reading, end.reading, end.taken_s - start.taken_s
    if not 0 < span_s <= _LONGEST_SPAN_S:
        return None
    if isinstance(first, TrackerReading) and isinstance(last, TrackerReading):
        return scale(rotation_between(first.q_body_from_gci, last.q_body_from_gci), 1 / span_s)
    assert isinstance(first, SunReading)
    assert isinstance(last, SunReading)
    if not heads.agree(first.head, last.head):
        return None
    before = heads.corrected(first.head, first.sun_body)
    return rate_from_sun(before, heads.corrected(last.head, last.sun_body), rate_z, span_s)


def rate_from_sun(before: Vector, after: Vector, rate_z: float, span_s: float) -> Vector | None:
    """Solves ds/dt = s x w for the x and y rates, with s averaged over the cycle as a gyro would.

    The mean of two samples is a chord, so the spin term takes the tangent of its half angle.
    """
    (a, b, c), (d, e, f) = before, after
    x, y, z = 0.5 * (a + d), 0.5 * (b + e), 0.5 * (c + f)
    if z < _LEAST_SUN_Z:
        return None
    dx, dy = (d - a) / span_s, (e - b) / span_s
    turned = rate_z * span_s
    spin = rate_z * (1 + turned * turned / 12)
    return ((dy + x * spin) / z, (y * spin - dx) / z, rate_z)
