"""Thrusters holding a body rate, with no plan and no need of an attitude.

    T = F(s) [kd J (w_c - w) + w x H]

kd is the thruster loop's, and F the structural filter.
"""

from collections.abc import Sequence

from fsw.control.braking import braking_impulse
from fsw.control.design_rules import loop_warnings
from fsw.control.structural_filter import StructuralFilter, StructuralFilterTable
from fsw.demand import Demand
from fsw.devices.thrusters.drive import ThrusterTable
from fsw.estimate import Estimate
from fsw.mass import MassTable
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
from fsw.modes.controls import Controls
from fsw.modes.pointing import ThrusterGains
from fsw.part import Part


class RateLoop:
    """What whole pulses leave out is carried into the next cycle, so there is no dead band."""

    def __init__(self, controls: Controls) -> None:
        self._controls = controls
        self._filter = StructuralFilter()
        self._owed = ZERO

    def brake(self, wheel_momenta: Sequence[float], estimate: Estimate) -> Demand:
        """A rigid body is stopped as fast as can be. That gain would drive a bending mode."""
        controls, gains = self._controls, self._controls.tables.of(ThrusterGains)
        structure = controls.tables.of(StructuralFilterTable)
        if structure.suits(gains.bandwidth_rad_s, gains.damping, controls.clock.period_s):
            return self.hold(ZERO, wheel_momenta, estimate)
        momentum = multiply(controls.tables.of(MassTable).inertia_kg_m2, estimate.rate)
        impulse = braking_impulse(momentum, controls.thrusters.impulse_body)
        return controls.thrust_while_wheels_go_to(
            scale(impulse, 1 / controls.clock.period_s), wheel_momenta
        )

    def hold(self, rate: Vector, wheel_momenta: Sequence[float], estimate: Estimate) -> Demand:
        controls = self._controls
        tables, period_s = controls.tables, controls.clock.period_s
        gains, thrusters = tables.of(ThrusterGains), tables.of(ThrusterTable)
        shortfall = multiply(tables.of(MassTable).inertia_kg_m2, subtract(rate, estimate.rate))
        _, _, kd = gains.pid
        feedback = add_scaled(cross(estimate.rate, estimate.momentum_body), shortfall, kd)
        filtered = self._filter.apply(
            tables.of(StructuralFilterTable),
            gains.bandwidth_rad_s,
            gains.damping,
            period_s,
            feedback,
        )
        torque = add(filtered, self._owed)
        demand = controls.thrust_while_wheels_go_to(torque, wheel_momenta)
        reaction = weighted_sum(controls.wheels.table.unit_axes, demand.wheel_torques or ())
        given = scale(weighted_sum(thrusters.torques, demand.on_times_s), 1 / period_s)
        one_pulse = thrusters.largest_torque * thrusters.pulse_s / period_s
        self._owed = limit_norm(subtract(add(torque, reaction), given), one_pulse)
        return demand


PART = Part(
    lambda vehicle: None,
    (ThrusterGains, StructuralFilterTable),
    requires=("thrusters", "pointing"),
    warnings=lambda tables: loop_warnings(tables, ThrusterGains),
)
