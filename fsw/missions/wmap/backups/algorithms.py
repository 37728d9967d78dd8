"""The backup algorithms put together, with the commands and the packet that they share."""

from fsw.maths.units import DEGREE
from fsw.maths.vectors import UNKNOWN, Z_AXIS, Vector, angle_between
from fsw.missions.wmap.backups.momentum import MomentumFilter
from fsw.missions.wmap.backups.monitors import SpinFdcTable, spin_measures
from fsw.missions.wmap.backups.one_wheel import OneWheelScience
from fsw.missions.wmap.backups.precession import ADJUST_STAGES, AdjustMomentum
from fsw.missions.wmap.backups.shots import IDLE, AbortShots
from fsw.missions.wmap.backups.spinner import Spinner
from fsw.missions.wmap.backups.two_wheel import TwoWheelScience
from fsw.missions.wmap.backups.unload import UNLOAD_STAGES, ThreeShotUnload
from fsw.missions.wmap.state import State
from fsw.modes.names import ONE_WHEEL_SCIENCE, TWO_WHEEL_SCIENCE
from fsw.services.commands import RejectedError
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
    def __init__(self, state: State) -> None:
        self._state = state
        self.unload = ThreeShotUnload(state)
        self.two_wheel = TwoWheelScience(state)
        self.one_wheel = OneWheelScience(state)
        services = state.services
        services.commands.handle(AdjustMomentum, self._adjust)
        services.commands.handle(AbortShots, self._abort)
        services.housekeeping.offer(BackupStatus, self._status)
        services.fdc.watch(SpinFdcTable, spin_measures(state))

    def _adjust(self, command: AdjustMomentum) -> None:
        mode = self._state.modes.current
        if not isinstance(mode, Spinner):
            raise RejectedError(
                f"it needs {TWO_WHEEL_SCIENCE} or {ONE_WHEEL_SCIENCE}, not {mode.name}"
            )
        mode.adjust.start(command)

    def _abort(self, command: AbortShots) -> None:
        under_way = [
            each
            for each in (self.unload, self.two_wheel.adjust, self.one_wheel.adjust)
            if each.stage != IDLE
        ]
        if not under_way:
            raise RejectedError("no unload or adjust is under way")
        for each in under_way:
            each.cancel("by command")

    def _status(self) -> BackupStatus:
        mode, momentum = self._state.modes.current, self._running_filter()
        gci, body = (momentum.gci, momentum.body) if momentum else (UNKNOWN, UNKNOWN)
        return BackupStatus(
            unload=self.unload.stage,
            adjust=mode.adjust.stage if isinstance(mode, Spinner) else IDLE,
            momentum_gci_nms=gci,
            scan_angle_deg=angle_between(Z_AXIS, body) / DEGREE,
            bias_offset_deg=angle_between(gci, self._state.attitude.ephemeris.sun_gci) / DEGREE,
        )

    def _running_filter(self) -> MomentumFilter | None:
        mode = self._state.modes.current
        if isinstance(mode, Spinner):
            return mode.momentum if mode.momentum.age_s else None
        running = self.unload.stage != IDLE and self.unload.momentum.age_s
        return self.unload.momentum if running else None
