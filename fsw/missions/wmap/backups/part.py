"""The part `backups`: the command and the packet that the backup algorithms share."""

from fsw.maths.units import DEGREE
from fsw.maths.vectors import UNKNOWN, Z_AXIS, Vector, angle_between
from fsw.missions.wmap.backups.momentum import MomentumFilter, MomentumTable
from fsw.missions.wmap.backups.precession import ADJUST_STAGES
from fsw.missions.wmap.backups.shots import (
    IDLE,
    SHOT_FIRED,
    SHOTS_CANCELLED,
    UNLOAD_STAGES,
    AbortShots,
    Shooter,
)
from fsw.missions.wmap.backups.spinner import Spinner
from fsw.missions.wmap.design_rules import require_sun_on_z
from fsw.part import Part
from fsw.services.commands import RejectedError
from fsw.services.modes import ModeManager
from fsw.vehicle import Vehicle
from tlm_cmd.declarations import Telemetry
from tlm_cmd.fields import choice, reading


class BackupStatus(Telemetry, name="backups", structure=15):
    """The backup algorithms. The momentum is their filter's, and is NaN while none runs."""

    unload: str = choice("What the three-shot unload is waiting for", UNLOAD_STAGES)
    adjust: str = choice("What Momentum Adjust is doing", ADJUST_STAGES)
    momentum_gci_nms: Vector = reading("System momentum", "Nms", shape=(3,))
    scan_angle_deg: float = reading("From +z to the momentum", "deg")
    bias_offset_deg: float = reading("From the momentum to the Sun", "deg")


class Backups:
    """The three-shot unload, if there is one, puts itself and its filter here."""

    def __init__(self, modes: ModeManager) -> None:
        self._modes = modes
        self.unload = Shooter()
        self.unload_momentum: MomentumFilter | None = None

    def abort(self, command: AbortShots) -> None:
        shooter, _ = self._running()
        if shooter.stage == IDLE:
            raise RejectedError("no unload or adjust is under way")
        shooter.cancel("by command")

    def status(self) -> BackupStatus:
        shooter, momentum = self._running()
        gci, body = (
            (momentum.gci, momentum.body) if momentum and momentum.age_s else (UNKNOWN, UNKNOWN)
        )
        return BackupStatus(
            unload=self.unload.stage,
            adjust=IDLE if shooter is self.unload else shooter.stage,
            momentum_gci_nms=gci,
            scan_angle_deg=angle_between(Z_AXIS, body) / DEGREE,
            bias_offset_deg=angle_between(gci, self._modes.estimate.sun_gci) / DEGREE,
        )

    def _running(self) -> tuple[Shooter, MomentumFilter | None]:
        mode = self._modes.current
        if isinstance(mode, Spinner):
            return mode.adjust, mode.momentum
        return self.unload, None if self.unload.stage == IDLE else self.unload_momentum


def _install(vehicle: Vehicle) -> None:
    backups = vehicle.share(Backups(vehicle.modes))
    vehicle.services.commands.handle(AbortShots, backups.abort)
    vehicle.services.housekeeping.offer(BackupStatus, backups.status)


PART = Part(
    _install,
    (MomentumTable, AbortShots, BackupStatus, SHOT_FIRED, SHOTS_CANCELLED),
    requires=("thrusters",),
    check=require_sun_on_z,
)
