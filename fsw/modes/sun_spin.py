"""Sun Spin: the arrays to the Sun and a slow spin about them, on torquers alone."""

import math

from fsw.axes import AxesTable
from fsw.control.magnetic_rules import sun_spin_warnings
from fsw.control.sun_spin import SunSpinner, SunSpinTable
from fsw.demand import Demand
from fsw.devices.torquers import dipole_for
from fsw.estimate import Estimate, RateTrust
from fsw.mass import MassTable
from fsw.maths.units import DEGREE
from fsw.maths.vectors import dot
from fsw.modes.names import SUN_SPIN
from fsw.part import Part
from fsw.services.modes import ANY_MODE, Mode, Motion, Need
from fsw.vehicle import Vehicle

_HOLDING_COSINE = math.cos(20 * DEGREE)


class SunSpin(Mode):
    name = SUN_SPIN
    needs = (Need.FIELD, Need.TORQUERS)
    entered_from = (ANY_MODE,)
    motion = Motion.STEADY

    def __init__(self, vehicle: Vehicle) -> None:
        self._tables = vehicle.tables
        self._clock = vehicle.clock
        self._spinner = SunSpinner()

    def enter(self, previous: Mode, estimate: Estimate) -> None:
        self.submode, self._spinner = "acquiring", SunSpinner()

    def step(self, estimate: Estimate) -> Demand:
        tables, clock, spinner = self._tables, self._clock, self._spinner
        axis = tables.of(AxesTable).sun
        # A rate from the field alone would carry the Sun astray in an eclipse.
        by_gyros = estimate.rate_trust is RateTrust.SOUND and estimate.rate_from_gyros
        torque = spinner.torque(
            tables.of(SunSpinTable),
            tables.of(MassTable),
            axis,
            estimate.rate if by_gyros else None,
            estimate.measured_sun_body,
            estimate.field_motion,
            clock.step_s,
        )
        if spinner.sun_body is None:
            self.submode = "sunless"
        else:
            self.submode = (
                "holding" if dot(spinner.sun_body, axis) > _HOLDING_COSINE else "acquiring"
            )
        return Demand(dipole_body=dipole_for(torque, estimate.field_motion))


PART = Part(
    lambda vehicle: vehicle.modes.add(SunSpin(vehicle)),
    (SunSpinTable,),
    requires=("css", "tam", "torquers", "protection", "losses"),
    modes=(SUN_SPIN,),
    can_boot=True,
    warnings=sun_spin_warnings,
)
