"""Drawn flights of `leo_6u`, and where its targets truly are."""

import datetime

import erfa
import numpy as np

from sim_bridge.environment.orbit import EARTH_RADIUS_M, Orbit, fixed_from_teme
from sim_bridge.environment.sun import sun_direction
from sunline.cli.new_folder import write_spacecraft
from sunline.describe.spacecraft import find_spacecraft
from sunline.simulate.judging.truth import angle_deg
from sunline.simulate.scenario.library import simulation_from
from tests.as_built import as_built, rows_of
from tests.flights import random_direction

# The longest, at 600 km.
ORBIT_S = 5810
TRACKER_BODY = np.array([-1.0, 0.0, -1.0]) / np.sqrt(2)
_TRACKER_ABOVE_LIMB_DEG = 25
_WGS_84 = 1


def without(folder, *tables):
    """A copy of the spacecraft, less some devices."""
    write_spacecraft(folder, find_spacecraft("leo_6u"))
    for name in tables:
        (folder / "tables" / f"{name}.toml").unlink()
    return str(folder)


def drawn(seed, spacecraft="leo_6u", exact=(), momentum_nms=0.005, extreme=False):
    """Scenario keys for an orbit, a date and a start. It is as built, but for the `exact` rows."""
    rng = np.random.default_rng([seed, 6])
    perigee_km, apogee_km = sorted(rng.uniform(400, 600, 2).tolist())
    angles = {key: rng.uniform(0, 360) for key in ("node_deg", "perigee_deg", "anomaly_deg")}
    rows = [row for row in rows_of(spacecraft) if row not in exact]
    return {
        "spacecraft": spacecraft,
        "seed": seed,
        "epoch": datetime.datetime(2020, 1, 1) + datetime.timedelta(days=rng.uniform(0, 3650)),
        "orbit": {
            "perigee_km": perigee_km,
            "apogee_km": apogee_km,
            "inclination_deg": rng.uniform(40, 140),
            **angles,
        },
        "initial": {
            "quaternion": random_direction(rng, 4).tolist(),
            "momentum_nms": (momentum_nms * random_direction(rng)).tolist(),
        },
        "truth": as_built(spacecraft, seed, rows, extreme),
    }


class Sky:
    """The true orbit and Sun of a scenario, by the time since its start."""

    def __init__(self, keys):
        simulation = simulation_from(keys | {"duration_s": 1})
        self._orbit, self._epoch_s = (
            Orbit(simulation.elements),
            simulation.scenario.epoch.timestamp(),
        )
        self.sun = np.array(sun_direction(self._epoch_s))

    def position_m(self, time_s):
        return np.array(self._orbit.state(self._epoch_s + time_s)[0])

    def site_below(self, time_s):
        dates = np.array([self._epoch_s + time_s])
        fixed_m = fixed_from_teme(dates)[0] @ self._orbit.positions_teme_m(dates)[0]
        longitude, latitude, _ = np.degrees(erfa.gc2gd(_WGS_84, fixed_m)).tolist()
        return {"latitude_deg": latitude, "longitude_deg": longitude}

    def star(self, seed, time_s):
        """Any that is outside the keep-out, and leaves the tracker well clear of the Earth then."""
        rng = np.random.default_rng([seed, 7])
        while True:
            star = random_direction(rng)
            arrays = self.sun - (self.sun @ star) * star
            tracker = TRACKER_BODY[0] * star + TRACKER_BODY[2] * arrays / np.linalg.norm(arrays)
            if angle_deg(star, self.sun) > 22 and angle_deg(tracker, self.position_m(time_s)) < 65:
                ra, dec = np.degrees(erfa.c2s(star)).tolist()
                return {"ra_deg": ra, "dec_deg": dec}


def tracker_clear_of_earth(flight):
    position_m = flight.truth.vector("pos_{}_m")
    limb_deg = np.degrees(np.arcsin(EARTH_RADIUS_M / np.linalg.norm(position_m, axis=1)))
    from_nadir_deg = angle_deg(flight.truth.to_body(-position_m), TRACKER_BODY)
    return from_nadir_deg > limb_deg + _TRACKER_ABOVE_LIMB_DEG
