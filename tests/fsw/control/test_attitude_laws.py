"""The laws that turn an attitude or a rate into a torque, each against its equation."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from fsw.axes import AxesTable
from fsw.control.nutation import NutationDamper
from fsw.control.slew_limits import closing_speed
from fsw.control.structural_filter import StructuralFilterTable
from fsw.control.sun_pointing import SunPointer
from fsw.control.tracking import Reference, Tracking
from fsw.devices.thrusters.drive import ThrusterTable
from fsw.devices.wheels.drive import Wheels
from fsw.devices.wheels.table import WheelTable
from fsw.estimate import Estimate
from fsw.maths.quaternions import IDENTITY
from fsw.maths.vectors import Z_AXIS, ZERO
from fsw.modes.controls import Controls
from fsw.modes.pointing import ThrusterGains, WheelGains
from fsw.modes.rate_loop import RateLoop
from fsw.modes.sun_acquisition import AcquisitionTable
from tests.fsw.maths.test_maths import directions
from tests.harness import WMAP, Core

TABLES = WMAP.tables
NO_FILTER = StructuralFilterTable.parse({})
INERTIA = ((570.0, 8.0, -5.0), (8.0, 580.0, 3.0), (-5.0, 3.0, 490.0))
few = settings(max_examples=25)


def floats(vector):
    return tuple(np.asarray(vector, float).tolist())


def tracking_torque(law, error, rate=ZERO, momentum=ZERO, plan=(ZERO, ZERO), saturated=False):
    """The reference is `error` away from a body that stands at some attitude."""
    body = Rotation.from_rotvec([0.3, -2.0, 1.1])
    reference = Reference(floats((body * Rotation.from_rotvec(error)).as_quat()), *plan)
    gains, q = TABLES[WheelGains], floats(body.as_quat())
    return np.array(
        law.torque(gains, NO_FILTER, INERTIA, reference, q, rate, momentum, 1, saturated)
    )


@few
@given(directions, st.floats(0, 179), directions)
def test_tracking_is_a_pd_law_on_the_short_way_round_with_its_error_limited(axis, angle_deg, spin):
    gains, rate = TABLES[WheelGains], 1e-3 * np.array(spin)
    error = math.radians(angle_deg) * np.array(axis)
    limited = math.radians(min(angle_deg, gains.error_limit_deg)) * np.array(axis)
    wn, zeta = gains.bandwidth_rad_s, gains.damping
    torque = tracking_torque(Tracking(), error, floats(rate), saturated=True)
    assert torque == pytest.approx(INERTIA @ (wn**2 * limited - 2 * zeta * wn * rate), abs=1e-9)


def test_tracking_on_its_reference_gives_eulers_torque():
    rate, change, momentum = np.array([2e-3, 0, 8e-3]), np.array([0, 1e-5, 0]), (1.0, -2.0, 0.5)
    plan = (floats(rate), floats(rate + change))
    torque = tracking_torque(Tracking(), ZERO, plan[0], momentum, plan)
    assert torque == pytest.approx(INERTIA @ change + np.cross(rate, momentum), abs=1e-4)


def test_trackings_integral_grows_at_its_rate_and_stops_while_saturated():
    law, gains, error = Tracking(), TABLES[WheelGains], np.array([1e-4, 0, 0])
    first, second = (tracking_torque(law, error) for _ in range(2))
    ki = gains.integral_rate * gains.bandwidth_rad_s**3
    assert second - first == pytest.approx(INERTIA @ (ki * error))
    assert tracking_torque(law, error, saturated=True) == pytest.approx(second)


def sun_torque(sun, rate=ZERO, momentum=ZERO):
    pointer, law = SunPointer(), TABLES[AcquisitionTable]
    pointer.search.sun_body = sun
    return np.array(pointer.torque(law, TABLES[AxesTable], None, INERTIA, rate, 0.0, momentum, 1.0))


def test_sun_pointing_near_the_sun_is_the_pd_law():
    law, angle, rate = TABLES[AcquisitionTable], 1e-3, (1e-4, 2e-4, -1e-4)
    wn, zeta = law.bandwidth_rad_s, law.damping
    wanted = wn**2 * np.array([0, angle, 0]) - 2 * zeta * wn * np.array(rate)
    assert sun_torque((math.sin(angle), 0.0, math.cos(angle)), rate) == pytest.approx(
        INERTIA @ wanted
    )


@few
@given(directions)
def test_sun_pointing_from_rest_turns_toward_any_sun_within_its_rate_limit(sun):
    law = TABLES[AcquisitionTable]
    rate = np.linalg.solve(INERTIA, sun_torque(sun)) / (2 * law.damping * law.bandwidth_rad_s)
    angle = math.acos(sun[2])
    assert np.degrees(np.linalg.norm(rate)) <= law.max_rate_deg_s + 1e-9
    assert rate[2] == pytest.approx(0, abs=1e-12)
    if angle > math.radians(law.opposite_deg):
        assert np.linalg.norm(rate) > 1e-3
    elif angle > 1e-3:
        assert np.cross(rate, Z_AXIS) @ sun > 0


@few
@given(st.floats(0, 3))
def test_the_closing_speed_never_needs_more_braking_than_planned(distance):
    acceleration, settling_s, step = 1e-3, 10, 1e-7
    speed, further = (
        closing_speed(d, acceleration, settling_s) for d in (distance, distance + step)
    )
    braking = speed * (further - speed) / step
    assert braking == pytest.approx(min(0.8 * acceleration, distance / settling_s**2), abs=1e-8)


@few
@given(st.floats(0, math.tau), st.sampled_from([("rwa1",), ("rwa2", "rwa3")]))
def test_nutation_damping_never_widens_the_cone(azimuth, dropped):
    wheels, law = Wheels(), TABLES[AcquisitionTable]
    wheels.configure(TABLES[WheelTable], frozenset(dropped), frozenset())
    cone = math.radians(law.nutation_above_deg + 5)
    bias = (math.sin(cone) * math.cos(azimuth), math.sin(cone) * math.sin(azimuth), math.cos(cone))
    momenta = NutationDamper().momenta(law, wheels, Z_AXIS, bias, floats(22 * np.array(bias)))
    stored = (np.array(momenta) * wheels.live) @ np.array(wheels.table.unit_axes)
    assert stored @ np.cross(Z_AXIS, bias) < (-1e-3 if len(dropped) == 1 else 1e-12)
    assert NutationDamper().momenta(law, wheels, Z_AXIS, Z_AXIS, (0.0, 0.0, 22.0)) is None


def test_a_lone_wheel_damps_gently_once_the_cone_has_widened():
    wheels, law, damper = Wheels(), TABLES[AcquisitionTable], NutationDamper()
    wheels.configure(TABLES[WheelTable], frozenset({"rwa2", "rwa3"}), frozenset())

    def effort(cone_deg):
        bias = (0.0, math.sin(math.radians(cone_deg)), math.cos(math.radians(cone_deg)))
        momenta = damper.momenta(law, wheels, Z_AXIS, bias, floats(22 * np.array(bias)))
        return momenta[0] - wheels.resting_momenta()[0]

    full = effort(20)
    effort(22)
    assert effort(20) == full
    effort(25)
    assert effort(20) / full == pytest.approx(0.08 / law.nutation_gain)


@pytest.mark.parametrize("error_rad_s", [2e-5, 2e-3], ids=["under a pulse", "many pulses"])
def test_the_rate_loops_pulses_add_up_to_its_torque(error_rad_s):
    controls = Controls(Core().core.vehicle)
    loop, wanted = RateLoop(controls), (error_rad_s, -error_rad_s, 0.0)
    at_rest = Estimate(q_body_from_gci=IDENTITY)
    on_times_s = [loop.hold(wanted, [0.0] * 3, at_rest).on_times_s for _ in range(220)][20:]
    given = np.mean(on_times_s, axis=0) @ np.array(TABLES[ThrusterTable].torques)
    gains, inertia = TABLES[ThrusterGains], np.array(TABLES.named("mass").inertia_kg_m2)
    torque = 2 * gains.damping * gains.bandwidth_rad_s * inertia @ wanted
    assert given == pytest.approx(torque, abs=1e-3)
    assert np.any(on_times_s)
