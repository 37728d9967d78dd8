"""Linear models of the control laws, cycle by cycle. A command is an angular acceleration."""

import enum
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from fsw.control.structural_filter import StructuralFilter, StructuralFilterTable
from fsw.devices.field_track import SMOOTHING_S
from sim_bridge.parameters import BendingParameters
from sunline.analyse.check.linear import OpenLoop
from sunline.simulate.judging.truth import Array


class Rate(enum.Enum):
    """Where a law gets the body rate."""

    # The gyros' mean over the last cycle.
    MEAN = enum.auto()
    # That, carried to the cycle's end on the wheels' measured change of momentum.
    CARRIED = enum.auto()
    # The change of the Sun vector, through a first-order lag.
    DERIVED = enum.auto()
    # A known system momentum, less the wheel's by its tachometer.
    WHEEL = enum.auto()


class Law(NamedTuple):
    """u = -F(z) [kp angle + ki integral(angle) + kd rate]. `structure` gives F, if it applies.

    With `servo_s`, the wheels are also held to the integral of u, with that time constant.
    """

    kp: float
    ki: float
    kd: float
    rate: Rate = Rate.CARRIED
    structure: StructuralFilterTable | None = None
    lag_s: float = 0.0
    servo_s: float = 0.0


def pid(bandwidth: float, damping: float, integral_rate: float = 0.0) -> tuple[float, float, float]:
    return bandwidth**2, integral_rate * bandwidth**3, 2 * damping * bandwidth


class Axis(NamedTuple):
    """`gain` is the true acceleration for a command of 1, and `sensed` what tachometers make of it.

    A `pulsed` actuator gives its whole impulse as its command arrives, `delay_cycles` late.
    """

    gain: float = 1.0
    sensed: float = 1.0
    delay_cycles: float = 0.0
    bending: BendingParameters | None = None
    pulsed: bool = False


def attitude_loop(law: Law, axis: Axis, period_s: float) -> OpenLoop:
    free, by_last, by_new = _motion(axis, period_s)
    (b0, b1, b2), (a1, a2) = _filter(law, period_s)
    kp, ki, kd = law.kp, law.ki, law.kd
    lag_s = max(law.lag_s, period_s) if law.rate is Rate.DERIVED else period_s
    carried = 0.5 * period_s * axis.sensed * (law.rate is Rate.CARRIED)
    by_wheel = axis.sensed / axis.gain if axis.gain else 0.0

    def step(state: Array, command: float) -> tuple[list[float], float]:
        body, (lagged, last, felt, integral, first, second, planned) = state[:4], state[4:]
        angle = body[0] + body[2]
        rate = (angle - lagged) / lag_s
        integral = integral + ki * period_s * angle if ki else 0.0
        known = by_wheel * body[1] if law.rate is Rate.WHEEL else rate + carried * felt
        feedback = -(kp * angle + integral + kd * known)
        asked = b0 * feedback + first
        served = (planned - by_wheel * body[1]) / law.servo_s if law.servo_s else 0.0
        return [
            *(free @ body + by_last * last + by_new * command),
            lagged + period_s * rate,
            command,
            axis.delay_cycles * last + (1 - axis.delay_cycles) * command,
            integral,
            b1 * feedback - a1 * asked + second,
            b2 * feedback - a2 * asked,
            planned + period_s * asked if law.servo_s else 0.0,
        ], asked + served

    return OpenLoop(step, 11, period_s)


def momentum_loop(
    time_s: float, by_gyros: bool, axis: Axis, period_s: float, duty: tuple[int, int] = (1, 0)
) -> OpenLoop:
    """dh/dt = -h / T. A tachometer gives h at the cycle's end, and gyros its mean."""
    late, change = axis.delay_cycles, axis.gain * period_s

    def step(state: Array, command: float) -> tuple[list[float], float]:
        momentum, last, measured = state
        end = momentum + change * (late * last + (1 - late) * command)
        mean = momentum + change * (late * (2 - late) * last + (1 - late) ** 2 * command) / 2
        return [end, command, mean if by_gyros else end], -measured / time_s

    return OpenLoop(step, 3, period_s, duty)


def b_dot_loop(time_s: float, drive: int, settle: int, axis: Axis, period_s: float) -> OpenLoop:
    """One step is `drive` cycles on one measured rate, `settle` cycles off, and two readings.

    The first reading gives the mean rate since the last, and the second the rate that is left.
    With no `settle`, each cycle has its reading. The field is square to the axis, as is worst.
    """
    drive, gap = (drive, drive + settle) if settle else (1, 1)
    across_gap = min(gap * period_s / SMOOTHING_S, 1.0)
    from_pair = min(period_s / SMOOTHING_S, 1.0) if settle else 0.0
    unseen = min((drive / 2 + axis.delay_cycles) / gap, 1.0)

    def step(state: Array, command: float) -> tuple[list[float], float]:
        rate, measured = state
        change = axis.gain * drive * period_s * command
        later = measured + across_gap * (rate + (1 - unseen) * change - measured)
        return [rate + change, later + from_pair * (rate + change - later)], -measured / time_s

    return OpenLoop(step, 2, (gap + bool(settle)) * period_s)


def _motion(axis: Axis, period_s: float) -> tuple[Array, Array, Array]:
    """How a cycle moves the rigid angle, the bend and their rates: alone, and for each command."""
    motion, mode = np.zeros((5, 5)), axis.bending
    motion[0, 1], motion[1, 4] = 1.0, axis.gain
    if mode is None:
        motion[2, 2] = motion[3, 3] = -1 / period_s
    else:
        natural = math.tau * mode.frequency_hz
        motion[2, 3] = 1.0
        motion[3, 2:4] = -natural * natural, -2 * mode.damping * natural
        motion[3, 4] = axis.gain * mode.inertia_share / (1 - mode.inertia_share)
    delay_s = axis.delay_cycles * period_s
    early, late = expm(motion * delay_s)[:4], expm(motion * (period_s - delay_s))[:4]
    free = late[:, :4] @ early[:, :4]
    if not axis.pulsed:
        return free, late[:, :4] @ early[:, 4], late[:, 4]
    return free, np.zeros(4), late[:, :4] @ motion[:4, 4] * period_s


def _filter(law: Law, period_s: float) -> tuple[Array, Array]:
    """The flight filter's numerator and denominator, read from its own answer to an impulse."""
    if law.structure is None:
        return np.array([1.0, 0.0, 0.0]), np.zeros(2)
    # It is told a bandwidth and a damping, and looks only at kd, which is twice their product.
    flown, design = StructuralFilter(), (law.structure, law.kd, 0.5, period_s)
    h = [flown.apply(*design, (float(cycle == 0), 0.0, 0.0))[0] for cycle in range(5)]
    poles = np.linalg.lstsq([[h[2], h[1]], [h[3], h[2]]], [-h[3], -h[4]])[0]
    return np.convolve(h, [1.0, *poles])[:3], poles.astype(float)
