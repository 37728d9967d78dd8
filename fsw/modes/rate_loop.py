"""Thrusters holding a body rate, with no plan and no need of an attitude.

    T = F(s) [kd J (w_c - w) + w x H]

kd is the thruster loop's, and F the structural filter.
"""

from collections.abc import Sequence

from fsw.control.structural_filter import StructuralFilter, StructuralFilterTable
from fsw.devices.thrusters import ThrusterTable
from fsw.estimation.mass import MassTable
from fsw.maths.matrices import multiply
from fsw.maths.vectors import (
    ZERO,
    Vector,
    add,
    add_scaled,
    cross,
    limit_norm,
    scale,
    subtract,
    weighted_sum,
)
from fsw.missions.wmap.state import Demand, State
from fsw.modes.pointing import ThrusterGains


class RateLoop:
    """What whole pulses leave out is carried into the next cycle, so there is no dead band."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._filter = StructuralFilter()
        self._owed = ZERO

    def brake(self, wheel_momenta: Sequence[float]) -> Demand:
        """A rigid body is stopped as fast as can be. That gain would drive a bending mode."""
        state, gains = self._state, self._state.tables.of(ThrusterGains)
        structure = state.tables.of(StructuralFilterTable)
        if structure.suits(gains.bandwidth_rad_s, gains.damping, state.clock.period_s):
            return self.hold(ZERO, wheel_momenta)
        return state.thrust_while_wheels_go_to(state.pointing.braking_torque(), wheel_momenta)

    def hold(self, rate: Vector, wheel_momenta: Sequence[float]) -> Demand:
        state, tables, period_s = self._state, self._state.tables, self._state.clock.period_s
        gains, thrusters, rates = tables.of(ThrusterGains), tables.of(ThrusterTable), state.rates
        shortfall = multiply(tables.of(MassTable).inertia_kg_m2, subtract(rate, rates.rate))
        feedback = add_scaled(cross(rates.rate, rates.momentum_body), shortfall, gains.pid[2])
        filtered = self._filter.apply(
            tables.of(StructuralFilterTable),
            gains.bandwidth_rad_s,
            gains.damping,
            period_s,
            feedback,
        )
        torque = add(filtered, self._owed)
        demand = state.thrust_while_wheels_go_to(torque, wheel_momenta)
        reaction = weighted_sum(state.wheels.table.unit_axes, demand.wheel_torques or ())
        given = scale(weighted_sum(thrusters.torques, demand.on_times_s), 1 / period_s)
        one_pulse = thrusters.largest_torque * thrusters.pulse_s / period_s
        self._owed = limit_norm(subtract(add(torque, reaction), given), one_pulse)
        return demand
