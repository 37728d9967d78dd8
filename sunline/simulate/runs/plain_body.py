"""A user's dynamics, as the simulator needs them."""

from collections.abc import Sequence

from sim_bridge.dynamics import Body
from sim_bridge.maths import Vec, vec


class PlainBody:
    """Turns a body's arrays into floats, since NumPy's scalars would reach the flight software."""

    def __init__(self, body: Body) -> None:
        self._body = body
        self._copy_state()

    def advance(self, duration_s: float, wheel_torques: Sequence[float], torque_body: Vec) -> Vec:
        turned = self._body.advance(duration_s, wheel_torques, torque_body)
        self._copy_state()
        return vec(turned)

    def _copy_state(self) -> None:
        body = self._body
        x, y, z, w = map(float, body.attitude)
        self.attitude = (x, y, z, w)
        self.rate = vec(body.rate)
        self.wheel_momenta = [float(each) for each in body.wheel_momenta]
        self.momentum_gci = vec(body.momentum_gci)
