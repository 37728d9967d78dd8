"""`sunline probe --move`, on actuators that are sound and on some that are not."""

import math
import random
import types

import pytest

from hal.records import Sample
from hal.serial.driver import Health
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import find_spacecraft
from sunline.fly.rig import exercising
from sunline.fly.rig.exercising import exercise, plan_move
from tests.hal.rigs import device

NAMES = ("rwa1", "mtb1", "tam", "valve", "rem1")
RIG = [device(name, f"nsp_{name.rstrip('1')}", address=n) for n, name in enumerate(NAMES, 1)]
SAMPEX = find_spacecraft("sampex")


class Bench:
    """Stands in for the ports and the clock. The actuator's output is `gain` times its command."""

    def __init__(self, gain=1.0, hold_s=1.0, top_speed=math.inf):
        self.gain, self.hold_s, self.top_speed = gain, hold_s, top_speed
        self.now_s = self.commanded_at_s = self.level = self.speed = 0.0
        self.drivers = {name: types.SimpleNamespace(health=Health()) for name in NAMES}
        self.commands, self.closed, self.noise = [], False, random.Random(1).gauss

    @property
    def output(self):
        return self.gain * self.level * (self.now_s < self.commanded_at_s + self.hold_s)

    def monotonic(self):
        return self.now_s

    def sleep(self, duration_s):
        torque_nm = self.output - 2e-4 * math.tanh(self.speed / 0.1)
        self.speed = min(self.speed + torque_nm / 0.004 * duration_s, self.top_speed)
        self.now_s += duration_s

    def read(self, window_s):
        return {
            "rwa1": Sample((self.speed + self.noise(0, 0.001), 1)),
            "tam": Sample((9000 + self.noise(0, 5), 40 * self.output + self.noise(0, 5), 0)),
            "valve": Sample((self.output,)),
        }

    def write(self, commands, window_s):
        self.commands += commands.values()
        self.level, self.commanded_at_s = self.commands[-1][0], self.now_s

    def close(self):
        self.closed = True
        return []


def verdicts(monkeypatch, bench, name, rig=RIG):
    monkeypatch.setattr(exercising, "Ports", lambda *_: bench)
    monkeypatch.setattr(exercising, "time", bench)
    found = exercise(plan_move(name, rig, SAMPEX))
    assert bench.closed
    return [each.passed for each in found], " ".join(each.detail for each in found)


@pytest.mark.parametrize("name", ["rwa1", "rwa1=-0.002", "mtb1", "valve"])
@pytest.mark.parametrize(
    ("bench", "passed", "detail"),
    [
        ({}, [True, True], "went idle"),
        ({"hold_s": math.inf}, [True, False], "still driving"),
        ({"gain": 0}, [False], "no effect"),
        ({"hold_s": 0.001}, [False], "no effect"),
    ],
)
def test_the_command_and_the_hold_are_judged(monkeypatch, name, bench, passed, detail):
    found, text = verdicts(monkeypatch, Bench(**bench), name)
    assert (found, detail in text) == (passed, True)


def test_a_reversed_wheel_is_named(monkeypatch):
    found, text = verdicts(monkeypatch, Bench(gain=-1), "rwa1")
    assert (found, "reversed" in text) == ([False, True], True)


@pytest.mark.verify
def test_a_sinclair_wheel_has_no_hold_to_test_and_is_idled_by_command(monkeypatch, tmp_path):
    bench = Bench(hold_s=math.inf)
    rig = [device("rwa1", "sinclair", tmp_path / "port", 0x20, model="rw4-12")]
    assert verdicts(monkeypatch, bench, "rwa1", rig)[0] == [True, None]
    assert bench.commands == [(0.005, 1), (0, 1)]


def test_a_wheel_held_at_its_top_speed_does_not_pass_for_idle(monkeypatch):
    assert verdicts(monkeypatch, Bench(hold_s=math.inf, top_speed=0.2), "rwa1")[0][-1] is False


@pytest.mark.parametrize(("name", "command"), [("rem1", (0.0,)), ("mtb1", (5.0,))])
def test_what_nothing_can_see_is_not_judged_and_no_thruster_fires(monkeypatch, name, command):
    bench, rig = Bench(), [each for each in RIG if each.name != "tam"]
    assert (verdicts(monkeypatch, bench, name, rig)[0], bench.commands) == ([True, None], [command])


@pytest.mark.parametrize(
    ("request_text", "spacecraft", "complaint"),
    [
        ("tam", SAMPEX, "unknown actuator 'tam'"),
        ("rwa1", None, "say rwa1=LEVEL, in Nm"),
        ("rwa1=0.5", SAMPEX, "allow rwa1 0.02 Nm at most"),
        ("mtb1=nan", None, "needs a number"),
        ("mtb1=0", None, "other than zero"),
        ("rem1=1", None, "takes no level"),
    ],
)
def test_a_bad_request_is_refused(request_text, spacecraft, complaint):
    with pytest.raises(InputError, match=complaint):
        plan_move(request_text, RIG, spacecraft)
