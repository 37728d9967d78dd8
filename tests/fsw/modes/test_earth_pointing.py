"""The pointing commands, what refuses them, and what ends their modes."""

import numpy as np
import pytest

from fsw.environment.orbit_packet import OrbitStatus
from fsw.modes.earth_pointing import TargetStatus
from sunline.cli.new_folder import write_spacecraft
from sunline.describe.spacecraft import find_spacecraft
from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.links import fly_serial, fly_socket
from sunline.simulate.runs.runner import fly
from sunline.simulate.scenario.library import simulation_from
from tests.flights import command, fly_scenario, patch, rejected, set_mode
from tests.fsw.modes.leo_6u import Sky

# Near midnight, with the arrays on the hidden Sun, and so the tracker clear of the Earth.
NIGHT = {
    "spacecraft": "leo_6u",
    "epoch": "2027-03-01T00:00:00Z",
    "orbit": {"perigee_km": 500, "apogee_km": 500, "node_deg": 340, "anomaly_deg": 170},
    "initial": {"euler_313_deg": [0, 0, 0]},
}
SUN = {"ra_deg": 341.5, "dec_deg": -7.8}
FAR_SITE = {"latitude_deg": -80, "longitude_deg": 0}


def test_each_pointing_mode_is_entered_from_the_others_and_no_further():
    commands = [
        rejected(set_mode(1, "nadir")),
        rejected(command(2, "point_at_ground", **FAR_SITE)),
        rejected(set_mode(12, "ground_target")),
        rejected(command(12, "point_at_star", ra_deg=90, dec_deg=0)),
        set_mode(13, "nadir"),
        rejected(command(14, "point_at_star", ra_deg=90, dec_deg=0)),
        command(15, "point_at_ground", **FAR_SITE),
        command(16, "point_at_ground", latitude_deg=80, longitude_deg=350),
        set_mode(17, "nadir"),
        set_mode(18, "inertial"),
        rejected(command(19, "point_at_star", **SUN)),
        rejected(command(19, "slew_rsr", euler_313_deg=[0, 80, 90])),
        command(19, "point_at_star", ra_deg=90, dec_deg=0),
        set_mode(20, "ground_target"),
        set_mode(21, "sun_acquisition"),
        command(22, "point_at_ground", **FAR_SITE),
        patch(24, "ephemeris", loaded=False),
        rejected(set_mode(26, "nadir")),
    ]
    flight = fly_scenario(
        27,
        command=[each for each in commands if "name" in each],
        patch=[each for each in commands if "table" in each],
        **NIGHT,
    )
    assert flight.modes() == [
        *("detumble", "sun_acquisition", "nadir", "ground_target", "nadir", "inertial"),
        *("ground_target", "sun_acquisition", "ground_target", "sun_acquisition"),
    ]
    assert [message.split()[1] for _, message in flight.alarms()] == ["orbit_lost"]


def test_the_packets_say_where_it_is_and_how_it_points():
    """With a limit of no days, the elements are stale, which is told once."""
    old = [patch(5, "ephemeris", stale_after_days=0)]
    flight = fly_scenario(35, command=[set_mode(12, "nadir")], patch=old, **NIGHT)
    time_s, orbit = flight.telemetry(OrbitStatus)[-1]
    below = Sky(NIGHT).site_below(time_s)
    assert (orbit.latitude_deg, orbit.longitude_deg) == pytest.approx([*below.values()], abs=1e-4)
    assert orbit.eclipse
    time_s, target = flight.telemetry(TargetStatus)[-1]
    true_deg = flight.metric("nadir_error_deg", time_s - 0.01)[0]
    assert target.pointing_error_deg == pytest.approx(true_deg, abs=0.1)
    assert true_deg > 5
    assert len(flight.events("days from its epoch")) == 1


def test_a_star_beyond_the_sun_limit_needs_the_override_and_raises_no_alarm():
    """WMAP's Sun is at 187 deg of right ascension on its default date."""
    near, far = {"ra_deg": 270, "dec_deg": 0}, {"ra_deg": 240, "dec_deg": 0}
    commands = [
        set_mode(20, "inertial"),
        rejected(command(21, "point_at_star", **far)),
        command(22, "point_at_star", **near),
        command(400, "point_at_star", override=True, **far),
    ]
    flight = fly_scenario(650, command=commands)
    assert flight.metric("star_error_deg", 380, 400, **near).max() < 0.02
    assert flight.metric("sun_angle_deg", 0, 400).max() < 25
    assert flight.metric("star_error_deg", 630, **far).max() < 0.02
    assert flight.metric("sun_angle_excess_deg", 630).max() < 0.02
    assert flight.alarms() == []


@pytest.mark.verify
def test_wmap_given_a_magnetometer_and_torquers_unloads_with_nothing_more(tmp_path):
    write_spacecraft(tmp_path, find_spacecraft("wmap"))
    (tmp_path / "tables/tam.toml").write_text("count_nt = [13, 13, 13]")
    (tmp_path / "tables/torquers.toml").write_text("max_dipole_a_m2 = 60")
    flight = fly_scenario(
        6000,
        str(tmp_path),
        epoch="2027-03-21T00:00:00Z",
        # Over the terminator, since its eyes are not told of the Earth.
        orbit={"perigee_km": 900, "apogee_km": 900, "inclination_deg": 90, "node_deg": 90},
        truth={"environment": {"albedo": 0}},
        initial={"momentum_nms": [1, -1, 2]},
    )
    assert flight.metric("momentum_nms")[-1] < 0.4
    assert flight.alarms() == []


@pytest.mark.verify
def test_unloading_costs_no_pointing():
    def error_deg(**keys):
        start = {"initial": NIGHT["initial"] | {"wheel_momenta_nms": [0.03, 0, 0.01, 0]}}
        flight = fly_scenario(260, command=[set_mode(12, "nadir")], **NIGHT | start | keys)
        rms_deg = np.sqrt(np.mean(flight.metric("nadir_error_deg", 160) ** 2))
        return rms_deg, flight.metric("dipole_a_m2", 160).max()

    (on_deg, dipole), (off_deg, none) = (
        error_deg(),
        error_deg(patch=[patch(0, "unloading", enabled=False)]),
    )
    assert (dipole, none) == (pytest.approx(0.4), 0)
    assert on_deg < off_deg + 0.002


def _basilisk():
    pytest.importorskip("Basilisk")
    from sim_bridge.basilisk_body import BasiliskBody

    return BasiliskBody


@pytest.mark.verify
@pytest.mark.parametrize("way", ["socket", "serial", "basilisk"])
def test_it_finds_nadir_over_any_link_and_with_basilisk(way):
    checks = [
        {"metric": "nadir_error_deg", "from_s": 170, "max": 0.05},
        {"metric": "dipole_a_m2", "statistic": "mean", "min": 0.05},
        {"metric": "events", "contains": "tripped", "max": 0},
    ]
    start = {"initial": NIGHT["initial"] | {"rate_deg_s": [1, -1, 1]}}
    keys = {"duration_s": 200, "command": [set_mode(30, "nadir")], "check": checks}
    simulation = simulation_from(NIGHT | start | keys)
    if way == "basilisk":
        outcome = fly(Bench(simulation, _basilisk()))
    else:
        outcome = fly(Bench(simulation), fly_socket if way == "socket" else fly_serial)
    assert outcome.failures == []
