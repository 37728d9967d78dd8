"""Observing Mode: slew to the cone, spin up, and scan."""

import cmath
import math

from fsw.control.goals import Cone, RsrHold
from fsw.control.tilt_twist import Pose
from fsw.estimation.attitude import Motion
from fsw.maths.units import DEGREE
from fsw.maths.vectors import angle_between, norm
from fsw.missions.wmap.backups.unload import ThreeShotUnload
from fsw.missions.wmap.state import Demand, State, WmapMode
from fsw.modes.names import OBSERVING
from fsw.modes.pointing import WheelGains
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real


class ScanTable(Table, name="scan"):
    """The science scan, as 3-1-3 Euler angles from the RSR frame. It follows a change smoothly."""

    sun_angle_deg: float = real("Half angle of the cone", "deg", 1, 90)
    spin_rate_deg_s: float = real("Rate about +z", "deg/s", -60, 60)
    precession_rate_deg_s: float = real("Rate of +z about the Sun line", "deg/s", -10, 10)
    max_momentum_nms: float = real("Entry is refused with more than this across +z", "Nms", 0, 1000)


class Observing(WmapMode):
    name = OBSERVING
    needs_all_axes = True

    def __init__(self, state: State, unload: ThreeShotUnload) -> None:
        super().__init__(state)
        self._unload = unload

    def enter(self, previous: str) -> None:
        self.submode, self.motion = "slewing", Motion.MANOEUVRE
        self._azimuth = cmath.phase(self.state.pointing.pose().tilt)
        self._cone: Cone | None = None
        self._scan: ScanTable | None = None

    def leave(self) -> None:
        self._unload.cancel("the mode changed")

    def step(self) -> Demand:
        pointing, wheels = self.state.pointing, self.state.wheels
        scan: ScanTable = self.state.tables[ScanTable]
        if scan is not self._scan:
            self._aim(scan)
        torque = pointing.torque(WheelGains, wheels.saturated)
        if not pointing.guidance.arrived:
            self.submode = "spinning_up" if self.submode == "spinning_up" else "slewing"
        elif self._cone is None:
            self._cone, self.submode = Cone(self._azimuth), "spinning_up"
            self._aim(scan)
        else:
            self.submode = "scanning"
        scanning = self.submode == "scanning"
        self.motion = Motion.STEADY if scanning else Motion.MANOEUVRE
        shot = self._unload.on_times_s(scanning, scan.precession_rate_deg_s)
        return Demand(wheels.torques_for(torque), shot)

    def _aim(self, scan: ScanTable) -> None:
        self._scan, sun_angle = scan, scan.sun_angle_deg * DEGREE
        if self._cone is None:
            start = Pose(cmath.rect(sun_angle, self._azimuth), 0.0)
            self.state.pointing.aim(RsrHold(start, free_twist=True))
            return
        self._cone.sun_angle = sun_angle
        self._cone.spin_rate = scan.spin_rate_deg_s * DEGREE
        self._cone.precession_rate = scan.precession_rate_deg_s * DEGREE
        self.state.pointing.aim(self._cone)


def scan_momentum_obstacle(state: State) -> str | None:
    """Momentum across +z must pass from wheel to wheel at the spin rate, which takes torque."""
    scan, momentum, sun_body = (
        state.tables.of(ScanTable),
        state.rates.momentum_body,
        state.sun_body(),
    )
    from_sun_line = math.pi / 2 if sun_body is None else angle_between(momentum, sun_body)
    widest = min(from_sun_line, math.pi - from_sun_line) + scan.sun_angle_deg * DEGREE
    across = norm(momentum) * math.sin(min(widest, math.pi / 2))
    if across <= scan.max_momentum_nms:
        return None
    most = scan.max_momentum_nms
    return f"{across:.1f} Nms would lie across +z, and the scan holds {most:g}; unload first"
