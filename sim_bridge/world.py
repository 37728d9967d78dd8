"""The true state that sensors observe, with enough of its past for their sample delays."""

import math
from collections.abc import Sequence

from hal.plain_data import plain_data
from sim_bridge.bending import BendingBody
from sim_bridge.dynamics import Body, BodyFactory, BodySetup, attitude_rate
from sim_bridge.environment.sun import Sun
from sim_bridge.environment.surroundings import Surroundings
from sim_bridge.maths import (
    ZERO,
    Quat,
    Vec,
    compose,
    plus,
    renormalised,
    rotate_back,
    rotation,
    scaled,
)
from sim_bridge.parameters import LONGEST_AGE_S, LONGEST_DELAY_S, BendingParameters


@plain_data
class _Knot:
    time_s: float
    attitude: Quat
    attitude_rate: Quat


class World:
    """`body` is the hub. The knots hold the rigid motion alone, which is smooth between them.

    `attitude`, `rate` and `wheel_momenta` are the hub's, asked of it once after each move.
    `sunlit` is whether half of the Sun is in sight, which a digital Sun sensor needs.
    """

    def __init__(
        self,
        dynamics: BodyFactory,
        setup: BodySetup,
        mode: BendingParameters | None,
        epoch_s: float,
        surroundings: Surroundings,
    ) -> None:
        self._rigid = body = dynamics(setup)
        self._bending = BendingBody(body, setup, mode) if mode else None
        self.body: Body = body if self._bending is None else self._bending
        self.epoch_s = epoch_s
        self.time_s = 0.0
        self.mean_rate = body.rate
        self.surroundings = surroundings
        self.torquer_dipoles: list[float] = []
        self._sun = Sun()
        self._turned = ZERO
        self._moved_s = 0.0
        # Sensors with the same delay share one interpolation.
        self._asked_age_s, self._answer = math.nan, body.attitude
        # The body is taken to have turned steadily before the run, so that first samples are sound.
        before = compose(body.attitude, rotation(scaled(body.rate, -LONGEST_DELAY_S)))
        self._knots = [_Knot(-LONGEST_DELAY_S, before, attitude_rate(before, body.rate))]
        self._record_body()
        self._update_surroundings()

    def move(self, duration_s: float, wheel_torques: Sequence[float], torque_body: Vec) -> None:
        """Advance through a part of the cycle in which the torques are constant."""
        self._turned = plus(self._turned, self.body.advance(duration_s, wheel_torques, torque_body))
        self._moved_s += duration_s
        self._record_body()

    def end_cycle(self, time_s: float) -> None:
        self.mean_rate = scaled(self._turned, 1.0 / self._moved_s)
        self.time_s, self._turned, self._moved_s = time_s, ZERO, 0.0
        self._asked_age_s = math.nan
        while self._knots[1].time_s <= time_s - LONGEST_AGE_S:
            del self._knots[0]
        self._update_surroundings()

    def attitude_ago(self, age_s: float) -> Quat:
        """A time tag's error can ask for a moment just ahead."""
        if age_s < 0.0:
            return compose(self.attitude, rotation(scaled(self.rate, -age_s)))
        if age_s != self._asked_age_s:
            attitude = self._interpolate(self.time_s - age_s)
            if self._bending is not None:
                attitude = compose(attitude, rotation(self._bending.bend_ago(age_s)))
            self._asked_age_s, self._answer = age_s, attitude
        return self._answer

    @property
    def earth_velocity_gci(self) -> Vec:
        """As a share of the speed of light: what gives annual aberration."""
        return self._sun.earth_velocity

    def sun_seen(self, age_s: float, aberration: bool) -> Vec:
        """In the body frame. Aberration leaves its length off 1 by a part in a million."""
        sun = plus(self.sun_gci, self.earth_velocity_gci) if aberration else self.sun_gci
        return rotate_back(self.attitude_ago(age_s), sun)

    def _record_body(self) -> None:
        self.attitude: Quat = self.body.attitude
        self.rate: Vec = self.body.rate
        self.wheel_momenta: list[float] = self.body.wheel_momenta
        attitude, rate = self.attitude, self.rate
        if self._bending is not None:
            attitude, rate = self._rigid.attitude, self._rigid.rate
        self._knots.append(
            _Knot(self.time_s + self._moved_s, attitude, attitude_rate(attitude, rate))
        )

    def _update_surroundings(self) -> None:
        unix_s = self.epoch_s + self.time_s
        self.sun_gci = self._sun.at(unix_s)
        self.sun_body = rotate_back(self.attitude, self.sun_gci)
        self.surroundings.update(unix_s, self.attitude, self.sun_body)
        self.sunlit = self.surroundings.sunlight >= 0.5

    def _interpolate(self, time_s: float) -> Quat:
        """A cubic Hermite between the two knots around that time."""
        index = len(self._knots) - 1
        while index > 1 and self._knots[index - 1].time_s > time_s:
            index -= 1
        start, end = self._knots[index - 1], self._knots[index]
        p, p_rate, q, q_rate = start.attitude, start.attitude_rate, end.attitude, end.attitude_rate
        span_s = end.time_s - start.time_s
        u = (time_s - start.time_s) / span_s
        b = u * u * (3.0 - 2.0 * u)
        a, c, d = 1.0 - b, span_s * u * (1.0 - u) * (1.0 - u), span_s * u * u * (u - 1.0)
        return renormalised(
            (
                a * p[0] + b * q[0] + c * p_rate[0] + d * q_rate[0],
                a * p[1] + b * q[1] + c * p_rate[1] + d * q_rate[1],
                a * p[2] + b * q[2] + c * p_rate[2] + d * q_rate[2],
                a * p[3] + b * q[3] + c * p_rate[3] + d * q_rate[3],
            )
        )
