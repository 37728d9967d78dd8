"""The sunlight that the Earth reflects, summed over its disc along the orbit."""

import math

import numpy as np

from sim_bridge.environment.along_orbit import AlongOrbit
from sim_bridge.environment.orbit import EARTH_RADIUS_M, Array, Orbit, teme_from_gci
from sim_bridge.environment.sun import sun_direction
from sim_bridge.noise import generator

# The Earth's disc is summed over this many rings of equal projected area, and points on each.
_RINGS, _SPOKES = 6, 8
_CLOUD_WAVES = 6
_CLOUD_SIZES_M, _CLOUD_LIFE_S = (1500e3, 10000e3), 6 * 3600.0


def earthshine_along(orbit: Orbit, albedo: float, variation: float, seed: int) -> AlongOrbit:
    """The irradiance vector of a Lambertian Earth, in GCI, as a share of full Sun.

    E = integral over the disc of (albedo * cos(Sun's zenith angle) / pi) * direction * d(solid
    angle). Clouds are a few random drifting waves, which change the albedo by up to `variation`.
    """
    random = generator(seed, "clouds")
    waves = random.standard_normal((3, _CLOUD_WAVES))
    waves *= (
        math.tau / random.uniform(*_CLOUD_SIZES_M, _CLOUD_WAVES) / np.linalg.norm(waves, axis=0)
    )
    drifts = random.uniform(-1, 1, _CLOUD_WAVES) * math.tau / _CLOUD_LIFE_S

    def evaluate(times_s: Array) -> Array:
        positions_m = orbit.positions_teme_m(times_s) @ teme_from_gci(float(times_s[0]))
        directions, solid_angles, ground_m = _points_of_disc(positions_m)
        sun = np.array(sun_direction(float(times_s.mean())))
        radiance = albedo / math.pi * np.maximum(ground_m @ sun / EARTH_RADIUS_M, 0)
        if variation:
            clouds = np.sin(ground_m @ waves + times_s[:, None, None] * drifts).sum(axis=2)
            radiance *= 1 + variation * np.clip(clouds / math.sqrt(_CLOUD_WAVES), -1, 1)
        irradiance: Array = np.einsum("tp,tpi->ti", radiance * solid_angles, directions)
        return irradiance

    return AlongOrbit(evaluate)


def _points_of_disc(positions_m: Array) -> tuple[Array, Array, Array]:
    """By position and point: the direction, its solid angle, and where it meets the ground."""
    radii_m = np.linalg.norm(positions_m, axis=1, keepdims=True)
    down, sin_rho = -positions_m / radii_m, EARTH_RADIUS_M / radii_m
    ahead = np.cross(down, np.cross(down[0], down[1]))
    ahead /= np.linalg.norm(ahead, axis=1, keepdims=True)
    ring, spoke = np.divmod(np.arange(_RINGS * _SPOKES), _SPOKES)
    azimuth = (spoke + ring / 2) * math.tau / _SPOKES
    sine = sin_rho * np.sqrt((ring + 0.5) / _RINGS)
    cosine = np.sqrt(1 - sine**2)
    parts = np.stack([sine * np.cos(azimuth), sine * np.sin(azimuth), cosine], axis=2)
    directions = parts @ np.stack([ahead, np.cross(down, ahead), down], axis=1)
    ranges_m = radii_m * (cosine - np.sqrt(sin_rho**2 - sine**2))
    ground_m = positions_m[:, None] + ranges_m[:, :, None] * directions
    return directions, math.pi * sin_rho**2 / (_RINGS * _SPOKES) / cosine, ground_m
