"""Observing Mode: slew to the cone, spin up, and scan."""

import cmath
import math
from itertools import pairwise

from fsw.control.design_rules import wheel_load
from fsw.control.goals import Cone, RsrHold, Stop
from fsw.control.slew_limits import SlewTable
from fsw.control.tilt_twist import Pose
from fsw.demand import Demand
from fsw.devices.gyros import GyroTable
from fsw.devices.wheels.table import WheelTable
from fsw.estimate import Estimate
from fsw.maths.quaternions import from_euler_313
from fsw.maths.units import DEGREE
from fsw.maths.vectors import angle_between, norm, scale, subtract
from fsw.missions.wmap.design_rules import require_sun_on_z
from fsw.missions.wmap.names import OBSERVING
from fsw.modes.controls import Controls
from fsw.modes.names import INERTIAL
from fsw.modes.pointing import Pointing
from fsw.modes.slews import Slews
from fsw.part import Part
from fsw.services.modes import Mode, Motion, Need
from fsw.services.monitors import Finding, Monitor, Runs
from fsw.services.rules import require
from fsw.services.tables import Tables
from fsw.vehicle import Vehicle
from tlm_cmd.declarations import Command, Table
from tlm_cmd.fields import real

_SCAN_PHASES = 24

SCAN_MOMENTUM = Monitor(
    "scan_momentum", "Nms", "System momentum across +z, in the scan", runs=Runs.SLOWLY
)


class ScanTable(Table, name="scan"):
    """The science scan, as 3-1-3 Euler angles from the RSR frame. It follows a change smoothly."""

    sun_angle_deg: float = real("Half angle of the cone", "deg", 1, 90)
    spin_rate_deg_s: float = real("Rate about +z", "deg/s", -60, 60)
    precession_rate_deg_s: float = real("Rate of +z about the Sun line", "deg/s", -10, 10)
    max_momentum_nms: float = real("Entry is refused with more than this across +z", "Nms", 0, 1000)


class SlewToScanStart(Command, name="slew_to_scan_start", service=130, subtype=5):
    """Slew to the stored attitude on the scan's cone: Euler angles (0, Sun angle, 0)."""


class Observing(Mode):
    name = OBSERVING
    needs = (Need.ATTITUDE, Need.RATE, Need.WHEELS)
    entered_from = leads_to = (INERTIAL,)
    keeps_sun = follows_plan = True

    def __init__(self, controls: Controls, pointing: Pointing) -> None:
        self._controls = controls
        self._pointing = pointing

    def obstacle(self, estimate: Estimate) -> str | None:
        return _momentum_obstacle(self._controls.tables.of(ScanTable), estimate)

    def enter(self, previous: Mode, estimate: Estimate) -> None:
        self.submode, self.motion = "slewing", Motion.MANOEUVRE
        self._azimuth = cmath.phase(self._pointing.pose(estimate).tilt)
        self._cone: Cone | None = None
        self._scan: ScanTable | None = None

    def leave(self) -> None:
        self._pointing.aim(Stop())

    def step(self, estimate: Estimate) -> Demand:
        scan: ScanTable = self._controls.tables[ScanTable]
        if scan is not self._scan:
            self._aim(scan)
        demand = self._pointing.on_wheels(self._controls.wheels, estimate)
        if not self._pointing.planner.arrived:
            self.submode = "spinning_up" if self.submode == "spinning_up" else "slewing"
        elif self._cone is None:
            self._cone, self.submode = Cone(self._azimuth), "spinning_up"
            self._aim(scan)
        else:
            self.submode = "scanning"
        scanning = self.submode == "scanning"
        self.motion = Motion.STEADY if scanning else Motion.MANOEUVRE
        return demand

    def _aim(self, scan: ScanTable) -> None:
        self._scan, sun_angle = scan, scan.sun_angle_deg * DEGREE
        if self._cone is None:
            start = Pose(cmath.rect(sun_angle, self._azimuth), 0.0)
            self._pointing.aim(RsrHold(start, free_twist=True))
            return
        self._cone.sun_angle = sun_angle
        self._cone.spin_rate = scan.spin_rate_deg_s * DEGREE
        self._cone.precession_rate = scan.precession_rate_deg_s * DEGREE
        self._pointing.aim(self._cone)


