"""The orbit and the field, on board and in truth, against independent libraries."""

import datetime
import math

import erfa
import numpy as np
import ppigrf
import pytest
from sgp4.api import Satrec, jday

from fsw.environment.ephemeris import Ephemeris
from fsw.environment.field import FieldTable, field_nt
from fsw.environment.orbit import EphemerisTable
from sim_bridge.environment.geomagnetic import field_along, field_earth_fixed_nt
from sim_bridge.environment.orbit import Orbit
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import find_spacecraft
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import simulation_from
from sunline.simulate.scenario.orbit import OrbitKeys
from tests.flights import fault, fly_scenario
from tests.fsw.missions.sampex.flying import fly_normal_control

TABLES = find_spacecraft("sampex").tables
# Made up for these tests.
TLE = (
    "1 22012U 92038A   00100.50000000  .00001000  00000-0  10000-3 0  9990",
    "2 22012  81.6700 120.0000 0100000  45.0000 315.0000 14.90000000 10000",
)
TLE = tuple(
    line[:68] + str(sum(int(c) if c.isdigit() else c == "-" for c in line[:68]) % 10)
    for line in TLE
)


def unix_s(date):
    return date.replace(tzinfo=datetime.UTC).timestamp()


def by_ppigrf(positions_km, date, degree):
    radius = np.linalg.norm(positions_km, axis=1)
    up = positions_km / radius[:, None]
    longitude = np.arctan2(up[:, 1], up[:, 0])
    parts = ppigrf.igrf_gc(
        radius, np.degrees(np.arccos(up[:, 2])), np.degrees(longitude), date, max_degree=degree
    )
    east = np.column_stack([-np.sin(longitude), np.cos(longitude), 0 * longitude])
    return sum(
        p[0][:, None] * a for p, a in zip(parts, (up, np.cross(east, up), east), strict=True)
    )


def places_km(seed):
    rng = np.random.default_rng(seed)
    directions = np.vstack([rng.standard_normal((40, 3)), [[1e-5, 0, 1], [0, 1e-5, -1]]])
    heights = rng.uniform(6600, 8000, (len(directions), 1))
    return heights * directions / np.linalg.norm(directions, axis=1, keepdims=True)


@pytest.mark.parametrize(("year", "degree"), [(1990, 8), (1992, 10), (2008, 8), (2029, 10)])
def test_spx_9_field_models_agree_with_ppigrf(measure, year, degree):
    date, places = datetime.datetime(year, 7, 3), places_km(year)
    table = TABLES.of(FieldTable).replace({"degree": degree})
    onboard = [field_nt(table, place, 0.0, unix_s(date)) for place in places.tolist()]
    error = np.linalg.norm(onboard - by_ppigrf(places, date, degree), axis=1)
    measure("SPX-9", "Onboard field against ppigrf (nT)", error.max(), at_most=5)
    truth = field_earth_fixed_nt(1e3 * places, unix_s(date), 13)
    error = np.linalg.norm(truth - by_ppigrf(places, date, 13), axis=1)
    measure("SPX-9", "True field against ppigrf (nT)", error.max(), at_most=5)


def test_field_keeps_its_last_trend_past_2030():
    places = places_km(1)
    early, late = (by_ppigrf(places, datetime.datetime(year, 1, 1), 8) for year in (2025, 2030))
    expected, date_s = late + 4 * (late - early), unix_s(datetime.datetime(2050, 1, 1))
    onboard = [field_nt(TABLES.of(FieldTable), place, 0.0, date_s) for place in places.tolist()]
    assert np.abs(onboard - expected).max() < 2
    assert np.abs(field_earth_fixed_nt(1e3 * places, date_s, 8) - expected).max() < 2


def test_field_is_smooth_over_the_pole():
    table = TABLES.of(FieldTable)
    at_pole, beside = (field_nt(table, (x, 0.0, 7000.0), 1.0, 1e9) for x in (0.0, 0.01))
    assert at_pole == pytest.approx(beside, abs=1)


@pytest.mark.parametrize("year", [1990, 2029])
def test_spx_9_field_along_the_orbit_is_in_j2000(measure, year):
    """ERFA's IAU 2006 route to the Earth's frame shares no step with TEME's."""
    date = datetime.datetime(year, 2, 1)
    elements = OrbitKeys(node_deg=200).mean_elements(unix_s(date))
    tables = TABLES.with_table(EphemerisTable.parse({"loaded": True, **elements._asdict()}))
    orbit, references = Orbit(elements), Ephemeris()
    times_s = unix_s(date) + np.arange(0, 6000, 97.5)
    positions_km = np.array([orbit.state(t)[0] for t in times_s]) / 1e3
    to_earth = erfa.c2t06a(2440587.5, (times_s + 65) / 86400, 2440587.5, times_s / 86400, 0, 0)
    expected = erfa.trxp(to_earth, by_ppigrf(erfa.rxp(to_earth, positions_km), date, 8))
    onboard = [references.at(tables, t) for t in times_s]
    error = np.linalg.norm(1e9 * np.array([r.field_gci for r in onboard]) - expected, axis=1)
    measure("SPX-9", "The same in J2000, interpolated along the orbit (nT)", error.max(), at_most=5)
    field = field_along(orbit, 8)
    assert np.abs(1e9 * np.array([field.at(t) for t in times_s]) - expected).max() < 2
    assert np.abs([r.position_km for r in onboard] - positions_km).max() < 0.5


