"""Observing Mode, on the gyros and on each backup."""

import numpy as np
import pytest

from fsw.estimation.packets import FilterStatus
from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.runner import fly
from sunline.simulate.scenario.library import simulation_from
from tests.flights import command, fault, fly_scenario, patch, rejected, set_mode, sunline
from tests.fsw.missions.wmap.cases import (
    SCAN_COMMANDS,
    SCANNING_BY_S,
    measure_scan,
    scan_errors,
    seeds,
    start,
)

OURS = (0.05, 0.5, 3)


def _span_s(seed):
    """The first case is short enough for `make test`; the rest fly a whole precession."""
    return 3600 if seed else 600


def _entry_s(flight):
    tolerances = {
        "sun_angle_deg": (22.5, 0.05),
        "spin_rate_deg_s": (2.784, 0.01392),
        "precession_rate_deg_s": (-0.1, 0.003),
    }
    outside = sum(
        np.abs(flight.metric(name) - nominal) > limit
        for name, (nominal, limit) in tolerances.items()
    )
    return np.flatnonzero(outside)[-1] + 1 - 21


@pytest.mark.parametrize("seed", seeds(1, 20))
def test_obs_1_and_obs_2_the_scan_with_1_5_nms(measure, seed):
    flight = fly_scenario(
        SCANNING_BY_S + _span_s(seed), command=SCAN_COMMANDS, **start(seed, 1.5, 24)
    )
    measure_scan(measure, "OBS-1", flight, SCANNING_BY_S, OURS)
    measure("OBS-2", "Time from the command to OBS-1 (s)", _entry_s(flight), at_most=900)
    wheels = flight.truth.numbered("rwa{}_nms")[SCANNING_BY_S:]
    measure(
        "OBS-2",
        "Nearest that a wheel comes to rest (Nms)",
        (wheels * np.sign(wheels[0])).min(),
        at_least=0,
    )
    assert flight.alarms() == []


@pytest.mark.parametrize("seed", seeds(1, 20))
def test_obs_2_entry_and_exit_stay_inside_25_degrees(measure, seed):
    leave_s = 150 + 23 * (20 - seed)
    commands = [*SCAN_COMMANDS, set_mode(leave_s, "inertial")]
    flight = fly_scenario(leave_s + 260, command=commands, **start(seed, 3, 20))
    measure(
        "OBS-2",
        "Sun angle through entry and exit, 3 Nms (deg)",
        flight.metric("sun_angle_deg").max(),
        at_most=25,
    )
    assert flight.metric("rate_deg_s")[-1] < 0.002
    assert flight.alarms() == []


@pytest.mark.parametrize("seed", seeds(1, 20))
def test_obs_3_the_scan_with_3_nms(measure, seed):
    flight = fly_scenario(
        SCANNING_BY_S + _span_s(seed), command=SCAN_COMMANDS, **start(seed, 3, 20)
    )
    measure_scan(measure, "OBS-3", flight, SCANNING_BY_S)
    assert flight.alarms() == []


def test_a_scan_that_the_wheels_cannot_hold_is_refused():
    flight = fly_scenario(
        120,
        initial={"momentum_nms": [5, 0, 0]},
        command=[set_mode(100, "inertial"), rejected(set_mode(110, "observing"))],
    )
    assert flight.events("unload first")


def test_a_patched_cone_is_reached_smoothly():
    flight = fly_scenario(800, command=SCAN_COMMANDS, patch=[patch(450, "scan", sun_angle_deg=20)])
    angle = flight.metric("sun_angle_deg", 450)
    assert np.abs(np.diff(angle, 2)).max() < 0.01
    assert angle.min() > 19.95
    assert np.abs(angle[-200:] - 20).max() < 0.05


def test_the_scan_holds_on_a_plant_with_double_the_friction():
    wheels = {"coulomb_friction_nm": 0.01, "viscous_friction_nm_s": 1e-4}
    flight = fly_scenario(900, command=SCAN_COMMANDS, truth={"wheels": wheels}, **start(3, 1.5, 20))
    assert np.all(np.less(scan_errors(flight, SCANNING_BY_S), OURS))
    assert flight.alarms() == []


def _on_backup(seed, source, **keys):
    commands = [*SCAN_COMMANDS, command(450, "set_rate_source", source=source)]
    flight = fly_scenario(450 + _span_s(seed), command=commands, **start(seed, 1.5, 20), **keys)
    assert flight.telemetry(FilterStatus)[-1][1].rate_source == source
    return flight


@pytest.mark.parametrize("source", ["dss_x", "dss_y"])
@pytest.mark.parametrize("seed", seeds(1, 20))
def test_bak_1_a_sun_sensor_rate_in_the_filter(measure, seed, source):
    flight = _on_backup(seed, source)
    measure_scan(measure, "BAK-1", flight, 450)
    assert flight.telemetry(FilterStatus)[-1][1].accepted <= 2, (
        "the DSS no longer updates the filter"
    )
    assert flight.alarms() == []


@pytest.mark.parametrize("trackers", ["two trackers", "one tracker"])
@pytest.mark.parametrize("seed", seeds(1, 20))
def test_bak_2_trackers_alone(measure, seed, trackers):
    dead = ["tara1", "tara2", "dss"] + ([f"ast{seed % 2 + 1}"] if trackers == "one tracker" else [])
    flight = _on_backup(seed, "ast", fault=[fault(451, device, "dead") for device in dead])
    measure_scan(measure, "BAK-2", flight, 450, case=trackers)


