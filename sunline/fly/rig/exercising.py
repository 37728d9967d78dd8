"""Moves one actuator, to see that it follows a command and goes idle when the hold ends.

Its response is watched in three stages of equal length: driven, after the command's hold has run
out, and commanded idle. The second must look like the third, and the first must not.
"""

import math
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hal.records import Values, device_kind
from hal.serial.bus import ACTUATOR_KINDS
from hal.serial.driver import Device
from hal.serial.nsp_devices import HOLD_CYCLES
from hal.serial.ports import Ports
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import Spacecraft
from sunline.fly.rig.spacecraft_facts import command_limit
from sunline.fly.rig_guard import guarding, stop_actuators
from tlm_cmd.fields import unknown_name

HOLD_S = 1.0
USUAL_SHARE_OF_LIMIT = 0.25

_PERIOD_S = HOLD_S / HOLD_CYCLES
_WINDOW_S = 0.3
_SAMPLE_INTERVAL_S = 0.02
# Of each stage. By then a coil's current has settled, and a small wheel may be at its top speed.
_WATCHED_FROM, _WATCHED_UNTIL = 0.3, 0.95
_LEAST_SAMPLES = 5
_SIGMAS = 6
_UNITS = {"rwa": "Nm", "mtb": "A m^2"}


class Move(NamedTuple):
    """`witness` is the device whose samples show the response, if the rig has one."""

    actuator: Device
    command: Values
    witness: Device | None


class Verdict(NamedTuple):
    """`passed` is None for what could not be judged."""

    subject: str
    passed: bool | None
    detail: str


class Response(NamedTuple):
    """A wheel's acceleration, a valve's position or the field, and its standard error."""

    value: Values
    sigma: float


def plan_move(request: str, devices: Sequence[Device], spacecraft: Spacecraft | None) -> Move:
    """`request` is NAME or NAME=LEVEL."""
    name, _, level = (part.strip() for part in request.lower().partition("="))
    actuators = {d.name: d for d in devices if device_kind(d.name) in ACTUATOR_KINDS}
    if name not in actuators:
        raise InputError(f"--move: {unknown_name('actuator', name, actuators)}")
    actuator, kind = actuators[name], device_kind(name)
    if kind == "rwa":
        return Move(actuator, (_level(name, level, spacecraft), 1.0), actuator)
    if kind == "mtb":
        magnetometer = next((device for device in devices if device.name == "tam"), None)
        return Move(actuator, (_level(name, level, spacecraft),), magnetometer)
    if level:
        raise InputError(f"--move: {name} takes no level")
    # A thruster is never fired from here: it gets an on-time of zero.
    return Move(actuator, (1.0,), actuator) if kind == "valve" else Move(actuator, (0.0,), None)


def exercise(move: Move) -> list[Verdict]:
    """However it ends, the actuator is told to stop."""
    devices = {device.name: device for device in (move.actuator, move.witness) if device}
    with guarding([move.actuator], _PERIOD_S) as guard:
        ports = Ports(list(devices.values()), _PERIOD_S)
        try:
            return _stages(move, ports, lambda: guard.observe(None) if guard else None)
        finally:
            stop_actuators(ports)


def judge(move: Move, driven: Response, lapsed: Response | None, idle: Response) -> list[Verdict]:
    """`lapsed` is None for an actuator that has no hold."""
    kind, effect = device_kind(move.actuator.name), math.dist(driven.value, idle.value)
    if effect <= _SIGMAS * math.hypot(driven.sigma, idle.sigma):
        advice = "; check its supply, or try another level" if kind in _UNITS else ""
        return [Verdict("command", False, f"{_text(move)} had no effect above the noise{advice}")]
    change = driven.value[0] - idle.value[0]
    seen = {
        "rwa": f"changed its acceleration by {change:+.3g} rad/s^2",
        "mtb": f"moved the field by {effect:.0f} counts",
        "valve": "opened it" if change > 0 else "shut it",
    }[kind]
    if kind != "mtb" and change * move.command[0] < 0:
        command = Verdict("command", False, f"{_text(move)} {seen}: one of the two is reversed")
    else:
        command = Verdict("command", True, f"{_text(move)} {seen}")
    if lapsed is None:
        return [command, Verdict("hold", None, "it has none, and keeps a command for ever")]
    if math.dist(lapsed.value, idle.value) < math.dist(lapsed.value, driven.value):
        return [command, Verdict("hold", True, f"it went idle when its {HOLD_S:g} s ran out")]
    return [command, Verdict("hold", False, f"it was still driving after its {HOLD_S:g} s")]


