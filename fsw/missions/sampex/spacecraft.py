"""SAMPEX's list of parts, those that are its own, and its released layouts."""

from fsw.catalogue import Catalogue
from fsw.design import Design
from fsw.layouts import Layouts

DESIGN = Design(
    name="sampex",
    mission="sampex",
    estimator="two_vector",
    modes=("safehold", "orbit_rate_rotation"),
    parts=("ephemeris", "tam", "dss", "css", "wheels", "torquers"),
)

CATALOGUE = Catalogue(
    by_table={
        "gyros": "fsw.missions.sampex.gyros",
        "tam": "fsw.missions.sampex.magnetometer",
        "dss": "fsw.missions.sampex.digital_sun",
        "css": "fsw.missions.sampex.coarse_sun",
        "wheels": "fsw.missions.sampex.wheel_part",
    },
    estimators={"two_vector": "fsw.missions.sampex.estimator"},
    modes={
        "safehold": "fsw.missions.sampex.safehold",
        "orbit_rate_rotation": "fsw.missions.sampex.orbit_rate_rotation",
    },
    supporting={"protection": "fsw.missions.sampex.protection"},
)

LAYOUTS = Layouts(
    family="sampex",
    monitors={
        "sun_angle": "deg",
        "dss_outvoted": "s",
        "dss_sign_stuck": "s",
        "device_silent": "",
        "tam_frozen": "",
        "field_misfit": "nT",
        "inputs_lost": "",
        "wheel_torque": "Nm",
    },
    actions=("drop", "safehold"),
    packets=(
        "devices",
        "monitors",
        "status",
        "attitude",
        "sensors",
        "models",
        "control",
        "actuators",
    ),
    # `device_silent` covers the bars too, and its magnetometer's table has no coupling.
    omitted=("actuator_silent", "torquer_response"),
)
