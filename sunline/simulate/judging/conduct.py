"""What the flight software did of its own accord: devices dropped, modes left, thrusters fired."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from fsw.services.devices import DEVICE_DROPPED
from fsw.services.modes import MODE_CHANGED
from hal.records import device_kind
from sunline.simulate.judging.truth import Truth
from sunline.simulate.scenario.model import MODES_LOST, SOUND_DROPPED, UNPROMPTED_FIRING, FaultEntry

COUNTS = {
    SOUND_DROPPED: "Sound devices dropped",
    MODES_LOST: "Modes lost",
    UNPROMPTED_FIRING: "Thruster on-time that no command asked for (s)",
}

_DROP = re.compile(DEVICE_DROPPED.template.format(device=r"(\w+)", reason="(.*)"))
_CHANGE = re.compile(MODE_CHANGED.template.format(old=r"\w+", new=r"(\w+)", reason="(.*)"))
_BY_COMMAND, _BY_MONITOR = "by command", "monitor"
_FALLBACKS = ("sun_acquisition", "sun_spin", "hanging")
# A command takes effect, and a late pulse ends, within this many cycles.
_SETTLING_CYCLES = 3.5


class Conduct:
    """Calls `count` with a metric of COUNTS, a time and an amount.

    `prompts_s` are the times of the commands that may fire thrusters.
    """

    def __init__(
        self,
        faults: Sequence[FaultEntry],
        prompts_s: Sequence[float],
        boot_mode: str,
        period_s: float,
        count: Callable[[str, float, float], None],
    ) -> None:
        self._faulty_from_s: dict[str, float] = {}
        for fault in sorted(faults, key=lambda each: each.at_s):
            self._faulty_from_s.setdefault(fault.device, fault.at_s - period_s / 2)
            if device_kind(fault.device) == "rem":
                # Shutting the valve is how a thruster is isolated.
                self._faulty_from_s.setdefault("valve", fault.at_s - period_s / 2)
        self._leaks = [fault for fault in faults if fault.kind == "stuck_open"]
        self._prompts_s = np.array([-np.inf, *sorted(prompts_s)])
        self._boot_mode = self._mode = boot_mode
        self._settling_s = _SETTLING_CYCLES * period_s
        self._count = count
        self._changes: list[tuple[float, str, str]] = []
        # When a safe mode was last in control, a settling time ago, and the times since.
        self._safe_s = np.array([-np.inf])

    def take_event(self, time_s: float, message: str) -> None:
        if drop := _DROP.match(message):
            if drop[2] != _BY_COMMAND and time_s < self._faulty_from_s.get(drop[1], np.inf):
                self._count(SOUND_DROPPED, time_s, 1)
        elif change := _CHANGE.match(message):
            self._changes.append((time_s, change[1], change[2]))

    def take(self, truth: Truth) -> None:
        times, modes = truth["time_s"], truth.modes
        before = np.concatenate([[self._mode], modes[:-1]])
        for row in np.flatnonzero(modes != before):
            if self._is_loss(float(times[row]), str(before[row]), str(modes[row])):
                self._count(MODES_LOST, float(times[row]), 1)
        self._mode, recent_s = str(modes[-1]), times[-1] - self._settling_s
        self._changes = [change for change in self._changes if change[0] > recent_s]
        if "rem1_s" in truth.columns:
            self._judge_firing(truth)

    def _is_loss(self, time_s: float, old: str, new: str) -> bool:
        """A monitor's doing, or any uncommanded way into a safe mode but the end of an unload."""
        reasons = [
            reason
            for at_s, mode, reason in self._changes
            if mode == new and 0 <= time_s - at_s < self._settling_s
        ]
        if any(reason.startswith(_BY_MONITOR) for reason in reasons):
            return True
        if _BY_COMMAND in reasons or (old, new) == ("delta_h", self._boot_mode):
            return False
        # One that boots in Detumble climbs to these unprompted, and falls to them from above.
        return self._is_safe(new) or (new in _FALLBACKS and not self._is_safe(old))

    def _is_safe(self, mode: str) -> bool:
        return mode == self._boot_mode or mode.startswith("safehold")

    def _judge_firing(self, truth: Truth) -> None:
        """A command permits firing until a safe mode takes control."""
        times = truth["time_s"]
        safe = np.isin(
            truth.modes, [mode for mode in set(truth.modes.tolist()) if self._is_safe(mode)]
        )
        safe_s = np.concatenate([self._safe_s, times[safe]])
        last_safe_s = safe_s[np.searchsorted(safe_s, times - self._settling_s) - 1]
        self._safe_s = safe_s[np.searchsorted(safe_s, times[-1] - self._settling_s) - 1 :]
        prompt_s = self._prompts_s[np.searchsorted(self._prompts_s, times + 1e-6) - 1]
        on_times_s = truth.numbered("rem{}_s").copy()
        for leak in self._leaks:
            until_s = np.inf if leak.until_s is None else leak.until_s + self._settling_s
            leaking = (times > leak.at_s - self._settling_s) & (times < until_s)
            on_times_s[leaking, int(leak.device.removeprefix("rem")) - 1] = 0
        fired_s = on_times_s.sum(axis=1) * (prompt_s + self._settling_s <= last_safe_s)
        for row in np.flatnonzero(fired_s):
            self._count(UNPROMPTED_FIRING, float(times[row]), float(fired_s[row]))
