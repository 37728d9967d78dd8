"""Attitude and rate in low orbit, as built, with sensors missing or faulty."""

import datetime
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fsw.estimation.orbit.table import FieldFilterStatus
from fsw.services.status import Attitude
from tests.as_built import as_built
from tests.flights import command, fault, fly_scenario
from tests.fsw.modes.leo_6u import without

EPOCH = datetime.datetime(2027, 3, 21, tzinfo=datetime.UTC)
# The Sun is in the orbit's plane, at an anomaly of 0.
DAY, DUSK, NIGHT = 50, 108, 130


@pytest.fixture(scope="module")
def trackerless(tmp_path_factory):
    return without(tmp_path_factory.mktemp("craft") / "sat", "trackers")


def _fly(spacecraft, duration_s, anomaly_deg, rate_deg_s=(1, -1, 1), seed=11, **keys):
    orbit = {"perigee_km": 500, "apogee_km": 505, "inclination_deg": 97, "anomaly_deg": anomaly_deg}
    return fly_scenario(
        duration_s,
        spacecraft,
        **{"seed": seed, "epoch": EPOCH, "orbit": orbit, "truth": as_built(spacecraft, seed)}
        | keys,
        initial={"euler_313_deg": [30, 70, 200], "rate_deg_s": list(rate_deg_s)},
    )


def _errors_deg(flight, from_s):
    """Of the attitude, which is infinite where there is none, and of the rate."""
    truth, attitudes, rates = flight.truth, [], []
    for time_s, packet in flight.telemetry(Attitude):
        row = np.argmin(abs(truth["time_s"] - time_s))
        if time_s >= from_s:
            true = Rotation.from_quat([truth[f"q_{axis}"][row] for axis in "xyzw"])
            q = packet.q_body_from_gci
            known = np.isfinite(q[0])
            attitudes.append((Rotation.from_quat(q) * true.inv()).magnitude() if known else np.inf)
            rates.append(np.linalg.norm(truth.vector("rate_{}_rad_s")[row] - packet.rate_rad_s))
    return np.degrees(attitudes), np.degrees(rates)


def test_it_starts_from_the_field_and_the_sun_and_sunset_raises_no_alarm(trackerless):
    flight = _fly(trackerless, 100, DUSK)
    (start,) = flight.events("Filter started from tam and css")
    assert start.time_s < 5
    assert flight.truth["eclipse"][[0, -1]].tolist() == [0, 1]
    assert _errors_deg(flight, 10)[0].max() < 4
    assert flight.alarms() == []


def test_a_tumble_under_the_torquers_raises_no_gyro_alarm():
    flight = _fly("leo_3u", 200, DUSK - 5, rate_deg_s=(30, -30, 30))
    assert flight.metric("dipole_a_m2").max() > 0.1
    assert flight.alarms() == []
    assert _errors_deg(flight, 20)[0].max() < 8


def test_with_no_gyro_and_a_wrong_date_it_still_points_at_the_sun(tmp_path):
    spacecraft = without(tmp_path / "sat", "trackers", "gyros")
    wrong_date = command(1, "set_clock", time_s=EPOCH.timestamp() + 100 * 86400)
    flight = _fly(spacecraft, 90, DAY, command=[wrong_date])
    assert flight.metric("rate_deg_s", 60).max() < 0.3
    assert flight.metric("sun_angle_deg", 70).max() < 15


@pytest.mark.parametrize(
    "broken", [fault(0, "tara1", "garbage"), fault(40, "tara1", "bias", value=0.1)], ids=str
)
def test_the_field_and_the_sun_outvote_the_only_gyro(trackerless, broken):
    flight = _fly(trackerless, 70, DAY, fault=[broken])
    assert [event.message.split()[1] for event in flight.events("Dropped")] == ["tara1:"]
    assert flight.metric("sun_angle_deg", 60).max() < 15


@pytest.mark.verify
def test_in_eclipse_it_starts_from_the_field_alone(trackerless):
    flight = _fly(trackerless, 900, NIGHT)
    assert flight.truth["eclipse"].min() == 1
    assert len(flight.events("Filter started from tam:")) == 1
    assert _errors_deg(flight, 800)[0].max() < 5
    assert flight.alarms() == []


@pytest.mark.verify
def test_a_step_in_the_magnetometers_bias_is_learnt():
    flight = _fly("leo_3u", 3000, DAY, fault=[fault(1500, "tam", "bias", value=3e-6)])
    biases = {round(time_s, -2): s.bias_nt for time_s, s in flight.telemetry(FieldFilterStatus)}
    assert np.subtract(biases[2900], biases[1400]) == pytest.approx([3000, 0, 0], abs=400)
    assert len(flight.events("Filter started")) == 1
    assert flight.alarms() == []


@pytest.mark.verify
@pytest.mark.parametrize(
    "absent",
    [
        ("css",),
        ("gyros",),
        ("trackers", "css"),
        ("ephemeris", "field_filter"),
        ("tam", "torquers", "detumble", "unloading", "field_filter"),
    ],
    ids=lambda absent: absent[0],
)
def test_any_sensor_or_model_may_be_absent(tmp_path, absent):
    spacecraft = without(tmp_path / "sat", "ground_target", *absent)
    modes = ["detumble"] * ("tam" not in absent) + ["sun_acquisition", "inertial", "safehold"]
    Path(spacecraft, "spacecraft.toml").write_text(
        f'format = 2\nestimator = "kalman"\nmodes = {modes}'
    )
    flight = _fly(spacecraft, 120, DAY)
    assert _errors_deg(flight, 100)[1].max() < 0.3
    assert flight.alarms() == []
