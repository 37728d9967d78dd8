"""Monitors that set what each wheel did against what it was told to do."""

from fsw.devices.wheels.balances import Balances
from fsw.devices.wheels.drive import Wheels
from fsw.maths.vectors import norm
from fsw.services.context import Services
from fsw.services.modes import Motion, Need
from fsw.services.monitors import REPORT_ONLY, Finding, Measure, Monitor, Rule

WHEEL_TORQUE = Monitor("wheel_torque", "Nm", "Mean torque beyond what a healthy wheel could give")
WHEEL_TACH = Monitor("wheel_tach", "Nm", "A tachometer's step that the body did not feel")
WHEEL_WILD = Monitor("wheel_wild", "", "1 for a tachometer that has leapt too far to be believed")
WHEEL_SPEED = Monitor(
    "wheel_speed", "", "Share of its top speed, for a wheel that must be refused its torque"
)
WHEEL_RESPONSE = Monitor(
    "wheel_response",
    "",
    "A wheel's distance from its learnt behaviour, over the most expected",
    rule=Rule(1, 2, REPORT_ONLY),
)

MONITORS: tuple[Monitor, ...] = (WHEEL_TORQUE, WHEEL_TACH, WHEEL_WILD, WHEEL_SPEED, WHEEL_RESPONSE)

# A second wheel shares a symptom if it shows this much of it.
_SHARED_ABOVE = 0.2
_SHARED_CYCLES = 3
# After a shared symptom, the table is suspect for this many times `friction_learning_s`.
_RELEARNING = 10
# Learnt friction is reported beyond this many times `friction_tolerance`.
_FRICTION_MARGIN = 1.25


class WheelMonitors:
    """They also say when a wheel is better kept than dropped."""

    def __init__(self, services: Services, wheels: Wheels) -> None:
        self._services = services
        self._wheels = wheels
        self._balances = Balances(wheels, services.devices, services.clock)
        self._kept: set[str] = set()
        self._shared_cycles = 0
        self._table_suspect_until_s = 0.0
        services.devices.on_restore.append(self._start_afresh)
        services.devices.on_keep.append(self._keep)
        services.devices.reasons_to_keep["rwa"] = self._reason_to_keep

    def measures(self) -> dict[Monitor, Measure]:
        return {
            WHEEL_TORQUE: self._wheel_torque,
            WHEEL_TACH: self._wheel_tach,
            WHEEL_WILD: self._wheel_wild,
            WHEEL_SPEED: self._wheel_speed,
            WHEEL_RESPONSE: self._wheel_response,
        }

    def update(self) -> None:
        if self._wheels.table is not self._balances.table:
            self._table_suspect_until_s = 0.0
        self._balances.update()

    def _wheel_torque(self) -> Finding:
        worst, second, blamed = 0.0, 0.0, ""
        for name, balance in self._balances.by_wheel.items():
            if balance.excess_nm > worst:
                worst, second, blamed = balance.excess_nm, worst, name
            elif balance.excess_nm > second:
                second = balance.excess_nm
        if not blamed:
            self._shared_cycles = 0
            return {}
        clock, table = self._services.clock, self._wheels.table
        shared = second > _SHARED_ABOVE * worst
        self._shared_cycles = self._shared_cycles + 1 if shared else 0
        if self._shared_cycles >= _SHARED_CYCLES:
            self._table_suspect_until_s = clock.elapsed_s + _RELEARNING * table.friction_learning_s
        runaway_nm = self._balances.by_wheel[blamed].runaway_nm
        # Until the wheels have been learnt anew, the busiest shows a shared symptom by itself.
        if clock.elapsed_s < self._table_suspect_until_s:
            shared = shared or runaway_nm <= 0
        if shared:
            return {"": worst}
        return {blamed: runaway_nm if blamed in self._kept else worst}

    def _wheel_tach(self) -> Finding:
        torque, finding = self._services.modes.estimate.unmodelled_torque, {}
        for name, balance in self._balances.by_wheel.items():
            if balance.step_nm:
                if torque is None:
                    return None
                # A step within the cycle is half in that cycle's mean rate.
                finding[name] = min(balance.step_nm, 2 * norm(torque))
        return finding

    def _wheel_wild(self) -> Finding:
        wheels = self._wheels
        if not wheels.wild:
            return {}
        wild = [name for name in wheels.wild if wheels.live[wheels.table.names.index(name)]]
        return {"": 1.0} if len(wild) > 1 else dict.fromkeys(wild, 1.0)

    def _wheel_speed(self) -> Finding:
        """Stale in a mode that already does all that the response would."""
        wheels = self._wheels
        if Need.ATTITUDE not in self._services.modes.current.needs:
            return None
        if not wheels.saturated:
            return {}
        table = wheels.table
        return {
            name: abs(momentum) / table.max_momentum_nms
            for name, momentum, refused in zip(
                table.names, wheels.momenta, wheels.at_ceiling, strict=True
            )
            if refused
        }

    def _wheel_response(self) -> Finding:
        """Names a wheel that has changed, or has far more friction than its table allows."""
        if self._services.modes.current.motion is not Motion.STEADY:
            return None
        most_friction, finding = _FRICTION_MARGIN * self._wheels.table.friction_tolerance, {}
        for name, balance in self._balances.by_wheel.items():
            friction = balance.model.least_friction_scale / most_friction
            finding[name] = friction if friction > balance.departure else balance.departure
        return finding

    def _reason_to_keep(self, name: str) -> str | None:
        running_away = self._balances.by_wheel[name].runaway_nm > 0
        if sum(self._wheels.live) <= 2 and not running_away:
            return "the last two wheels lose power only for running away"
        return None

    def _keep(self, name: str, reason: str) -> None:
        """The wheel keeps its power. From now on only a runaway counts against it."""
        if name not in self._wheels.table.names:
            return
        devices = self._services.devices
        silent = name in devices.silent
        if not silent:
            self._kept.add(name)
        # A mode that counts on the wheel must learn of its loss. Any other makes do with it.
        if silent or Need.ATTITUDE in self._services.modes.current.needs:
            devices.set_aside[name] = silent

    def _start_afresh(self, device: str) -> None:
        if device in self._balances.by_wheel:
            self._balances.start_afresh(device)
            self._kept.discard(device)
