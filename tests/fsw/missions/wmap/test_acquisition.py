"""Sun Acquisition and Safehold, from tumbles."""

import itertools

import numpy as np
import pytest

from tests.flights import fault, fly_scenario, patch, rejected, set_mode
from tests.fsw.missions.wmap.cases import SCAN_COMMANDS, seeds, start

OPPOSITE = {"initial": {"euler_313_deg": [0, 180, 0]}}
CORNERS = [[13 * x, 13 * y, 55 * z] for x, y, z in itertools.product((1, -1), repeat=3)]


def _measure_acquisition(measure, requirement, flight, limit_s, case):
    measure(
        requirement,
        f"Time to 25 deg, {case} (s)",
        flight.settling_s("sun_angle_deg", 25),
        at_most=limit_s,
    )
    held = flight.metric("sun_angle_deg", flight.outcome.duration_s - 60)
    measure(requirement, f"Sun angle afterwards, {case} (deg)", held.max(), at_most=5)
    assert flight.alarms() == []


@pytest.mark.parametrize("seed", seeds(3, 40))
def test_acq_1_any_attitude_with_10_nms(measure, seed):
    _measure_acquisition(measure, "ACQ-1", fly_scenario(540, **start(seed, 10)), 420, "10 Nms")


@pytest.mark.parametrize("noise", [0.005, 0])
def test_acq_1_exactly_opposite_the_sun_at_rest(measure, noise):
    flight = fly_scenario(420, truth={"css": {"noise": noise}}, **OPPOSITE)
    measure(
        "ACQ-1",
        "Time to 25 deg from 180 deg at rest (s)",
        flight.settling_s("sun_angle_deg", 25),
        at_most=420,
    )


@pytest.mark.parametrize("seed", seeds(1, 32))
def test_acq_2_the_papers_largest_tumble_needs_no_thruster(measure, seed):
    keys = start(seed)
    keys["initial"]["momentum_nms"] = CORNERS[seed % 8]
    flight = fly_scenario(1900, **keys)
    assert np.degrees(abs(flight.metric("rate_z_rad_s")[0])) > 5.3
    assert flight.modes() == ["sun_acquisition"]
    _measure_acquisition(measure, "ACQ-2", flight, 1800, "[13, 13, 55] Nms")


@pytest.mark.parametrize("seed", seeds(2, 20))
def test_acq_2_a_faster_tumble_is_unloaded_first_unprompted(measure, seed):
    flight = fly_scenario(900, **start(seed, 65 + 3 * seed))
    assert flight.modes()[-2:] == ["delta_h", "sun_acquisition"]
    _measure_acquisition(measure, "ACQ-2", flight, 1800, "65 to 122 Nms, through Delta H")
    measure(
        "DH-1", "Momentum left after a tumble (Nms)", flight.metric("momentum_nms")[-1], at_most=0.3
    )


@pytest.mark.parametrize("seed", seeds(2, 30))
def test_saf_1_safehold_iru_meets_acq_1(measure, seed):
    keys = start(seed, 10) if seed else OPPOSITE
    flight = fly_scenario(540, command=[set_mode(0, "safehold_iru")], **keys)
    assert flight.modes()[-1] == "safehold_iru"
    _measure_acquisition(measure, "SAF-1", flight, 420, "Safehold/IRU")


@pytest.mark.parametrize("seed", seeds(2, 30))
def test_saf_1_safehold_css_acquires_with_no_gyro_and_no_runaway(measure, seed):
    keys = start(seed, 5) if seed else OPPOSITE
    no_gyros = [fault(0, "tara1", "dead"), fault(0, "tara2", "dead")]
    flight = fly_scenario(2400, command=[set_mode(0, "safehold_css")], fault=no_gyros, **keys)
    assert flight.modes()[-1] == "safehold_css"
    measure(
        "SAF-1",
        "Time to 25 deg, Safehold/CSS (s)",
        flight.settling_s("sun_angle_deg", 25),
        at_most=1800,
    )
    measure(
        "SAF-1",
        "Sun angle afterwards, Safehold/CSS (deg)",
        flight.metric("sun_angle_deg", 1800).max(),
        at_most=5,
    )
    measure(
        "SAF-1",
        "Fastest wheel afterwards, Safehold/CSS (Nms)",
        flight.metric("fastest_wheel_nms", 1800).max(),
        at_most=12,
    )


def test_saf_1_anti_runaway_stops_the_spin_that_the_eyes_cannot_see():
    flight = fly_scenario(1200, command=[*SCAN_COMMANDS, set_mode(450, "safehold_css")])
    assert flight.metric("fastest_wheel_nms", 450)[0] > 15
    assert flight.metric("fastest_wheel_nms")[-1] < 5
    assert flight.metric("sun_angle_deg", 450).max() < 25


def test_saf_1_exit_is_by_command_through_sun_acquisition():
    commands = [
        set_mode(5, "safehold_iru"),
        rejected(set_mode(20, "inertial")),
        set_mode(30, "sun_acquisition"),
        set_mode(40, "inertial"),
    ]
    changes = fly_scenario(50, command=commands).mode_changes()
    assert changes == [
        (0, "sun_acquisition"),
        (5, "safehold_iru"),
        (30, "sun_acquisition"),
        (40, "inertial"),
    ]


def test_safehold_iru_falls_back_to_the_eyes_when_a_gyro_dies():
    flight = fly_scenario(
        300,
        command=[set_mode(5, "safehold_iru")],
        fault=[fault(20, "tara2", "dead")],
        **start(1, 2, 20),
    )
    assert flight.modes()[-1] == "safehold_css"
    assert flight.metric("sun_angle_deg")[-1] < 5


@pytest.mark.parametrize("mode", ["safehold_iru", "safehold_css"])
@pytest.mark.parametrize("seed", seeds(1, 21))
def test_two_1_safehold_holds_the_sun_with_a_wheel_stopped(measure, seed, mode):
    stopped = [fault(0, f"rwa{seed % 3 + 1}", "dead")]
    flight = fly_scenario(
        1500, command=[set_mode(0, mode)], fault=stopped, **start(seed, 1.5, 22.5)
    )
    assert flight.modes()[-1] == mode
    measure(
        "TWO-1", "Sun angle with 1.5 Nms (deg)", flight.metric("sun_angle_deg").max(), at_most=25
    )
    assert flight.metric("sun_angle_deg", 1200).max() < 5


@pytest.mark.parametrize("mode", ["safehold_iru", "safehold_css"])
@pytest.mark.parametrize("seed", seeds(1, 21))
def test_two_1_and_with_a_bias_near_the_sun_line(measure, seed, mode):
    rng = np.random.default_rng(seed)
    tilt, azimuth, size = (
        np.radians(rng.uniform(0, 22)),
        rng.uniform(-np.pi, np.pi),
        rng.uniform(20, 25),
    )
    off = tilt + np.radians(rng.uniform(-2, 2))
    initial = {
        "euler_313_deg": [0, np.degrees(tilt), np.degrees(azimuth)],
        "momentum_nms": [
            size * np.sin(off) * np.sin(azimuth),
            size * np.sin(off) * np.cos(azimuth),
            size * np.cos(off),
        ],
    }
    failed = [patch(0, "wheels", failed=seed % 3 + 1)]
    flight = fly_scenario(
        2000, seed=seed, initial=initial, command=[set_mode(0, mode)], patch=failed
    )
    assert flight.metric("momentum_sun_angle_deg")[0] < 2.01
    angle = flight.metric("sun_angle_deg")
    measure("TWO-1", "Sun angle with a 20 to 25 Nms bias (deg)", angle.max(), at_most=25)
