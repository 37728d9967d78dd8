"""Elements that are too old, or too high, in the truth and on board."""

import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sgp4.api import Satrec
from sgp4.io import fix_checksum

from fsw.environment.orbit import EphemerisTable
from hal.interface import HalError
from sim_bridge.environment.orbit import DAY_S, Orbit
from sunline.cli.flying import load_bench
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import find_spacecraft
from sunline.simulate.scenario.orbit import OrbitKeys
from tests.flights import fly_scenario, patch, rejected, set_mode
from tests.fsw.missions.sampex.flying import NORMAL_CONTROL
from tlm_cmd.fields import FieldError

EPOCH = datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)
EPHEMERIS = find_spacecraft("sampex").tables.of(EphemerisTable)


def made_up_tle(rev_day=15.6, eccentricity=0.0007, bstar="30000-3"):
    return [
        fix_checksum(f"1 99999U 20001A   20001.00000000  .00000000  00000-0  {bstar} 0  999"),
        fix_checksum(
            f"2 99999  82.0000 120.0000 {round(1e7 * eccentricity):07}  45.0000   0.0000"
            f" {rev_day:11.8f}    1"
        ),
    ]


def elements_of(tle):
    return OrbitKeys(tle=tle).mean_elements(0)


def onboard(tle):
    return EPHEMERIS.replace({"loaded": True, **elements_of(tle)._asdict()})


def fly(tle, days, **keys):
    epoch = EPOCH + datetime.timedelta(days=days)
    return fly_scenario(5, "sampex", epoch=epoch, orbit={"tle": tle}, **keys)


def days_that_come_back(tle):
    """Those on which SGP4 gives a low orbit with no error, after it has once failed."""
    satellite, days = Satrec.twoline2rv(*tle), np.geomspace(1, 2e4, 4000)
    errors, positions_km, _ = satellite.sgp4_array(0 * days + satellite.jdsatepoch, days)
    radii_km = np.linalg.norm(positions_km, axis=1)
    return days[(np.cumsum(errors) > 0) & (errors == 0) & (radii_km > 6500) & (radii_km < 7300)]


@given(st.floats(15.2, 16.2), st.sampled_from(["30000-3", "10000-2", "50000-2"]))
def test_no_date_after_a_decay_is_flown(rev_day, bstar):
    tle = made_up_tle(rev_day, bstar=bstar)
    orbit, table = Orbit(elements_of(tle)), onboard(tle)
    assert table.state_teme(table.epoch_s + DAY_S / 4)
    for days in days_that_come_back(tle)[::3]:
        assert table.state_teme(table.epoch_s + days * DAY_S) is None
        with pytest.raises(HalError, match="decayed"):
            orbit.check_flight(table.epoch_s + days * DAY_S, 60)


def test_an_orbit_that_has_come_back_is_refused_with_its_cause():
    days = np.median(days_that_come_back(made_up_tle()))
    with pytest.raises(InputError, match=r"days after the elements' epoch.*decayed"):
        fly(made_up_tle(), days)
    old = patch(1, "ephemeris", **elements_of(made_up_tle())._asdict())
    flight = fly_scenario(
        5,
        "sampex",
        epoch=EPOCH + datetime.timedelta(days=days),
        patch=[old],
        command=[rejected(set_mode(3, NORMAL_CONTROL))],
    )
    assert len(flight.events(f"No orbit: the ephemeris is {days:.0f} days from its epoch")) == 1


@pytest.mark.parametrize(("days", "told"), [(29, 0), (100, 1), (-100, 1)])
def test_elements_far_from_their_epoch_are_not_flown_in_silence(tmp_path, capsys, days, told):
    assert len(fly(made_up_tle(), days).events("100 days from its epoch")) == told
    (tmp_path / "old.toml").write_text(
        f"spacecraft = 'sampex'\nduration_s = 5\norbit.tle = {made_up_tle()}\n"
        f"epoch = {(EPOCH + datetime.timedelta(days=days)).isoformat()}"
    )
    load_bench(str(tmp_path / "old.toml"), None, basilisk=False)
    assert capsys.readouterr().err.count("days from the scenario's epoch") == told


@pytest.mark.parametrize(
    ("rev_day", "eccentricity", "heights"),
    [
        (2.0056, 0.0, "2018. to 2018."),
        (2.0056, 0.74, "52. to 398.."),
        (1.0027, 0.0, "3578. to 3578."),
        (17.5, 0.0, "-11. to -11."),
    ],
)
def test_the_height_is_named_when_it_is_the_cause(rev_day, eccentricity, heights):
    tle = made_up_tle(rev_day, eccentricity)
    with pytest.raises(InputError, match=f"height is {heights} km"):
        fly(tle, 0)
    with pytest.raises(FieldError, match=f"height is {heights} km"):
        onboard(tle)


def test_an_apogee_that_the_flight_would_reach_is_refused_before_it_starts():
    with pytest.raises(HalError, match=r"height is 5\d\d to 59\d\d km"):
        Orbit(elements_of(made_up_tle(9.2, 0.28))).check_flight(EPOCH.timestamp(), DAY_S / 9.2)
