"""Inertial Mode on thrusters, for when a wheel has failed (Starin and O'Donnell)."""

from fsw.demand import Demand
from fsw.estimate import Estimate
from fsw.maths.units import DEGREE
from fsw.maths.vectors import norm
from fsw.modes.controls import Controls
from fsw.modes.inertial import Inertial
from fsw.modes.names import DELTA_H, INERTIAL, SAFEHOLD_IRU, SUN_ACQUISITION, THRUSTER_INERTIAL
from fsw.modes.pointing import Pointing
from fsw.modes.rate_loop import RateLoop
from fsw.part import Part
from fsw.services.modes import Mode, Need
from fsw.vehicle import Vehicle
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real


class ThrusterInertialTable(Table, name="thruster_inertial"):
    """Thruster Inertial spends fuel, so it does not last."""

    timeout_s: float = real("It ends this long after it began", "s", 10, 86400)
    brake_above_deg_s: float = real("A faster turn at entry is stopped first", "deg/s", 1e-3, 60)


class ThrusterInertial(Inertial):
    """It brakes a fast turn by the rate loop, and then follows the plan as Inertial does."""

    name = THRUSTER_INERTIAL
    needs = (Need.ATTITUDE, Need.RATE, Need.THRUSTERS)
    entered_from = (SUN_ACQUISITION, INERTIAL, DELTA_H)

    def enter(self, previous: Mode, estimate: Estimate) -> None:
        super().enter(previous, estimate)
        self._entered_s = self._controls.clock.elapsed_s
        self._braking = not self._pointing.active
        self._rate_loop = RateLoop(self._controls)

    def step(self, estimate: Estimate) -> Demand:
        controls = self._controls
        timeout_s = controls.tables.of(ThrusterInertialTable).timeout_s
        if controls.clock.elapsed_s - self._entered_s < timeout_s:
            return super().step(estimate)
        onward = SUN_ACQUISITION if controls.wheels.full_control else SAFEHOLD_IRU
        controls.modes.request_first((onward, SAFEHOLD_IRU), "timed out")
        return controls.modes.current.step(estimate)

    def _follow_plan(self, estimate: Estimate) -> Demand:
        controls = self._controls
        # A plan brakes only as hard as wheels can, which from a spin would leave the cone.
        fast = controls.tables.of(ThrusterInertialTable).brake_above_deg_s * DEGREE
        self._braking = self._braking and norm(estimate.rate) > fast
        at_rest = [0.0] * len(controls.wheels.live)
        if self._braking:
            return self._rate_loop.brake(at_rest, estimate)
        torque = self._pointing.thruster_torque(estimate)
        return controls.thrust_while_wheels_go_to(torque, at_rest)


def _install(vehicle: Vehicle) -> None:
    vehicle.modes.add(ThrusterInertial(Controls(vehicle), vehicle.the(Pointing)))


PART = Part(
    _install,
    (ThrusterInertialTable,),
    requires=("thruster_control",),
    modes=(THRUSTER_INERTIAL,),
    hazardous=True,
)
