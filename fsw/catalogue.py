"""Every part that any spacecraft may have, and the module whose `PART` it is.

Parts are installed, and so run, in the order of this page, but each after those that it needs.
A mission adds its own.
"""

from typing import NamedTuple


class Catalogue(NamedTuple):
    """Modules by part name. They are imported only for a spacecraft that has the part."""

    # A spacecraft has one of these if it has the table of the same name.
    by_table: dict[str, str]
    # Its spacecraft.toml names one estimator, and lists its modes.
    estimators: dict[str, str]
    modes: dict[str, str]
    # These come with the parts that need them.
    supporting: dict[str, str]


COMMON = Catalogue(
    by_table={
        "ephemeris": "fsw.environment.ephemeris",
        "lab": "fsw.environment.lab",
        "gyros": "fsw.devices.gyros",
        "trackers": "fsw.devices.trackers",
        "dss": "fsw.devices.digital_sun",
        "css": "fsw.devices.coarse_sun.sensor",
        "tam": "fsw.devices.magnetometer",
        "acc": "fsw.devices.accelerometer",
        "wheels": "fsw.devices.wheels.part",
        "thrusters": "fsw.devices.thrusters.part",
        "torquers": "fsw.devices.torquers",
    },
    estimators={
        "kalman": "fsw.estimation.part",
    },
    modes={
        "sun_acquisition": "fsw.modes.sun_acquisition",
        "inertial": "fsw.modes.inertial",
        "nadir": "fsw.modes.nadir",
        "ground_target": "fsw.modes.ground_target",
        "thruster_inertial": "fsw.modes.thruster_inertial",
        "delta_v": "fsw.modes.delta_v",
        "delta_h": "fsw.modes.delta_h",
        "detumble": "fsw.modes.detumble",
        "sun_spin": "fsw.modes.sun_spin",
        "idle": "fsw.modes.idle",
        "hanging": "fsw.modes.lab.hanging",
        "safehold": "fsw.modes.safehold",
    },
    supporting={
        "health": "fsw.devices.health",
        "sun": "fsw.environment.sun",
        "protection": "fsw.modes.protection",
        "losses": "fsw.modes.losses",
        "pointing": "fsw.modes.pointing_part",
        "thruster_control": "fsw.modes.rate_loop",
        "earth_pointing": "fsw.modes.earth_pointing",
        "unloading": "fsw.modes.unloading",
        "lab_inertial": "fsw.modes.lab.inertial",
        "lab_safehold": "fsw.modes.lab.safehold",
        "lab_filter": "fsw.estimation.lab.part",
        "field_filter": "fsw.estimation.orbit.part",
        "orbit_packet": "fsw.environment.orbit_packet",
    },
)

# With the part `lab`, each of these modes is flown by another part.
LAB_MODES = {"inertial": "lab_inertial", "safehold": "lab_safehold"}
# A lab has no Sun, so it has no Sun model and no slew planning around the Sun.
NOT_IN_A_LAB = ("sun", "pointing")

# Supporting parts that come unasked to a spacecraft that has all of these others.
COMES_WITH = {
    "lab_filter": ("kalman", "lab"),
    "field_filter": ("kalman", "tam", "ephemeris"),
    "unloading": ("sun_acquisition", "tam", "torquers"),
    "orbit_packet": ("ephemeris", "protection"),
}
