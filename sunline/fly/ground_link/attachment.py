"""Joins the ground link to an executive."""

import ipaddress
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from fsw.executive.executive import Cycle
from fsw.executive.recent_events import RecentEvents, asks_for_events
from fsw.executive.reporter import Reporter
from fsw.executive.state_folder import StateError
from fsw.executive_packets import EarlierEvent
from fsw.services.commands import commands_per_cycle
from fsw.services.link import UPLINK_REFUSED
from hal.serial.line import PortError, PortSettings
from sunline.describe.errors import InputError
from sunline.fly.assembly import Assembly
from sunline.fly.ground_link.gate import Gate, Lock
from sunline.fly.ground_link.radio import RadioPort
from sunline.fly.ground_link.replay_guard import ReplayGuard
from sunline.fly.ground_link.udp import UdpPort, resolve
from sunline.fly.messages import say


class _Port(Protocol):
    dropped: int

    def send(self, packets: Sequence[bytes]) -> None:
        """Never blocks."""


@dataclass(frozen=True)
class GroundLinkAttachment:
    """With a key, its counter is kept in `state`, which the store has locked."""

    listen: tuple[str, int]
    key: bytes | None = field(default=None, repr=False)
    state: Path | None = None
    radio: str | None = None
    radio_baud: int = 115200

    def __post_init__(self) -> None:
        if self.key is not None and self.state is None:
            raise InputError("--key: needs --state DIR, to remember which commands it has seen")
        self._permitted_address()

    def install(self, assembly: Assembly) -> None:
        gate = Gate(commands_per_cycle(assembly.boot.period_s), self._lock(assembly))
        udp = self._open_udp(gate)
        assembly.stack.callback(udp.close)
        ports: list[_Port] = [udp]
        if self.radio is not None:
            try:
                radio = RadioPort(PortSettings(self.radio, self.radio_baud), gate)
            except PortError as error:
                raise InputError(f"--radio: {self.radio}: {error}") from error
            assembly.stack.callback(radio.close)
            ports.append(radio)
        downlink = _Downlink(ports, gate, assembly.reporter, assembly.recent_events)
        assembly.uplinks.append(gate)
        assembly.observers.append(downlink)
        assembly.local_downlink.append(lambda packet: downlink.send([packet]))
        assembly.counters["uplink_drops"] = lambda: gate.dropped
        assembly.counters["uplink_refusals"] = lambda: gate.refused
        assembly.counters["downlink_drops"] = lambda: sum(port.dropped for port in ports)
        host, port = udp.address
        say(f"Ground link: {f'[{host}]' if ':' in host else host}:{port}")

    def _permitted_address(self) -> tuple[int, Any]:
        """The name is resolved here, so that what is judged is what gets bound."""
        host, port = self.listen
        family, address = resolve(host, port, f"--listen: {host}")
        if self.key is None and not ipaddress.ip_address(address[0]).is_loopback:
            raise InputError(f"--listen: {host} is beyond loopback, so it needs --key FILE")
        return family, address

    def _open_udp(self, gate: Gate) -> UdpPort:
        try:
            return UdpPort(*self._permitted_address(), gate)
        except OSError as error:
            host, port = self.listen
            raise InputError(
                f"--listen: {host}:{port}: {error.strerror}; give another, or port 0 for any"
            ) from error

    def _lock(self, assembly: Assembly) -> Lock | None:
        if self.key is None or self.state is None:
            return None
        try:
            guard = ReplayGuard(self.state, self.key)
        except StateError as error:
            raise InputError(f"--state: {error}") from error
        assembly.stack.callback(guard.close)
        return Lock(self.key, guard)


class _Downlink:
    def __init__(
        self, ports: Sequence[_Port], gate: Gate, reporter: Reporter, events: RecentEvents
    ) -> None:
        self._events = events
        self._ports = ports
        self._gate = gate
        self._reporter = reporter
        self._refusals_reported = 0

    def observe(self, cycle: Cycle) -> None:
        gate, answer = self._gate, cycle.reply.answer
        if answer is not None:
            gate.time_s = cycle.frame.time_s + answer.clock_offset_s
        if any(map(asks_for_events, cycle.frame.uplink)):
            for packet in self._events.packets:
                self._reporter.send(EarlierEvent(packet=packet))
        self.send(cycle.actuators.downlink)
        if gate.refused != self._refusals_reported:
            self._refusals_reported = gate.refused
            self._reporter.event(UPLINK_REFUSED, reason=gate.last_refusal)

    def send(self, packets: Sequence[bytes]) -> None:
        for port in self._ports:
            port.send(packets)
