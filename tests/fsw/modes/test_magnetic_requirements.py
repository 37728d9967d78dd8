"""Detumble, Sun Spin and Safehold in low orbit, as built, over drawn orbits, dates and starts."""

import numpy as np
import pytest

from tests.flights import fault, patch, set_mode
from tests.low_orbit import CASES, HOUR_S, ORBIT_S, drawn_simulation, fly_until

pytestmark = pytest.mark.verify

TUMBLE = {"attitude": "any", "tumble_deg_s": [30, 30]}
SPINNING = {"rate_deg_s": [3, 0, 0]}


class Lasting:
    """Decides a flight once a metric has stayed within a level for a time."""

    def __init__(self, metric, within, for_s):
        self._metric, self._within, self._for_s = metric, within, for_s
        self._outside_s = 0

    def __call__(self, flight):
        times = flight.metric("time_s")
        self._outside_s = times[flight.metric(self._metric) > self._within].max(
            initial=self._outside_s
        )
        return times[-1] - self._outside_s > self._for_s


@pytest.mark.parametrize("case", CASES)
def test_leo_1_and_leo_2_a_3u_goes_from_a_tumble_to_the_sun_unprompted(measure, case):
    """Odd cases have no orbit on board, as on a first day."""
    no_orbit = [patch(1, "ephemeris", loaded=False)] * (case % 2)
    simulation = drawn_simulation("leo_3u", case, 8 * HOUR_S + ORBIT_S, TUMBLE, patch=no_orbit)
    flight = fly_until(simulation, Lasting("sun_angle_deg", 20, 1.5 * ORBIT_S))
    slow_s, on_sun_s = flight.settling_s("rate_deg_s", 5), flight.settling_s("sun_angle_deg", 20)
    measure("LEO-1", "leo_3u, from 30 deg/s on every axis to 5 deg/s (h)", slow_s / HOUR_S, 3)
    measure("LEO-2", "Then to the Sun within 20 deg (h)", (on_sun_s - slow_s) / HOUR_S, 5)
    mean_deg = flight.metric("sun_angle_deg", on_sun_s).mean()
    measure("LEO-2", "Mean Sun angle from then on, eclipses included (deg)", mean_deg, 10)
    spin = flight.metric("rate_about_sun_axis_deg_s", on_sun_s + ORBIT_S / 2)
    measure("LEO-2", "Spin about +x (deg/s)", [spin.min(), spin.max()], 4, 2)
    measure("LEO-6", "leo_3u, alarms from deployment on", len(flight.alarms()), 0)
    assert flight.modes() == ["detumble", "sun_spin"]


@pytest.mark.parametrize("case", CASES)
def test_leo_1_a_6u_slows_on_torquers_with_no_gyro_or_orbit(measure, case):
    """The wheels would take over at three times this rate, so they are kept out of it."""
    patches = [patch(0, "detumble", goes_on=False), patch(1, "ephemeris", loaded=False)]
    dead = [fault(0, "tara1", "dead"), fault(0, "ast1", "dead")]
    simulation = drawn_simulation("leo_6u", case, 4.2 * HOUR_S, TUMBLE, patch=patches, fault=dead)
    flight = fly_until(simulation, Lasting("rate_deg_s", 5, 120))
    slow_s = flight.settling_s("rate_deg_s", 5)
    measure("LEO-1", "leo_6u, from 30 deg/s on every axis to 5 deg/s (h)", slow_s / HOUR_S, 4)
    assert flight.modes() == ["detumble"]


class PastSunrise:
    """Decides a flight just after a sunrise that follows 30 minutes of sunlight."""

    def __init__(self):
        self.judged_from_s = np.inf
        self._lit_s = self._dark_until_s = 0

    def __call__(self, flight):
        times, dark = flight.metric("time_s"), flight.metric("eclipse") > 0
        for time_s in times[~dark]:
            self._lit_s += flight.simulation.spacecraft.boot.period_s
            if self._lit_s > 1800:
                self.judged_from_s = min(self.judged_from_s, time_s)
        self._dark_until_s = times[dark].max(initial=self._dark_until_s)
        if self._dark_until_s > self.judged_from_s:
            return times[-1] > self._dark_until_s + 600
        return times[-1] > self.judged_from_s + ORBIT_S


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("mode", ["safehold_iru", "safehold_css"])
def test_leo_6_safehold_has_the_sun_from_sunrise_on(measure, mode, case):
    """It is judged once it has had 30 minutes of sunlight, to learn the drift or build the bias."""
    start = {"attitude": "any", "momentum_nms": [0, 0.01]}
    simulation = drawn_simulation("leo_6u", case, 3 * ORBIT_S, start, command=[set_mode(1, mode)])
    flight = fly_until(simulation, watch := PastSunrise())
    sunlit = flight.metric("eclipse", watch.judged_from_s) < 1
    worst_deg = flight.metric("sun_angle_deg", watch.judged_from_s)[sunlit].max()
    measure("LEO-6", f"Sun angle in sunlight, {mode} (deg)", worst_deg, 25)
    fastest = flight.metric("fastest_wheel_nms", watch.judged_from_s).max()
    measure("LEO-6", f"Fastest wheel, of 0.05, {mode} (Nms)", fastest, 0.03)
    measure("LEO-6", f"Alarms, {mode}", len(flight.alarms()), 0)
    assert flight.modes() == ["detumble", mode]


@pytest.mark.parametrize("case", CASES)
def test_leo_7_a_3u_keeps_the_sun_without_a_torquer_or_its_gyro(measure, case):
    device = ("tara1", "mtb1", "tara1", "mtb2", "mtb3")[case % 5]
    dead = [fault(100 + 10 * case, device, "dead")]
    flight = fly_until(
        drawn_simulation("leo_3u", case, 1.25 * ORBIT_S, initial=SPINNING, fault=dead)
    )
    # A body that starts about +x, and not about its true major axis, first has to stop nutating.
    worst_deg = flight.metric("sun_angle_deg", 600).max()
    measure("LEO-7", "leo_3u, Sun angle without a torquer or the gyro (deg)", worst_deg, 25)
    assert flight.modes() == ["detumble", "sun_spin"]
    assert [each.message.split(":")[0] for each in flight.events("Dropped")] == [
        f"Dropped {device}"
    ]
    assert flight.events(f"Without {device}, flying sun_spin")


@pytest.mark.parametrize("kind", ["dead", "frozen", "garbage"])
@pytest.mark.parametrize("eye", [1, 2, 3, 4])
def test_leo_7_safehold_keeps_the_sun_over_a_lit_earth_without_an_eye(measure, eye, kind):
    orbit = {"perigee_km": 500, "apogee_km": 510, "inclination_deg": 97.4, "node_deg": 320}
    simulation = drawn_simulation(
        "leo_6u",
        60 + eye,
        900,
        {"attitude": "any", "momentum_nms": [0, 0.01], "orbit": None, "epoch": None},
        epoch="2027-03-01T00:00:00Z",
        orbit=orbit | {"anomaly_deg": 285 + 15 * eye},
        command=[set_mode(10, "safehold_iru" if eye % 2 else "safehold_css")],
        fault=[fault(200, f"css{eye}", kind)],
    )
    worst_deg = fly_until(simulation).metric("sun_angle_deg", 400).max()
    measure("LEO-7", "leo_6u, Safehold's Sun angle without an eye (deg)", worst_deg, 25)
