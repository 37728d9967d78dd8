"""Ground Target: the payload on a site through each pass, and the arrays on the Sun between."""

from fsw.control.targets import GroundSite
from fsw.demand import Demand
from fsw.devices.trackers import TrackerTable
from fsw.environment.earth import Site
from fsw.estimate import Estimate
from fsw.maths.units import DEGREE
from fsw.modes.controls import Controls
from fsw.modes.earth_pointing import EarthPointing
from fsw.modes.names import GROUND_TARGET
from fsw.modes.pointing import Pointing
from fsw.part import Part
from fsw.services.commands import RejectedError
from fsw.services.modes import Mode, SetMode
from fsw.vehicle import Vehicle
from tlm_cmd.declarations import Command, Event, Severity, Table
from tlm_cmd.fields import flag, real

SITE_ROSE = Event(210, "site_rose", Severity.INFO, "The ground site is in view")
SITE_SET = Event(211, "site_set", Severity.INFO, "The ground site is out of view")


class GroundTargetTable(Table, name="ground_target"):
    """The roll through a pass."""

    keep_tracker_clear: bool = flag(
        "Roll the arrays off the Sun, if the Earth would blind every tracker", default=True
    )
    above_limb_deg: float = real(
        "A tracker's keep-out from the limb, and 5 deg to spare", "deg", 0, 90, default=30.0
    )


class PointAtGround(Command, name="point_at_ground", service=130, subtype=14):
    """Enter Ground Target, and put the payload on a site whenever it is in view."""

    latitude_deg: float = real("North, on WGS 84", "deg", -90, 90)
    longitude_deg: float = real("East", "deg", -180, 360)
    height_m: float = real("Above the ellipsoid", "m", -500, 20000, default=0.0)


class GroundTarget(EarthPointing):
    """The site outlasts a visit, so that `set_mode` goes back to it."""

    name = GROUND_TARGET

    def __init__(self, controls: Controls, pointing: Pointing) -> None:
        super().__init__(controls, pointing)
        self._target: GroundSite | None = None
        self._in_view = False

    def point_at(self, command: PointAtGround) -> None:
        services, before = self.controls.services, self._target
        latitude, longitude = command.latitude_deg * DEGREE, command.longitude_deg * DEGREE
        self._target = GroundSite(Site(latitude, longitude, command.height_m / 1e3))
        if services.modes.current is self:
            self.enter(self, services.modes.estimate)
            return
        try:
            services.modes.command(SetMode(mode=GROUND_TARGET))
        except RejectedError:
            self._target = before
            raise
        services.fdc.rearm()

    def obstacle(self, estimate: Estimate) -> str | None:
        return None if self._target else "there is no site yet; point_at_ground gives one"

    def enter(self, previous: Mode, estimate: Estimate) -> None:
        self._in_view = False
        if self._target:
            self.follow(self._target)

    def step(self, estimate: Estimate) -> Demand:
        target = self._target
        if target:
            self._list_trackers(target)
        demand = super().step(estimate)
        if target and target.waiting:
            self.submode = "waiting"
        if target and (target.elevation >= 0) != self._in_view:
            self._in_view = not self._in_view
            self.controls.services.downlink.event(SITE_ROSE if self._in_view else SITE_SET)
        return demand

    def _list_trackers(self, target: GroundSite) -> None:
        tables, dropped = self.controls.tables, self.controls.services.devices.dropped
        table = tables.of(GroundTargetTable)
        target.above_limb = table.above_limb_deg * DEGREE
        target.boresights_body = [
            boresight
            for name, (_, boresight) in tables.of(TrackerTable).mounts.items()
            if table.keep_tracker_clear and name not in dropped
        ]


def _install(vehicle: Vehicle) -> None:
    mode = GroundTarget(Controls(vehicle), vehicle.the(Pointing))
    vehicle.modes.add(mode)
    vehicle.services.commands.handle(PointAtGround, mode.point_at)


PART = Part(
    _install,
    (GroundTargetTable, PointAtGround, SITE_ROSE, SITE_SET),
    requires=("earth_pointing",),
    modes=(GROUND_TARGET,),
)
