"""Basilisk as the dynamics: a worked example of putting another simulator behind `Body`.

Basilisk integrates the hub and its wheels. Sensors, wheel friction, thruster timing and outside
torques stay with the Sunline device models, which hand it torques that are constant for a while.
No gravity or field model is imported, since those fetch data from the network.
"""

import math
from collections.abc import Sequence

from Basilisk.architecture import messaging
from Basilisk.simulation import extForceTorque, reactionWheelStateEffector, spacecraft
from Basilisk.utilities import SimulationBaseClass, simIncludeRW

from sim_bridge.dynamics import BodySetup
from sim_bridge.maths import Quat, Vec, dot, plus, rotate, scaled, vec

MAX_STEP_S = 0.1
_NANOSECONDS = 1_000_000_000
_RPM = math.pi / 30


class BasiliskBody:
    attitude: Quat
    rate: Vec
    wheel_momenta: list[float]
    momentum_gci: Vec

    def __init__(self, setup: BodySetup) -> None:
        self._setup = setup
        self._spacecraft = spacecraft.Spacecraft()
        hub = self._spacecraft.hub
        # With balanced wheels Basilisk, like Sunline, counts their inertia in the hub's.
        hub.IHubPntBc_B = [list(row) for row in setup.inertia]
        hub.sigma_BNInit = _to_mrp(setup.attitude)
        hub.omega_BN_BInit = list(setup.rate)

        # The factory owns the wheels' settings, so it must live as long as they do.
        self._factory = simIncludeRW.rwFactory()
        for axis, momentum in zip(setup.wheel_axes, setup.wheel_momenta, strict=True):
            rpm = momentum / setup.wheel_inertia / _RPM
            self._factory.create(
                "custom", list(axis), Js=float(setup.wheel_inertia), Omega=rpm, useMaxTorque=False
            )
        self._wheels = reactionWheelStateEffector.ReactionWheelStateEffector()
        self._factory.addToSpacecraft("wheels", self._wheels, self._spacecraft)
        self._motors = messaging.ArrayMotorTorqueMsg()
        self._wheels.rwMotorCmdInMsg.subscribeTo(self._motors)

        self._outside = extForceTorque.ExtForceTorque()
        self._spacecraft.addDynamicEffector(self._outside)

        self._simulation = SimulationBaseClass.SimBaseClass()
        task = self._simulation.CreateNewTask("dynamics", round(MAX_STEP_S * _NANOSECONDS))
        self._simulation.CreateNewProcess("plant").addTask(task)
        for model in (self._wheels, self._outside, self._spacecraft):
            self._simulation.AddModelToTask("dynamics", model)
        self._simulation.InitializeSimulation()
        self._now_ns, self.attitude = 0, setup.attitude
        self._spacecraft.UpdateState(self._now_ns)
        self._read_state()

    def advance(self, duration_s: float, wheel_torques: Sequence[float], torque_body: Vec) -> Vec:
        """The models are stepped by hand: Basilisk's scheduler would round a pulse to its step."""
        command = messaging.ArrayMotorTorqueMsgPayload(motorTorque=list(wheel_torques))
        self._motors.write(command, self._now_ns)
        self._wheels.UpdateState(self._now_ns)
        self._outside.extTorquePntB_B = [[part] for part in torque_body]

        # Gyros need the integral of the rate, and Simpson's rule an even number of steps.
        steps = 2 * math.ceil(duration_s / MAX_STEP_S / 2)
        start_ns, weighted = self._now_ns, self.rate
        for step in range(1, steps + 1):
            self._now_ns = start_ns + round(duration_s * step / steps * _NANOSECONDS)
            self._spacecraft.UpdateState(self._now_ns)
            rate = vec(self._spacecraft.scStateOutMsg.read().omega_BN_B)
            weighted = plus(weighted, rate, 1 if step == steps else 4 if step % 2 else 2)
        self._read_state()
        return scaled(weighted, duration_s / steps / 3)

    def _read_state(self) -> None:
        setup, state = self._setup, self._spacecraft.scStateOutMsg.read()
        self._wheels.UpdateState(self._now_ns)
        speeds = self._wheels.rwSpeedOutMsg.read().wheelSpeeds[: len(setup.wheel_axes)]
        self.attitude = _from_mrp(vec(state.sigma_BN), near=self.attitude)
        self.rate = vec(state.omega_BN_B)
        self.wheel_momenta = [setup.wheel_inertia * speed for speed in speeds]
        momentum = vec([dot(row, self.rate) for row in setup.inertia])
        for axis, stored in zip(setup.wheel_axes, self.wheel_momenta, strict=True):
            momentum = plus(momentum, axis, stored)
        self.momentum_gci = rotate(self.attitude, momentum)


def _to_mrp(q: Quat) -> list[float]:
    """The shorter of the two sets of modified Rodrigues parameters."""
    return [part / (q[3] + math.copysign(1.0, q[3])) for part in q[:3]]


def _from_mrp(mrp: Vec, near: Quat) -> Quat:
    """Basilisk switches sets at 180 degrees, and sensor delays need a quaternion with no jump."""
    square = dot(mrp, mrp)
    q = (2 * mrp[0], 2 * mrp[1], 2 * mrp[2], 1 - square)
    scale = math.copysign(1 / (1 + square), sum(a * b for a, b in zip(q, near, strict=True)))
    return (scale * q[0], scale * q[1], scale * q[2], scale * q[3])
