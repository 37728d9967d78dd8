"""The filter's tuning, and sensor readings turned into its measurements."""

from fsw.estimation.kalman import Measurement
from fsw.estimation.self_calibration import HeadOffsets, ResidualVariance, TrackerOffsets
from fsw.maths.matrices import about_axis, diagonal
from fsw.maths.quaternions import (
    Quaternion,
    compose,
    from_rotation,
    inverse,
    rotation_between,
    transform,
)
from fsw.maths.units import ARCSEC, DEGREE
from fsw.maths.vectors import X_AXIS, Vector, angle_between, cross, norm, scale, subtract, unit
from fsw.sensors.digital_sun import DigitalSunTable
from fsw.sensors.trackers import TrackerTable
from fsw.services.context import Services
from fsw.wmap.rate_observer import RateTable
from fsw.wmap.rates import Rates
from fsw.wmap.sensors import Sensors
from tlm_cmd.declarations import Table
from tlm_cmd.fields import flag, real

DSS = "dss"

# Wide enough that a gyro fault, which is what a restart is for, does not look like a leap.
_LEAP_OVER_WILD = 20


class FilterTable(Table, name="filter"):
    """Kalman filter tuning. Noises are one sigma."""

    tracker_noise_arcsec: float = real("Tracker noise across its boresight", "arcsec", 0.01, 36000)
    boresight_noise_arcsec: float = real("Tracker noise about its boresight", "arcsec", 0.01, 36000)
    dss_noise_arcsec: float = real("Sun sensor noise", "arcsec", 0.01, 36000)
    gyro_noise_arcsec_sqrt_s: float = real("White noise of a channel", "arcsec/s^0.5", 1e-4, 3600)
    bias_walk_arcsec_s_sqrt_s: float = real("Random walk of the bias", "arcsec/s^1.5", 1e-8, 100)
    initial_attitude_deg: float = real("Attitude uncertainty at a start", "deg", 1e-3, 30)
    initial_bias_deg_h: float = real("Bias uncertainty at a start", "deg/h", 1e-3, 36000)
    gate_sigma: float = real("Residuals beyond this are rejected", "sigma", 2, 1000)
    update_in_manoeuvres: bool = flag("Update in wheel slews too; the paper's filter did not")
    manoeuvre_noise_arcsec: float = real("Added to each sensor's noise then", "arcsec", 0, 3600)
    recovery_s: float = real("Restart after every tracker is rejected this long", "s", 1, 3600)
    recovery_bias_deg_h: float = real("Bias uncertainty at such a restart", "deg/h", 1e-3, 36000)
    agreement_deg: float = real(
        "A tracker to start from agrees with another sensor", "deg", 0.01, 30
    )
    coarse_agreement_deg: float = real("The same, against the coarse eyes", "deg", 0.1, 180)
    smoothed_rate_noise_arcsec_sqrt_s: float = real(
        "Stands in for gyro noise on an axis with the observer's rate", "arcsec/s^0.5", 1e-3, 36000
    )
    raw_rate_noise_arcsec_sqrt_s: float = real(
        "The same, with a raw derived rate", "arcsec/s^0.5", 1e-3, 36000
    )
    misalignment_deg: float = real(
        "Mounting errors up to this are learnt, not rejected", "deg", 0, 5
    )
    learning_time_s: float = real("Time constant of that learning", "s", 1, 86400)
    drift_watch_s: float = real(
        "Corrections are averaged this long, to see the bias move", "s", 1, 3600
    )


