"""The magnetometer and the torquers together, on a body that turns steadily in a fixed field."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fsw.control.b_dot import b_dot_dipole, fastest_tumble
from fsw.devices.magnetometer import Magnetometer, MagnetometerTable
from fsw.devices.torquer_response import TorquerResponse
from fsw.devices.torquers import BARS, Torquers, TorquerTable, commanded_dipole, dipole_for
from fsw.maths.quaternions import from_rotation, transform
from fsw.maths.vectors import ZERO
from fsw.services.clock import Clock
from hal.records import Sample, SensorFrame
from tests.flights import random_direction
from tlm_cmd.fields import FieldError

PERIOD_S = 0.5
FIELD_NT = (12000.0, -20000.0, 18000.0)
BAR_TABLE = TorquerTable.parse({"max_dipole_a_m2": 0.2})
COUPLING = [[15000, 2000, 0], [0, -12000, 3000], [1000, 0, 20000]]


class Rig:
    """`given` turns the commanded dipole into the true one, and `spoil` changes a reading in nT."""

    def __init__(self, rate_deg_s=(1, 2, -1), late=1, coupling=0, **table):
        self.table = MagnetometerTable.parse({"count_nt": [13] * 3, **table})
        self.magnetometer, self.torquers, self.clock = Magnetometer(), Torquers(), Clock(PERIOD_S)
        self.response = TorquerResponse(BARS, self.magnetometer)
        self.rate, self.late, self.coupling = (
            np.radians(rate_deg_s),
            late,
            np.ones((3, 3)) * coupling,
        )
        self.sent = [ZERO, ZERO]
        self.given = self.spoil = lambda value: value
        self.random = np.random.default_rng(1)

    def field_nt(self, ahead_s=0):
        turn = self.rate * (self.clock.elapsed_s + ahead_s)
        return np.array(transform(from_rotation(tuple(turn.tolist())), FIELD_NT))

    def step(self, law=lambda: (0.2, -0.2, 0.2), age_s=0.0):
        self.clock.advance(SensorFrame(self.clock.tick + 1, 0.0, {}))
        stray_nt = self.given(np.array(self.sent[-1 - self.late])) @ self.coupling
        reading_nt = self.spoil(self.field_nt() + stray_nt + self.random.normal(0, 15, 3))
        samples = {}
        if reading_nt is not None:
            samples["tam"] = Sample(tuple(np.round(reading_nt / 13).tolist()), True, age_s)
        self.magnetometer.note_dipole(self.sent[-1])
        self.magnetometer.read(self.table, samples, self.clock)
        self.response.update(self.table)
        commands = self.torquers.command(BAR_TABLE, law(), self.magnetometer)
        self.sent.append(commanded_dipole(BAR_TABLE, commands, frozenset()))

    def run(self, cycles, *law):
        for _ in range(cycles):
            self.step(*law)

    @property
    def error_nt(self):
        return np.linalg.norm(1e9 * np.array(self.magnetometer.field_body) - self.field_nt())

    @property
    def duty(self):
        return np.any(self.sent[-39:], axis=1).mean()


@settings(max_examples=25)
@given(st.lists(st.booleans(), min_size=1, max_size=20), st.integers(0, 1))
def test_no_reading_is_used_with_a_bar_on_whatever_the_law_asks(pattern, late):
    rig, fresh = Rig(late=late, coupling=1000), 0
    for cycle in range(60):
        rig.step(lambda: (0.2, 0.2, 0.2) if pattern[cycle % len(pattern)] else ZERO)  # noqa: B023
        fresh += rig.magnetometer.fresh
        assert not rig.magnetometer.fresh or rig.error_nt < 100
    assert fresh >= 8


def test_a_sample_that_is_a_cycle_old_waits_a_cycle_longer():
    rig = Rig(late=2, coupling=1000)
    rig.sent.append(ZERO)
    for _ in range(60):
        rig.step(age_s=PERIOD_S)
        assert not rig.magnetometer.fresh or rig.error_nt < 100
    assert rig.duty > 0.6


@pytest.mark.parametrize("cycles", [2, 3])
def test_a_slow_magnetometer_gives_the_rate_of_a_tumble_and_lets_the_bars_run(cycles):
    rig, taken = Rig(rate_deg_s=(10, -10, 10), coupling=1e4), []
    rig.spoil = lambda field: taken.append(field) or taken[-1 - (len(taken) - 1) % cycles]
    for cycle in range(80):
        rig.step(age_s=cycle % cycles * PERIOD_S)
        if rig.magnetometer.fresh:
            assert rig.error_nt < 100
            across = np.linalg.norm(np.cross(rig.rate, FIELD_NT)) / np.linalg.norm(FIELD_NT)
            seen = np.linalg.norm(rig.magnetometer.motion.rate_across)
            assert seen == pytest.approx(across, rel=0.05)
    assert rig.duty > 0.5


@pytest.mark.parametrize("start", range(20, 33, 4))
def test_a_process_finds_the_field_while_the_other_drives_the_bars(start):
    rig, watcher, samples = Rig(coupling=1e4), Magnetometer(), {}
    rig.spoil = lambda field: samples.update(tam=Sample(tuple((field / 13).tolist()))) or field
    rig.run(start)
    for _ in range(30):
        rig.step()
        watcher.note_dipole(rig.sent[-2])
        watcher.read(rig.table, samples, rig.clock)
    assert watcher.field_body == pytest.approx(rig.magnetometer.field_body, abs=200e-9)


def test_the_field_is_carried_while_the_bars_run():
    rig = Rig(coupling=1e5)
    rig.run(10)
    for _ in range(50):
        rig.step()
        # It moves by 6,000 nT between readings.
        assert rig.error_nt < 1000
    assert rig.duty == pytest.approx(10 / 13)


def test_a_known_coupling_lets_the_bars_run_without_a_pause():
    rig = Rig(late=0, coupling=COUPLING, torquer_coupling_nt_a_m2=COUPLING, settle_cycles=0)
    rig.run(50)
    assert rig.duty == 1
    assert rig.magnetometer.fresh
    assert rig.error_nt < 100


@pytest.mark.parametrize("size_nt", [3000, 40000, 400000])
def test_a_spike_is_not_believed_and_a_lasting_step_is(size_nt):
    rig = Rig()
    rig.run(20, lambda: ZERO)
    rig.spoil = lambda field: field + np.array([size_nt, 0, 0])
    rig.step(lambda: ZERO)
    assert not rig.magnetometer.fresh
    assert rig.error_nt < 200
    rig.run(30, lambda: ZERO)
    assert rig.magnetometer.fresh == (size_nt < 100000)


def frozen(field):
    return np.array(FIELD_NT)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda field: None,
        frozen,
        lambda field: 0 * field,
        lambda field: np.random.default_rng(int(abs(field[0]) * 1e3)).uniform(-4e5, 4e5, 3),
    ],
    ids=["silent", "frozen", "zero", "garbage"],
)
def test_a_failed_magnetometer_gives_no_field_and_no_dipole_until_it_mends(spoil):
    rig = Rig()
    rig.run(20)
    rig.spoil = spoil
    rig.run(90)
    assert rig.magnetometer.field_body is None
    assert rig.duty == 0
    rig.spoil = lambda field: field
    rig.run(45)
    assert rig.duty > 0.7
    assert not rig.magnetometer.is_wrong


@pytest.mark.parametrize(
    ("spoil", "wrong"),
    [
        (lambda field: field * [0, 1, 1], True),
        (lambda field: field + np.array([0, 15000, 0]), True),
        (lambda field: 1.005 * field + 500, False),
    ],
    ids=["dead coil", "large offset", "as built"],
)
def test_a_magnetometer_is_wrong_only_if_no_field_could_read_so(spoil, wrong):
    rig = Rig((12, 1, 0))
    rig.spoil = spoil
    rig.run(300)
    assert rig.magnetometer.is_wrong == wrong


@pytest.mark.parametrize(
    ("given_dipole", "suspect"),
    [
        (lambda m: m * [1, 0, 1], "mtb2"),
        (lambda m: m * [1, 1, -1], "mtb3"),
        (lambda m: np.array([0.2, m[1], m[2]]), "mtb1"),
        (lambda m: 0 * m, ""),
        (lambda m: m * [0.9, 1.1, 3], None),
    ],
    ids=["dead", "reversed", "stuck on", "wrong table", "sound"],
)
def test_a_bar_is_named_only_if_the_others_show_their_fields(given_dipole, suspect):
    rig = Rig(coupling=COUPLING, torquer_coupling_nt_a_m2=COUPLING)
    rig.given = given_dipole
    for _ in range(30):
        dipole = tuple(rig.random.uniform(-0.2, 0.2, 3).tolist())
        rig.run(13, lambda: dipole)  # noqa: B023
    named = [name for name, share in rig.response.missing(frozenset()).items() if share > 0.7]
    assert named == ([] if suspect is None else [suspect])


def test_with_no_coupling_in_the_table_no_bar_is_judged():
    rig = Rig(coupling=COUPLING)
    rig.run(60)
    assert rig.response.missing(frozenset()) is None


@pytest.mark.parametrize("lost", BARS)
def test_two_bars_give_the_torque_of_three(lost):
    rig = Rig((0, 0, 0))
    rig.torquers.take_stock({name: Sample(()) for name in BARS if name != lost}, frozenset())
    torque = 1e-6 * np.cross(FIELD_NT, [1, 2, 3]) / 1e5
    rig.run(8, lambda: dipole_for(tuple(torque.tolist()), rig.magnetometer.motion))
    assert rig.sent[-1][BARS.index(lost)] == 0
    assert 1e-9 * np.cross(rig.sent[-1], FIELD_NT) == pytest.approx(torque, abs=3e-8)


def power_of_b_dot(rate_deg_s, late, made_up=True):
    """The mean of T . w, in any unit."""
    rig, powers, held = Rig(rate_deg_s, late), [], [ZERO]

    def law():
        track = rig.magnetometer.track
        field = rig.magnetometer.motion.ahead if made_up else track.ahead(-PERIOD_S / 2)
        if field and (made_up or rig.magnetometer.fresh):
            held[0] = b_dot_dipole(track.rate_across, field, 1, 0.2)
        return held[0]

    for _ in range(30):
        rig.step(law)
        powers.append(np.cross(rig.sent[-1], rig.field_nt((0.5 + late) * PERIOD_S)) @ rig.rate)
    return np.mean(powers)


@pytest.mark.parametrize("late", [0, 1])
@pytest.mark.parametrize("share", [0.05, 0.5, 1])
def test_b_dot_takes_energy_out_as_the_field_moves_up_to_its_stated_rate(share, late):
    """Close to the field, a spin is hidden and there is little leverage on it either way."""
    random, rate_deg_s = np.random.default_rng(2), share * np.degrees(fastest_tumble(PERIOD_S))
    axes = [random_direction(random) for _ in range(12)]
    powers = [power_of_b_dot(rate_deg_s * axis, late) for axis in axes]
    assert max(powers) < -0.3 * np.mean(powers)


def test_with_its_lag_left_in_b_dot_would_spin_the_same_body_up():
    rate_deg_s = np.degrees(fastest_tumble(PERIOD_S)) * np.array([0.857, 0.514, 0])
    assert power_of_b_dot(rate_deg_s, 1) < 0 < power_of_b_dot(rate_deg_s, 1, made_up=False)


def test_the_range_of_strengths_must_not_be_empty():
    with pytest.raises(FieldError, match="weakest_nt"):
        MagnetometerTable.parse({"count_nt": [13] * 3, "weakest_nt": 2e5})
