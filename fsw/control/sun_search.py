"""Where the Sun was last seen, and how to look for it when that is not known."""

import math

from fsw.devices.coarse_sun.fit import CoarseSunTable
from fsw.maths.quaternions import from_rotation, transform
from fsw.maths.vectors import X_AXIS, Y_AXIS, ZERO, Vector, across, dot, scale, unit


class SunSearch:
    """A Sun that goes out of sight is followed by the body rate, through an eclipse or a dead eye.

    With no Sun to follow, the body makes a full turn about x, then one about y, and so on. No
    direction is within 45 degrees of both axes, so one of the turns sweeps the Sun across the eyes.
    There is no search while it is `eclipsed`: by the orbit, or for as long as an eclipse can last.
    The body then turns at `rate_in_eclipse`, if it has no Sun to follow.
    """

    def __init__(self) -> None:
        self.sun_body: Vector | None = None
        self.axis = X_AXIS
        self.eclipsed = False
        self.rate_in_eclipse = ZERO
        self._unseen_s = 0.0
        self._turned = 0.0

    def update(
        self,
        seen: Vector | None,
        rate: Vector,
        eyes: CoarseSunTable,
        step_s: float,
        in_shadow: bool = False,
    ) -> None:
        self.eclipsed = seen is None and (in_shadow or self._unseen_s < eyes.eclipse_s)
        if seen is not None:
            self.sun_body, self._unseen_s, self._turned = seen, 0.0, 0.0
            return
        self._unseen_s += step_s
        if self.sun_body is not None and (self.eclipsed or self._unseen_s <= eyes.memory_s):
            self.sun_body = transform(from_rotation(scale(rate, step_s)), self.sun_body)
            return
        self.sun_body = None
        self._turned += dot(rate, self.axis) * step_s
        if self._turned > math.tau:
            self.axis, self._turned = Y_AXIS if self.axis == X_AXIS else X_AXIS, 0.0


def star_search_rate(boresight: Vector, speed: float) -> Vector:
    """Sweeps a tracker along a great circle, which takes it off the Earth in about half a turn."""
    near = X_AXIS if abs(boresight[0]) < abs(boresight[1]) else Y_AXIS
    return scale(unit(across(near, boresight)), speed)
