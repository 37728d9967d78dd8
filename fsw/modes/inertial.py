"""Inertial Mode: hold an attitude on the wheels, or slew to another."""

from fsw.control.design_rules import loop_warnings
from fsw.demand import Demand
from fsw.estimate import Estimate
from fsw.modes.controls import Controls
from fsw.modes.names import DELTA_H, INERTIAL, SUN_ACQUISITION, THRUSTER_INERTIAL
from fsw.modes.pointing import Pointing, WheelGains
from fsw.part import Part
from fsw.services.modes import Mode, Motion, Need
from fsw.vehicle import Vehicle


class Inertial(Mode):
    name = INERTIAL
    needs: tuple[Need, ...] = (Need.ATTITUDE, Need.RATE, Need.WHEELS)
    entered_from: tuple[str, ...] = (SUN_ACQUISITION, THRUSTER_INERTIAL, DELTA_H)
    keeps_sun = follows_plan = True

    def __init__(self, controls: Controls, pointing: Pointing) -> None:
        self._controls = controls
        self._pointing = pointing

    def obstacle(self, estimate: Estimate) -> str | None:
        current = self._controls.modes.current
        # FDC is already holding such a mode to the limit, and a way out of it must stay open.
        if current.keeps_sun and current.follows_plan and current.name != DELTA_H:
            return None
        return self._pointing.sun_obstacle(estimate)

    def enter(self, previous: Mode, estimate: Estimate) -> None:
        self.submode, self.motion = "slewing", Motion.MANOEUVRE
        # After a burn or an unload the target still stands.
        if not previous.follows_plan:
            self._pointing.forget()

    def step(self, estimate: Estimate) -> Demand:
        demand = self._follow_plan(estimate)
        arrived = self._pointing.planner.arrived
        self.submode = "holding" if arrived else "slewing"
        self.motion = Motion.STEADY if arrived else Motion.MANOEUVRE
        return demand

    def _follow_plan(self, estimate: Estimate) -> Demand:
        return self._pointing.on_wheels(self._controls.wheels, estimate)


def _install(vehicle: Vehicle) -> None:
    vehicle.modes.add(Inertial(Controls(vehicle), vehicle.the(Pointing)))


PART = Part(
    _install,
    (WheelGains,),
    requires=("wheels", "pointing"),
    modes=(INERTIAL,),
    warnings=lambda tables: loop_warnings(tables, WheelGains),
)
