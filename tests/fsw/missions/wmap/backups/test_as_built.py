"""The thruster and backup modes, on a WMAP at the ends of the as-built table's ranges."""

import numpy as np
import pytest

from tests.as_built import as_built
from tests.flights import command, fly_scenario, patch, random_direction, set_mode
from tests.fsw.missions.wmap.backups.cases import (
    ENTRY_S,
    miss_deg,
    one_wheel_case,
    shots,
    time_to_stay_in,
    two_wheel_case,
    unload_case,
)
from tests.fsw.missions.wmap.cases import start
from tests.fsw.missions.wmap.test_thrusters import BURN_SETS

# The rows that these modes' own laws feel. The sensors' rows are flown among all of them.
ROWS = ["delay", "thrust", "inertia", "bending", "wheel_friction", "wheel_torque", "tachometers"]
EVERY_ROW = ["all", "bending"]
CASES = list(enumerate([*ROWS, EVERY_ROW, EVERY_ROW]))


def each_case(quick=0):
    return pytest.mark.parametrize(
        ("seed", "rows"),
        [
            pytest.param(seed, rows, marks=[] if seed < quick else [pytest.mark.verify])
            for seed, rows in CASES
        ],
        ids=str,
    )


def fly(seed, rows, duration_s, /, **keys):
    flight = fly_scenario(duration_s, truth=as_built("wmap", seed, rows, extreme=True), **keys)
    assert flight.events("Dropped") == [] or "fault" in keys
    return flight


def labelled(what, rows):
    return f"{what}, {'all rows' if rows == EVERY_ROW else 'one row'}"


@each_case(quick=1)
def test_rob_1_delta_v(seed, rows, measure):
    thrusters, pushes = BURN_SETS[seed % 3]
    burn = command(100, "delta_v", delay_s=10, duration_s=80, thrusters=thrusters)
    flight = fly(seed, rows, 330, command=[set_mode(60, "inertial"), burn], **start(seed, 3, 15))
    assert flight.modes()[1:] == ["inertial", "delta_v", "delta_h", "inertial"]
    error = flight.metric("pointing_error_deg", 110, quaternion=flight.truth.attitude[109].tolist())
    measure("ROB-1", labelled("Delta V pointing error (deg)", rows), error.max(), at_most=2)
    left = flight.metric("momentum_nms")[-1]
    measure("ROB-1", labelled("Momentum left after a burn (Nms)", rows), left, at_most=0.3)
    given = flight.metric("delta_v_m_s", flight.mode_changes()[3][0] + 1)[0]
    error = 100 * abs(given / (np.linalg.norm(pushes) * 4.45 * 80 / 830) - 1)
    if rows in ("thrust", EVERY_ROW):
        # With no accelerometer, the thrust's own 15 % comes on top.
        measure("ROB-1", "Speed change error, thrust 15 % off (%)", error, at_most=16)
    else:
        measure("ROB-1", "Speed change error, thrust as in the table (%)", error, at_most=1)


@each_case()
def test_rob_1_delta_h(seed, rows, measure):
    origin = ("inertial", "sun_acquisition")[seed % 2]
    commands = [set_mode(290, origin), set_mode(300, "delta_h")]
    flight = fly(seed, rows, 450, command=commands, **start(seed, 9, 5))
    assert flight.modes()[-3:] == [origin, "delta_h", origin]
    left = flight.metric("momentum_nms")[-1]
    measure("ROB-1", labelled("Momentum left by Delta H (Nms)", rows), left, at_most=0.3)


@each_case()
def test_rob_1_thruster_inertial(seed, rows, measure):
    target = [20 * seed, 100, 20]
    slew = command(40, "slew_rsr", euler_313_deg=target, override=True)
    keys = start(seed, 1.5, 20) | {"patch": [patch(0, "wheels", failed=seed % 3 + 1)]}
    flight = fly(seed, rows, 600, command=[set_mode(20, "thruster_inertial"), slew], **keys)
    assert flight.modes()[1:] == ["thruster_inertial"]
    error = flight.metric("pointing_error_deg", 450, euler_313_deg=target).max()
    measure("ROB-1", labelled("Thruster Inertial holding error (deg)", rows), error, at_most=2)


