"""The wheel's estimate and its judge, on a rotor of the tests' own."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fsw.missions.sampex.wheel import WHEEL, MomentumWheel, MomentumWheelTable
from hal.records import Sample
from sunline.describe.spacecraft import find_spacecraft

TABLE = find_spacecraft("sampex").tables.of(MomentumWheelTable)
BIAS = TABLE.bias_momentum_nms
RPM_NMS = TABLE.inertia_kg_m2 * math.pi / 30


def run(seconds, motor=None, tach=None, wanted=None, start=BIAS, step_s=0.5, **built):
    """`motor(t, commanded)` and `tach(t, momentum)` are faults. The loop holds `wanted(t)`."""
    built = SimpleNamespace(**{"friction": 1, "torque": 1, "late": False, "top": 1.6} | built)
    rng, wheel, momentum, commanded, rows = np.random.default_rng(1), MomentumWheel(), start, 0, []
    for t in np.arange(0, seconds, step_s).tolist():
        read = RPM_NMS * round((momentum + 0.001 * rng.standard_normal()) / RPM_NMS)
        sample = Sample(((tach(t, read) if tach else read) / TABLE.inertia_kg_m2, 1.0))
        wheel.read(TABLE, {WHEEL: sample}, False, commanded, step_s)
        lacking = (wanted(t) if wanted else BIAS) - wheel.momentum
        last, commanded = commanded, wheel.command(TABLE, lacking / 2, step_s)[0]
        rows.append((t, momentum, wheel.momentum, commanded, wheel.sound, wheel.retry.runaway_nm))
        torque = built.torque * (last if built.late else commanded)
        torque = motor(t, torque) if motor else torque
        drag = built.friction * TABLE.common.friction.at(momentum)
        if momentum or abs(torque) > 2 * abs(drag):
            moved = momentum + torque * step_s
            momentum = math.copysign(min(max(abs(moved) - abs(drag) * step_s, 0), built.top), moved)
    names = ("t", "true", "believed", "commanded", "sound", "runaway_nm")
    return SimpleNamespace(**dict(zip(names, np.transpose(rows), strict=True)))


@settings(max_examples=12)
@given(
    st.sampled_from([0.3, 1, 4]),
    st.sampled_from([0.9, 1.1]),
    st.booleans(),
    st.sampled_from([1, 0.5, 0.1]),
    st.lists(st.floats(-2, 2), min_size=2, max_size=30),
)
def test_rob_2_a_healthy_wheel_is_never_doubted(friction, torque, late, step_s, targets):
    def wanted(t):
        return targets[int(t / 160 * len(targets))]

    seen = run(160, wanted=wanted, step_s=step_s, friction=friction, torque=torque, late=late)
    assert seen.sound.all()
    assert not seen.runaway_nm.any()


@pytest.mark.parametrize("top", [1.0, 1.5])
def test_rob_1_no_torque_is_commanded_into_the_top_speed(top):
    seen = run(200, wanted=lambda t: 3, top=top)
    assert seen.sound.all()
    assert seen.true[-1] == pytest.approx(top, rel=0.02)
    assert seen.commanded[seen.t > 60].mean() < 2 * TABLE.common.friction.at(top)
    assert seen.commanded[seen.believed >= TABLE.max_momentum_nms].max(initial=0) == 0


@pytest.mark.parametrize("friction", [0.3, 4])
def test_friction_is_learnt(friction):
    seen = run(600, friction=friction)
    assert seen.true[-200:].mean() == pytest.approx(BIAS, abs=3e-4)


@pytest.mark.parametrize(("torque_nm", "within_s"), [(0.02, 12), (-0.02, 50), (0.003, 150)])
def test_rob_2_a_runaway_of_any_size_is_found(torque_nm, within_s):
    seen = run(within_s, motor=lambda t, commanded: torque_nm)
    assert seen.runaway_nm[-1] > 0.008


@pytest.mark.parametrize("from_s", [0, 70])
@pytest.mark.parametrize(
    "tach",
    [
        lambda h: -h,
        lambda h: 0,
        lambda h: 1.08 * h,
        lambda h: 3 * h,
        lambda h: h + 0.06,
        lambda h: h + 1.6,
        lambda h: math.sin(1e6 * h),
    ],
)
def test_rob_2_no_fault_of_the_tachometer_passes_for_a_runaway(tach, from_s):
    seen = run(300, tach=lambda t, h: tach(h) if t >= from_s else h)
    assert not seen.runaway_nm.any()


def test_a_motor_that_comes_back_is_used_again():
    seen = run(900, motor=lambda t, commanded: 0 if t < 200 else commanded)
    assert not seen.sound[(seen.t > 150) & (seen.t < 200)].any()
    assert not seen.runaway_nm.any()
    assert (seen.sound[-1], seen.true[-1]) == (True, pytest.approx(BIAS, abs=0.01))


@settings(max_examples=20)
@given(st.floats(0.1, 1e6), st.sampled_from([0, 0.5, 70]), st.sampled_from([0.5, 3, 30]))
def test_a_burst_from_the_tachometer_is_outlived(error_nms, from_s, length_s):
    seen = run(120, tach=lambda t, h: h + error_nms * (from_s <= t < from_s + length_s))
    assert seen.believed[-1] == pytest.approx(seen.true[-1], abs=0.005)
    if from_s == 70:
        assert np.abs(seen.believed - seen.true).max() < 0.02


@pytest.mark.parametrize(
    ("tach", "from_s"),
    [(lambda h: BIAS, 0), (lambda h: BIAS, 70), (lambda h: h + 1.6, 0), (lambda h: h + 0.6, 70)],
)
def test_rob_3_a_tachometer_that_is_frozen_or_offset_cannot_take_the_bias_away(tach, from_s):
    """The wheel coasts and is suspect, so its momentum passes to the body and is kept there."""
    seen = run(900, tach=lambda t, h: tach(h) if t >= from_s else h, friction=4)
    assert not seen.sound[seen.t > from_s + 30].any()
    assert seen.true.min() > -0.03


def test_a_noiseless_tachometer_at_a_steady_speed_is_not_frozen():
    seen = run(300, tach=lambda t, h: 0.01 * round(h / 0.01))
    assert seen.sound.all()


def test_rob_2_noise_on_a_wheel_at_rest_is_no_runaway():
    assert not run(900, motor=lambda t, commanded: 0, start=0).runaway_nm.any()


@pytest.mark.parametrize("start", [BIAS, 0])
def test_garbage_from_the_start_is_never_followed(start):
    rng = np.random.default_rng(2)
    seen = run(2600, tach=lambda t, h: rng.uniform(-1.6, 1.6), start=start)
    assert not seen.commanded[seen.t > 6].any()
    error = np.abs(seen.believed - seen.true)
    assert error[2 if start else -1 :].max() < 0.02


def test_garbage_at_the_start_is_outlived():
    rng = np.random.default_rng(2)
    seen = run(120, tach=lambda t, h: rng.uniform(-1.6, 1.6) if t < 20 else h, start=0)
    assert (seen.sound[-1], seen.true[-1]) == (True, pytest.approx(BIAS, abs=0.01))
