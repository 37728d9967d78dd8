"""Plans by a first and a second axis, followed perfectly, with no simulator."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from fsw.axes import AxesTable
from fsw.control.aims import Aim, aim_at_attitude, roll_between
from fsw.control.keep_out import cone_radius, round_the_cone
from fsw.control.payload_guidance import PayloadGuidance
from fsw.control.slew_limits import SlewLimits, SlewTable
from fsw.control.targets import GroundSite, Nadir
from fsw.control.tracker_sight import with_tracker_clear
from fsw.environment.earth import Site, geodetic
from fsw.environment.surroundings import EARTH_RADIUS_KM, Surroundings
from fsw.maths.units import DEGREE
from fsw.maths.vectors import X_AXIS, Z_AXIS, ZERO
from tests.flights import random_direction
from tlm_cmd.fields import FieldError

AXES = AxesTable.parse({"keep_out_deg": 30})
SLEW = SlewTable(
    sun_limit_deg=180.0,
    sun_margin_deg=0.0,
    max_rate_deg_s=1.5,
    gyroscopic_torque_nm=1.0,
    tilt_acceleration_deg_s2=0.2,
    twist_acceleration_deg_s2=0.2,
    settling_time_s=3.0,
    arrived_deg=0.01,
)
LIMITS = SlewLimits(SLEW, 1.0)
SUN = (1.0, 0.0, 0.0)
TRACKER = (-(0.5**0.5), 0.0, -(0.5**0.5))
EPOCH_S = 1.8e9
RADIUS_KM = 6778.0
ORBIT_RATE = math.sqrt(398600.4 / RADIUS_KM**3)
PERIOD_S = math.tau / ORBIT_RATE


def angle_deg(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), np.sum(a * b, axis=-1)))


def circular(beta_deg, time_s):
    """It is noon at time 0."""
    beta, angle = math.radians(beta_deg), ORBIT_RATE * time_s
    noon, dusk = np.array([math.cos(beta), 0, math.sin(beta)]), np.array([0.0, 1, 0])
    position = RADIUS_KM * (math.cos(angle) * noon + math.sin(angle) * dusk)
    velocity = RADIUS_KM * ORBIT_RATE * (math.cos(angle) * dusk - math.sin(angle) * noon)
    return Surroundings(tuple(position.tolist()), tuple(velocity.tolist()), SUN, ZERO)


@dataclass
class Plan:
    attitudes: Rotation
    rates: np.ndarray
    axes: AxesTable

    @property
    def payload(self):
        return self.attitudes.apply(self.axes.payload)

    @property
    def excess_deg(self):
        """The arrays' Sun angle, beyond the least that the payload's direction allows."""
        sun, arrays = np.array(SUN), self.attitudes.apply(self.axes.sun)
        apart = angle_deg(np.array(self.axes.sun), np.array(self.axes.payload))
        return angle_deg(arrays, sun) - np.abs(angle_deg(self.payload, sun) - apart)

    def assert_flyable(self, swing_deg_s=1.5):
        roll = self.rates @ self.axes.payload
        swing = self.attitudes.apply(self.rates - np.outer(roll, self.axes.payload))
        assert np.abs(roll).max() <= LIMITS.top_speed * (1 + 1e-9)
        assert np.linalg.norm(swing, axis=1).max() <= 1.03 * swing_deg_s * DEGREE
        assert np.abs(np.diff(roll)).max() <= LIMITS.acceleration * (1 + 1e-9)
        assert np.linalg.norm(np.diff(swing, axis=0), axis=1).max() <= 1.01 * LIMITS.acceleration
        turned = (self.attitudes[:-1].inv() * self.attitudes[1:]).as_rotvec()
        assert np.abs(turned - (self.rates[1:] + self.rates[:-1]) / 2).max() < 5e-5


def planned(start, times_s, aim_at, orbit_at=lambda time_s: None, axes=AXES):
    guidance, references = PayloadGuidance(), []
    guidance.restart(axes, tuple(start.tolist()), ZERO)
    for time_s in times_s:
        orbit = orbit_at(time_s)
        aim = aim_at(guidance.plan, orbit, time_s)
        cone = cone_radius(axes.keep_out, orbit, LIMITS.top_speed)
        references.append(guidance.step(axes, LIMITS, aim, SUN, cone))
    attitudes = Rotation.from_quat([each.q_body_from_gci for each in references])
    return Plan(attitudes, np.array([each.rate for each in references]), axes)


def following(target, beta_deg, times_s, axes=AXES, seed=0):
    return planned(
        random_direction(np.random.default_rng(seed), 4),
        times_s,
        lambda plan, orbit, time_s: target.aim(axes, LIMITS, plan, orbit, EPOCH_S + time_s),
        lambda time_s: circular(beta_deg, time_s),
        axes,
    )


def slew(start, end):
    aim = aim_at_attitude(AXES, tuple(end.as_quat().tolist()), ZERO)
    return planned(start.as_quat(), range(220), lambda *_: aim)


@settings(max_examples=15)
@given(st.integers(0, 2**32))
def test_a_slew_from_any_attitude_arrives_and_never_goes_deeper_into_the_cone(seed):
    rng = np.random.default_rng(seed)
    start, end = (Rotation.from_quat(random_direction(rng, 4)) for _ in range(2))
    plan = slew(start, end)
    plan.assert_flyable()
    from_sun = angle_deg(plan.payload, np.array(SUN))
    assert np.all(from_sun >= np.minimum(np.maximum.accumulate(from_sun), 30.4) - 1e-9)
    wanted_deg = angle_deg(end.apply(AXES.payload), np.array(SUN))
    assert np.degrees((plan.attitudes[-1].inv() * end).magnitude()) == pytest.approx(
        max(30.5 - wanted_deg, 0), abs=0.002
    )


@pytest.mark.parametrize("either_side_deg", [31, 60, 90])
def test_a_slew_straight_through_the_sun_goes_round_it(either_side_deg):
    start, end = (Rotation.from_euler("z", s * either_side_deg, degrees=True) for s in (1, -1))
    plan = slew(start, end)
    assert angle_deg(plan.payload, np.array(SUN)).min() > 30.4
    assert np.degrees((plan.attitudes[-1].inv() * end).magnitude()) < 0.002


@pytest.mark.parametrize(("beta_deg", "most_excess_deg"), [(0, 1.6), (-2, 1.0), (6, 0.01)])
@pytest.mark.parametrize("centre_s", [0, PERIOD_S / 2], ids=["noon", "midnight"])
def test_nadir_turns_gently_at_noon_and_midnight(beta_deg, most_excess_deg, centre_s):
    times_s = centre_s + np.arange(-550.0, 300)
    plan = following(Nadir(), beta_deg, times_s)
    plan.assert_flyable()
    down = -np.array([circular(beta_deg, t).position_km for t in times_s])
    assert angle_deg(plan.payload, down)[220:].max() < 0.001
    assert plan.excess_deg[220:].max() < most_excess_deg
    assert np.degrees(np.linalg.norm(plan.rates[220:], axis=1)).max() < 0.67


@pytest.mark.parametrize("payload_axis", [[0, 0, 1], [0, 0, -1], [0, 0.6, -0.8]])
def test_any_pair_of_axes_follows_nadir(payload_axis):
    axes, times_s = AxesTable.parse({"payload_axis": payload_axis}), np.arange(-300.0, 100)
    plan = following(Nadir(), 20, times_s, axes)
    plan.assert_flyable()
    down = -np.array([circular(20, t).position_km for t in times_s])
    assert angle_deg(plan.payload, down)[220:].max() < 0.001
    assert plan.excess_deg[220:].max() < 0.01


@pytest.mark.parametrize(("beta_deg", "overhead_s"), [(0, 0), (25, 500), (3, PERIOD_S / 2)])
def test_a_site_is_waited_for_and_held_from_horizon_to_horizon(beta_deg, overhead_s):
    below = geodetic(circular(beta_deg, overhead_s).position_km, EPOCH_S + overhead_s)
    site, times_s = Site(below[0], below[1], 0.0), overhead_s + np.arange(-750.0, 520)
    target = GroundSite(site)
    target.boresights_body, target.above_limb = [TRACKER], 30 * DEGREE
    plan = following(target, beta_deg, times_s)
    plan.assert_flyable()
    places = [site.at(EPOCH_S + t) for t in times_s]
    lines = np.array([place.position_km for place in places])
    lines -= [circular(beta_deg, t).position_km for t in times_s]
    in_view = angle_deg(lines, np.array([place.up for place in places])) > 90
    assert 550 < in_view.sum() < 700
    assert angle_deg(plan.payload, lines)[in_view].max() < 0.005
    down = -np.array([circular(beta_deg, t).position_km for t in times_s])
    tracker, limb_deg = plan.attitudes.apply(TRACKER), math.degrees(math.asin(6378 / RADIUS_KM))
    # As the site falls behind, the roll that is needed outruns the slew limit for some seconds.
    assert (angle_deg(tracker, down)[in_view] < limb_deg + 25).sum() <= 30
    assert angle_deg(tracker, np.array(SUN))[in_view].min() > 40
    sun_angle_deg = angle_deg(plan.attitudes.apply(AXES.sun), np.array(SUN))
    assert max(sun_angle_deg[200], sun_angle_deg[-1]) < 0.01


def test_a_payload_left_on_the_hidden_sun_is_out_of_the_cone_by_sunrise():
    times_s = PERIOD_S / 2 + np.arange(800.0, 1200)
    on_sun = Rotation.from_euler("z", 1, degrees=True).as_quat()
    aim = aim_at_attitude(AXES, tuple(on_sun.tolist()), ZERO)
    plan = planned(on_sun, times_s, lambda *_: aim, lambda time_s: circular(0, time_s))
    # The Sun's limb shows 30 km before its centre.
    lit = np.array([circular(0, t).shadow_clearance_km > -30 for t in times_s])
    from_sun = angle_deg(plan.payload, np.array(SUN))
    assert from_sun[100] == pytest.approx(1)
    assert from_sun[lit].min() > 30


def test_a_cone_that_holds_the_arrays_is_refused():
    with pytest.raises(FieldError, match=r"keep_out_deg: .*36\.9 deg between the two axes"):
        AxesTable.parse({"payload_axis": [0.6, 0, 0.8], "keep_out_deg": 40})


@given(st.floats(-math.pi, math.pi), st.floats(-1, 1))
def test_a_swing_round_the_cone_keeps_its_speed_and_its_side(heading, allowed):
    swing = (math.cos(heading), math.sin(heading), 0.0)
    inward, sideways, _ = round_the_cone(Z_AXIS, swing, X_AXIS, allowed)
    assert inward == pytest.approx(min(swing[0], allowed))
    assert math.hypot(inward, sideways) == pytest.approx(1)
    assert sideways * swing[1] >= 0


@pytest.mark.parametrize(("zenith_deg", "roll_deg"), [(60, 0), (120, 20), (-120, -20)])
def test_a_tracker_is_rolled_no_further_than_clears_the_limb(zenith_deg, roll_deg):
    """The payload is on the horizontal, and the tracker on the second axis."""
    limb = math.pi - math.asin(EARTH_RADIUS_KM / RADIUS_KM)
    second = (0.0, math.sin(zenith_deg * DEGREE), math.cos(zenith_deg * DEGREE))
    aim, overhead = Aim(X_AXIS, second), (0.0, 0.0, RADIUS_KM)
    rolled = with_tracker_clear(AXES, aim, aim, overhead, [Z_AXIS], limb - 100 * DEGREE)
    assert rolled.payload == X_AXIS
    assert roll_between(X_AXIS, second, X_AXIS, rolled.second) == pytest.approx(roll_deg * DEGREE)