@each_case()
def test_rob_1_three_shot_unload(seed, rows, measure):
    rng = np.random.default_rng([51, seed])
    # Momentum along the Sun line takes the largest shots.
    direction = np.array([0, 0, 1]) if rows == "thrust" else random_direction(rng)
    flight = fly(seed, rows, 450 + 2250, **unload_case(rng, 1.5 * direction, 450))
    assert flight.modes()[1:] == ["inertial", "observing"]
    assert len(flight.events("fires")) <= 3
    assert flight.metric("sun_angle_deg").max() < 25
    left = flight.metric("momentum_nms")[-1]
    measure("ROB-1", labelled("Momentum left by three shots (Nms)", rows), left, at_most=0.3)


@each_case(quick=1)
def test_rob_1_two_wheel_science_with_an_adjust(seed, rows, measure):
    rng, lead_s = np.random.default_rng([52, seed]), 86400
    then = [
        command(600, "momentum_adjust", thruster=seed % 4 + 1, fast_fire=True),
        set_mode(850, "thruster_inertial"),
    ]
    keys = two_wheel_case(rng, seed % 3 + 1, 10, rng.uniform(20, 25), then)
    keys["patch"].append(patch(0, "momentum_adjust", lead_s=lead_s))
    flight = fly(seed, rows, 950, **keys)
    assert flight.modes()[1:] == ["thruster_inertial", "two_wheel_science", "thruster_inertial"]
    assert flight.metric("sun_angle_deg").max() < 25
    assert flight.metric("rate_deg_s")[-1] < 0.2
    time_min = time_to_stay_in(flight, "sun_angle_deg", 20, 22.75, ENTRY_S, 850) / 60
    measure("ROB-1", labelled("Two wheels: time to 20 to 22.75 deg (min)", rows), time_min, 6)
    miss = miss_deg(flight, 849, lead_s)
    measure("ROB-1", labelled("Momentum Adjust's miss (deg)", rows), miss, at_most=0.4)


@each_case()
def test_rob_1_one_wheel_science(seed, rows, measure):
    keys = one_wheel_case(np.random.default_rng([53, seed]), seed % 3 + 1, 15)
    flight = fly(seed, rows, 1800, **keys)
    assert flight.modes()[1:] == ["one_wheel_science"]
    assert not flight.events(f"Dropped rwa{seed % 3 + 1}")
    assert shots(flight, 900) == []
    cone, offset = (flight.metric(n, 900) for n in ("scan_angle_deg", "momentum_sun_angle_deg"))
    measure("ROB-1", labelled("One wheel: cone (deg)", rows), [cone.min(), cone.max()], 22.5, 19.5)
    measure("ROB-1", labelled("One wheel: bias from the Sun (deg)", rows), offset.max(), at_most=2)


@pytest.mark.verify
@pytest.mark.parametrize(("frequency_hz", "delay"), [(0.3, 1), (0.37, 0.5), (0.5, 0), (0.7, 1)])
def test_rob_6_braking_does_not_drive_a_bending_mode(frequency_hz, delay, measure):
    """Stopping this tumble takes some 30 s of on-time, and a loop that rings never stops."""
    truth = {
        "body": {"bending": {"frequency_hz": frequency_hz}},
        "thrusters": {"command_delay_cycles": delay},
    }
    flight = fly_scenario(200, truth=truth, initial={"momentum_nms": [25, 25, 60]})
    assert flight.modes() == ["sun_acquisition", "delta_h", "sun_acquisition"]
    assert flight.metric("thruster_on_time_s").sum() < 45
    left = flight.metric("momentum_nms")[-1]
    measure("ROB-6", "Momentum left from a tumble, with bending (Nms)", left, at_most=0.3)


@pytest.mark.verify
@pytest.mark.parametrize("seed", [301, 405, 432, 446])
def test_two_wheel_entry_from_the_widest_start_keeps_the_sun(seed):
    """A wrong inertia builds the bias up to 3 deg from the Sun, which swings the Sun angle."""
    keys = two_wheel_case(np.random.default_rng([5, seed]), seed % 3 + 1, 22, bias_nms=20)
    flight = fly(seed, EVERY_ROW, 300, **keys)
    assert flight.modes()[-1] == "two_wheel_science"
    assert flight.metric("sun_angle_deg").max() < 25
