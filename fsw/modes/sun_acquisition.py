"""Sun Acquisition: the arrays to the Sun from any attitude, on a Sun sensor, a rate and wheels."""

import math

from fsw.axes import AxesTable
from fsw.control.design_rules import loop_warnings
from fsw.control.nutation import NutationDamper
from fsw.control.structural_filter import StructuralFilterTable
from fsw.control.sun_pointing import SunPointer, SunPointing
from fsw.demand import Demand
from fsw.devices.coarse_sun.fit import CoarseSunTable
from fsw.estimate import Estimate, RateTrust
from fsw.mass import MassTable
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, add_scaled, angle_between, cross, dot, norm, subtract, unit
from fsw.modes.controls import Controls
from fsw.modes.names import DELTA_H, SUN_ACQUISITION
from fsw.part import Part
from fsw.services.modes import ANY_MODE, Mode, ModeManager, Motion, Need
from fsw.services.monitors import (
    Monitor,
    Runs,
)
from fsw.services.tables import Tables
from fsw.services.trial import Symptom
from fsw.vehicle import Vehicle
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

# Multiples of `holding_deg` and `max_rate_deg_s`, at which a patch on trial is blamed.
_SUN_LOST, _TOO_FAST = 3.0, 2.0
# The penumbra, the air, and the error of an ephemeris that is some days old.
_SHADOW_MARGIN_KM = 100.0

ACQUISITION_TIME = Monitor(
    "acquisition_time", "s", "How long Sun Acquisition has been without the Sun", runs=Runs.SLOWLY
)


class AcquisitionTable(SunPointing, Table, name="sun_acquisition"):
    """Sun Acquisition's law, and the momentum that it leaves to Delta H."""

    holding_deg: float = real("The Sun counts as held within this", "deg", 0.1, 90)
    max_momentum_nms: float = real("More system momentum than this is unloaded", "Nms", 0, 1e4)
    max_tumble_nms: float = real(
        "So is a tumble across the Sun axis above this at entry", "Nms", 0, 1e4
    )
    confirm_s: float = real("Either must last this long", "s", 0, 600, default=7.0)
    earthshine_deg: float = real(
        "The eyes may be off by this, so the attitude's Sun is steered on if they agree within it",
        "deg",
        0,
        30,
        default=0.0,
        added=True,
    )


class SunAcquisition(Mode):
    name = SUN_ACQUISITION
    needs = (Need.RATE,)
    entered_from = (ANY_MODE,)

    def __init__(self, controls: Controls) -> None:
        self._controls = controls

    def enter(self, previous: Mode, estimate: Estimate) -> None:
        self.submode, self.motion = "acquiring", Motion.MANOEUVRE
        self.searching_s = 0.0
        self._pointer = SunPointer()
        self._damper = NutationDamper()
        self._tumbling = True
        self._too_fast_s = 0.0
        # What Delta H has just failed to unload, it would fail to unload again.
        self._may_unload = previous.name != DELTA_H

    def step(self, estimate: Estimate) -> Demand:
        controls, table = self._controls, self._controls.tables.of(AcquisitionTable)
        if (
            self._may_unload
            and self._too_fast(table, estimate)
            and controls.modes.request(DELTA_H, "too much momentum")
        ):
            return controls.modes.current.step(estimate)
        axes, search = controls.tables.of(AxesTable), self._pointer.search
        orbit = estimate.surroundings
        search.update(
            _sun_to_steer_on(estimate, table.earthshine_deg * DEGREE),
            estimate.mean_rate,
            controls.tables.of(CoarseSunTable),
            controls.clock.step_s,
            orbit is not None and orbit.shadow_clearance_km < _SHADOW_MARGIN_KM,
        )
        sun_body = search.sun_body
        holding = sun_body is not None and dot(sun_body, axes.sun) > math.cos(
            table.holding_deg * DEGREE
        )
        without_sun = "eclipse" if search.eclipsed else "searching"
        self.submode = "holding" if holding else "acquiring" if sun_body else without_sun
        self.motion = Motion.STEADY if holding else Motion.MANOEUVRE
        if holding:
            self.searching_s = 0.0
        elif not search.eclipsed:
            self.searching_s += controls.clock.step_s
        if momenta := self._damper.momenta(
            table, controls.wheels, axes.sun, sun_body, estimate.momentum_body
        ):
            return Demand(controls.wheels.torques_toward(momenta, controls.clock.period_s))
        torque = self._pointer.torque(
            table,
            axes,
            controls.tables.of(StructuralFilterTable),
            controls.tables.of(MassTable).inertia_kg_m2,
            estimate.rate,
            0.0 if controls.wheels.full_control else dot(estimate.rate, axes.sun),
            estimate.momentum_body,
            controls.clock.period_s,
        )
        return Demand(controls.wheels.torques_for(torque))

    def _too_fast(self, table: AcquisitionTable, estimate: Estimate) -> bool:
        """A saturated gyro hides momentum, which shows in the total as the wheels take it up.

        It must last, so that FDC can first drop a faulty gyro that would have thrusters fire.
        """
        controls = self._controls
        if estimate.rate_trust <= RateTrust.DISPUTED:
            self._too_fast_s = 0.0
            return False
        own = subtract(estimate.momentum_body, controls.wheels.momentum_body)
        tumble = norm(cross(own, controls.tables.of(AxesTable).sun))
        # A tachometer that is in doubt must not start the thrusters.
        momentum = own if controls.wheels.doubted else estimate.momentum_body
        proven = min(norm(momentum), norm(subtract(momentum, controls.wheels.unproven_momentum())))
        # The wheels cannot have slowed the tumble by more than this since it was first seen.
        slowed = (
            self._too_fast_s * controls.wheels.table.motor_torque_nm * len(controls.wheels.live)
        )
        self._tumbling = self._tumbling and tumble > table.max_tumble_nms - slowed
        too_fast = self._tumbling or proven > table.max_momentum_nms
        self._too_fast_s = self._too_fast_s + controls.clock.step_s if too_fast else 0.0
        return self._too_fast_s > table.confirm_s


