"""Monitors that set what each wheel did against what it was told to do."""

import math

from fsw.devices.wheels.drive import Wheels
from fsw.devices.wheels.table import WheelTable
from fsw.devices.wheels.torque_balance import TorqueBalance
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
# In learning times.
_RELEARNING = 10
# As a share of the top speed.
_AT_REST = 0.01
_FRICTION_MARGIN = 1.25


class WheelMonitors:
    """They also learn each wheel's torque and friction, which control then makes up for."""

    def __init__(self, services: Services, wheels: Wheels) -> None:
        self._services = services
        self._wheels = wheels
        self._table: WheelTable | None = None
        self._balances: list[TorqueBalance] = []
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
        services, wheels = self._services, self._wheels
        table, step_s, applied = wheels.table, services.clock.step_s, services.devices.applied
        if table is not self._table:
            self._table, self._balances = table, [TorqueBalance() for _ in table.names]
            self._table_suspect_until_s = 0.0
            wheels.doubted.clear()
        torque_scales = friction_scales = live_count = 0.0
        for balance, live in zip(self._balances, wheels.live, strict=True):
            if live:
                torque_scales += balance.model.torque_scale
                friction_scales += balance.model.friction_scale
                live_count += 1
        for index, name in enumerate(table.names):
            balance, change = self._balances[index], wheels.changes[index]
            torque, powered = applied.get(name, (0.0, 0.0))
            # After a skipped cycle, a wheel may have timed its command out.
            if not powered or change is None or services.clock.skipped:
                balance.interrupt()
                continue
            model, own = balance.model, float(wheels.live[index])
            others = live_count - own
            balance.update(
                table,
                torque,
                wheels.momenta[index],
                change,
                step_s,
                (torque_scales - own * model.torque_scale) / others if others else 1.0,
                (friction_scales - own * model.friction_scale) / others if others else 1.0,
            )
            wheels.torque_scales[index] = model.compensated_torque_scale
            wheels.friction_scales[index] = model.compensated_friction_scale
            if balance.excess_nm > 0 or balance.step_nm > table.motor_torque_nm:
                self._suspect(name)
        devices = services.devices
        if wheels.wild or devices.disbelieved:
            for name in wheels.wild:
                self._suspect(name)
            devices.disbelieved = frozenset(wheels.wild)
        if wheels.doubted:
            self._clear_suspects()

    def _wheel_response(self) -> Finding:
        """Names a wheel that has changed, or has far more friction than its table allows."""
        if self._services.modes.current.motion is not Motion.STEADY:
            return None
        table = self._wheels.table
        most_friction = _FRICTION_MARGIN * table.friction_tolerance
        return {
            name: max(balance.departure, balance.model.least_friction_scale / most_friction)
            for name, balance in zip(table.names, self._balances, strict=True)
        }

    def _reason_to_keep(self, name: str) -> str | None:
        running_away = self._balances[self._wheels.table.names.index(name)].runaway_nm > 0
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

    def _suspect(self, name: str) -> None:
        until_s = self._services.clock.elapsed_s + self._wheels.table.friction_learning_s
        self._wheels.doubted[name] = until_s

    def _clear_suspects(self) -> None:
        """A wheel that is out of use cannot prove its tachometer, except by coming to rest."""
        wheels, doubted = self._wheels, self._wheels.doubted
        rest = _AT_REST * wheels.table.max_momentum_nms
        for name, momentum, live in zip(
            wheels.table.names, wheels.momenta, wheels.live, strict=True
        ):
            if doubted.get(name, math.inf) < self._services.clock.elapsed_s and (
                live or abs(momentum) < rest
            ):
                del doubted[name]

    def _start_afresh(self, device: str) -> None:
        if self._table is not None and device in self._table.names:
            self._balances[self._table.names.index(device)] = TorqueBalance()
            self._kept.discard(device)
            self._wheels.doubted.pop(device, None)

    def _wheel_torque(self) -> Finding:
        worst, second, blamed = 0.0, 0.0, -1
        for index, balance in enumerate(self._balances):
            if balance.excess_nm > worst:
                worst, second, blamed = balance.excess_nm, worst, index
            elif balance.excess_nm > second:
                second = balance.excess_nm
        if blamed < 0:
            self._shared_cycles = 0
            return {}
        clock, table = self._services.clock, self._wheels.table
        shared = second > _SHARED_ABOVE * worst
        self._shared_cycles = self._shared_cycles + 1 if shared else 0
        if self._shared_cycles >= _SHARED_CYCLES:
            self._table_suspect_until_s = clock.elapsed_s + _RELEARNING * table.friction_learning_s
        # Until the wheels have been learnt anew, the busiest shows a shared symptom by itself.
        if clock.elapsed_s < self._table_suspect_until_s:
            shared = shared or self._balances[blamed].runaway_nm <= 0
        name = table.names[blamed]
        if name in self._kept and not shared:
            return {name: self._balances[blamed].runaway_nm}
        return {"" if shared else name: worst}

    def _wheel_tach(self) -> Finding:
        steps = {
            name: balance.step_nm
            for name, balance in zip(self._wheels.table.names, self._balances, strict=True)
            if balance.step_nm
        }
        if not steps:
            return steps
        torque = self._services.modes.estimate.unmodelled_torque
        if torque is None:
            return None
        # A step within the cycle is half in that cycle's mean rate.
        return {name: min(step, 2 * norm(torque)) for name, step in steps.items()}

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
