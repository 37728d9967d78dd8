"""The metrics of a spacecraft in orbit."""

import math

import erfa
import numpy as np

from sim_bridge.environment.orbit import EARTH_RADIUS_M, fixed_from_teme, teme_from_gci
from sunline.simulate.judging.metric import Metric, needing
from sunline.simulate.judging.truth import Array, Truth, angle_deg
from sunline.simulate.scenario.model import SITE, Check

_POSITION, _VELOCITY = "pos_{}_m", "vel_{}_m_s"
_WGS_84 = 1
# Table 1 of the SAMPEX paper counts time this near the zenith, while this near a pole.
_SCIENCE_CONE_DEG, _POLAR_CAP_DEG = 15, 60


def site_gci(unix_s: Array, latitude_deg: float, longitude_deg: float) -> tuple[Array, Array]:
    """A place on the WGS 84 ellipsoid at each date: its position in m, and its vertical."""
    longitude, latitude = math.radians(longitude_deg), math.radians(latitude_deg)
    gci_from_fixed = erfa.tr(fixed_from_teme(unix_s) @ teme_from_gci(float(unix_s[0])))
    place_m, up = erfa.gd2gc(_WGS_84, longitude, latitude, 0.0), erfa.s2c(longitude, latitude)
    return gci_from_fixed @ place_m, gci_from_fixed @ up


def _latitude(truth: Truth, check: Check) -> Array:
    return 90 - angle_deg(truth.vector(_POSITION), np.array([0.0, 0.0, 1.0]))


def _beta_angle(truth: Truth, check: Check) -> Array:
    normal = np.cross(truth.vector(_POSITION), truth.vector(_VELOCITY))
    return 90 - angle_deg(normal, truth.vector("sun_{}"))


def orbit_metrics(payload_axis: Array, epoch_s: float) -> dict[str, Metric]:
    def from_payload(truth: Truth, pattern: str) -> Array:
        return angle_deg(truth.to_body(truth.vector(pattern)), payload_axis)

    def science_pointing(truth: Truth, check: Check) -> Array:
        near_pole = np.abs(_latitude(truth, check)) >= 90 - _POLAR_CAP_DEG
        near_zenith = from_payload(truth, _POSITION) <= _SCIENCE_CONE_DEG
        return np.asarray(near_pole & near_zenith, dtype=np.float64)

    def seen_from_site(truth: Truth, check: Check) -> tuple[Array, Array]:
        """The line from the site to the spacecraft, and the site's vertical."""
        place_m, up = site_gci(
            epoch_s + truth["time_s"], check.latitude_deg or 0.0, check.longitude_deg or 0.0
        )
        return truth.vector(_POSITION) - place_m, up

    metrics = {
        "nadir_error_deg": Metric(
            "From the payload axis to the Earth's centre",
            lambda t, c: 180 - from_payload(t, _POSITION),
        ),
        "zenith_offset_deg": Metric(
            "From the payload axis to the zenith", lambda t, c: from_payload(t, _POSITION)
        ),
        "site_error_deg": Metric(
            "From the payload axis to the check's `latitude_deg` and `longitude_deg`, on WGS 84",
            lambda t, c: angle_deg(t.to_body(-seen_from_site(t, c)[0]), payload_axis),
            SITE,
        ),
        "site_elevation_deg": Metric(
            "Above the horizon at the check's `latitude_deg` and `longitude_deg`",
            lambda t, c: 90 - angle_deg(*seen_from_site(t, c)),
            SITE,
        ),
        "ram_angle_deg": Metric(
            "From the payload axis to the velocity", lambda t, c: from_payload(t, _VELOCITY)
        ),
        "wake_angle_deg": Metric(
            "180 less the ram angle, for a `share` check",
            lambda t, c: 180 - from_payload(t, _VELOCITY),
        ),
        "science_pointing": Metric(
            "1 with the payload axis within 15 deg of the zenith while within 60 deg of a pole,"
            " else 0",
            science_pointing,
        ),
        "height_km": Metric(
            "Above the Earth's equatorial radius",
            lambda t, c: (np.linalg.norm(t.vector(_POSITION), axis=1) - EARTH_RADIUS_M) / 1e3,
        ),
        "latitude_deg": Metric("Geocentric, from the J2000 equator", _latitude),
        "beta_angle_deg": Metric("From the orbit plane to the Sun", _beta_angle),
        "field_sun_angle_deg": Metric(
            "From the magnetic field to the Sun",
            lambda t, c: angle_deg(t.vector("field_{}_t"), t.vector("sun_{}")),
        ),
    }
    return needing(_POSITION.format("x"), metrics)
