"""WMAP's list of parts, and those that are its own."""

from fsw import layouts
from fsw.catalogue import Catalogue
from fsw.design import Design

DESIGN = Design(
    name="wmap",
    mission="wmap",
    estimator="kalman",
    modes=(
        *("sun_acquisition", "inertial", "observing", "delta_v", "delta_h"),
        *("thruster_inertial", "two_wheel_science", "one_wheel_science", "safehold"),
    ),
    parts=("gyros", "trackers", "dss", "css", "wheels", "thrusters", "sunline_bias", "three_shot"),
)

CATALOGUE = Catalogue(
    by_table={
        "sunline_bias": "fsw.missions.wmap.sunline_bias",
        "three_shot": "fsw.missions.wmap.backups.three_shot",
    },
    estimators={},
    modes={
        "observing": "fsw.missions.wmap.observing",
        "two_wheel_science": "fsw.missions.wmap.backups.two_wheel",
        "one_wheel_science": "fsw.missions.wmap.backups.one_wheel",
    },
    supporting={
        "backups": "fsw.missions.wmap.backups.part",
        "spinning": "fsw.missions.wmap.backups.spinning",
    },
)

LAYOUTS = layouts.COMMON
