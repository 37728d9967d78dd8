"""The low-orbit spacecraft, with their shipped tables, on plants like other simulators'."""

import datetime

import pytest

from tests.flights import fault, fly_scenario, set_mode

pytestmark = pytest.mark.verify

FROM_MORNING = {"perigee_km": 500, "apogee_km": 510, "inclination_deg": 97.4, "anomaly_deg": 300}


def test_leo_6_noiseless_eyes_over_a_black_earth_keep_the_sun(measure):
    truth = {"css": {"noise": 0}, "environment": {"albedo": 0, "detail": "simple"}}
    flight = fly_scenario(
        400,
        "leo_6u",
        truth=truth,
        epoch=datetime.datetime(2027, 3, 20),
        orbit=FROM_MORNING,
        initial={"euler_313_deg": [0, 40, 20]},
        command=[set_mode(1, "safehold_css")],
    )
    assert flight.metric("eclipse").max() == 0
    worst_deg = flight.metric("sun_angle_deg", 100).max()
    measure("LEO-6", "Safehold's Sun angle, with noiseless eyes (deg)", worst_deg, at_most=25)
    measure("LEO-6", "Alarms with noiseless eyes", len(flight.alarms()), at_most=0)
    assert flight.metric("rate_deg_s", 100).max() < 0.1


def test_leo_1_a_magnetometer_at_half_the_cycle_rate_slows_a_tumble(measure):
    flight = fly_scenario(
        600, "leo_3u", truth={"tam": {"sample_period_s": 1}}, initial={"rate_deg_s": [20, -20, 20]}
    )
    momentum_nms = flight.metric("momentum_nms")
    kept = momentum_nms[-1] / momentum_nms[0]
    measure("LEO-1", "Share of a tumble left after 10 min, sampled at 1 Hz", kept, at_most=0.95)
    assert flight.alarms() == []
    assert flight.modes() == ["detumble"]


@pytest.mark.parametrize("at_s", [20, 21])
def test_leo_6_a_restart_under_safehold_does_not_blame_the_magnetometer(measure, at_s):
    flight = fly_scenario(
        120,
        "leo_6u",
        initial={"rate_deg_s": [15, -15, 15]},
        command=[set_mode(1, "safehold_iru")],
        fault=[fault(at_s, "processor", "reset")],
    )
    assert flight.modes()[-1].startswith("safehold")
    blamed = len(flight.events("tam_wrong"))
    measure("LEO-6", "Magnetometer alarms while Safehold drives the bars", blamed, at_most=0)
