"""Finds a gyro unit whose jump is its own, before the jump can reach the filter."""

import math
from collections.abc import Mapping
from itertools import combinations

from fsw.maths.vectors import Vector, add, norm, subtract
from fsw.sensors.gyros import GyroReading, GyroTable, unit_errors

# An unknown torque puts the delayed optics this many times the limit from sound gyros, at most.
_LAG_ALLOWANCE = 10
# A witness sides with the model if it is this many times nearer to it than the gyro is.
_CLEARLY_NEARER = 3


def wild_units(
    table: GyroTable,
    gyros: GyroReading,
    bias: Vector,
    predicted: Vector | None,
    optical: Mapping[str, Vector],
    limit: float,
) -> dict[str, float]:
    """The error of each unit that is outvoted: by the model and the optics, or two trackers."""
    trackers = [rate for name, rate in optical.items() if name != "dss"]
    wild: dict[str, float] = {}
    for first, second in combinations(trackers, 2):
        if norm(subtract(first, second)) < limit and not gyros.saturated:
            errors = unit_errors(table, gyros, add(first, bias))
            wild = {name: e for name, e in errors.items() if e > _LAG_ALLOWANCE * limit}
    if predicted is not None:
        x, y, z = subtract(gyros.rate, add(predicted, bias))
        # The Sun sensor's rate takes its z from the model, and so is no witness to a jump in z.
        witnesses = trackers or (list(optical.values()) if math.hypot(x, y) > abs(z) else [])
        calm = min([norm(subtract(rate, predicted)) for rate in witnesses], default=math.inf)
        errors = unit_errors(table, gyros, add(predicted, bias))
        wild |= {
            name: e for name, e in errors.items() if e > max(limit / 2, _CLEARLY_NEARER * calm)
        }
    return wild
