"""Watching gravity fill the wheels: the mass centre, a warning in good time, and a packet."""

import math

from fsw.devices.wheels.drive import Wheels
from fsw.environment.lab import LabTable
from fsw.estimate import Estimate, RateTrust
from fsw.estimation.lab.mass_centre import MassCentre
from fsw.mass import MassTable
from fsw.maths.quaternions import transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import UNKNOWN, ZERO, Vector, norm, scale, wrap
from fsw.modes.lab.platform import PlatformTable, level_frame
from fsw.modes.names import HANGING, INERTIAL
from fsw.services.context import Services
from tlm_cmd.declarations import Event, Severity, Telemetry
from tlm_cmd.fields import reading

WHEELS_FILLING = Event(
    240,
    "wheels_filling",
    Severity.LOW,
    "Gravity's {torque_nm:.2g} Nm fills {wheel} in {left_s:.0f} s: tilt less, or balance it",
)

_MICROMETRES = 1e6
# A reading of the momentum is good to this share of a wheel's top speed.
_MOMENTUM_NOISE = 2e-3
# The warning is given again once the time left has been this many times the warning's.
_WARN_AGAIN = 2.0


class BalanceStatus(Telemetry, name="balance", structure=40, period_s=1.0):
    """The platform on its bearing."""

    yaw_deg: float = reading("About the vertical, anticlockwise from above", "deg")
    tilt_deg: float = reading("From level", "deg")
    mass_centre_um: Vector = reading("From the pivot, in the body frame", "um", shape=(3,))
    mass_centre_sigma_um: Vector = reading(
        "Its height is learnt only from a change of tilt", "um", shape=(3,)
    )
    gravity_torque_nm: Vector = reading("At this attitude", "Nm", shape=(3,))
    wheels_full_in_s: float = reading("If this attitude were held", "s")


class Balance:
    def __init__(self, services: Services, wheels: Wheels) -> None:
        self._services = services
        self._wheels = wheels
        self._centre = MassCentre()
        self._torque = ZERO
        self._attitude_starts = 0
        self._warned = False

    def update(self, estimate: Estimate) -> None:
        """Runs before the mode, and ends the pointing while the wheels can still damp a swing."""
        self._learn(estimate)
        services, table = self._services, self._services.tables.of(PlatformTable)
        if services.modes.current.name != INERTIAL:
            self._warned = False
        elif full := self.full_wheel():
            services.modes.force(HANGING, f"{full} is full")
        elif self._centre.known:
            left_s, wheel = self._first_to_fill()
            if left_s < table.warning_s and not self._warned:
                torque_nm = norm(self._torque)
                services.downlink.event(
                    WHEELS_FILLING, torque_nm=torque_nm, wheel=wheel, left_s=left_s
                )
            self._warned = left_s < table.warning_s * (_WARN_AGAIN if self._warned else 1.0)

    def full_wheel(self) -> str | None:
        """One whose tachometer is in doubt is left to the monitors."""
        wheels, full = self._wheels, self._full_nms()
        for name, momentum in zip(wheels.table.names, wheels.momenta, strict=True):
            if abs(momentum) >= full and name not in wheels.doubted:
                return name
        return None

    def status(self) -> BalanceStatus:
        tables, centre = self._services.tables, self._centre
        q = self._services.modes.estimate.q_body_from_gci
        pose = level_frame(tables.of(LabTable), tables.of(PlatformTable)).pose(q) if q else None
        known = centre.known and pose is not None
        left_s = self._first_to_fill()[0] if known else math.inf
        return BalanceStatus(
            yaw_deg=wrap(pose.twist) / DEGREE if pose else math.nan,
            tilt_deg=abs(pose.tilt) / DEGREE if pose else math.nan,
            mass_centre_um=scale(centre.offset_m, _MICROMETRES) if known else UNKNOWN,
            mass_centre_sigma_um=scale(centre.sigma_m, _MICROMETRES) if known else UNKNOWN,
            gravity_torque_nm=self._torque if known else UNKNOWN,
            wheels_full_in_s=left_s if left_s < math.inf else math.nan,
        )

    def _learn(self, estimate: Estimate) -> None:
        tables, centre, q = self._services.tables, self._centre, estimate.q_body_from_gci
        jumped = estimate.attitude_starts != self._attitude_starts
        self._attitude_starts = estimate.attitude_starts
        if q is None or jumped or estimate.rate_trust is not RateTrust.SOUND:
            centre.interrupt()
            return
        mass, gravity = tables.of(MassTable), transform(q, tables.of(LabTable).gravity_m_s2)
        noise_nms = _MOMENTUM_NOISE * self._wheels.table.max_momentum_nms
        step_s = self._services.clock.step_s
        centre.update(mass, estimate.rate, estimate.momentum_body, gravity, noise_nms, step_s)
        self._torque = centre.torque(mass, gravity)

    def _full_nms(self) -> float:
        share = self._services.tables.of(PlatformTable).full_share
        return share * self._wheels.table.max_momentum_nms

    def _first_to_fill(self) -> tuple[float, str]:
        wheels, full, first = self._wheels, self._full_nms(), (math.inf, "")
        for name, momentum, torque in zip(
            wheels.table.names, wheels.momenta, wheels.split(self._torque), strict=True
        ):
            if torque:
                first = min(
                    first, (max((math.copysign(full, torque) - momentum) / torque, 0.0), name)
                )
        return first
