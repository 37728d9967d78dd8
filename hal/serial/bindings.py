"""The HAL bound to serial ports: alone, beside a simulator, or in lockstep with emulators."""

import time
from collections.abc import Callable

from hal.interface import Hal
from hal.records import ActuatorFrame, SensorFrame
from hal.serial import umbilical
from hal.serial.bus import Job
from hal.serial.ports import Ports, RollCall

# In lockstep an answer is sure to come, so only a dead simulator is given up on.
_LOCKSTEP_PATIENCE_S = 60.0
# Slewing moves the monotonic clock too, so only a step or a stall parts the two by this much.
_STEP_S = 0.25
_USABLE_SHARE, _LEAST_COMMANDING_SHARE = 0.95, 0.1
# What reading and the wait for the main process may take between them.
SHARE_BEFORE_COMMANDING = _USABLE_SHARE - _LEAST_COMMANDING_SHARE


class SystemDate:
    """The date of each tick. It is free of jitter, and follows the system clock's steps."""

    def __init__(
        self,
        period_s: float,
        on_step: Callable[[float], None],
        follow_steps: bool = True,
        offset_s: Callable[[], float] = lambda: time.time() - time.monotonic(),
    ) -> None:
        self._period_s = period_s
        self._on_step = on_step
        self._follow_steps = follow_steps
        self._read_offset_s = offset_s
        self._offset_s = offset_s()
        self._origin: float | None = None

    def at(self, tick: int) -> float:
        if self._origin is None:
            self._origin = time.monotonic() - tick * self._period_s
        # Read twice, since a stall between the two clocks' readings looks like a step.
        step_s = min((self._read_offset_s() - self._offset_s for _ in range(2)), key=abs)
        if self._follow_steps and abs(step_s) > _STEP_S:
            self._offset_s += step_s
            self._on_step(step_s)
        return self._offset_s + self._origin + tick * self._period_s


class IoWindow:
    """Reading has `share` of a cycle. Commanding has as much again, or what is left if less."""

    def __init__(self, share: float, period_s: float) -> None:
        self._length_s = share * period_s
        self._period_s = period_s
        self._began = 0.0

    def for_reading_s(self) -> float:
        self._began = time.monotonic()
        return self._length_s

    def for_commanding_s(self) -> float:
        left_s = self._began + _USABLE_SHARE * self._period_s - time.monotonic()
        return min(self._length_s, max(left_s, _LEAST_COMMANDING_SHARE * self._period_s))


class RigHal:
    """Real time, with nothing but the ports."""

    def __init__(self, ports: Ports, window: IoWindow, date: SystemDate) -> None:
        self._ports = ports
        self._window = window
        self._date = date

    def read(self, tick: int) -> SensorFrame | None:
        return SensorFrame(
            tick, self._date.at(tick), self._ports.read(self._window.for_reading_s())
        )

    def write(self, frame: ActuatorFrame) -> None:
        self._ports.write(frame.commands, self._window.for_commanding_s())

    def close(self) -> None:
        self._ports.close()


class UmbilicalHal:
    """A rig that a real-time simulator serves. It gives the date, and any device not on a port."""

    def __init__(self, rig: RigHal, ports: Ports) -> None:
        driver = ports.drivers[umbilical.NAME]
        assert isinstance(driver, umbilical.Umbilical)
        self._rig = rig
        self._ports = ports
        self._driver = driver
        self._bus = next(bus for bus in ports.buses if driver in bus.drivers)
        self._tick = 0
        self._epoch_s: float | None = None

    def read(self, tick: int) -> SensorFrame | None:
        driver, frame = self._driver, self._rig.read(tick)
        if frame is None or driver.scenario_over:
            return None
        self._tick, samples = tick, dict(frame.samples)
        if samples.pop(umbilical.NAME, None) and driver.frame:
            self._epoch_s = driver.frame.time_s - tick * driver.period_s
            samples |= driver.frame.samples
        time_s = frame.time_s if self._epoch_s is None else self._epoch_s + tick * driver.period_s
        uplink = [driver.uplink.popleft() for _ in range(len(driver.uplink))]
        return SensorFrame(tick, time_s, samples, uplink)

    def write(self, frame: ActuatorFrame) -> None:
        """The simulator steps on the closing message, so it follows the devices' commands."""
        self._rig.write(frame)
        driver, tick = self._driver, self._tick
        others = {n: v for n, v in frame.commands.items() if n not in self._ports.drivers}
        driver.downlink += frame.downlink
        deadline = time.monotonic() + 0.5 * driver.period_s
        self._bus.submit(
            Job(
                [driver],
                lambda _, line: driver.close_cycle(line, tick, others),
                deadline,
                patient=True,
            )
        )

    def close(self) -> None:
        self._rig.close()


class MixedHal:
    """Real devices in a simulated spacecraft. The simulated twin of each gets its commands too."""

    def __init__(self, ports: Ports, window: IoWindow, bridge: Hal) -> None:
        self._ports = ports
        self._window = window
        self._bridge = bridge

    def read(self, tick: int) -> SensorFrame | None:
        frame = self._bridge.read(tick)
        if frame is None:
            return None
        simulated = {n: s for n, s in frame.samples.items() if n not in self._ports.drivers}
        real = self._ports.read(self._window.for_reading_s(), self._roll_call(frame))
        return frame._replace(samples=simulated | real)

    def write(self, frame: ActuatorFrame) -> None:
        self._ports.write(frame.commands, self._window.for_commanding_s(), self._roll_call(None))
        self._bridge.write(frame)

    def close(self) -> None:
        try:
            self._ports.close()
        finally:
            self._bridge.close()

    def _roll_call(self, frame: SensorFrame | None) -> RollCall | None:
        return None


class LockstepHal(MixedHal):
    """Emulated devices, with no timeout that a loaded machine could trip.

    The bridge's sample for a device on a port says only that it will answer, and how many bytes
    it has streamed. Its values come over the port.
    """

    def __init__(self, ports: Ports, bridge: Hal) -> None:
        super().__init__(ports, IoWindow(0.5, 2 * _LOCKSTEP_PATIENCE_S), bridge)
        self._present: RollCall = {}

    def _roll_call(self, frame: SensorFrame | None) -> RollCall:
        if frame is not None:
            named = self._ports.drivers.keys() & frame.samples.keys()
            self._present = {name: int(frame.samples[name].values[0]) for name in named}
        return self._present