def _sun_to_steer_on(estimate: Estimate, earthshine: float) -> Vector | None:
    """The eyes have the last word: the attitude's share fades to nothing at twice `earthshine`."""
    measured, predicted = estimate.measured_sun_body, estimate.predicted_sun_body
    if measured is None or predicted is None or not earthshine:
        return measured or predicted
    share = min(max(2 - angle_between(measured, predicted) / earthshine, 0.0), 1.0)
    return unit(add_scaled(measured, subtract(predicted, measured), share), measured)


def _patch_symptoms(modes: ModeManager) -> list[Symptom]:
    def acquiring() -> bool:
        return modes.current.name == SUN_ACQUISITION and modes.has(Need.RATE)

    def sun_lost(proven: Tables) -> float | None:
        """The angle at which braking would stop it: theta + w^2 / 2a."""
        table, sun_body = proven.of(AcquisitionTable), modes.estimate.measured_sun_body
        if sun_body is None or not acquiring():
            return None
        braking_deg = (norm(modes.estimate.rate) / DEGREE) ** 2 / (2 * table.braking_deg_s2)
        angle_deg = angle_between(proven.of(AxesTable).sun, sun_body) / DEGREE
        return (angle_deg + braking_deg) / (_SUN_LOST * table.holding_deg)

    def too_fast(proven: Tables) -> float | None:
        limit = _TOO_FAST * proven.of(AcquisitionTable).max_rate_deg_s * DEGREE
        return norm(modes.estimate.rate) / limit if acquiring() else None

    def momentum_grew(proven: Tables) -> float | None:
        """Sun Acquisition would fire thrusters at it."""
        limit = proven.of(AcquisitionTable).max_momentum_nms
        return norm(modes.estimate.momentum_body) / limit if acquiring() and limit else None

    return [
        Symptom("Sun Acquisition is losing the Sun", sun_lost),
        Symptom("Sun Acquisition is turning too fast", too_fast),
        Symptom("the momentum has grown with no thrust", momentum_grew),
    ]


def _install(vehicle: Vehicle) -> None:
    modes, mode = vehicle.modes, SunAcquisition(Controls(vehicle))
    modes.add(mode)
    vehicle.services.fdc.watch(
        {ACQUISITION_TIME: lambda: {"": mode.searching_s} if modes.current is mode else None}
    )
    vehicle.services.trial.symptoms += _patch_symptoms(modes)


PART = Part(
    _install,
    (AcquisitionTable, StructuralFilterTable),
    monitors=(ACQUISITION_TIME,),
    requires=("wheels", "protection"),
    modes=(SUN_ACQUISITION,),
    can_boot=True,
    warnings=lambda tables: loop_warnings(tables, AcquisitionTable),
)
