"""A burn or a shot checks its thrusters when it starts, and for as long as it lasts."""

import re

import numpy as np
import pytest

from tests.flights import command, fault, fly_scenario, patch, set_mode
from tests.fsw.missions.wmap.backups.cases import one_wheel_case, shots, two_wheel_case, unload_case

# With its monitors off, a mode must look after itself.
UNWATCHED = command(1, "enable_monitor", monitor="all", enabled=False)
UNBALANCED = [
    *([0, -0.8, 0], [0, 0.8, 0], [-0.8, 0, 0], [0.8, 0, 0]),
    *([2, 0, 0.3], [-0.8, 0, 0.3], [2, 0, -0.3], [-0.8, 0, -0.3]),
]


def drop(at_s, device):
    return {"command": [command(at_s, "drop_device", device=device)]}


def patched(at_s, table, **values):
    return {"patch": [patch(at_s, table, **values)]}


def joined(keys, *more):
    for each in more:
        keys = keys | {key: [*keys.get(key, []), *entries] for key, entries in each.items()}
    return keys


def fly_burn(*spoilers, **keys):
    """It is commanded at 20 s, and runs from 30 s to 50 s."""
    burn = command(20, "delta_v", delay_s=10, duration_s=20, thrusters=[5, 6, 7, 8])
    return fly_scenario(
        90, **joined({"command": [set_mode(10, "inertial"), burn]}, *spoilers), **keys
    )


def claimed_m_s(flight):
    [event] = flight.events("as commanded and not measured")
    return float(re.search(r"gave ([\d.]+)", event.message)[1])


@pytest.mark.parametrize(
    ("spoiler", "reason"),
    [
        (drop(25, "rem5"), "rem5 is dropped"),
        (drop(25, "valve"), "valve is dropped"),
        (drop(25, "rem3"), "the thrusters in use do not control all axes"),
        (patched(25, "thrusters", positions_m=UNBALANCED), "the set is unbalanced"),
        (patched(25, "delta_v", max_duration_s=5), "the longest burn allowed is 5 s"),
    ],
)
def test_a_burn_that_can_no_longer_be_flown_does_not_start(spoiler, reason):
    flight = fly_burn(spoiler)
    assert flight.events(f"Burn cancelled: {reason}")
    assert (shots(flight), flight.alarms()) == ([], [])


def test_a_waiting_burn_uses_the_thrust_that_was_patched_in():
    flight = fly_burn(patched(25, "thrusters", force_n=4.0), truth={"thrusters": {"force_n": 4.0}})
    assert flight.metric("delta_v_m_s")[-1] == pytest.approx(4 * 4.0 * 20 / 830, rel=0.01)
    assert claimed_m_s(flight) == pytest.approx(4 * 4.0 * 20 / 830, rel=0.01)


@pytest.mark.parametrize("watch", [{}, {"command": [UNWATCHED]}], ids=["fdc", "no_fdc"])
@pytest.mark.parametrize(
    "spoiler", [drop(40, "rem5"), drop(40, "valve"), patched(40, "thrusters", force_n=4.4)]
)
def test_a_spoilt_burn_ends_at_once_and_claims_only_what_fired(spoiler, watch):
    flight = fly_burn(spoiler, watch)
    assert flight.mode_changes()[3][0] == 40
    assert flight.modes()[-1] in ("inertial", "sun_acquisition")
    assert claimed_m_s(flight) == pytest.approx(flight.metric("delta_v_m_s", 40)[0], rel=0.01)


def test_what_a_failed_thruster_was_credited_with_is_put_in_doubt():
    flight = fly_burn({"fault": [fault(40, "rem5", "dead")]})
    event, *_ = flight.events("was dropped in the burn")
    doubt = float(re.search(r"up to ([\d.]+)", event.message)[1])
    given = flight.metric("delta_v_m_s", event.time_s)[0]
    assert claimed_m_s(flight) - doubt < given < claimed_m_s(flight)


@pytest.mark.parametrize(
    ("spoiler", "reason"),
    [
        (drop(400, "valve"), "valve is dropped"),
        (
            patched(
                400,
                "thrusters",
                positions_m=[[0, 0, 0.1], *UNBALANCED[1:]],
                directions=[[0, 0, 1]] * 8,
            ),
            "thruster 1",
        ),
        (patched(400, "three_shot", thrusters=[3, 4]), "its thrusters changed"),
    ],
)
@pytest.mark.verify
def test_an_unload_stops_for_a_change_of_thrusters(spoiler, reason):
    keys = unload_case(np.random.default_rng(43), (1.5, 0, 0), 60)
    flight = fly_scenario(540, **joined(keys, patched(0, "three_shot", measure_s=0), spoiler))
    assert flight.events(f"Three-shot unload cancelled: {reason}")
    assert shots(flight, 400) == []


@pytest.mark.parametrize("device", ["rem1", "valve"])
def test_a_waiting_adjust_stops_for_a_lost_thruster(device):
    then = [command(150, "momentum_adjust", thruster=1, fast_fire=True)]
    keys = two_wheel_case(np.random.default_rng(46), 1, 21, then=then)
    flight = fly_scenario(340, **joined(keys, drop(151, device)))
    assert flight.events(f"Momentum Adjust cancelled: {device} is dropped")
    assert shots(flight, 150) == []


@pytest.mark.verify
def test_a_shot_of_several_cycles_is_cut_short_by_a_new_thrusters_table():
    keys = joined(
        two_wheel_case(np.random.default_rng(46), 1, 21),
        patched(0, "momentum_adjust", lead_s=864000, max_shot_s=3),
        {"command": [command(150, "momentum_adjust", thruster=1, fast_fire=True)]},
    )
    (first_s, _), *rest = shots(fly_scenario(340, **keys), 150)
    assert rest
    flight = fly_scenario(340, **joined(keys, patched(first_s + 1, "thrusters", force_n=4.4)))
    assert shots(flight, 150) == [(first_s, 1)]
    assert flight.events("pulses cancelled: the thrusters table changed")


def test_a_spin_up_ends_when_the_valve_shuts():
    keys = two_wheel_case(np.random.default_rng(46), 1, 10)
    flight = fly_scenario(60, **joined(keys, {"command": [UNWATCHED]}, drop(36, "valve")))
    assert flight.mode_changes()[-1] == (36, "sun_acquisition")


@pytest.mark.verify
def test_alignment_goes_on_with_another_thruster_or_says_that_it_cannot():
    keys = one_wheel_case(np.random.default_rng(47), 2, 6)
    flight = fly_scenario(520, **joined(keys, drop(80, "rem3")))
    assert {number for _, number in shots(flight, 80)} == {1}
    assert flight.metric("momentum_sun_angle_deg")[-1] < 1
    flight = fly_scenario(130, **joined(keys, drop(80, "valve")))
    assert len(flight.events("Alignment cancelled: valve is dropped")) == 1
