"""SAMPEX's orbit geometries, and flights in them."""

import datetime
import math

import numpy as np

from sim_bridge.environment.sun import sun_direction
from tests.flights import fly_scenario, random_date, set_mode

ORBIT_S = 5800
INCLINATION = math.radians(82)
NORMAL_CONTROL = "orbit_rate_rotation"


def geometry(epoch, beta_deg, **orbit):
    """Scenario keys that put the Sun this far from the orbit plane, or as near that as can be."""
    x, y, z = sun_direction(epoch.replace(tzinfo=datetime.UTC).timestamp())
    sine = (math.sin(math.radians(beta_deg)) - math.cos(INCLINATION) * z) / (
        math.sin(INCLINATION) * math.hypot(x, y)
    )
    node = math.atan2(y, x) + math.asin(np.clip(sine, -1, 1))
    return {"epoch": epoch, "orbit": {"node_deg": math.degrees(node) % 360, **orbit}}


def named_geometry(name, seed):
    """One of the paper's, or `any`, with the year, the hour and the place in orbit drawn."""
    rng = np.random.default_rng(seed)
    place = {"perigee_deg": rng.uniform(0, 360), "anomaly_deg": rng.uniform(0, 360)}
    if name == "any":
        orbit = {"node_deg": rng.uniform(0, 360), **place}
        return {"seed": seed, "epoch": random_date(rng), "orbit": orbit}
    month, day, beta_deg = {
        "normal": (4, 10, 90),
        "equinox": (9, 22, 0),
        "solstice": (12, 21, 0),
        "nine_pm": (9, 22, 45),
    }[name]
    epoch = datetime.datetime(rng.integers(1990, 2050), month, day, rng.integers(24))
    return {"seed": seed, **geometry(epoch, beta_deg, **place)}


def fly_normal_control(duration_s, command=(), **keys):
    return fly_scenario(
        duration_s, "sampex", command=[set_mode(1, NORMAL_CONTROL), *command], **keys
    )


def tumbling(rng, rate_deg_s=1):
    """An [initial] with any attitude, turning about any axis."""
    quaternion, axis = rng.standard_normal(4), rng.standard_normal(3)
    rate = math.radians(rate_deg_s) * axis / np.linalg.norm(axis)
    return {
        "quaternion": (quaternion / np.linalg.norm(quaternion)).tolist(),
        "momentum_nms": (rate * (15.5, 21.6, 15.2)).tolist(),
    }
