"""The part `earth_pointing`: what Nadir and Ground Target share, and the `target` packet."""

import math

from fsw.axes import AxesTable
from fsw.control.design_rules import loop_warnings
from fsw.control.targets import GroundSite, Target
from fsw.demand import Demand
from fsw.estimate import Estimate
from fsw.maths.quaternions import Quaternion, transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import UNKNOWN, Vector, angle_between, norm
from fsw.modes.controls import Controls
from fsw.modes.names import GROUND_TARGET, INERTIAL, NADIR, SUN_ACQUISITION
from fsw.modes.pointing import Pointing, WheelGains
from fsw.part import Part
from fsw.services.modes import Mode, Motion, Need
from fsw.vehicle import Vehicle
from tlm_cmd.declarations import Telemetry
from tlm_cmd.fields import reading

# A plan on a moving target is never quite at rest on it.
_ON_TARGET = 0.05 * DEGREE
# Twice the rate of the lowest orbit. Anything faster is a manoeuvre to the filter.
_STEADY_RATE = 0.14 * DEGREE
_NO_SITE = (math.nan, math.nan)


class TargetStatus(Telemetry, name="target", structure=21, period_s=5.0):
    """How the payload is pointed, by the estimate. Each number is NaN where there is none."""

    pointing_error_deg: float = reading("From the payload axis to its nadir, site or star", "deg")
    payload_sun_angle_deg: float = reading("From the payload axis to the Sun", "deg")
    elevation_deg: float = reading("Above the ground site's horizon", "deg")
    target_gci: Vector = reading("Towards its nadir, site or star", shape=(3,))
    site_deg: tuple[float, float] = reading("The site's latitude and longitude", "deg", shape=(2,))


class EarthPointing(Mode):
    """The payload follows a target, and the arrays come second, so no Sun limit applies."""

    needs: tuple[Need, ...] = (Need.ORBIT, Need.ATTITUDE, Need.RATE, Need.WHEELS)
    entered_from: tuple[str, ...] = (SUN_ACQUISITION, INERTIAL, NADIR, GROUND_TARGET)
    leads_to: tuple[str, ...] = (INERTIAL,)

    def __init__(self, controls: Controls, pointing: Pointing) -> None:
        self.controls = controls
        self.pointing = pointing

    def follow(self, target: Target) -> None:
        self.submode, self.motion = "slewing", Motion.MANOEUVRE
        self.pointing.follow(target)

    def step(self, estimate: Estimate) -> Demand:
        demand = self.pointing.on_wheels(self.controls.wheels, estimate)
        guidance = self.pointing.planner.payload_guidance
        on_target = guidance.off_target < _ON_TARGET
        self.submode = (
            "avoiding_sun" if guidance.avoiding else "tracking" if on_target else "slewing"
        )
        steady = on_target and norm(guidance.rate) < _STEADY_RATE
        self.motion = Motion.STEADY if steady else Motion.MANOEUVRE
        return demand


def _status(vehicle: Vehicle) -> TargetStatus:
    pointing, estimate = vehicle.the(Pointing), vehicle.modes.estimate
    payload, attitude = vehicle.tables.of(AxesTable).payload, estimate.q_body_from_gci
    target = pointing.planner.target if pointing.active else None
    site = target.site if isinstance(target, GroundSite) else None
    return TargetStatus(
        pointing_error_deg=_angle_deg(payload, attitude, pointing.sighted_gci),
        payload_sun_angle_deg=_angle_deg(payload, attitude, estimate.sun_gci),
        elevation_deg=target.elevation / DEGREE if isinstance(target, GroundSite) else math.nan,
        target_gci=pointing.sighted_gci or UNKNOWN,
        site_deg=(site.latitude / DEGREE, site.longitude / DEGREE) if site else _NO_SITE,
    )


def _angle_deg(axis: Vector, q_body_from_gci: Quaternion | None, to_gci: Vector | None) -> float:
    if q_body_from_gci is None or to_gci is None:
        return math.nan
    return angle_between(axis, transform(q_body_from_gci, to_gci)) / DEGREE


def _install(vehicle: Vehicle) -> None:
    vehicle.services.housekeeping.offer(TargetStatus, lambda: _status(vehicle))


PART = Part(
    _install,
    (WheelGains, TargetStatus),
    requires=("wheels", "ephemeris", "pointing", SUN_ACQUISITION),
    warnings=lambda tables: loop_warnings(tables, WheelGains),
)
