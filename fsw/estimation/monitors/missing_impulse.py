"""Finds a thruster whose short pulses do not come, each too small to notice by itself."""

from fsw.devices.thrusters.drive import Thrusters, ThrusterTable
from fsw.maths.vectors import ZERO, Vector, add_scaled, dot, norm, scale, unit

_MEMORY_S = 20.0
# Of its torque, a sound thruster may seem to put this share on any axis, if the inertia is off.
_CROSS_AXIS_SHARE = 0.07
_LATE_CYCLES = 1.5


class MissingImpulse:
    """Fading sums of the on-times, and of the impulse that the model did not predict.

    In such a sum a pulse's delay and the structure's ringing count only at the end.
    """

    def __init__(self) -> None:
        self._on_times_s: list[float] = []
        self._unmodelled = ZERO
        self._excused = 0.0

    def clear(self) -> None:
        if self._on_times_s:
            self._on_times_s, self._unmodelled, self._excused = [], ZERO, 0.0

    def update(
        self,
        table: ThrusterTable,
        thrusters: Thrusters,
        torque: Vector,
        excused_nm: float,
        step_s: float,
    ) -> tuple[str, float]:
        """The thruster that most falls short of a sound one, and by how many Nms."""
        if not self._on_times_s:
            if not thrusters.fired:
                return "", 0.0
            self._on_times_s = [0.0] * len(table.names)
            # Pulses from before the sums begin may yet act, or be shown, within them.
            for spread in thrusters.spreads:
                self._excused += _LATE_CYCLES * norm(spread.torque) * step_s * spread.pending
        kept = max(1 - step_s / _MEMORY_S, 0.0)
        latest = thrusters.on_times_s or [0.0] * len(table.names)
        self._on_times_s = [kept * s + on for s, on in zip(self._on_times_s, latest, strict=True)]
        self._unmodelled = add_scaled(scale(self._unmodelled, kept), torque, step_s)
        self._excused = kept * self._excused + excused_nm * step_s
        if max(self._on_times_s) < 0.1 * table.pulse_s:
            self.clear()
            return "", 0.0
        along, excused = unit(self._unmodelled), self._excused
        for each, on_s in zip(table.torques, self._on_times_s, strict=True):
            share = table.force_tolerance * abs(dot(each, along)) + _CROSS_AXIS_SHARE * norm(each)
            excused += share * on_s
        for spread in thrusters.spreads:
            excused += abs(dot(spread.torque, along)) * step_s * spread.pending
        suspect, most = "", 0.0
        for name, each, on_s in zip(table.names, table.torques, self._on_times_s, strict=True):
            missing = min(-dot(self._unmodelled, unit(each)) - excused, norm(each) * on_s)
            if missing > most:
                suspect, most = name, missing
        return suspect, most