def _momentum_obstacle(scan: ScanTable, estimate: Estimate) -> str | None:
    """Momentum across +z must pass from wheel to wheel at the spin rate, which takes torque."""
    momentum, sun_body = estimate.momentum_body, estimate.sun_body
    from_sun_line = math.pi / 2 if sun_body is None else angle_between(momentum, sun_body)
    widest = min(from_sun_line, math.pi - from_sun_line) + scan.sun_angle_deg * DEGREE
    across = norm(momentum) * math.sin(min(widest, math.pi / 2))
    if across <= scan.max_momentum_nms:
        return None
    most = scan.max_momentum_nms
    return f"{across:.1f} Nms would lie across +z, and the scan holds {most:g}; unload first"


def _install(vehicle: Vehicle) -> None:
    services, modes, slews = vehicle.services, vehicle.modes, vehicle.the(Slews)

    def to_scan_start(command: SlewToScanStart) -> None:
        slews.to_rsr(from_euler_313(0.0, vehicle.tables.of(ScanTable).sun_angle_deg * DEGREE, 0.0))

    def momentum_across_z() -> Finding:
        x, y, _ = modes.estimate.momentum_body
        return {"": norm((x, y, 0.0))} if modes.current.name == OBSERVING else None

    modes.add(Observing(Controls(vehicle), vehicle.the(Pointing)))
    services.commands.handle(SlewToScanStart, to_scan_start)
    services.fdc.watch({SCAN_MOMENTUM: momentum_across_z})


def _check(tables: Tables) -> None:
    require_sun_on_z(tables)
    cone_deg, limit_deg = tables.of(ScanTable).sun_angle_deg, tables.of(SlewTable).sun_limit_deg
    require(
        cone_deg < limit_deg,
        "scan.sun_angle_deg",
        f"a cone of {cone_deg:g} deg is not inside slew.sun_limit_deg, which is {limit_deg:g}",
    )


def _scan_warnings(tables: Tables) -> list[str]:
    scan, wheels = tables.of(ScanTable), tables.of(WheelTable)
    tilt, precession = scan.sun_angle_deg * DEGREE, scan.precession_rate_deg_s * DEGREE
    twist_rate = precession + scan.spin_rate_deg_s * DEGREE
    step = math.tau / _SCAN_PHASES
    rates = [
        Pose(tilt, n * step, 1j * precession * tilt, twist_rate).body_rate()
        for n in range(_SCAN_PHASES + 1)
    ]
    per_second = scan.spin_rate_deg_s * DEGREE / step
    momentum = max(wheel_load(tables, rate) for rate in rates)
    torque = max(wheel_load(tables, scale(subtract(b, a), per_second)) for a, b in pairwise(rates))
    warnings = []
    if momentum > wheels.max_momentum_nms:
        warnings.append(
            f"the scan needs {momentum:.3g} Nms in a wheel that holds {wheels.max_momentum_nms:g}"
        )
    if (torque := torque + wheels.friction.at(momentum)) > wheels.torque_limit_nm:
        warnings.append(
            f"the scan needs {torque:.3g} Nm from a wheel limited to {wheels.torque_limit_nm:g}"
        )
    if max(map(abs, rates[0])) >= tables.of(GyroTable).saturation:
        warnings.append("the scan would saturate the gyros")
    return warnings


PART = Part(
    _install,
    (ScanTable, SlewToScanStart),
    monitors=(SCAN_MOMENTUM,),
    requires=(INERTIAL,),
    modes=(OBSERVING,),
    check=_check,
    warnings=_scan_warnings,
)
