"""Sun Acquisition: the arrays to the Sun from any attitude, on a Sun sensor, a rate and wheels."""

import math

from fsw.axes import AxesTable
from fsw.control.design_rules import loop_warnings
from fsw.control.nutation import NutationDamper
from fsw.control.structural_filter import StructuralFilterTable
from fsw.control.sun_pointing import SunPointer, SunPointing
from fsw.control.sun_search import star_search_rate
from fsw.demand import Demand
from fsw.devices.coarse_sun.fit import CoarseSunTable
from fsw.devices.trackers import TrackerTable
from fsw.devices.wheels.drive import Wheels
from fsw.estimate import Estimate, RateTrust
from fsw.mass import MassTable
from fsw.maths.units import DEGREE
from fsw.maths.vectors import (
    ZERO,
    Vector,
    add_scaled,
    angle_between,
    cross,
    distance,
    dot,
    norm,
    subtract,
    unit,
)
from fsw.modes.controls import Controls
from fsw.modes.names import DELTA_H, SUN_ACQUISITION
from fsw.part import Part
from fsw.services.modes import ANY_MODE, Mode, ModeManager, Motion, Need
from fsw.services.monitors import Monitor, Runs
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
    star_search_deg_s: float = real(
        "In eclipse with no attitude and no Sun to follow, it turns this fast until a tracker sees",
        "deg/s",
        0,
        10,
        default=0.0,
        added=True,
    )


class MomentumWatch:
    """Decides, for one visit, when there is so much momentum that Delta H must unload it.

    A saturated gyro hides momentum, which shows in the total as the wheels take it up. An excess
    must last, so that FDC can first drop a faulty gyro that would have thrusters fire.
    """

    def __init__(self, wheels: Wheels) -> None:
        self._wheels = wheels
        self._tumbling = True
        self._excess_s = 0.0

    def calls_for_unload(
        self, table: AcquisitionTable, sun_axis: Vector, estimate: Estimate, step_s: float
    ) -> bool:
        if estimate.rate_trust <= RateTrust.DISPUTED:
            self._excess_s = 0.0
            return False
        wheels = self._wheels
        body_momentum = subtract(estimate.momentum_body, wheels.momentum_body)
        if self._tumbling:
            # The wheels cannot have slowed the tumble by more than this since it was first seen.
            slowed = self._excess_s * wheels.table.motor_torque_nm * len(wheels.live)
            self._tumbling = norm(cross(body_momentum, sun_axis)) > table.max_tumble_nms - slowed
        # A tachometer that is in doubt must not start the thrusters.
        momentum = body_momentum if wheels.doubted else estimate.momentum_body
        excess = self._tumbling or (
            norm(momentum) > table.max_momentum_nms
            and distance(momentum, wheels.unproven_momentum()) > table.max_momentum_nms
        )
        self._excess_s = self._excess_s + step_s if excess else 0.0
        return self._excess_s > table.confirm_s


class SunAcquisition(Mode):
    """`searching_s` is the time since the Sun was last held, less eclipses."""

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
        self._momentum = MomentumWatch(self._controls.wheels)
        has_delta_h = DELTA_H in [mode.name for mode in self._controls.modes.installed]
        # What Delta H has just failed to unload, it would fail to unload again.
        self._may_unload = has_delta_h and previous.name != DELTA_H

    def step(self, estimate: Estimate) -> Demand:
        controls = self._controls
        tables, clock, wheels = controls.tables, controls.clock, controls.wheels
        table, axes = tables.of(AcquisitionTable), tables.of(AxesTable)
        if (
            self._may_unload
            and self._momentum.calls_for_unload(table, axes.sun, estimate, clock.step_s)
            and controls.modes.request(DELTA_H, "too much momentum")
        ):
            return controls.modes.current.step(estimate)
        sun_body = self._follow_sun(table, axes, estimate)
        momenta = self._damper.momenta(table, wheels, axes.sun, sun_body, estimate.momentum_body)
        if momenta:
            return Demand(wheels.torques_toward(momenta, clock.period_s))
        torque = self._pointer.torque(
            table,
            axes,
            tables.of(StructuralFilterTable),
            tables.of(MassTable).inertia_kg_m2,
            estimate.rate,
            0.0 if wheels.full_control else dot(estimate.rate, axes.sun),
            estimate.momentum_body,
            clock.period_s,
        )
        return Demand(wheels.torques_for(torque))

    def _follow_sun(
        self, table: AcquisitionTable, axes: AxesTable, estimate: Estimate
    ) -> Vector | None:
        """Update the search and the submode, and give the Sun as seen or remembered."""
        search, orbit = self._pointer.search, estimate.surroundings
        step_s = self._controls.clock.step_s
        search.update(
            _sun_to_steer_on(estimate, table.earthshine_deg * DEGREE),
            estimate.mean_rate,
            self._controls.tables.of(CoarseSunTable),
            step_s,
            orbit is not None and orbit.shadow_clearance_km < _SHADOW_MARGIN_KM,
        )
        sun_body = search.sun_body
        if sun_body is None and search.eclipsed:
            search.rate_in_eclipse = self._star_search_rate(table, estimate)
        if sun_body is not None and dot(sun_body, axes.sun) > math.cos(table.holding_deg * DEGREE):
            self.submode, self.motion, self.searching_s = "holding", Motion.STEADY, 0.0
            return sun_body
        self.submode = "acquiring" if sun_body else "eclipse" if search.eclipsed else "searching"
        self.motion = Motion.MANOEUVRE
        if not search.eclipsed:
            self.searching_s += step_s
        return sun_body

    def _star_search_rate(self, table: AcquisitionTable, estimate: Estimate) -> Vector:
        dropped = self._controls.services.devices.dropped
        if estimate.rate_from_gyros:
            for name, (_, boresight) in self._controls.tables.of(TrackerTable).mounts.items():
                if name not in dropped:
                    return star_search_rate(boresight, table.star_search_deg_s * DEGREE)
        return ZERO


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
