"""Stopping the body on thrusters whose pulses may act a cycle late."""

from fsw.maths.vectors import Vector

# Nearly all of the rate goes in one cycle: any gentler, and the last pulses round to nothing.
_BRAKING_SHARE = 0.9


def braking_impulse(body_momentum: Vector, last_impulse: Vector) -> Vector:
    """On each axis, -0.9 J w, less the last cycle's braking in case that has yet to act.

    If it has acted, the cost is a cycle's wait. Counting on it having acted would be unstable.
    """
    return (
        _on_one_axis(body_momentum[0], last_impulse[0]),
        _on_one_axis(body_momentum[1], last_impulse[1]),
        _on_one_axis(body_momentum[2], last_impulse[2]),
    )


def _on_one_axis(momentum: float, last_impulse: float) -> float:
    sense = -1.0 if momentum > 0 else 1.0
    return sense * max(_BRAKING_SHARE * abs(momentum) - max(sense * last_impulse, 0.0), 0.0)
