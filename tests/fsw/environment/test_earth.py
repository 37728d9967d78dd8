"""The onboard frames against ERFA's, and what loading says of an orbit's disturbances."""

import math

import erfa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fsw.devices.wheels.design_rules import disturbance_warnings
from fsw.environment.earth import Site, geodetic
from fsw.environment.ephemeris import Ephemeris
from fsw.environment.orbit import EphemerisTable
from fsw.maths.units import ARCSEC, DAY_S
from fsw.services.clock import FIRST_DATE_S, LAST_DATE_S
from sim_bridge.environment.orbit import MeanElements, Orbit
from sunline.describe.spacecraft import find_spacecraft

TABLES = find_spacecraft("leo_6u").tables
WGS_84 = 1
# Nutation is left out on board. It turns the whole scene, and so costs this much at any range.
FRAME_ERROR = 12 * ARCSEC

dates = st.floats(FIRST_DATE_S, LAST_DATE_S)
latitudes, longitudes = st.floats(-math.pi / 2, math.pi / 2), st.floats(-3.14, 3.14)


def changed(**tables):
    result = TABLES
    for name, changes in tables.items():
        table = TABLES.named(name)
        result = result.with_table(type(table).parse(table.values() | changes))
    return result


def site_by_erfa_km(latitude, longitude, height_km, unix_s):
    """By IAU 2006, which shares no series with the flight code or the simulator."""
    date = (2440587.5, unix_s / DAY_S)
    fixed_from_gci = erfa.c2t06a(*date, *date, 0.0, 0.0)
    return fixed_from_gci.T @ erfa.gd2gc(WGS_84, longitude, latitude, 1e3 * height_km) / 1e3


@given(latitudes, longitudes, st.floats(0, 9), dates, st.floats(0, 360), st.floats(40, 140))
def test_the_line_to_a_site_agrees_with_erfa(latitude, longitude, height_km, unix_s, angle, tilt):
    elements = MeanElements(unix_s - 5000, 15.5, 0.001, tilt, angle, 30.0, angle)
    tables = changed(ephemeris={"loaded": True, **elements._asdict()})
    orbit = Ephemeris().at(tables, unix_s)
    true_km = np.array(Orbit(elements).state(unix_s)[0]) / 1e3
    below = geodetic(orbit.position_km, unix_s)[:2]
    for place in ((latitude, longitude, height_km), (*below, height_km)):
        line = np.subtract(Site(*place).at(unix_s).position_km, orbit.position_km)
        true_line = site_by_erfa_km(*place, unix_s) - true_km
        # The two sidereal times part by up to 0.15 arcsec, or 5 m on the ground.
        assert np.linalg.norm(line - true_line) < FRAME_ERROR * np.linalg.norm(line) + 0.008


@given(latitudes, longitudes, st.floats(0, 2000), dates)
def test_a_site_moves_as_its_velocity_says_and_is_found_again(latitude, longitude, height, unix_s):
    site = Site(latitude, longitude, height)
    place, before, after = (site.at(unix_s + step_s) for step_s in (0, -1, 1))
    moved_km = np.subtract(after.position_km, before.position_km)
    assert place.velocity_km_s == pytest.approx(moved_km / 2, abs=1e-6)
    raised = Site(latitude, longitude, height + 1).at(unix_s)
    assert place.up == pytest.approx(np.subtract(raised.position_km, place.position_km), abs=1e-9)
    again = Site(*geodetic(place.position_km, unix_s)).at(unix_s)
    assert again.position_km == pytest.approx(place.position_km, abs=1e-4)


def test_the_interpolated_field_is_within_5_nt_of_the_series():
    elements = {"loaded": True, "epoch_s": 1.8e9, "mean_motion_rev_day": 15.6}
    slow, exact = (changed(ephemeris=elements, field={"update_period_s": s}) for s in (10, 5))
    assert slow.of(EphemerisTable).loaded
    gaps_t = [
        np.subtract(Ephemeris().at(slow, t).field_gci, Ephemeris().at(exact, t).field_gci)
        for t in np.arange(1.8e9 + 5, 1.8e9 + 5600, 50).tolist()
    ]
    assert 0.5 < 1e9 * np.linalg.norm(gaps_t, axis=1).max() < 5


@pytest.mark.parametrize(
    ("changes", "complaints"),
    [
        ({}, []),
        ({"wheels": {"max_momentum_nms": 0.001, "bias_momentum_nms": 0}}, ["wheels are too small"]),
        ({"torquers": {"max_dipole_a_m2": 0.02}}, ["torquers are too weak"]),
        (
            {"mass": {"inertia_kg_m2": [[20, 0, 0], [0, 20, 0], [0, 0, 0.1]]}},
            ["wheels are too small", "torquers are too weak"],
        ),
    ],
)
def test_loading_warns_of_actuators_that_an_orbit_would_beat(changes, complaints):
    warnings = disturbance_warnings(changed(**changes))
    assert [warning.partition(":")[0].removeprefix("the ") for warning in warnings] == complaints
