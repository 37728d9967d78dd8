"""Each imperfection of the truth against its equation."""

import math

import erfa
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sim_bridge.devices.base import Fault
from sim_bridge.dynamics import RigidBody
from sim_bridge.maths import ARCSEC, compose, rotate, rotate_back
from sunline.describe.errors import InputError
from sunline.simulate.judging.truth import rotation_between
from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.plain_body import PlainBody
from sunline.simulate.scenario.library import simulation_from
from tests.flights import fault

QUIET = {
    "solar": {"force_n": 0, "pinwheel_nms_day": 0},
    "wheels": {"coulomb_friction_nm": 0, "viscous_friction_nm_s": 0, "tach_noise_rad_s": 0},
    "gyros": {
        "drift_deg_h": [0, 0, 0],
        "noise_arcsec_sqrt_s": 0,
        "drift_walk_arcsec_s_sqrt_s": 0,
        "count_arcsec": 1e-6,
    },
    "trackers": {"noise_arcsec": 0, "boresight_noise_arcsec": 0},
    "dss": {"noise_arcsec": 0, "count_arcsec": 1e-6},
    "css": {"noise": 0},
}
SPINNING = {"momentum_nms": [3, -2, 20]}


def bench(spacecraft="wmap", dynamics=RigidBody, **keys):
    return Bench(simulation_from({"spacecraft": spacecraft, "duration_s": 10, **keys}), dynamics)


def quiet(initial=None, dynamics=RigidBody, **changes):
    truth = {key: QUIET.get(key, {}) | changes.get(key, {}) for key in QUIET | changes}
    return bench(dynamics=dynamics, truth=truth, initial=initial or {}).simulator


def column(simulator, name, commands):
    return [simulator.advance(each)[simulator.columns.index(name)] for each in commands]


def between(start, end):
    return rotation_between(np.array([start]), np.array([end]))[0]


@pytest.mark.parametrize("delay", [0, 0.3, 1])
def test_a_wheel_s_torque_is_late_and_scaled(delay):
    simulator = quiet(wheels={"command_delay_cycles": delay, "torque_scale": [0.9, 1, 1]})
    momenta = column(simulator, "rwa1_nms", [{"rwa1": (0.1, 1)}, {}, {}])
    assert momenta == pytest.approx([0, 0.09 * (1 - delay), 0.09], abs=5e-5)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0, 1), st.integers(0, 25))
def test_a_late_pulse_keeps_its_length_and_its_thruster_s_impulse(delay, pulses):
    scales, on_s = [1, 1, 1.15, 1, 1, 1, 1, 1], 0.04 * pulses
    simulator = quiet(thrusters={"command_delay_cycles": delay, "force_scale": scales})
    first_s = min(on_s, 1 - delay)
    fired = column(simulator, "rem3_s", [{"rem3": (on_s,)}, {}, {}])
    assert fired == pytest.approx([first_s, on_s - first_s, 0], abs=1e-8)
    momentum = np.linalg.norm(simulator.world.body.momentum_gci)
    assert momentum == pytest.approx(1.15 * 4.45 * 0.8 * on_s, abs=1e-6)


@pytest.mark.parametrize("delay", [0, 0.25, 1])
@pytest.mark.parametrize("share", [1, 0.1])
def test_a_leak_lasts_until_the_late_valve_shuts(delay, share):
    simulator = quiet(thrusters={"command_delay_cycles": delay})
    simulator.devices["rem1"].faults["stuck_open"] = Fault("stuck_open", share)
    fired = column(simulator, "rem1_s", [{}, {}, {"valve": (0,)}, {}])
    assert fired[1:] == pytest.approx([share, max(delay + share - 1, 0), 0])


def test_the_magnetometer_feels_the_torquers_once_their_late_command_acts():
    coupling = [[10, -5, 2], [0, 0, 0], [0, 0, 0]]
    tam = {"noise_nt": 0, "torquer_coupling_nt_a_m2": coupling}
    simulator = bench("sampex", truth={"tam": tam, "torquers": {"command_delay_cycles": 0.25}})
    simulator = simulator.simulator
    assert column(simulator, "mtb1_a_m2", [{"mtb1": (8,)}]) == [6]
    read_nt = 2 * np.array(simulator.read()["tam"].values)
    attitude = simulator.world.body.attitude
    row = dict(zip(simulator.columns, simulator.advance({}), strict=True))
    field_nt = 1e9 * np.array(rotate_back(attitude, [row[f"field_{axis}_t"] for axis in "xyz"]))
    assert read_nt - field_nt[[0, 1, 2, 0]] == pytest.approx([80, -40, 16, 80], abs=1.01)
    assert row["mtb1_a_m2"] == 2


def test_a_wheel_breaks_away_above_its_stiction_then_slides_and_sticks_again():
    wheels = {"coulomb_friction_nm": 0.005, "friction_scale": 2, "stiction_nm": 0.01}
    torques = [0.019, 0.019, 0.021, 0.015, 0, 0, 0.019, 0]
    momenta = column(quiet(wheels=wheels), "rwa1_nms", [{"rwa1": (each, 1)} for each in torques])
    assert momenta == pytest.approx([0, 0, 0, 0.011, 0.016, 0.006, 0, 0], abs=1e-5)


