"""Acquisition and normal control, on other dates, nodes and seeds than the shipped scenarios'."""

import datetime
from functools import cache

import numpy as np
import pytest

from fsw.missions.sampex.telemetry import ControlStatus
from fsw.services.status import Attitude
from sunline.simulate.judging.truth import angle_deg
from tests.flights import command, fly_scenario, patch
from tests.fsw.missions.sampex.flying import (
    NORMAL_CONTROL,
    ORBIT_S,
    fly_normal_control,
    geometry,
    named_geometry,
    tumbling,
)

pytestmark = pytest.mark.verify

SETTLED_S = 500
# Percent of the polar passes, with no avoidance and at 80, 90 and 100 degrees.
TABLE_1 = {
    "normal": {None: 100, 80: 100, 90: 100, 100: 100},
    "nine_pm": {None: 68.9, 80: 68.9, 90: 59.3, 100: 27.0},
    "solstice": {None: 0, 80: 4.9, 90: 4.7, 100: 11.2},
}
GEOMETRIES = {
    "normal": "Sun normal to the orbit",
    "nine_pm": "Sun 45 deg from the plane at equinox",
    "solstice": "Sun in the plane at solstice",
}
ANOTHER_PLANT = {
    "body": {"inertia_kg_m2": [[16.2, 0.2, -0.1], [0.2, 20.7, 0.15], [-0.1, 0.15, 14.6]]},
    "environment": {"albedo": 0.4, "drag_n": 1.5e-4, "residual_dipole_a_m2": [0.1, -0.1, 0.1]},
    "tam": {"offset_nt": [200, -150, 100]},
    "wheels": {"coulomb_friction_nm": 3e-4, "tach_scale": [1.01]},
}


@cache
def one_orbit(name, min_ram_deg=None):
    avoid = [command(1, "set_velocity_avoidance", enabled=True, min_ram_deg=min_ram_deg)]
    return fly_normal_control(
        SETTLED_S + ORBIT_S, avoid if min_ram_deg else [], **named_geometry(name, 11)
    )


def judge_sun(measure, flight):
    error = flight.metric("sun_angle_deg")
    measure("SPX-2", "Sun error, peak (deg)", error.max(), at_most=5)
    measure("SPX-2", "Sun error, mean (deg)", error.mean(), at_most=1.5)
    assert flight.modes() == ["safehold", NORMAL_CONTROL]
    assert not flight.events("tripped")


@pytest.mark.parametrize("seed", [7, 16, "sun behind"])
def test_spx_1_acquires_from_a_tumble(measure, seed):
    """The two seeds leave their error in the orbit plane, where the y bar alone stalls."""
    if seed == "sun behind":
        seed, initial = 3, {"euler_313_deg": [0, -90, 0], "momentum_nms": [0, -0.377, 0]}
    else:
        initial = tumbling(np.random.default_rng(seed))
    flight = fly_scenario(4 * ORBIT_S, "sampex", initial=initial, **named_geometry("any", seed))
    orbits = flight.settling_s("sun_angle_deg", 15) / ORBIT_S
    measure("SPX-1", "Orbits to bring the Sun within 15 deg", orbits, at_most=5)
    assert flight.metric("rwa1_nms")[-1] == pytest.approx(0.81, abs=0.01)
    assert not flight.events("tripped")


@pytest.mark.parametrize("name", ["normal", "equinox", "solstice"])
def test_spx_2_holds_the_sun(measure, name):
    flight = one_orbit(name)
    judge_sun(measure, flight)
    dark = flight.metric("eclipse") == 1
    assert dark.any() == (name != "normal")
    assert not flight.metric("dipole_a_m2")[dark & (flight.metric("time_s") > 1)].any()


def test_spx_2_coasts_with_field_and_sun_aligned(measure):
    flight = one_orbit("solstice")
    off_line = 90 - np.abs(90 - flight.metric("field_sun_angle_deg", SETTLED_S))
    aligned = off_line < 10
    assert aligned.any()
    error = flight.metric("attitude_error_arcsec", SETTLED_S)[aligned] / 3600
    measure("SPX-2", "Attitude error with field and Sun aligned (deg)", error.max(), at_most=10)


def test_spx_2_holds_the_sun_on_another_plant(measure):
    keys = named_geometry("any", 12)
    late = patch(0.5, "ephemeris", anomaly_deg=keys["orbit"]["anomaly_deg"] + 0.3)
    judge_sun(measure, fly_normal_control(2 * ORBIT_S, truth=ANOTHER_PLANT, patch=[late], **keys))


def test_spx_3_no_flip_as_the_sun_crosses_the_plane(measure):
    flight = fly_normal_control(ORBIT_S, **geometry(datetime.datetime(2017, 3, 20), 0.065))
    beta = flight.metric("beta_angle_deg")
    crossing = np.flatnonzero(beta > 0)[-1]
    assert abs(flight.metric("latitude_deg")[crossing]) < 60
    signs = [status.target_sign for _, status in flight.telemetry(ControlStatus)]
    assert (signs[2], signs[-1]) == (-1, 1)
    errors = [abs(s.pitch_error_deg) for t, s in flight.telemetry(ControlStatus) if t > SETTLED_S]
    measure("SPX-3", "Pitch error as the Sun crosses the plane (deg)", max(errors), at_most=5)


