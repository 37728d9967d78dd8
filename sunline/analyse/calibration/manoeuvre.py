"""A manoeuvre that shows what `calibrate` fits, planned within a spacecraft's own limits."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sunline.analyse.hardware import Hardware, unit_rows
from sunline.describe.typed_values import show_value

# The field model's error averages out only over a whole orbit.
_ORBIT_S = 6000.0
_WIDEST_TILT_DEG, _TILT_SHARE, _LAB_TILT_SHARE = 55.0, 0.88, 0.6
# Short of half a turn, so that the shorter way is always the same way.
_TWIST_DEG = 160.0
_ROUNDS, _LAB_ROUNDS = 3, 8
# While a tilt is held, gravity winds the wheels up to speeds that show their viscous friction.
_LAB_HOLD_S, _LAB_HELD_ROUNDS = 12.0, (2, 5)
_TUMBLE_DEG_S = [14.0, -12.0, 16.0]
_BIAS_SHARES = (0.75, 1.25)
_BIAS_STEPS = 10
_QUICK_UNLOADING_S = 10.0


class Step(NamedTuple):
    """A command, or with `table` a patch."""

    at_s: float
    name: str
    values: dict[str, Any]
    table: bool = False


class Manoeuvre(NamedTuple):
    about: str
    duration_s: float
    steps: list[Step]
    tumble_deg_s: list[float] | None = None


def planned(hardware: Hardware) -> Manoeuvre:
    if "inertial" in hardware.spacecraft.software.modes and hardware.slew_limits:
        return _slews(hardware)
    if hardware.has_body_rate and hardware.has("torquers"):
        return Manoeuvre(
            "An orbit that starts in a tumble, as after deployment", _ORBIT_S, [], _TUMBLE_DEG_S
        )
    software = hardware.spacecraft.software
    barred = (*software.safehold_modes, *software.thruster_modes)
    working = [mode for mode in software.modes if mode not in barred]
    leaves = software.boot_mode in barred and working
    steps = [Step(30.0, "set_mode", {"mode": working[0]})] if leaves else []
    about = "An orbit at work, with any wheel's bias stepped"
    return Manoeuvre(about, _ORBIT_S, [*steps, *_bias_steps(hardware)])


def scenario_text(hardware: Hardware, manoeuvre: Manoeuvre, spacecraft: str) -> str:
    switch = Step(0.0, "telemetry", {"raw_period_s": hardware.period_s}, table=True)
    head = {
        "description": f"For `sunline calibrate`. {manoeuvre.about}",
        "spacecraft": spacecraft,
        "duration_s": manoeuvre.duration_s,
        "as_built": "mild",
    }
    tumble = manoeuvre.tumble_deg_s
    checks = ("modes_lost", "sound_devices_dropped")
    return "\n".join(
        [
            _lines(head),
            *([f"[initial]\n{_lines({'rate_deg_s': tumble})}"] if tumble else []),
            *map(_entry, [switch, *manoeuvre.steps]),
            *(f"[[check]]\n{_lines({'metric': metric, 'max': 0})}" for metric in checks),
        ]
    )


def sequence_text(manoeuvre: Manoeuvre) -> str:
    """The commands alone, for `sunline send --file`."""
    return "\n".join(_entry(step) for step in manoeuvre.steps if not step.table)


def _slews(hardware: Hardware) -> Manoeuvre:
    """Each round tilts both ways about two axes, and then twists, so every axis turns."""
    limits, tilt_deg, in_a_lab = hardware.slew_limits, _widest_tilt_deg(hardware), hardware.in_a_lab
    settling_s = 3 * limits.settling_time_s + 2 / hardware.value("wheel_control", "bandwidth_rad_s")

    def lasts_s(angle_deg: float, acceleration: float) -> float:
        rate = min(limits.max_rate_deg_s, math.sqrt(angle_deg * acceleration))
        return float(math.ceil(angle_deg / rate + rate / acceleration + settling_s))

    tilting_s = lasts_s(2 * tilt_deg, limits.tilt_acceleration_deg_s2)
    twisting_s = lasts_s(_TWIST_DEG, limits.twist_acceleration_deg_s2)
    rounds = _LAB_ROUNDS if in_a_lab else _ROUNDS
    if hardware.has("tam") and not in_a_lab:
        rounds = max(rounds, math.ceil(_ORBIT_S / (4 * tilting_s + twisting_s)))
    at_s = 10.0 if in_a_lab else 60.0
    steps = [] if in_a_lab else [Step(at_s - 5, "set_mode", {"mode": "inertial"})]
    for number in range(rounds):
        hold_s = _LAB_HOLD_S if in_a_lab and number in _LAB_HELD_ROUNDS else 0.0
        for hinge_deg in (0.0, 180.0, 90.0, 270.0):
            steps.append(_slew(in_a_lab, at_s, hinge_deg, tilt_deg, number * _TWIST_DEG))
            at_s += tilting_s + hold_s
        steps.append(_slew(in_a_lab, at_s, 0.0, 0.0, (number + 1) * _TWIST_DEG))
        at_s += twisting_s
    if usual_s := hardware.value("unloading", "time_s"):
        # With little momentum to shed, the bars would hardly be driven.
        steps.append(Step(30.0, "unloading", {"time_s": _QUICK_UNLOADING_S}, True))
        steps.append(Step(at_s - 5, "unloading", {"time_s": usual_s}, True))
    return Manoeuvre(f"Tilts of {tilt_deg:g} degrees about each axis, and twists", at_s, steps)


def _slew(in_a_lab: bool, at_s: float, hinge_deg: float, tilt_deg: float, twist_deg: float) -> Step:
    """The hinge is fixed in the body."""
    if in_a_lab:
        pose = {"yaw_deg": twist_deg % 360, "tilt_deg": tilt_deg, "hinge_deg": hinge_deg}
        return Step(at_s, "turn", pose)
    euler_deg = [(twist_deg + hinge_deg) % 360, tilt_deg, 0.0 - hinge_deg]
    return Step(at_s, "slew_rsr", {"euler_313_deg": euler_deg})


def _widest_tilt_deg(hardware: Hardware) -> float:
    if hardware.in_a_lab:
        widest = _LAB_TILT_SHARE * hardware.value("platform", "tilt_limit_deg")
        return float(round(min(widest, _WIDEST_TILT_DEG), 1))
    axes, limit_deg = hardware.tables["axes"], hardware.slew_limits.sun_limit_deg
    sun, payload = unit_rows([axes.sun_axis, axes.payload_axis])
    if axes.keep_out:
        room = np.arccos(np.clip(sun @ payload, -1, 1)) - axes.keep_out
        limit_deg = min(limit_deg, math.degrees(room))
    return float(round(min(max(_TILT_SHARE * limit_deg, 0.1), _WIDEST_TILT_DEG), 1))


def _bias_steps(hardware: Hardware) -> Iterator[Step]:
    """It ends at the bias that it began with."""
    if not (hardware.has("wheels") and (bias := hardware.value("wheels", "bias_momentum_nms"))):
        return
    most = 0.9 * hardware.value("wheels", "max_momentum_nms")
    for number in range(1, _BIAS_STEPS):
        stepped = min(bias * _BIAS_SHARES[number % 2], max(most, bias))
        value = bias if number == _BIAS_STEPS - 1 else float(f"{stepped:.4g}")
        yield Step(number * _ORBIT_S / _BIAS_STEPS, "wheels", {"bias_momentum_nms": value}, True)


def _entry(step: Step) -> str:
    values = ", ".join(f"{key} = {show_value(value)}" for key, value in step.values.items())
    kind, name, given = ("patch", "table", "values") if step.table else ("command", "name", "args")
    return f"[[{kind}]]\n{_lines({'at_s': step.at_s, name: step.name})}{given} = {{ {values} }}\n"


def _lines(values: dict[str, Any]) -> str:
    return "".join(f"{key} = {show_value(value)}\n" for key, value in values.items())
