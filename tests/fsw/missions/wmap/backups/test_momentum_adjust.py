"""Momentum Adjust."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fsw.missions.wmap.backups.precession import pulses_to_turn
from sunline.simulate.judging.truth import angle_deg
from tests.flights import command, fly_scenario, patch, rejected, set_mode
from tests.fsw.missions.wmap.backups.cases import miss_deg, shots, two_wheel_case, wrong_inertia

# The slowest spin takes 3 minutes, and the wheels must first stop.
FIRST_CHANCE_S = 200


def adjust(at_s, thruster=1, fast_fire=False):
    return command(at_s, "momentum_adjust", thruster=thruster, fast_fire=fast_fire)


def fly_adjust(case, fast_fire, **keys):
    """The wait in seconds, the miss in degrees, and the bias's growth in Nms.

    A day of drift is had by leading the Sun by up to a day more, which takes the same shot.
    """
    rng = np.random.default_rng([44, case])
    thruster, lead_s = case % 4 + 1, 43200 * (rng.uniform(1.5, 2.5) if case % 8 > 3 else 1.5)
    adjust_s = int(rng.uniform(300, 1500)) if case else 300
    then = [adjust(adjust_s, thruster, fast_fire)]
    keys |= two_wheel_case(rng, case % 3 + 1, rng.uniform(15, 22), rng.uniform(20, 25), then)
    keys["patch"].append(patch(0, "momentum_adjust", lead_s=lead_s))
    flight = fly_scenario(adjust_s + (FIRST_CHANCE_S if fast_fire else 1500) + 10, **keys)
    [(shot_s, fired)] = shots(flight, adjust_s)
    assert fired == thruster
    # On an asymmetric body the wheels may have to keep running.
    assert "truth" in keys or flight.metric("fastest_wheel_nms", shot_s)[0] < 0.03
    angles = flight.metric("sun_angle_deg", adjust_s)
    assert 20 <= angles.min() <= angles.max() <= 22.75
    assert flight.alarms() == []
    growth = np.diff(flight.metric("momentum_nms", shot_s, shot_s + 1))[0]
    return shot_s - adjust_s, miss_deg(flight, shot_s + 1, lead_s), growth


def judge(cases, fast_fire, measure):
    waits_s, misses, growths = np.array([fly_adjust(case, fast_fire) for case in cases]).T
    measure("TWO-4", "Miss (deg)", misses, at_most=0.4)
    if fast_fire:
        measure("TWO-4", "Wait with fast fire (min)", waits_s / 60, at_most=FIRST_CHANCE_S / 60)
    else:
        measure("TWO-4", "Wait (min)", waits_s / 60, at_most=25)
        senses = [1 if case % 4 + 1 in (1, 3) else -1 for case in cases]
        measure("TWO-4", "Change of bias in the thruster's sense (Nms)", growths * senses, None, 0)
    return misses


@pytest.mark.parametrize("fast_fire", [False, True])
def test_two_4_one_adjust(fast_fire, measure):
    judge([0], fast_fire, measure)


@pytest.mark.verify
@pytest.mark.parametrize("fast_fire", [False, True])
def test_two_4_every_thruster_with_every_wheel_failed(fast_fire, measure):
    first = 24 * fast_fire + 1
    misses = judge(range(first, first + 24), fast_fire, measure)
    measure("TWO-4", "Miss, RMS of 24 (deg)", np.sqrt(np.mean(misses**2)), at_most=0.15)


@pytest.mark.verify
@pytest.mark.parametrize("case", range(4))
def test_adjust_does_not_trust_the_inertia_table(case):
    """By the table, the momentum would be up to 2 degrees from where it is."""
    shares = [(1.05, 1.05, 0.95), (0.96, 0.96, 1.04), (0.97, 1.03, 1), (1.03, 0.97, 0.95)][case]
    _, miss, _ = fly_adjust(case + 4, fast_fire=False, truth=wrong_inertia(shares))
    assert miss < 0.25


def test_the_target_is_half_a_day_ahead_and_a_second_adjust_has_nothing_to_do():
    then = [adjust(35, 3, fast_fire=True), adjust(500, 4)]
    flight = fly_scenario(520, **two_wheel_case(np.random.default_rng(45), 1, 21, then=then))
    assert len(shots(flight, 60)) == 1
    assert miss_deg(flight, 510, 43200) < 0.2
    assert flight.events("no need to fire")


@pytest.mark.parametrize(
    "stop", [command(151, "abort_shots"), set_mode(151, "safehold_iru")], ids=["abort", "leave"]
)
def test_a_cancelled_adjust_fires_nothing(stop):
    then = [adjust(150, fast_fire=True), stop]
    flight = fly_scenario(360, **two_wheel_case(np.random.default_rng(46), 1, 21, then=then))
    assert flight.events("Momentum Adjust cancelled")
    assert shots(flight, 60) == []


def test_adjust_is_refused_without_a_bias_a_tilting_thruster_or_a_free_turn():
    then = [
        rejected(adjust(10)),
        rejected(adjust(31, thruster=5)),
        rejected(adjust(32, thruster=9)),
        adjust(33),
        rejected(adjust(34)),
    ]
    flight = fly_scenario(40, **two_wheel_case(np.random.default_rng(47), 1, 21, then=then))
    assert not flight.events("fires")


@given(size=st.floats(1, 100), turn_deg=st.floats(0, 20), elevation_deg=st.floats(-45, 45))
def test_the_counted_pulses_put_the_momentum_on_target(size, turn_deg, elevation_deg):
    turn, elevation = math.radians(turn_deg), math.radians(elevation_deg)
    momentum = np.array([0, 0, size])
    kick = 0.14 * np.array([math.cos(elevation), 0, math.sin(elevation)])
    after = momentum + pulses_to_turn(tuple(momentum), turn, tuple(kick)) * kick
    assert angle_deg(after, np.array([math.sin(turn), 0, math.cos(turn)])) < 1e-9
