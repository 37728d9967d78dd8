"""Sun Acquisition: +z to the Sun from any attitude, on the coarse eyes, gyros and wheels."""

import math

from fsw.control.nutation import damping_momenta
from fsw.control.structural_filter import StructuralFilterTable
from fsw.control.sun_pointing import SunPointer, SunPointing
from fsw.devices.coarse_sun import CoarseSunTable
from fsw.estimation.attitude import Motion
from fsw.estimation.mass import MassTable
from fsw.maths.units import DEGREE
from fsw.maths.vectors import norm, subtract
from fsw.missions.wmap.state import Demand, WmapMode
from fsw.modes.names import DELTA_H, SUN_ACQUISITION
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real


class AcquisitionTable(SunPointing, Table, name="sun_acquisition"):
    """Sun Acquisition's law, and the momentum that it leaves to Delta H."""

    holding_deg: float = real("The Sun counts as held within this", "deg", 0.1, 90)
    max_momentum_nms: float = real("More system momentum than this is unloaded", "Nms", 0, 1e4)
    max_tumble_nms: float = real("So is a tumble about x and y above this at entry", "Nms", 0, 1e4)
    confirm_s: float = real("Either must last this long", "s", 0, 600, default=7.0)


class SunAcquisition(WmapMode):
    name = SUN_ACQUISITION
    needs_attitude = keeps_sun = False

    def enter(self, previous: str) -> None:
        self.submode, self.motion = "acquiring", Motion.MANOEUVRE
        self.searching_s = 0.0
        self._pointer = SunPointer()
        self._tumbling = True
        self._too_fast_s = 0.0
        # What Delta H has just failed to unload, it would fail to unload again.
        self._may_unload = previous != DELTA_H

    def step(self) -> Demand:
        state, table = self.state, self.state.tables.of(AcquisitionTable)
        if (
            self._may_unload
            and self._too_fast(table)
            and state.modes.request(DELTA_H, "too much momentum")
        ):
            return state.modes.step()
        sun, search = state.sensors.coarse_sun or state.sensors.digital_sun, self._pointer.search
        search.update(
            sun.sun_body if sun else state.attitude.sun_body,
            state.rates.mean_rate,
            state.tables.of(CoarseSunTable).memory_s,
            state.clock.step_s,
        )
        sun_body = search.sun_body
        holding = sun_body is not None and sun_body[2] > math.cos(table.holding_deg * DEGREE)
        self.submode = "holding" if holding else "acquiring" if sun_body else "searching"
        self.motion = Motion.STEADY if holding else Motion.MANOEUVRE
        self.searching_s = 0.0 if holding else self.searching_s + state.clock.step_s
        if momenta := damping_momenta(table, state.wheels, sun_body, state.rates.momentum_body):
            return Demand(state.wheels.torques_toward(momenta, state.clock.period_s))
        torque = self._pointer.torque(
            table,
            state.tables.of(StructuralFilterTable),
            state.tables.of(MassTable).inertia_kg_m2,
            state.rates.rate,
            0.0 if state.wheels.full_control else state.rates.rate[2],
            state.rates.momentum_body,
            state.clock.period_s,
        )
        return Demand(state.wheels.torques_for(torque))

    def _too_fast(self, table: AcquisitionTable) -> bool:
        """A saturated gyro hides momentum, which shows in the total as the wheels take it up.

        It must last, so that FDC can first drop a faulty gyro that would have thrusters fire.
        """
        state, rates = self.state, self.state.rates
        if not rates.known or rates.disputed:
            self._too_fast_s = 0.0
            return False
        x, y, z = subtract(rates.momentum_body, state.wheels.momentum_body)
        # A tachometer that is in doubt must not start the thrusters.
        momentum = (x, y, z) if state.doubted_wheels else rates.momentum_body
        proven = min(norm(momentum), norm(subtract(momentum, state.wheels.unproven_momentum())))
        # The wheels cannot have slowed the tumble by more than this since it was first seen.
        slowed = self._too_fast_s * state.wheels.table.motor_torque_nm * len(state.wheels.live)
        self._tumbling = self._tumbling and math.hypot(x, y) > table.max_tumble_nms - slowed
        too_fast = self._tumbling or proven > table.max_momentum_nms
        self._too_fast_s = self._too_fast_s + state.clock.step_s if too_fast else 0.0
        return self._too_fast_s > table.confirm_s