@pytest.mark.parametrize("year", [1990, 2049])
def test_elements_are_j2000_angles_and_mean_heights(year):
    epoch_s = unix_s(datetime.datetime(year, 6, 1))
    keys = OrbitKeys(perigee_km=400, apogee_km=900, inclination_deg=51, node_deg=77)
    orbit = Orbit(keys.mean_elements(epoch_s))
    x, y, z = np.cross(*orbit.state(epoch_s))
    assert math.degrees(math.atan2(x, -y)) == pytest.approx(77, abs=0.03)
    assert math.degrees(math.atan2(math.hypot(x, y), z)) == pytest.approx(51, abs=0.03)
    heights = [math.hypot(*orbit.state(epoch_s + t)[0]) / 1e3 - 6378 for t in range(0, 6000, 30)]
    assert (min(heights), max(heights)) == pytest.approx((400, 900), abs=12)


@pytest.mark.parametrize(
    "tle", [list(TLE), "\n".join(TLE), "SAMPEX\r\n " + "\r\n".join(TLE) + "\n"]
)
def test_tle_is_flown_and_uplinked(tle):
    flight = fly_normal_control(20, epoch="2000-04-10T00:00:00Z", orbit={"tle": tle})
    _, position_km, _ = Satrec.twoline2rv(*TLE).sgp4(2451644.5, 0.0)
    # In 2000 TEME is within 1 km of J2000 at this height.
    assert flight.truth.vector("pos_{}_m")[0] / 1e3 == pytest.approx(position_km, abs=1)
    assert flight.metric("attitude_error_arcsec")[-1] < 3 * 3600


def test_the_onboard_orbit_is_sgp4s_own_reading_of_the_tle():
    elements = OrbitKeys(tle=TLE).mean_elements(0)
    table = TABLES.of(EphemerisTable).replace({"loaded": True, **elements._asdict()})
    date = datetime.datetime(2000, 4, 12, 6)
    _, position_km, velocity_km_s = Satrec.twoline2rv(*TLE).sgp4(*jday(*date.timetuple()[:6]))
    onboard = table.state_teme(unix_s(date))
    assert onboard[0] == pytest.approx(position_km, abs=1e-3)
    assert onboard[1] == pytest.approx(velocity_km_s, abs=1e-6)


@pytest.mark.parametrize(("days", "usable"), [(-30, True), (30, True), (900, False), (4000, False)])
def test_a_decayed_orbit_does_not_come_back(days, usable):
    """SGP4 itself reports no error at 4000 days, and is 190,000 km out."""
    elements = {"mean_motion_rev_day": 15.6, "eccentricity": 0.0007, "bstar": 3e-4}
    table = TABLES.of(EphemerisTable).replace({"loaded": True, "epoch_s": 1e9, **elements})
    assert bool(table.state_teme(1e9 + days * 86400)) == usable


def test_shadow_covers_the_share_of_the_orbit_that_geometry_gives():
    keys = {"epoch": "2000-03-20T07:00:00Z", "orbit": {"perigee_km": 600, "apogee_km": 600}}
    simulator = Bench(
        simulation_from({"spacecraft": "sampex", "duration_s": 6000, **keys})
    ).simulator
    simulator.period_s = 10
    column = simulator.columns.index("eclipse")
    dark = [simulator.advance({})[column] for _ in range(580)]
    assert np.mean(dark) == pytest.approx(math.asin(6378 / 6978) / math.pi, abs=0.006)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"orbit": {"node": 3}}, "orbit: unknown key 'node'; did you mean 'node_deg'"),
        ({"orbit": {"perigee_km": 6900}}, "perigee_km: 6900 is outside 200 to 3000"),
        ({"orbit": {"perigee_km": 700}}, "perigee_km is above apogee_km"),
        ({"orbit": {"tle": TLE[0]}}, "needs two lines"),
        ({"orbit": {"tle": 5}}, "needs the two lines"),
        ({"orbit": {"tle": ["one", "two"]}}, "is not a two-line element set"),
        ({"orbit": {"tle": [TLE[0], TLE[1].replace("81.67", "81.68")]}}, "line 2 fails its check"),
        ({"orbit": {"tle": TLE, "node_deg": 3}}, "not both"),
        ({"fault": [fault(1, "dss", "stuck_bit", bit=1, value=2)]}, "sticks at 0 or 1"),
    ],
)
def test_bad_input_is_refused_with_its_cause(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        fly_scenario(10, "sampex", **keys)