def _level(name: str, typed: str, spacecraft: Spacecraft | None) -> float:
    limit, unit = command_limit(spacecraft, name) if spacecraft else None, _UNITS[device_kind(name)]
    if not typed:
        if limit is None:
            raise InputError(f"--move: no table gives {name}'s limit; say {name}=LEVEL, in {unit}")
        return USUAL_SHARE_OF_LIMIT * limit
    try:
        level = float(typed)
    except ValueError:
        level = math.nan
    if not 0 < abs(level) < math.inf:
        raise InputError(f"--move: {name}'s level needs a number in {unit}, other than zero")
    if limit is not None and abs(level) > limit:
        raise InputError(f"--move: the tables allow {name} {limit:g} {unit} at most")
    return level


def _stages(move: Move, ports: Ports, on_sample: Callable[[], None]) -> list[Verdict]:
    name = move.actuator.name
    health = ports.drivers[name].health
    # The first read starts a device that needs it.
    ports.read(_WINDOW_S)
    failures = health.failures
    ports.write({name: move.command}, _WINDOW_S)
    if health.failures > failures:
        return [Verdict("command", False, f"{_text(move)} was not acknowledged")]
    if move.witness is None:
        return [
            Verdict("command", True, f"{_text(move)} was acknowledged"),
            Verdict("hold", None, "no device of this rig can see its response"),
        ]
    responses = [_watch(move.witness, ports, on_sample)]
    if move.actuator.driver.times_out:
        responses.append(_watch(move.witness, ports, on_sample))
    ports.write({name: (0.0, *move.command[1:])}, _WINDOW_S)
    responses.append(_watch(move.witness, ports, on_sample))
    seen = [response for response in responses if response]
    if len(seen) < len(responses):
        return [Verdict("command", False, f"{move.witness.name} gave too few samples to judge by")]
    return judge(move, seen[0], seen[1] if len(seen) > 2 else None, seen[-1])


def _watch(witness: Device, ports: Ports, on_sample: Callable[[], None]) -> Response | None:
    began, times, rows = time.monotonic(), list[float](), list[Values]()
    while time.monotonic() < began + HOLD_S:
        sample = ports.read(_WINDOW_S).get(witness.name)
        on_sample()
        elapsed_s = time.monotonic() - began
        usable = sample and sample.valid and math.isfinite(sum(sample.values))
        if sample and usable and _WATCHED_FROM <= elapsed_s / HOLD_S <= _WATCHED_UNTIL:
            times.append(elapsed_s - sample.age_s)
            rows.append(sample.values)
        time.sleep(_SAMPLE_INTERVAL_S)
    if len(rows) < _LEAST_SAMPLES or len(set(map(len, rows))) > 1:
        return None
    values = np.array(rows)
    if device_kind(witness.name) == "rwa":
        (slope, _), covariance = np.polyfit(times, values[:, 0], 1, cov=True)
        # Rounding alone gives a steady speed a slope.
        floor = 1e-6 * float(np.abs(values[:, 0]).max())
        return Response((float(slope),), math.sqrt(covariance[0, 0]) + floor)
    sigma = math.sqrt(values.var(axis=0, ddof=1).sum() / len(rows))
    return Response(tuple(values.mean(axis=0).tolist()), sigma)


def _text(move: Move) -> str:
    kind = device_kind(move.actuator.name)
    if kind in _UNITS:
        return f"{move.command[0]:+.3g} {_UNITS[kind]}"
    return "the command to open" if kind == "valve" else "an on-time of zero"
