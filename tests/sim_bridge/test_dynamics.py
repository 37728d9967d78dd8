"""The simulator's dynamics against scipy and Basilisk, and the flight software on Basilisk."""

import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from sim_bridge.dynamics import BodySetup, RigidBody
from sim_bridge.maths import ARCSEC, ZERO
from sunline.simulate.campaign.cases import Campaign
from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.runner import fly
from sunline.simulate.scenario.library import load_simulation, simulation_from
from tests.flights import fly_scenario, random_direction, set_mode, sunline

INERTIA = np.array([[572.0, 9, -4], [9, 580, 6], [-4, 6, 496]])
AXES = np.array(
    [[0.75**0.5 * np.cos(a), 0.75**0.5 * np.sin(a), -0.5] for a in np.radians([0, 120, 240])]
)
WHEEL_INERTIA = 0.13


@pytest.fixture
def basilisk_body():
    pytest.importorskip("Basilisk")
    from sim_bridge.basilisk_body import BasiliskBody

    return BasiliskBody


class ScipyBody:
    """Euler's equations with a direction cosine matrix: no variable in common with RigidBody."""

    def __init__(self, setup):
        matrix = Rotation.from_quat(setup.attitude).as_matrix()
        self.state = np.r_[matrix.ravel(), setup.rate, setup.wheel_momenta, ZERO]

    def advance(self, duration_s, wheel_torques, torque_body):
        compliance = np.linalg.inv(INERTIA - WHEEL_INERTIA * AXES.T @ AXES)

        def slope(_, state):
            (x, y, z), rate, wheels = state[9:12], state[9:12], state[12:15]
            skew = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
            momentum = INERTIA @ rate + AXES.T @ wheels
            gain = compliance @ (torque_body - AXES.T @ wheel_torques - skew @ momentum)
            spin_up = wheel_torques - WHEEL_INERTIA * AXES @ gain
            return np.concatenate([(state[:9].reshape(3, 3) @ skew).ravel(), gain, spin_up, rate])

        self.state[15:] = 0
        options = {"rtol": 1e-12, "atol": 1e-13, "first_step": duration_s}
        self.state = solve_ivp(slope, (0, duration_s), self.state, "DOP853", **options).y[:, -1]
        self.attitude = Rotation.from_matrix(self.state[:9].reshape(3, 3)).as_quat()
        self.wheel_momenta = self.state[12:15]
        return self.state[15:].copy()


def disagreement_arcsec(other, seed, pulses=False):
    """Ten minutes from a scan's spin, under the same changing wheel torques."""
    rng = np.random.default_rng(seed)
    rate = np.radians([0.02, -0.04, 2.69])
    wheels = np.linalg.solve(AXES.T, 1.5 * random_direction(rng) - INERTIA @ rate)
    start = (tuple(random_direction(rng, 4)), tuple(rate), wheels.tolist())
    setup = BodySetup(list(map(tuple, INERTIA)), list(map(tuple, AXES)), WHEEL_INERTIA, *start)
    ours, theirs = RigidBody(setup), other(setup)
    for second in range(600):
        torques = rng.uniform(-0.2, 0.2, 3).tolist()
        stretches = [(1.0, ZERO)]
        if pulses and second % 20 == 0:
            on_s = 0.04 * rng.integers(1, 5)
            stretches = [(on_s, tuple(3.56 * random_direction(rng))), (1 - on_s, ZERO)]
        for duration_s, outside in stretches:
            turned = [body.advance(duration_s, torques, outside) for body in (ours, theirs)]
            assert turned[0] == pytest.approx(turned[1], abs=0.01 * ARCSEC)
    assert ours.wheel_momenta == pytest.approx(theirs.wheel_momenta, abs=1e-6)
    apart = Rotation.from_quat(ours.attitude).inv() * Rotation.from_quat(theirs.attitude)
    return apart.magnitude() / ARCSEC


def test_sim_1_momentum_is_conserved_over_an_hours_scan(measure):
    flight = fly_scenario(
        4200,
        initial={"momentum_nms": [0.9, -0.8, 0.8]},
        truth={"solar": {"force_n": 0, "pinwheel_nms_day": 0}},
        command=[set_mode(100, "inertial"), set_mode(110, "observing")],
    )
    truth = flight.truth
    # From rates and wheel speeds, since the logged momentum is the integrator's own state.
    body = truth.vector("rate_{}_rad_s") * [572, 580, 496] + truth.numbered("rwa{}_nms") @ AXES
    momentum = truth.to_gci(body)
    assert flight.metric("spin_rate_deg_s", from_s=600).min() > 2.7
    drift = np.linalg.norm(momentum - momentum[0], axis=1).max()
    measure("SIM-1", "Momentum change over an hour's scan (Nms)", drift, at_most=1e-6)


@pytest.mark.parametrize("pulses", [False, True])
def test_sim_1_agrees_with_scipy(measure, pulses):
    apart = disagreement_arcsec(ScipyBody, 1, pulses)
    measure("SIM-1", "Attitude against scipy after 10 min (arcsec)", apart, at_most=1)


@pytest.mark.verify
@pytest.mark.parametrize(("seed", "pulses"), [(1, False), (2, False), (3, True), (4, True)])
def test_sim_1_agrees_with_basilisk(measure, basilisk_body, seed, pulses):
    apart = disagreement_arcsec(basilisk_body, seed, pulses)
    measure("SIM-1", "Attitude against Basilisk after 10 min (arcsec)", apart, at_most=1)


@pytest.mark.verify
@pytest.mark.parametrize("case", [1, 2])
@pytest.mark.parametrize("scenario", ["acquisition", "scan"])
def test_sim_2_drawn_cases_hold_on_basilisk(measure, basilisk_body, scenario, case):
    simulation = Campaign(load_simulation(scenario)).case(case).simulation
    outcome = fly(Bench(simulation, basilisk_body))
    assert outcome.failures == []
    for check in outcome.checks:
        if check.requirement in ("ACQ-1", "OBS-1"):
            values = [check.lowest, check.highest] if check.min else check.measured
            measure("SIM-2", f"On Basilisk: {check.title}", values, check.max, check.min)


@pytest.mark.verify
def test_sim_2_over_the_bridge_from_the_command_line(basilisk_body, tmp_path):
    options = ("--link", "socket", "--no-report", "--out", tmp_path)
    done = sunline("run", "acquisition", "--basilisk", *options)
    assert done.returncode == 0, done.stdout + done.stderr
    assert json.loads((tmp_path / "summary.json").read_text())["passed"]


@pytest.mark.verify
def test_thrusters_unload_momentum_on_basilisk(basilisk_body):
    values = {
        "spacecraft": "wmap",
        "duration_s": 320,
        "initial": {"momentum_nms": [3, -3, 3]},
        "command": [set_mode(200, "delta_h")],
        "check": [{"metric": "momentum_nms", "statistic": "final", "max": 0.3}],
    }
    assert fly(Bench(simulation_from(values), basilisk_body)).failures == []


@pytest.mark.verify
def test_basilisk_never_tries_the_network(basilisk_body):
    program = """
import os, sys
def refuse(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname", "socket.sendto"):
        os._exit(9)
sys.addaudithook(refuse)
from sunline.cli.flying import load_bench
from sunline.simulate.runs.runner import fly
sys.exit(not fly(load_bench("acquisition", None, basilisk=True)).passed)
"""
    assert subprocess.run([sys.executable, "-c", program], timeout=300).returncode == 0
