"""Three-shot unloading in the scan."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fsw.missions.wmap.backups.part import BackupStatus
from fsw.missions.wmap.backups.three_shot import tipping_pulses
from tests.flights import command, fault, fly_scenario, patch, random_direction, rejected, set_mode
from tests.fsw.missions.wmap.backups.cases import cases, shots, unload_case, wrong_inertia

UNLOAD_S = 450
LIMIT_S = 2250
AXES = [(0, 0, 1), (0, 0, -1), (1, 0, 0), (0, -1, 0)]


def fly_unload(rng, momentum_nms, **keys):
    unload_s = UNLOAD_S + int(rng.integers(130))
    flight = fly_scenario(unload_s + LIMIT_S, **unload_case(rng, momentum_nms, unload_s), **keys)
    assert flight.modes() == ["sun_acquisition", "inertial", "observing"]
    assert flight.alarms() == []
    assert len(shots(flight)) <= 3
    assert {number for _, number in shots(flight)} <= {1, 2}
    return flight, unload_s


@pytest.mark.parametrize("case", cases(20))
def test_bak_4_three_shots_unload_the_scan(case, measure):
    rng = np.random.default_rng([4, case])
    direction = np.array(AXES[case]) if case < len(AXES) else random_direction(rng)
    flight, unload_s = fly_unload(rng, 1.5 * direction)
    assert flight.metric("momentum_nms", unload_s)[0] == pytest.approx(1.5, abs=0.02)
    measure("BAK-4", "Momentum left (Nms)", flight.metric("momentum_nms")[-1], at_most=0.3)
    measure("BAK-4", "Time to the last shot (min)", (shots(flight)[-1][0] - unload_s) / 60, 37.5)
    measure("BAK-4", "Peak Sun angle (deg)", flight.metric("sun_angle_deg").max(), at_most=25)


@pytest.mark.parametrize("case", cases(4))
def test_unload_does_not_trust_the_inertia_table(case):
    """5 % of the spin's momentum is 1.2 Nms, nearly as much as there is to unload."""
    rng = np.random.default_rng([41, case])
    shares = [(1.05, 0.95, 1.05), (0.95, 1.05, 0.95), (1, 1, 1.05), (1.05, 1.05, 0.95)][case]
    flight, _ = fly_unload(rng, 1.5 * random_direction(rng), truth=wrong_inertia(shares))
    assert flight.metric("momentum_nms")[-1] <= 0.3


@pytest.mark.verify
@pytest.mark.parametrize("direction", AXES)
def test_twice_as_much_is_partly_unloaded_without_upset(direction):
    flight, _ = fly_unload(np.random.default_rng(42), 3 * np.array(direction))
    assert flight.metric("momentum_nms")[-1] < 1.6
    assert flight.metric("sun_angle_deg").max() < 25


@pytest.mark.parametrize(
    ("interruption", "reason"),
    [
        ({"command": [set_mode(420, "inertial"), set_mode(420, "observing")]}, "the mode changed"),
        ({"command": [command(420, "abort_shots")]}, "by command"),
        ({"fault": [fault(420, "rem2", "dead")]}, "rem2 is dropped"),
        ({"patch": [patch(420, "scan", sun_angle_deg=20)]}, "the scan changed"),
    ],
)
def test_an_interrupted_unload_fires_nothing(interruption, reason):
    keys = unload_case(np.random.default_rng(43), (1.5, 0, 0), 60)
    keys["patch"] = [patch(0, "three_shot", measure_s=150)]
    for key, entries in interruption.items():
        keys[key] = keys.get(key, []) + entries
    flight = fly_scenario(720, **keys)
    assert flight.events(f"Three-shot unload cancelled: {reason}")
    assert shots(flight) == []
    stages = [status.unload for _, status in flight.telemetry(BackupStatus)]
    assert (stages[41], stages[-1]) == ("measuring", "idle")


def test_unload_is_refused_outside_the_scan_and_while_one_runs():
    unload = "unload_while_observing"
    commands = [
        rejected(command(5, unload)),
        rejected(command(6, "abort_shots")),
        set_mode(10, "inertial"),
        set_mode(11, "observing"),
        command(12, unload),
        rejected(command(13, unload)),
        command(14, "abort_shots"),
        rejected(command(20, unload)),
    ]
    flight = fly_scenario(25, command=commands, fault=[fault(15, "rem1", "dead")])
    assert shots(flight) == []


@given(
    along_z=st.floats(0.3, 1.5),
    sense=st.sampled_from([-1, 1]),
    tilt_deg=st.floats(25, 45),
    azimuth=st.floats(0, math.tau),
)
def test_second_shot_leaves_the_momentum_at_the_cant_from_the_later_plane(
    along_z, sense, tilt_deg, azimuth
):
    tilt, cant = math.radians(tilt_deg), math.radians(10)
    across = np.array([math.cos(azimuth), math.sin(azimuth), 0])
    z_axis = np.array([0, 0, sense])
    leaning = math.sin(tilt) * across + math.cos(tilt) * z_axis
    kick = (0.14 * math.cos(cant), 0, -0.14 * sense * math.sin(cant))
    pulses = tipping_pulses(tuple(along_z * z_axis), tuple(leaning), kick, most_nms=10)
    tipped = along_z * z_axis - 0.14 * pulses * (math.cos(cant) * across + math.sin(cant) * z_axis)
    assert tipped @ leaning / np.linalg.norm(tipped) == pytest.approx(math.sin(cant), abs=1e-4)
