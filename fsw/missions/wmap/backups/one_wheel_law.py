"""The cone law for a single wheel, which acts directly on only one of the momentum's two angles.

Seen from the body, the momentum H moves as dH/dt = H x C (H - h a), for the inverse inertia C and
a wheel with axis a and momentum h. So the wheel can only turn H about its lever, C a. With the
lever as the pole and +z at the origin, let u be the latitude of H and v its longitude:

    dv/dt = g(u, v) + |C a| h        du/dt = f(u, v) ~ b (v - v0(u))

The wheel steers v, and v steers u. On the balance line v = v0(u), u stands still. A symmetric body
has v0 = 0, which crosses the cone just where u must turn back. On any other body H must leave the
cone to turn: it passes v = 0 at the angle |u|, and the balance line at hypot(u, v0).

If those two angles are near enough, H circulates, and turns where they straddle the cone. If not,
it is parked where the balance line meets the cone. If the line misses the cone, no law can hold it.

The law chooses a longitude v*, and inverts the first equation to reach it in the time T_s:

    h = sat(((v* - v) / T_s - g(u, v)) / |C a|)

    circulating:  v* = e max(w(u'), e v0(u') + clearance)
    parked:       v* = v0(u') + (u_p - u') / (b T_p),  within +-w(u')

u' = u + f T_s is the latitude by then, and w the cone's half-width in v there. e = +-1 is the end
of the cone that H is making for. u_p is the parking place, and T_p the time to approach it.
"""

import math

from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, clamp
from fsw.missions.wmap.backups.chart import Chart
from hal.plain_data import plain_data

# Kept this far from the balance line, a circulating momentum does not come to rest.
_CLEARANCE = 2 * DEGREE
# A parked momentum circulates again only with this margin, since the fit changes as it moves.
_RESUMING_SHARE = 0.8
# The other parking place is tried if this one takes more than this share of the wheel.
_WHEEL_SHARE = 0.8
_BISECTIONS = 12


@plain_data
class Limits:
    """`wheel_nms` is the limit of sat, and `ramp_s` how long the wheel takes to reach it.

    `settling_s` is T_s and `parking_s` T_p. H is parked if circulating would take it more than
    `most_stray` radians from the cone.
    """

    wheel_nms: float
    ramp_s: float
    settling_s: float
    parking_s: float
    most_stray: float


class OneWheelLaw:
    """`stray` is how far from the cone it would take H to circulate."""

    def __init__(self) -> None:
        self.circulating = False
        self.stray = 0.0
        # The sign of u at the end of the cone that H is making for.
        self._end = 0.0

    def wheel_momentum(
        self, chart: Chart, limits: Limits, momentum_body: Vector, cone: float, opening: bool
    ) -> float:
        """H stays on the balance line while the cone opens, so that it can park if it must."""
        u, v = chart.locate(momentum_body)
        u_rate, v_rate = chart.free_rates(u, v)
        speed = abs(chart.wheel_effect) * limits.wheel_nms
        self._end = self._end or math.copysign(1.0, u_rate)
        most = limits.most_stray
        if self.stray > _RESUMING_SHARE * most and not self.circulating:
            most *= _RESUMING_SHARE
        if not opening:
            self.stray = max(_turn(chart, 1.0, cone, speed)[1], _turn(chart, -1.0, cone, speed)[1])
        if self.circulating and self.stray > most:
            self._end = math.copysign(1.0, u - chart.nearest_balance())
        self.circulating = self.stray <= most and (self.circulating or not opening)
        ahead = u + u_rate * limits.settling_s
        if self.circulating:
            end = self._end
            onward = max(_crossing_speed(chart, end, u, speed), 0.5 * speed)
            # How far u goes on while the wheel ramps up, and v crosses to the balance line.
            overrun = u_rate * (0.5 * limits.ramp_s + abs(u_rate) / (2 * chart.slope * onward))
            if end * (u + overrun) >= _turn(chart, end, cone, speed)[0]:
                self._end = end = -end
            wanted = end * max(
                chart.half_width(ahead, cone), end * chart.balance(ahead) + _CLEARANCE
            )
        else:
            needed = _parking_nms(chart, self._end)
            if (
                needed > _WHEEL_SHARE * limits.wheel_nms
                and _parking_nms(chart, -self._end) < _WHEEL_SHARE * needed
            ):
                self._end = -self._end
            goal = _parking_place(chart, self._end, cone)
            wanted = _parking_longitude(chart, ahead, goal, cone, limits.parking_s)
        wanted_rate = (wanted - v) / limits.settling_s
        return clamp((wanted_rate - v_rate) / chart.wheel_effect, limits.wheel_nms)


def _crossing_speed(chart: Chart, end: float, u: float, speed: float) -> float:
    """V, on the balance line, when the wheel adds `speed` to the free motion."""
    return speed - end * chart.free_rates(u, chart.balance(u))[1]


def _turn(chart: Chart, end: float, cone: float, speed: float) -> tuple[float, float]:
    """The |u| at which to turn, toward end = +1 or -1, and how far H then strays from the cone.

    Crossing at dv/dt = V, H follows the parabola |u| - b (v - v0)^2 / 2 V. The cone itself curves
    as if V were b |u| / metric, so H comes as near +z as |u| - b v0^2 / 2 (V - b |u| / metric).
    """
    turn, stray = cone, 0.0
    for _ in range(4):
        balance = abs(chart.balance(end * turn))
        spare = _crossing_speed(chart, end, end * turn, speed) - chart.slope * turn / chart.metric
        inner = turn - chart.slope * balance * balance / (2 * max(spare, 0.1 * speed))
        outer = chart.angle(end * turn, balance + _CLEARANCE)
        turn, stray = max(turn + cone - (inner + outer) / 2, 0.0), (outer - inner) / 2
    return turn, stray


def _parking_place(chart: Chart, end: float, cone: float) -> float:
    """The u at which the balance line leaves the cone toward an end, or else is nearest to it."""
    inside = chart.nearest_balance()
    if chart.balance_angle(inside) >= cone:
        return inside
    outside = end * cone
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        if chart.balance_angle(middle) < cone:
            inside = middle
        else:
            outside = middle
    return inside


def _parking_nms(chart: Chart, end: float) -> float:
    """The wheel momentum that holds H still there."""
    u = _parking_place(chart, end, chart.full_cone)
    return abs(chart.free_rates(u, chart.balance(u))[1] / chart.wheel_effect)


def _parking_longitude(chart: Chart, u: float, goal: float, cone: float, time_s: float) -> float:
    """For du/dt = (goal - u) / time_s, as far as the cone has room for it."""
    balance, room = chart.solve_balance(u, chart.balance(u)), chart.half_width(u, cone)
    wanted = balance + (goal - u) / (chart.slope * time_s)
    if chart.angle(u, balance) > cone:
        # Only from beyond the balance line does u come back.
        room = abs(balance) + _CLEARANCE
    return clamp(wanted, room)
