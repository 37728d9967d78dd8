"""One-wheel science (O'Donnell et al.): spin up about +z, pulse the momentum round to the Sun, and
hold the nutation angle with the wheel."""

import math
from collections.abc import Sequence

from fsw.control.slew_limits import SlewTable
from fsw.estimate import Estimate
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Z_AXIS, Vector, norm
from fsw.missions.wmap.backups.chart import Chart
from fsw.missions.wmap.backups.cone import ConeLaw
from fsw.missions.wmap.backups.inertia_fit import InertiaFit
from fsw.missions.wmap.backups.one_wheel_law import Limits, OneWheelLaw
from fsw.missions.wmap.backups.spin_up import BiasTable
from fsw.missions.wmap.backups.spinner import ALIGNING, CONING, Spinner
from fsw.missions.wmap.backups.sun_hold import ThrusterSunHold
from fsw.missions.wmap.names import ONE_WHEEL_SCIENCE, THRUSTER_SUN_HOLD, TWO_WHEEL_SCIENCE
from fsw.modes.controls import Controls
from fsw.modes.names import SUN_ACQUISITION, THRUSTER_INERTIAL
from fsw.part import Part
from fsw.services.modes import Mode
from fsw.services.rules import require
from fsw.vehicle import Vehicle
from tlm_cmd.declarations import Event, Severity, Table
from tlm_cmd.fields import real

# A wheel with less than this share of its axis across +z can do little for the nutation.
_LEAST_SHARE_ACROSS_Z = 0.2
# Thrusters need this much of the Sun limit to stop the spin.
_BRAKING_MARGIN = 1 * DEGREE
_UNUSED = "Not used; it keeps its place in the table"

BIAS_PARKED = Event(
    125,
    "bias_parked",
    Severity.MEDIUM,
    "The bias is held at one place on the cone: going round would stray {stray:.1f} deg from it",
)


class OneWheelTable(ConeLaw, Table, name="one_wheel"):
    """One-wheel science. Its cone is about the momentum."""

    blind_within_deg: float = real(_UNUSED, "deg", 0, 80, default=0.0, vacant=True)
    blind_margin_deg: float = real(_UNUSED, "deg", 0, 10, default=0.0, vacant=True)
    blind_dip_gain: float = real(_UNUSED, "", 0, 10, default=0.0, vacant=True)
    blind_dip_deg: float = real(_UNUSED, "deg", 0, 10, default=0.0, vacant=True)
    blind_time_s: float = real("Time constant of the approach to a parking place", "s", 1, 3600)
    blind_gain: float = real(_UNUSED, "", 0, 100, default=0.0, vacant=True)
    align_deg: float = real("Shots begin when the bias is this far from the Sun", "deg", 0.01, 180)
    widest_sun_deg: float = real("Until it is near, the cone narrows to keep to this", "deg", 1, 90)
    most_stray_deg: float = real(
        "The bias is parked if going round would stray further from the cone",
        "deg",
        0,
        30,
        default=1.0,
        added=True,
    )
    start_within_deg: float = real(
        "Thrusters first bring the Sun this near +z", "deg", 1, 90, default=5.0, added=True
    )

    def check(self) -> None:
        require(self.cone_deg < self.widest_sun_deg, "cone_deg", "must be below widest_sun_deg")


