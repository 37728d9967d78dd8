"""Inertial Mode on wheels or on thrusters: hold an attitude, or slew to another."""

from fsw.control.goals import Stop
from fsw.estimation.attitude import Motion
from fsw.maths.units import DEGREE
from fsw.maths.vectors import norm
from fsw.missions.wmap.state import Demand, State, WmapMode
from fsw.modes.delta_v import BurnPlan
from fsw.modes.names import (
    INERTIAL,
    OBSERVING,
    PLANNED_MODES,
    SAFEHOLD_IRU,
    SUN_ACQUISITION,
    THRUSTER_INERTIAL,
)
from fsw.modes.pointing import ThrusterGains, WheelGains
from fsw.modes.rate_loop import RateLoop
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real


class ThrusterInertialTable(Table, name="thruster_inertial"):
    """Thruster Inertial spends fuel, so it does not last."""

    timeout_s: float = real("It ends this long after it began", "s", 10, 86400)
    brake_above_deg_s: float = real("A faster turn at entry is stopped first", "deg/s", 1e-3, 60)


class Inertial(WmapMode):
    name = INERTIAL
    needs_all_axes = True

    def __init__(self, state: State, burns: BurnPlan) -> None:
        super().__init__(state)
        self._burns = burns

    def enter(self, previous: str) -> None:
        self.submode, self.motion = "slewing", Motion.MANOEUVRE
        # After a burn or an unload the target still stands.
        if previous not in PLANNED_MODES:
            self.state.pointing.forget()
        elif previous == OBSERVING:
            self.state.pointing.aim(Stop())

    def leave(self) -> None:
        if not self._burns.cleared_to_start:
            self._burns.cancel("the mode changed")

    def step(self) -> Demand:
        if self._burns.start_if_due():
            return self.state.modes.step()
        demand = self._follow_plan()
        arrived = self.state.pointing.guidance.arrived
        self.submode = "holding" if arrived else "slewing"
        self.motion = Motion.STEADY if arrived else Motion.MANOEUVRE
        return demand

    def _follow_plan(self) -> Demand:
        wheels = self.state.wheels
        return Demand(wheels.torques_for(self.state.pointing.torque(WheelGains, wheels.saturated)))


class ThrusterInertial(Inertial):
    """For when a wheel has failed (Starin and O'Donnell). Guidance limits the rate."""

    name = THRUSTER_INERTIAL
    needs_all_axes = False
    needs_thrusters = True

    def enter(self, previous: str) -> None:
        super().enter(previous)
        self._entered_s = self.state.clock.elapsed_s
        self._braking = not self.state.pointing.active
        self._rate_loop = RateLoop(self.state)

    def step(self) -> Demand:
        state = self.state
        if (
            state.clock.elapsed_s - self._entered_s
            < state.tables.of(ThrusterInertialTable).timeout_s
        ):
            return super().step()
        state.modes.request(
            SUN_ACQUISITION if state.wheels.full_control else SAFEHOLD_IRU, "timed out"
        )
        return state.modes.step()

    def _follow_plan(self) -> Demand:
        state = self.state
        # A plan brakes only as hard as wheels can, which from a spin would leave the cone.
        fast = state.tables.of(ThrusterInertialTable).brake_above_deg_s * DEGREE
        self._braking = self._braking and norm(state.rates.rate) > fast
        at_rest = [0.0] * len(state.wheels.live)
        if self._braking:
            return self._rate_loop.brake(at_rest)
        torque = state.pointing.torque(ThrusterGains, saturated=False)
        return state.thrust_while_wheels_go_to(torque, at_rest)
