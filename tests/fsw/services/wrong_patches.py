"""Valid but wrong patches, each worked out from the table that it spoils."""

import numpy as np
from scipy.spatial.transform import Rotation

from sunline.describe.spacecraft import find_spacecraft
from tests.flights import patch


def negated(value):
    return (-np.array(value)).tolist()


def times(factor):
    return lambda value: (factor * np.array(value)).tolist()


def turned(angle_deg):
    turn = Rotation.from_rotvec(np.radians(angle_deg) * np.array([0.6, 0.8, 0]))
    return lambda vectors: turn.apply(np.array(vectors)).tolist()


def remounted(angle_deg, which=slice(None)):
    def remount(quaternions):
        wrong = np.array(quaternions)
        turn = Rotation.from_rotvec(np.radians(angle_deg) * np.array([0.6, 0.8, 0]))
        wrong[which] = (turn * Rotation.from_quat(wrong[which])).as_quat()
        return wrong.tolist()

    return remount


def rolled(value):
    return [*value[1:], value[0]]


WRONG = {
    "wheels negated": ("wheels", "axes", negated),
    "wheels miswired": ("wheels", "axes", rolled),
    "tachometers doubled": ("wheels", "tach_scale", times(2)),
    "rotors a tenth": ("wheels", "inertia_kg_m2", times(0.1)),
    "rotors tenfold": ("wheels", "inertia_kg_m2", times(10)),
    "gyros negated": ("gyros", "axes", negated),
    "gyros turned": ("gyros", "axes", turned(20)),
    "gyro counts doubled": ("gyros", "count_arcsec", times(2)),
    "gyro counts a tenth": ("gyros", "count_arcsec", times(0.1)),
    "gyro counts tenfold": ("gyros", "count_arcsec", times(10)),
    "gyro bias": ("gyros", "bias_deg_h", lambda _: [3000, 0, -2000]),
    "eyes negated": ("css", "normals", negated),
    "eyes turned": ("css", "normals", turned(40)),
    "eyes miswired": ("css", "normals", rolled),
    "eyes blind": ("css", "full_sun_counts", times(1000)),
    "a tracker remounted": ("trackers", "q_tracker_from_body", remounted(5, slice(1))),
    "trackers remounted": ("trackers", "q_tracker_from_body", remounted(30)),
    "inertia tenfold": ("mass", "inertia_kg_m2", times(10)),
    "inertia a tenth": ("mass", "inertia_kg_m2", times(0.1)),
    "loop too fast": ("wheel_control", "bandwidth_rad_s", times(12)),
    "acquisition too fast": ("sun_acquisition", "bandwidth_rad_s", times(30)),
    "Sun elsewhere": ("sun", "longitude_deg", lambda value: value - 60),
    "DSS remounted": ("dss", "q_head_from_body", remounted(10)),
    "thrusters negated": ("thrusters", "directions", negated),
    "coils negated": ("tam", "coil_axes", negated),
    "coils miswired": ("tam", "coil_axes", lambda v: [v[1], v[2], v[0], v[1]]),
    "coil counts doubled": ("tam", "count_nt", times(2)),
    "head remounted": ("dss", "q_head_from_body", lambda q: remounted(40)([q])[0]),
    "bars too strong": ("torquers", "max_dipole_a_m2", times(50)),
    "field negated": ("field", "coefficients_nt", negated),
}


def wrong_patch(at_s, name, spacecraft="wmap"):
    table, key, spoil = WRONG[name]
    chosen = find_spacecraft(spacecraft)
    value = getattr(chosen.tables[chosen.software.dictionary.table(table)], key)
    return patch(at_s, table, **{key: spoil(value)})