class Measurements:
    """Each sensor is set against the estimate at the instant of its own sample."""

    def __init__(self, services: Services, sensors: Sensors, rates: Rates) -> None:
        self._services = services
        self._sensors = sensors
        self._rates = rates
        self._mounting: TrackerTable | None = None
        self._sun_mounting: DigitalSunTable | None = None
        self._sun_scatter = ResidualVariance()
        self.trackers = TrackerOffsets()

    def take(
        self, estimate: Quaternion, sun_gci: Vector, extra_noise: float, last_accepted: list[str]
    ) -> dict[str, Measurement]:
        """By device, trackers first. Only what the gate last vouched for is learnt from."""
        table: FilterTable = self._services.tables[FilterTable]
        limit, extra = table.misalignment_deg * DEGREE, extra_noise * extra_noise
        least_gain = min(self._services.clock.step_s / table.learning_time_s, 1.0)
        residuals = self._tracker_residuals(estimate)
        vouched = [name for name in last_accepted if name != DSS]
        if len(residuals) == len(self._mounts()) > 1:
            self.trackers.learn(residuals, len(vouched) == len(residuals), limit, least_gain)
        across = _variance(table.tracker_noise_arcsec) + extra
        along = _variance(table.boresight_noise_arcsec) + extra
        measurements = {}
        for name, residual in residuals.items():
            boresight = self._sensors.trackers[name].boresight_body
            measurements[name] = Measurement(
                self.trackers.remove_from(name, residual),
                about_axis(boresight, along, across),
                about_axis(boresight, 1 / along, 1 / across),
            )
        dss = self._sensors.digital_sun
        if dss is not None:
            self._follow_sun_mounting()
            expected = transform(self._ago(estimate, dss.age_s), sun_gci)
            axis = unit(cross(dss.sun_body, expected), X_AXIS)
            residual = scale(axis, angle_between(dss.sun_body, expected))
            if vouched:
                self._sun_scatter.learn(residual, 2 * limit, least_gain)
                self._rates.sun_heads.learn(dss.head, dss.sun_body, residual, 2 * limit, least_gain)
            variance = max(_variance(table.dss_noise_arcsec), self._sun_scatter.variance) + extra
            measurements[DSS] = Measurement(
                residual,
                diagonal(variance, variance, variance),
                about_axis(expected, 0.0, 1 / variance),
            )
        return measurements

    def best_tracker(self, sun_gci: Vector) -> tuple[str, Quaternion] | None:
        """The tracker that another sensor bears out best, and its attitude brought up to now."""
        attitudes = {
            name: compose(self._turn_since(each.age_s), each.q_body_from_gci)
            for name, each in self._sensors.trackers.items()
            if not self._leaps_about(name)
        }
        doubts = {name: self._doubt(name, attitudes, sun_gci) for name in attitudes}
        best = min(doubts, key=lambda name: doubts[name], default="")
        return (best, attitudes[best]) if best and doubts[best] <= 1 else None

    def _leaps_about(self, name: str) -> bool:
        """Given hours, one wild attitude will match the Sun by chance. Its rate gives it away."""
        optical, table = self._rates.optical.get(name), self._services.tables.of(RateTable)
        limit = _LEAP_OVER_WILD * table.wild_deg_s * DEGREE
        return optical is not None and norm(subtract(optical.rate, self._rates.mean_rate)) > limit

    def _mounts(self) -> dict[str, tuple[Quaternion, Vector]]:
        mounting: TrackerTable = self._services.tables[TrackerTable]
        if mounting is not self._mounting:
            self._mounting, self.trackers = mounting, TrackerOffsets()
        return mounting.mounts

    def _follow_sun_mounting(self) -> None:
        """A mounting error that has been moved into the table must not be taken off twice."""
        mounting: DigitalSunTable = self._services.tables[DigitalSunTable]
        if mounting is not self._sun_mounting:
            self._sun_mounting, self._rates.sun_heads = mounting, HeadOffsets()

    def _tracker_residuals(self, estimate: Quaternion) -> dict[str, Vector]:
        residuals: dict[str, Vector] = {}
        age_s, earlier = 0.0, estimate
        for name, tracker in self._sensors.trackers.items():
            if tracker.age_s != age_s:
                age_s, earlier = tracker.age_s, self._ago(estimate, tracker.age_s)
            residuals[name] = rotation_between(earlier, tracker.q_body_from_gci)
        return residuals

    def _turn_since(self, age_s: float) -> Quaternion:
        return from_rotation(self._rates.turned_in_last(age_s))

    def _ago(self, estimate: Quaternion, age_s: float) -> Quaternion:
        return compose(inverse(self._turn_since(age_s)), estimate)

    def _doubt(self, name: str, attitudes: dict[str, Quaternion], sun_gci: Vector) -> float:
        """A tracker's distance from the sensor nearest to it, as a share of the limit."""
        table, sensors = self._services.tables.of(FilterTable), self._sensors
        attitude, limit = attitudes[name], table.agreement_deg * DEGREE
        sun_body = transform(attitude, sun_gci)
        doubts = [
            norm(rotation_between(attitude, q)) / limit for n, q in attitudes.items() if n != name
        ]
        if dss := sensors.digital_sun:
            sun_now = transform(self._turn_since(dss.age_s), dss.sun_body)
            doubts.append(angle_between(sun_now, sun_body) / limit)
        elif sensors.coarse_sun:
            coarse_limit = table.coarse_agreement_deg * DEGREE
            doubts.append(angle_between(sensors.coarse_sun.sun_body, sun_body) / coarse_limit)
        return min(doubts, default=0.0)


def _variance(sigma_arcsec: float) -> float:
    sigma = sigma_arcsec * ARCSEC
    return sigma * sigma