class OneWheelScience(Spinner):
    name = ONE_WHEEL_SCIENCE
    entered_from = (SUN_ACQUISITION, THRUSTER_INERTIAL, TWO_WHEEL_SCIENCE)

    def __init__(self, controls: Controls) -> None:
        super().__init__(controls)
        self._fit = InertiaFit(controls)
        controls.services.devices.on_blame.append(self._leave_if_last_wheel)

    def enter(self, previous: Mode, estimate: Estimate) -> None:
        super().enter(previous, estimate)
        self._fit.restart()
        self._cone = self._narrowest_cone = 0.0
        self._law = OneWheelLaw()
        self._told_of_parking = False

    def wheels_obstacle(self) -> str | None:
        return None if self._able_wheels() else "no wheel in use can tilt +z; restore one first"

    def _able_wheels(self) -> list[int]:
        """The indices of those that will do. The first works, until FDC takes it out of use."""
        wheels = self._controls.wheels
        return [
            index
            for index, (x, y, _) in enumerate(wheels.table.unit_axes)
            if wheels.live[index] and math.hypot(x, y) > _LEAST_SHARE_ACROSS_Z
        ]

    def _leave_if_last_wheel(self, suspect: str, reason: str) -> None:
        """FDC has blamed a device. If this finds no way out, `spin_wheels_lost` trips next."""
        controls, devices = self._controls, self._controls.services.devices
        if controls.modes.current is not self:
            return
        # `wheels.live` shows the loss only from the end of this cycle.
        names = [controls.wheels.table.names[index] for index in self._able_wheels()]
        if all(name in devices.dropped or name in devices.set_aside for name in names):
            controls.modes.request(THRUSTER_SUN_HOLD, reason)

    def _despinning_mode(self) -> str:
        """Thruster Inertial times out to the wheels, and it takes two to point."""
        return THRUSTER_INERTIAL if sum(self._controls.wheels.live) > 1 else THRUSTER_SUN_HOLD

    def _spin_up_axis(self, sun_body: Vector) -> Vector:
        return Z_AXIS

    def _needs_alignment(self) -> bool:
        limit = self._controls.tables.of(OneWheelTable).align_deg * DEGREE
        return self.submode == ALIGNING or self.bias_offset > limit

    def _start_within_deg(self, table: BiasTable) -> float:
        return min(table.start_within_deg, self._controls.tables.of(OneWheelTable).start_within_deg)

    def _measure(self, estimate: Estimate) -> None:
        super()._measure(estimate)
        self._fit.update(estimate)

    def _reason_to_give_up(self, estimate: Estimate) -> str | None:
        """The fit is believed only once the Sun angle has in fact grown.

        Safehold would keep the bias, and on such a body would lose the Sun with it.
        """
        tables, sun_angle = self._controls.tables, estimate.sun_angle or 0.0
        table = tables.of(OneWheelTable)
        cone, widest = table.cone_deg * DEGREE, (table.cone_deg + table.most_stray_deg) * DEGREE
        last_chance = tables.of(SlewTable).sun_limit_deg * DEGREE - _BRAKING_MARGIN
        impossible = self._narrowest_cone > widest and sun_angle > cone
        slipping = self._narrowest_cone > 0.5 * cone and sun_angle > last_chance
        if not (impossible or slipping):
            return None
        narrowest_deg = self._narrowest_cone / DEGREE
        return f"this wheel can hold this body on no cone under {narrowest_deg:.0f} deg"

    def _wheel_momenta(self, sun_body: Vector, rest: Sequence[float]) -> list[float]:
        controls, table = self._controls, self._controls.tables.of(OneWheelTable)
        momentum, able, momenta = self._fit.momentum_body, self._able_wheels(), list(rest)
        if not able:
            return momenta
        index, full = able[0], table.cone_deg * DEGREE
        axis = controls.wheels.table.unit_axes[index]
        chart = Chart(self._fit.inverse_inertia, axis, norm(momentum), full)
        self._narrowest_cone = chart.balance_angle(chart.nearest_balance())
        # Each shot still to come may widen the cone by as much as it turns the bias.
        room = max(table.widest_sun_deg * DEGREE - 2 * self.bias_offset, 0.0)
        opened = self._cone + table.max_opening_deg_s * DEGREE * controls.clock.step_s
        self._cone = min(full, room, opened)
        limit = table.wheel_limit_nms(controls)
        limits = Limits(
            limit,
            limit / controls.wheels.table.torque_limit_nm + controls.clock.period_s,
            table.settling_time_s,
            table.blind_time_s,
            table.most_stray_deg * DEGREE,
        )
        opening = self._cone == opened or self.submode != CONING
        momenta[index] = self._law.wheel_momentum(chart, limits, momentum, self._cone, opening)
        if not (opening or self._law.circulating or self._told_of_parking):
            self._told_of_parking = True
            controls.services.downlink.event(BIAS_PARKED, stray=self._law.stray / DEGREE)
        return momenta


def _install(vehicle: Vehicle) -> None:
    controls = Controls(vehicle)
    vehicle.modes.add(OneWheelScience(controls))
    vehicle.modes.add(ThrusterSunHold(controls))


PART = Part(
    _install,
    (OneWheelTable, BIAS_PARKED),
    requires=("spinning",),
    modes=(ONE_WHEEL_SCIENCE, THRUSTER_SUN_HOLD),
    hazardous=True,
)