def test_each_gyro_channel_has_its_scale_and_bias():
    scales, biases = [1.005, 0.995, 1, 1.002], [20, 0, -20, 5]
    simulator = quiet(SPINNING, gyros={"scale": scales, "bias_deg_h": biases})
    samples, rate = simulator.read(), np.array(simulator.world.body.rate)
    read = 1e-6 * np.array([*samples["tara1"].values, *samples["tara2"].values])
    assert read == pytest.approx(scales * rate[[0, 2, 1, 2]] / ARCSEC + biases, abs=1e-5)


def test_each_eye_has_its_gain():
    gains = [0.95, *[1] * 11]
    eyes = quiet(css={"gains": gains}).read()
    assert eyes["css1"].values[0] == pytest.approx(0.95 * eyes["css7"].values[0], abs=1)


@pytest.mark.parametrize("delay_s", [0, 0.2, 1])
def test_a_sample_is_older_than_its_tag_by_the_time_tag_error(delay_s):
    errors_s, initial = [0.005, -0.005], {"momentum_nms": [0, 0, 20]}
    exact = quiet(initial, trackers={"delay_s": delay_s})
    wrong = quiet(initial, trackers={"delay_s": delay_s, "time_tag_error_s": errors_s})
    for _ in range(3):
        for name, error_s in zip(("ast1", "ast2"), errors_s, strict=True):
            true, read = exact.read()[name], wrong.read()[name]
            turned = rotate(true.values, between(true.values, read.values))
            rate_gci = np.array(rotate(exact.world.body.attitude, exact.world.body.rate))
            assert turned == pytest.approx(-error_s * rate_gci, abs=1e-8)
            assert read.age_s == delay_s
        exact.advance({})
        wrong.advance({})


@pytest.mark.parametrize("tilt_deg", [[0, 0, 0], [50, 20, 70], [200, 10, 10]])
def test_aberration_is_erfa_s(tilt_deg):
    initial, switch = {"euler_313_deg": tilt_deg}, {"aberration": True}
    exact, seen = quiet(initial), quiet(initial, trackers=switch, dss=switch)
    _, earth = erfa.epv00(2440587.5, (exact.world.epoch_s + 69.184) / 86400)
    velocity = earth["v"] / erfa.DC

    def apparent(direction):
        # So far from the Sun, ERFA's gravitational term is nothing.
        return erfa.ab(direction, velocity, 1e9, math.sqrt(1 - velocity @ velocity))

    true, read = exact.read(), seen.read()
    for name in ("ast1", "ast2"):
        # The star that the tracker takes to be on its boresight appears there.
        star, boresight = (rotate(each[name].values, (0, 0, 1)) for each in (read, true))
        assert apparent(star) == pytest.approx(boresight, abs=0.02 * ARCSEC)
    *angles, head = read["dss"].values
    mount = (0, 0.254601948 * (1 if head == 1 else -1), 0, 0.967045939)
    x, y, z = rotate_back(compose(exact.world.body.attitude, mount), apparent(exact.world.sun_gci))
    assert 1e-6 * np.array(angles) == pytest.approx(np.arctan2([x, y], z) / ARCSEC, abs=0.03)


@pytest.mark.parametrize(
    ("spacecraft", "section", "name"),
    [
        ("wmap", "trackers", "ast1"),
        ("wmap", "dss", "dss"),
        ("wmap", "css", "css1"),
        ("sampex", "dss", "dss"),
        ("sampex", "tam", "tam"),
    ],
)
def test_wild_samples_come_at_their_rate_marked_valid_and_leave_the_noise_alone(
    spacecraft, section, name
):
    tame = bench(spacecraft).simulator
    wild = bench(spacecraft, truth={section: {"wild_share": 0.1}}).simulator
    tame.world.sunlit = wild.world.sunlit = True
    pairs = [[each.devices[name].read(each.world) for each in (tame, wild)] for _ in range(2000)]
    errors = [
        np.linalg.norm(between(a.values, b.values))
        if name == "ast1"
        else math.dist(a.values, b.values)
        for a, b in pairs
        if a != b
    ]
    assert all(sample.valid for _, sample in pairs)
    assert len(errors) == pytest.approx(200, abs=3 * math.sqrt(180))
    assert max(errors) > 5 * min(errors)
    if name == "ast1":
        assert 20 * 2.3 * ARCSEC <= min(errors) < 100 * 2.3 * ARCSEC
        assert max(errors) > 2


def _basilisk(setup):
    pytest.importorskip("Basilisk")
    from sim_bridge.basilisk_body import BasiliskBody

    return BasiliskBody(setup)


