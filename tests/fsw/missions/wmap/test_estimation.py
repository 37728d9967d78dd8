"""The filter in flight, against the truth."""

import numpy as np
import pytest

from fsw.estimation.packets import FilterStatus
from tests.flights import command, fault, fly_scenario, patch
from tests.fsw.missions.wmap.cases import SCAN_COMMANDS, SCANNING_BY_S, scan_errors, seeds, start

ARCSEC = np.pi / 648000
SPIN_PERIOD_S = 360 / 2.784


def _field(flight, name):
    return np.array([getattr(record, name) for _, record in flight.telemetry(FilterStatus)])


def _error_arcsec(flight):
    return flight.truth.estimate_error / ARCSEC


@pytest.mark.parametrize("seed", seeds(1, 20))
def test_est_1_and_est_2_knowledge_and_white_residuals(measure, seed):
    flight = fly_scenario(600 + 3600, command=SCAN_COMMANDS, **start(seed, 1.5, 20))
    error = _error_arcsec(flight)[600:]
    for axis, rms, limit in zip(
        "xyz", np.sqrt(np.mean(error**2, axis=0)), (1.1, 3.3, 1.1), strict=True
    ):
        measure("EST-1", f"RMS error about {axis} (arcsec)", rms, at_most=limit)
    ratios = np.sqrt(np.mean((error / _field(flight, "sigma_arcsec")[600:]) ** 2, axis=0))
    measure("EST-2", "RMS error over the filter's sigma", ratios, at_least=0.8, at_most=1.2)

    trackers = _field(flight, "tracker_residual_arcsec")[600:].reshape(3600, -1)
    dss = _field(flight, "dss_residual_arcsec")[600:, :2]
    residuals = np.hstack([trackers, dss])
    lags = [
        np.mean(residuals[k:] * residuals[:-k], axis=0) / np.mean(residuals**2, axis=0)
        for k in range(1, 11)
    ]
    # White noise of this length scatters by 0.017, and these are the largest of 80 draws.
    measure(
        "EST-2",
        "Largest residual autocorrelation, lags 1 to 10 s",
        np.abs(lags).max(),
        at_most=0.08,
    )
    wave = np.exp(2j * np.pi * np.arange(3600) / SPIN_PERIOD_S)
    amplitudes = 2 * np.abs(wave @ residuals) / 3600
    measure(
        "EST-2",
        "Spin-period pattern, as a share of the residual's RMS",
        (amplitudes / residuals.std(axis=0)).max(),
        at_most=0.15,
    )


@pytest.mark.parametrize("tuning", ["default", "launch", "nominal"])
@pytest.mark.parametrize("seed", seeds(1, 12))
def test_est_3_the_drift_is_found_in_ten_minutes(measure, seed, tuning):
    loaded = (
        []
        if tuning == "default"
        else [{"at_s": 0, "table": "filter", "file": f"tunings/filter_{tuning}.toml"}]
    )
    keys = start(seed, 1, 20) if seed % 2 else start(seed, 7)
    flight = fly_scenario(601, patch=loaded, command=[command(1, "reset_filter")], **keys)
    drift = flight.truth.vector("drift_{}_rad_s")[-1] / ARCSEC
    assert drift == pytest.approx([-10.9, 1.4, 7.3], abs=0.15)
    error = np.abs(_field(flight, "bias_deg_h")[-1] - drift).max()
    measure("EST-3", f"Bias error after 10 min, {tuning} tuning (deg/h)", error, at_most=0.25)


def test_est_4_outliers_are_gated_out(measure):
    spikes = [
        fault(at_s, f"ast{at_s % 2 + 1}", "bias", value=2e-4 * (at_s - 490), until_s=at_s + 1)
        for at_s in range(500, 600, 9)
    ]
    spikes += [fault(620, device, "garbage", until_s=622) for device in ("ast1", "ast2", "dss")]
    flight = fly_scenario(700, command=SCAN_COMMANDS, fault=spikes)
    measure(
        "EST-4",
        "Error across the boresights among outliers (arcsec)",
        np.abs(_error_arcsec(flight)[480:, [0, 2]]).max(),
        at_most=6,
    )
    assert flight.alarms() == []


def test_trackers_that_alternate_q_and_minus_q_change_nothing():
    flips = [fault(0, "ast1", "sign_flip"), fault(1, "ast2", "sign_flip")]
    plain, flipped = (
        fly_scenario(300, command=SCAN_COMMANDS, fault=faults) for faults in ([], flips)
    )
    assert np.abs(_error_arcsec(plain) - _error_arcsec(flipped)).max() < 0.5


@pytest.mark.parametrize(
    ("kind", "without_dss", "outage_s"),
    [("dead", False, 900)]
    + [
        pytest.param(kind, without_dss, 7200, marks=pytest.mark.verify)
        for kind in ("dead", "garbage", "frozen")
        for without_dss in (False, True)
    ],
)
def test_est_4_the_filter_rides_through_an_outage_and_recovers(
    measure, kind, without_dss, outage_s
):
    back_s = 600 + outage_s
    faults = [fault(600, tracker, kind, until_s=back_s) for tracker in ("ast1", "ast2")]
    faults += [fault(600, "dss", "dead", until_s=back_s)] if without_dss else []
    flight = fly_scenario(back_s + 300, command=SCAN_COMMANDS, fault=faults, **start(4, 1.5, 20))
    assert flight.modes()[-1] == "observing"
    assert np.all(np.less(scan_errors(flight, SCANNING_BY_S, back_s), (0.25, 5, 5)))
    sigma, error = _field(flight, "sigma_arcsec"), _error_arcsec(flight)
    assert np.all(sigma > 0)
    assert np.all(np.abs(error[600:]) < 5 * sigma[600:])
    measure(
        "EST-4",
        f"Time to 20 arcsec after a {outage_s} s outage (s)",
        flight.settling_s("attitude_error_arcsec", 20, back_s),
        at_most=60,
    )


@pytest.mark.parametrize("until_s", [502, 503])
def test_the_filter_recovers_when_a_gyro_glitch_has_left_it_behind(until_s):
    glitch = [fault(500, "tara1", "bias", value=6e-4, until_s=until_s)]
    flight = fly_scenario(600, command=SCAN_COMMANDS, fault=glitch)
    assert flight.metric("attitude_error_arcsec", 500).max() > 100
    assert flight.metric("attitude_error_arcsec", 560).max() < 20


def test_submodes_decide_when_the_filter_updates():
    flight = fly_scenario(
        450, command=SCAN_COMMANDS, patch=[patch(0, "filter", update_in_manoeuvres=False)]
    )
    updating = _field(flight, "updating")
    assert updating[5:20].all()
    assert not updating[25:300].any()
    assert updating[400:].all()
