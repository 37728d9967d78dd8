"""Delta V and Delta H."""

import numpy as np
import pytest

from tests.flights import command, fly_scenario, random_direction, rejected, set_mode
from tests.fsw.missions.wmap.cases import seeds, start

CANT = np.radians(10)
BURN_SETS = [
    ([3, 4], [0, 0, 2]),
    ([1, 2], [2 * np.sin(CANT), 0, -2 * np.cos(CANT)]),
    ([5, 6, 7, 8], [0, 4, 0]),
]
INERTIAL = set_mode(60, "inertial")


def _burn(duration_s, thrusters, delay_s=10):
    return command(100, "delta_v", delay_s=delay_s, duration_s=duration_s, thrusters=thrusters)


@pytest.mark.parametrize("seed", seeds(3, 30))
def test_dv_1_a_burn_with_the_mass_centre_2_cm_off(measure, seed):
    rng = np.random.default_rng(seed)
    (thrusters, pushes), duration_s = BURN_SETS[seed % 3], rng.uniform(10, 200)
    across = np.cross(pushes, random_direction(rng))
    truth = {"body": {"mass_centre_m": (0.02 * across / np.linalg.norm(across)).tolist()}}
    flight = fly_scenario(
        450, command=[INERTIAL, _burn(duration_s, thrusters)], truth=truth, **start(seed, 3, 15)
    )
    assert flight.modes() == ["sun_acquisition", "inertial", "delta_v", "delta_h", "inertial"]
    assert flight.mode_changes()[2][0] == 110
    ended_s = int(flight.mode_changes()[3][0])
    error = flight.metric("pointing_error_deg", 110, quaternion=flight.truth.attitude[109].tolist())
    measure("DV-1", "Pointing error (deg)", error.max(), at_most=2)
    wanted = flight.truth.to_gci(np.array(pushes) * 4.45 * duration_s / 830)[109]
    given = flight.truth.vector("delta_v_{}_m_s")[ended_s] @ wanted / (wanted @ wanted)
    measure("DV-1", "Speed change error (%)", 100 * abs(given - 1), at_most=1)
    pulses = flight.truth.numbered("rem{}_s") / 0.04
    assert np.abs(pulses - pulses.round()).max() < 1e-9
    assert flight.metric("fuel_used_kg")[-1] == pytest.approx(
        pulses.sum() * 0.04 * 4.45 / (220 * 9.80665), rel=0.01
    )
    measure(
        "DH-1", "Momentum left after a burn (Nms)", flight.metric("momentum_nms")[-1], at_most=0.3
    )
    assert flight.alarms() == []


@pytest.mark.parametrize("origin", ["inertial", "sun_acquisition"])
@pytest.mark.parametrize("seed", seeds(1, 20))
def test_dh_1_unloads_and_returns_to_where_it_came_from(measure, seed, origin):
    keys = start(seed, 4 + seed * 0.7, 5)
    flight = fly_scenario(600, command=[set_mode(350, origin), set_mode(400, "delta_h")], **keys)
    assert flight.modes()[-3:] == [origin, "delta_h", origin]
    measure(
        "DH-1",
        "Momentum left after a commanded unload (Nms)",
        flight.metric("momentum_nms")[-1],
        at_most=0.3,
    )
    assert flight.metric("sun_angle_deg", 400).max() < 5
    assert flight.alarms() == []


def test_delta_h_builds_a_commanded_bias():
    flight = fly_scenario(300, command=[INERTIAL, command(70, "delta_h", bias_nms=[2, -1, 12])])
    assert flight.modes()[-2:] == ["delta_h", "inertial"]
    assert (
        np.linalg.norm(
            flight.truth.to_body(flight.truth.vector("momentum_{}_nms"))[-1] - [2, -1, 12]
        )
        < 0.3
    )


def test_abort_ends_a_running_burn_through_delta_h():
    flight = fly_scenario(
        200,
        initial={"momentum_nms": [1, 0, 0]},
        command=[INERTIAL, _burn(100, [3, 4]), command(130, "abort_burn")],
    )
    assert flight.mode_changes()[3] == (130, "delta_h")
    assert flight.metric("delta_v_m_s")[-1] == pytest.approx(20 * 8.9 / 830, rel=0.05)


@pytest.mark.parametrize(
    "spoiler",
    [
        [command(105, "abort_burn")],
        [set_mode(103, "sun_acquisition"), set_mode(106, "inertial")],
        [command(105, "slew_to_scan_start")],
        [command(105, "drop_device", device="valve")],
    ],
)
def test_a_waiting_burn_is_cancelled_rather_than_flown_wrong(spoiler):
    flight = fly_scenario(140, command=[INERTIAL, _burn(20, [3, 4]), *spoiler])
    assert flight.events("Burn cancelled")
    assert not flight.metric("thruster_on_time_s").any()


@pytest.mark.parametrize(
    ("entry", "reason"),
    [
        (_burn(20, [3]), "unbalanced"),
        (_burn(20, [9, 10]), "there are 8 thrusters"),
        (_burn(4000, [3, 4]), "longest burn"),
        (_burn(20, [1, 2, 3, 4]), "forces cancel"),
        (set_mode(100, "delta_v"), "only the delta_v command"),
        (command(100, "delta_h", bias_nms=[0, 0, 200]), "in a wheel"),
        (command(100, "abort_burn"), "no burn"),
    ],
)
def test_a_bad_thruster_command_is_refused_with_its_reason(entry, reason):
    flight = fly_scenario(115, command=[INERTIAL, rejected(entry)])
    assert flight.events(reason)
    assert not flight.metric("thruster_on_time_s").any()