@pytest.mark.parametrize("frequency_hz", [0.3, 1])
@pytest.mark.parametrize(
    "dynamics",
    [
        RigidBody,
        lambda setup: PlainBody(RigidBody(setup)),
        pytest.param(_basilisk, marks=pytest.mark.verify),
    ],
    ids=["ours", "a user's", "Basilisk"],
)
def test_bending_is_that_of_two_inertias_on_a_spring(frequency_hz, dynamics):
    """Hub and appendage are solved here by their eigenvectors, for a pulse about y."""
    share, damping, inertia, torque, pulse_s = 0.1, 0.02, 580, 4.45 * 0.8, 0.36
    hub, tip, natural = (1 - share) * inertia, share * inertia, 2 * math.pi * frequency_hz
    reduced = hub * tip / inertia
    spring, damper = reduced * natural**2, 2 * damping * natural * reduced
    roots = np.roots([reduced, damper, spring])

    def step_response(t):
        if t <= 0:
            return 0
        ringing = (roots[1] * np.exp(roots[0] * t) - roots[0] * np.exp(roots[1] * t)) / (
            roots[1] - roots[0]
        )
        twist = torque * reduced / hub / spring * (1 - ringing.real)
        # The angle of the centre of inertia holds all the momentum.
        return torque * t * t / (2 * inertia) + share * twist

    def angle(t):
        return step_response(t) - step_response(t - pulse_s)

    mode = {"frequency_hz": frequency_hz, "inertia_share": share, "damping": damping}
    simulator = quiet(dynamics=dynamics, body={"bending": mode}, wheels={"inertia_kg_m2": 1e-6})
    start, first = simulator.world.body.attitude, simulator.read()["ast1"].values
    for t in range(1, 6):
        simulator.advance({"rem3": (pulse_s,)} if t == 1 else {})
        body, samples = simulator.world.body, simulator.read()
        assert between(start, body.attitude) == pytest.approx([0, angle(t), 0], abs=1e-9)
        assert body.rate[1] == pytest.approx((angle(t + 1e-5) - angle(t - 1e-5)) / 2e-5, abs=1e-9)
        gyro = samples["tara2"].values[0] * 1e-6 * ARCSEC
        assert gyro == pytest.approx(angle(t) - angle(t - 1), abs=1e-9)
        tracker = between(first, samples["ast1"].values)
        assert tracker[2] == pytest.approx(angle(t - 0.2), abs=1e-9)
        assert np.linalg.norm(body.momentum_gci) == pytest.approx(torque * pulse_s)


def test_wheels_ring_every_axis_and_bending_conserves_momentum():
    rigid = quiet(SPINNING)
    bending = quiet(SPINNING, body={"bending": {"frequency_hz": 0.4}})
    momentum, bends = bending.world.body.momentum_gci, []
    for torques in np.random.default_rng(1).uniform(-0.3, 0.3, (100, 3)).tolist():
        for each in (rigid, bending):
            each.advance({f"rwa{n}": (torque, 1) for n, torque in enumerate(torques, start=1)})
        bends.append(between(rigid.world.body.attitude, bending.world.body.attitude))
    assert bending.world.body.momentum_gci == pytest.approx(momentum, abs=1e-9)
    # One step of 0.3 Nm bends it by 0.11 * 0.3 / (580 * 6.3), or 9 microradians.
    assert np.all((np.std(bends, axis=0) > 5e-6) & (np.std(bends, axis=0) < 2e-4))


def _sensed(entry):
    flown = bench(truth=QUIET, fault=[entry])
    speeds = []
    for _ in range(4):
        speeds.append(flown.sense().samples["rwa1"].values[0])
        flown.simulator.advance({"rwa1": (0.13, 1)})
    return speeds


@pytest.mark.parametrize(
    ("kind", "value", "speeds"),
    [
        ("runaway", {}, [0, 1, 2, 2 + 0.35 / 0.13]),
        ("runaway", {"value": -0.13 / 0.35}, [0, 1, 2, 1]),
        ("bias", {"value": 50}, [0, 1, 52, 53]),
        ("frozen", {}, [0, 1, 1, 1]),
    ],
)
def test_a_wheel_s_faults_have_their_size(kind, value, speeds):
    assert _sensed(fault(2, "rwa1", kind, **value)) == pytest.approx(speeds, abs=0.005)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"truth": {"wheels": {"stiction_nm": [0, 0]}}}, "one for each of 3 wheels"),
        ({"truth": {"gyros": {"scale": [1, 1, 1]}}}, "one for each of 4 channels"),
        ({"truth": {"css": {"gains": "1"}}}, "css.gains: should be a number or a list"),
        ({"truth": {"css": {"gains": math.nan}}}, "css.gains: nan is outside"),
        ({"truth": {"trackers": {"time_tag_error_s": [0, 5]}}}, "5 is outside -0.1 to 0.1"),
        ({"truth": {"wheels": {"command_delay_cycles": 2}}}, "2 is outside 0 to 1"),
        ({"truth": {"body": {"bending": {"frequency": 1}}}}, "did you mean 'frequency_hz'"),
        ({"fault": [fault(1, "rem1", "stuck_open", value=2)]}, "2 is outside 0 to 1"),
    ],
)
def test_a_bad_imperfection_is_refused(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        bench(**keys)