@pytest.mark.verify
@pytest.mark.parametrize("source", ["dss_x", "ast"])
@pytest.mark.parametrize("rate_hz", [4, 10])
def test_backup_rates_hold_at_a_faster_cycle(tmp_path, rate_hz, source):
    folder = tmp_path / "fast"
    assert sunline("init", folder, "--from", "wmap").returncode == 0
    (folder / "tables" / "cycle.toml").write_text(f"rate_hz = {rate_hz}\n")
    flight = _on_backup(0, source, spacecraft=str(folder))
    assert flight.simulation.spacecraft.boot.period_s == 1 / rate_hz
    assert scan_errors(flight, 450)[2] < 5
    assert flight.alarms() == []


def test_the_observer_learns_a_wrong_inertia():
    truth = {"body": {"inertia_kg_m2": np.diag([572 * 1.05, 580 * 0.95, 496]).tolist()}}
    learning, trusting = (
        _on_backup(0, "ast", truth=truth, patch=[patch(0, "rates", inertia_doubt=doubt)])
        for doubt in (0.05, 0)
    )
    assert scan_errors(learning, 650)[2] < 5 < scan_errors(trusting, 650)[2]


@pytest.mark.parametrize(("requirement", "source"), [("BAK-1", "dss_x"), ("BAK-2", "ast")])
@pytest.mark.parametrize("seed", seeds(0, 4))
def test_without_the_observer_precession_misses_as_in_the_paper(measure, seed, requirement, source):
    flight = _on_backup(seed + 1, source, patch=[patch(0, "rates", observer_enabled=False)])
    sun_angle, spin, precession = scan_errors(flight, 450)
    assert sun_angle < 0.25
    assert spin < 5
    measure(
        requirement,
        "Precession rate error with the observer off, as in the paper (%)",
        precession,
        at_least=5,
    )


@pytest.mark.parametrize("lost", ["tara1", "tara2", "tara1 tara2", "ast1", "ast2", "dss"])
@pytest.mark.parametrize("seed", seeds(1, 20))
def test_fdc_2_the_scan_goes_on_after_a_loss_with_no_ground_action(measure, seed, lost):
    kind, at_s = ("dead", "frozen", "garbage")[seed % 3], 430 + 7 * seed
    faults = [fault(at_s, device, kind) for device in lost.split()]
    flight = fly_scenario(
        at_s + (1000 if seed else 450), command=SCAN_COMMANDS, fault=faults, **start(seed, 1.5, 20)
    )
    assert flight.modes() == ["sun_acquisition", "inertial", "observing"]
    measure_scan(measure, "FDC-2", flight, at_s + 300)


@pytest.mark.parametrize("seed", seeds(1, 20))
def test_bak_3_the_sunline_bias_moves_the_cones_axis(measure, seed):
    azimuth, half = 0.9 * seed, np.radians(0.05)
    bias = [np.sin(half) * np.cos(azimuth), np.sin(half) * np.sin(azimuth), 0, np.cos(half)]
    commands = [*SCAN_COMMANDS, command(450, "set_sunline_bias", quaternion=bias)]
    flight = fly_scenario(750 + (3600 if seed else 1800), command=commands, **start(seed, 1.5, 20))
    measure_scan(measure, "BAK-3", flight, SCANNING_BY_S)
    truth, north = flight.truth, [0, 0, 1]
    sun, z_axis = truth.vector("sun_{}")[750:], truth.to_gci(np.array(north))[750:]
    x_rsr = np.cross(sun, north) / np.linalg.norm(np.cross(sun, north), axis=1, keepdims=True)
    z_rsr = np.column_stack(
        [np.sum(z_axis * axis, axis=1) for axis in (x_rsr, np.cross(sun, x_rsr), sun)]
    )
    # The tip of +z draws a circle, and the normal of its plane is the cone's axis.
    axis = np.linalg.lstsq(z_rsr, np.ones(len(z_rsr)))[0]
    shift_deg = np.degrees(axis[:2] / axis[2])
    measure(
        "BAK-3", "Shift of the cone's axis (deg)", np.hypot(*shift_deg), at_least=0.09, at_most=0.11
    )
    assert shift_deg == pytest.approx([0.1 * np.sin(azimuth), -0.1 * np.cos(azimuth)], abs=0.01)


def test_a_large_sunline_bias_is_refused():
    flight = fly_scenario(
        10, command=[rejected(command(5, "set_sunline_bias", quaternion=[0.0436, 0, 0, 0.999]))]
    )
    assert flight.events("more than max_deg")


@pytest.mark.verify
def test_fdc_3_no_false_alarm_in_thirty_days_of_scanning(measure):
    checks = [
        {"metric": "events", "contains": "tripped", "max": 0},
        {"metric": "mode", "equals": "observing", "from_s": 21},
        {"metric": "precession_rate_deg_s", "from_s": SCANNING_BY_S, "min": -0.103, "max": -0.097},
    ]
    keys = {
        "spacecraft": "wmap",
        "duration_s": 30 * 86400,
        "command": SCAN_COMMANDS,
        "check": checks,
    }
    outcome = fly(Bench(simulation_from(keys | start(30, 1.2, 10))))
    measure("FDC-3", "False alarms in 30 days of scanning", outcome.checks[0].measured, at_most=0)
    assert outcome.failures == []