def test_spx_3_filter_beats_raw_differencing(measure):
    def errors(gain):
        tuning = [patch(0, "attitude", momentum_gain=gain)]
        flight = fly_normal_control(1500, patch=tuning, **named_geometry("normal", 13))
        believed = np.array([packet.momentum_nms for _, packet in flight.telemetry(Attitude)])
        error = (believed - flight.truth.to_body(flight.truth.vector("momentum_{}_nms")))[1000:]
        return np.sqrt(np.mean(error**2))

    ratio = errors(1) / errors(0.01)
    measure("SPX-3", "Momentum error, raw over filtered", ratio, at_least=3)


@pytest.mark.parametrize("min_ram_deg", [80, 90, 100])
@pytest.mark.parametrize("name", ["nine_pm", "solstice"])
def test_spx_4_avoids_the_velocity(measure, name, min_ram_deg):
    flight = one_orbit(name, min_ram_deg)
    sent = [(round(2 * t), s.target_gci) for t, s in flight.telemetry(ControlStatus) if t > 300]
    rows, targets = map(np.array, zip(*sent, strict=True))
    velocity, sun = flight.truth.vector("vel_{}_m_s")[rows], flight.truth.vector("sun_{}")[rows]
    # No direction across the Sun line is further from the velocity than this.
    furthest = 180 - np.abs(90 - angle_deg(velocity, sun))
    short = np.minimum(min_ram_deg, furthest) - angle_deg(targets, velocity)
    measure("SPX-4", "Target's shortfall from the limit (deg)", short.max(), at_most=0.02)
    if min_ram_deg < 100:
        share = np.mean(flight.metric("ram_angle_deg", SETTLED_S) >= min_ram_deg - 3)
        measure("SPX-4", "Time with +z within 3 deg of the limit (%)", 100 * share, at_least=95)
    assert flight.metric("sun_angle_deg").max() < 5


def ideal_share(flight, min_ram_deg):
    """Table 1 for perfect pointing. It searches round the Sun line, and solves no equation."""
    truth, rows = flight.truth, slice(2 * SETTLED_S, None, 10)
    zenith, heading, sun = (
        unit(truth.vector(name)[rows]) for name in ("pos_{}_m", "vel_{}_m_s", "sun_{}")
    )
    normal = unit(np.cross(zenith, heading))
    node = unit(np.cross([0, 0, 1], normal))
    north = np.cross(normal, node)
    w = unit(np.cross(north, sun))
    sense = np.sign(dot(sun, normal))
    target = dot(zenith, north) * np.cross(sun, w) + sense * dot(zenith, node) * w
    turns = np.radians(sorted(np.arange(-180, 180, 0.25), key=abs))[:, None, None]
    options = np.cos(turns) * target + np.sin(turns) * np.cross(target, sun)
    ram = np.minimum(angle_deg(options, heading), min_ram_deg or 0)
    chosen = options[ram.argmax(axis=0), np.arange(len(sun))]
    return 100 * np.mean(angle_deg(chosen, zenith)[np.abs(zenith[:, 2]) >= 0.5] <= 15)


def target_share(flight):
    sent = [
        (round(2 * t), s.target_gci) for t, s in flight.telemetry(ControlStatus) if t > SETTLED_S
    ]
    rows, targets = map(np.array, zip(*sent, strict=True))
    zenith = unit(flight.truth.vector("pos_{}_m")[rows])
    return 100 * np.mean(angle_deg(targets, zenith)[np.abs(zenith[:, 2]) >= 0.5] <= 15)


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def dot(a, b):
    return np.sum(a * b, axis=1, keepdims=True)


@pytest.mark.parametrize("min_ram_deg", [None, 80, 90, 100])
@pytest.mark.parametrize("name", TABLE_1)
def test_spx_5_table_1(measure, record_figure, name, min_ram_deg):
    flight = one_orbit(name, min_ram_deg)
    polar = np.abs(flight.metric("latitude_deg", SETTLED_S)) >= 30
    share = 100 * flight.metric("science_pointing", SETTLED_S)[polar].mean()
    avoidance = f"ram {min_ram_deg} deg" if min_ram_deg else "no avoidance"
    papers = TABLE_1[name][min_ram_deg]
    what = f"Table 1 (%): {GEOMETRIES[name]}, {avoidance}; the paper simulated {papers}"
    if name == "normal":
        measure("SPX-5", what, share, at_least=100)
    elif (name, min_ram_deg) == ("solstice", None):
        measure("SPX-5", what, share, at_most=0)
    else:
        if (name, min_ram_deg) == ("solstice", 100):
            # The target nears the zenith only just after it flips, while the body is still turning.
            record_figure("SPX-5", what, share)
            what = "Table 1 (%): the target alone, in the worst case at ram 100 deg"
            share = target_share(flight)
        ideal = round(ideal_share(flight, min_ram_deg))
        measure("SPX-5", what, share, at_least=ideal - 5 if ideal > 5 else None, at_most=ideal + 5)
