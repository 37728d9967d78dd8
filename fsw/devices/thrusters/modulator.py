"""The pulse-width modulator: from an angular impulse to each thruster's on-time."""

from collections.abc import Collection
from itertools import product

from fsw.devices.thrusters.drive import ThrusterTable
from fsw.maths.vectors import (
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    Vector,
    add_scaled,
    distance,
    dot,
    scale,
    weighted_sum,
)

_MOST_PASSES = 16
# Control of an axis is tried over this many pulses, so that their rounding does not matter.
_TRIAL_PULSES = 100


def modulate(
    table: ThrusterTable,
    impulse_body: Vector,
    period_s: float,
    dropped: Collection[str],
    burning: Collection[int] = (),
    burn_s: float = 0.0,
) -> list[float]:
    """On-times that come nearest to an angular impulse, in whole pulses.

    The thrusters in `burning` start from `burn_s` and are pulsed off; the rest are pulsed on.
    Each pass makes the one change that takes most from the error.
    """
    most = table.pulses_in(period_s)
    kicks = table.pulse_impulses
    start = min(round(burn_s / table.pulse_s), most)
    pulses = [start if index in burning else 0 for index in range(len(kicks))]
    ceilings = [
        0 if name in dropped else start if index in burning else most
        for index, name in enumerate(table.names)
    ]
    error = add_scaled(impulse_body, weighted_sum(kicks, pulses), -1.0)
    for _ in range(_MOST_PASSES):
        best_gain, best_index, best_change = 0.0, 0, 0
        for index, kick in enumerate(kicks):
            along, size = dot(error, kick), dot(kick, kick)
            if size:
                wanted = pulses[index] + round(along / size)
                change = min(max(wanted, 0), ceilings[index]) - pulses[index]
                gain = change * (2 * along - change * size)
                if gain > best_gain:
                    best_gain, best_index, best_change = gain, index, change
        if not best_change:
            break
        pulses[best_index] += best_change
        error = add_scaled(error, kicks[best_index], -best_change)
    return [count * table.pulse_s for count in pulses]


def controls_all_axes(table: ThrusterTable, dropped: Collection[str]) -> bool:
    """Whether the thrusters in use can turn the body both ways about each axis."""
    span_s = _TRIAL_PULSES * table.pulse_s
    size = 0.25 * span_s * table.largest_torque
    for axis, sense in product((X_AXIS, Y_AXIS, Z_AXIS), (size, -size)):
        wanted = scale(axis, sense)
        given = weighted_sum(table.torques, modulate(table, wanted, span_s, dropped))
        if distance(given, wanted) >= 0.5 * size:
            return False
    return True
