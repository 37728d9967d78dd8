"""Binds the HAL to a serial rig, and sets the process up for real time."""

import sys
import time
from dataclasses import dataclass

from fsw.executive.log_file import LogLimit
from fsw.executive.pacer import Pacer
from fsw.executive.reporter import COUNT_MASK, Reporter
from fsw.executive_packets import (
    CLOCK_STEPPED,
    DEVICE_COMPLAINS,
    PORT_BACK,
    PORT_LOST,
    SerialHealth,
)
from fsw.services.devices import MAX_REPORTED_DEVICES
from hal import host
from hal.bridge.client import BridgeHal
from hal.interface import Hal
from hal.serial import umbilical
from hal.serial.bindings import IoWindow, LockstepHal, MixedHal, RigHal, SystemDate, UmbilicalHal
from hal.serial.bus import Bus
from hal.serial.driver import Device
from hal.serial.ports import Ports
from sunline.describe.errors import InputError
from sunline.fly.assembly import Assembly
from sunline.fly.messages import warn
from sunline.fly.rig_guard import guarding, stop_actuators

# A real wheel keeps its torque while a hung simulator is waited for.
_BRIDGE_TIMEOUT_S = 3.0
# How long a port's thread may keep the interpreter once the cycle is due.
_SWITCH_INTERVAL_S = 0.0005
# As on Windows before Python 3.13.
_COARSE_CLOCK_S = 0.01


@dataclass(frozen=True)
class Rig:
    """A rig file, checked, as an attachment of the executive."""

    source: str
    devices: tuple[Device, ...]
    io_window: float
    log_limit: LogLimit
    earlier_log_bytes: int
    bridge: tuple[str, int] | None = None
    lockstep: bool = False
    priority: int = 0
    cpus: tuple[int, ...] = ()
    follow_clock_steps: bool = True

    def install(self, assembly: Assembly) -> None:
        period_s, reporter = assembly.boot.period_s, assembly.reporter
        if not self.lockstep:
            assembly.pacer, assembly.log_limit = Pacer(period_s), self.log_limit
            assembly.earlier_log_bytes = self.earlier_log_bytes
            self._claim_processor()
            if guard := assembly.stack.enter_context(guarding(self.devices, period_s)):
                assembly.observers.append(guard)
        ports = Ports(self.devices, period_s, lambda bus, cause: _report(reporter, bus, cause))
        self._check_opened(ports, reporter)
        assembly.stack.callback(stop_actuators, ports)
        reporter.reports.append(lambda: _health(ports, reporter))
        assembly.hal = self._hal(ports, period_s, reporter)

    def _hal(self, ports: Ports, period_s: float, reporter: Reporter) -> Hal:
        if self.bridge and self.lockstep:
            return LockstepHal(ports, BridgeHal(*self.bridge, period_s))
        if self.bridge:
            bridge = BridgeHal(*self.bridge, period_s, frame_timeout_s=_BRIDGE_TIMEOUT_S)
            return MixedHal(ports, IoWindow(self.io_window, period_s), bridge)
        date = SystemDate(
            period_s,
            lambda step_s: reporter.event(CLOCK_STEPPED, step_s=step_s),
            self.follow_clock_steps,
        )
        rig = RigHal(ports, IoWindow(self.io_window, period_s), date)
        return UmbilicalHal(rig, ports) if umbilical.NAME in ports.drivers else rig

    def _check_opened(self, ports: Ports, reporter: Reporter) -> None:
        shut = [bus for bus in ports.buses if bus.trouble]
        if shut and (self.lockstep or len(shut) == len(ports.buses)):
            raise InputError(f"{self.source}: {shut[0].settings.name}: {shut[0].trouble}")
        for bus in shut:
            _report(reporter, bus, bus.trouble)
            warn(f"{bus.settings.name}: {bus.trouble}")

    def _claim_processor(self) -> None:
        """Threads and processes that start later inherit it."""
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        host.sharpen_timers()
        if (step_s := time.get_clock_info("monotonic").resolution) > _COARSE_CLOCK_S:
            warn(
                f"this Python's clock moves in steps of {step_s * 1000:.0f} ms, so devices may "
                "time out early; use Python 3.13 or later"
            )
        try:
            self._pin()
            self._take_priority()
        except NotImplementedError as error:
            raise InputError(f"{self.source}: real_time: priority and cpus need Linux") from error

    def _pin(self) -> None:
        try:
            if self.cpus:
                host.pin_to(self.cpus)
        except OSError as error:
            usable = host.usable_cpus()
            raise InputError(f"{self.source}: real_time.cpus: choose among {usable}") from error

    def _take_priority(self) -> None:
        try:
            if self.priority:
                host.take_priority(self.priority)
        except OSError as error:
            raise InputError(
                f"{self.source}: real_time.priority: {error.strerror}; it needs `ulimit -r "
                f"{self.priority}`, or LimitRTPRIO={self.priority} in a systemd unit"
            ) from error


def _report(reporter: Reporter, bus: Bus, cause: str) -> None:
    first, last = bus.drivers[0].device.name, bus.drivers[-1].device.name
    devices = first if first == last else f"{first} to {last}"
    reporter.event(PORT_LOST if cause else PORT_BACK, devices=devices, cause=cause)


def _health(ports: Ports, reporter: Reporter) -> SerialHealth:
    for name, driver in ports.drivers.items():
        complaint, driver.health.complaint = driver.health.complaint, ""
        if complaint:
            reporter.event(DEVICE_COMPLAINS, device=name, complaint=complaint)
    names = tuple(ports.drivers)[:MAX_REPORTED_DEVICES]
    healths = [ports.drivers[name].health for name in names]
    counts = {
        key: tuple(getattr(health, key) & COUNT_MASK for health in healths)
        for key in ("samples", "failures", "bad_frames", "late_answers", "port_losses")
    }
    latencies = tuple(round(health.latency_s * 1e6) & COUNT_MASK for health in healths)
    return SerialHealth(name=names, latency_us=latencies, **counts)
