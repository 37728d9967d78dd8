"""The mode manager: which mode is in control, and which may follow it."""

from collections.abc import Callable, Iterable, Mapping
from typing import Generic, TypeVar

from fsw.services.commands import RejectedError
from fsw.services.downlink import Downlink
from tlm_cmd.declarations import Command, Event, Severity
from tlm_cmd.fields import text, unknown_name

ANY_MODE = "*"

Demand = TypeVar("Demand")

# A guard returns what stands in the way of a transition, or None if nothing does.
Guard = Callable[[], str | None]
Transitions = Mapping[tuple[str, str], tuple[Guard, ...]]


class SetMode(Command, name="set_mode", service=130, subtype=1):
    """Change the control mode. Naming the present mode changes nothing."""

    mode: str = text("The new mode")


MODE_CHANGED = Event(20, "mode_changed", Severity.INFO, "Mode {old} to {new}: {reason}")


class Mode(Generic[Demand]):
    """One way to control the spacecraft. `step` says what the actuators should do this cycle."""

    name: str
    submode = ""

    def enter(self, previous: str) -> None:
        """Forget the last visit."""

    def leave(self) -> None:
        """Cancel whatever was commanded for this visit."""

    def step(self) -> Demand:
        raise NotImplementedError


class ModeManager(Generic[Demand]):
    def __init__(self, downlink: Downlink) -> None:
        self._downlink = downlink
        self._modes: dict[str, Mode[Demand]] = {}
        self._transitions: dict[tuple[str, str], tuple[Guard, ...]] = {}
        self.current: Mode[Demand]

    def add(self, modes: Iterable[Mode[Demand]], transitions: Transitions) -> None:
        self._modes |= {mode.name: mode for mode in modes}
        self._transitions |= transitions

    def start(self, name: str) -> None:
        self.current = self._modes[name]
        self.current.enter("")

    def resume(self, name: str, previous: str, reason: str) -> None:
        """After a restart: the boot mode never flew, so the change is from the last that did."""
        self.current.leave()
        self.current = self._modes[name]
        if previous != name:
            self._downlink.event(MODE_CHANGED, old=previous, new=name, reason=reason)
        self.current.enter(previous)

    def obstacle(self, name: str) -> str | None:
        """Why the mode cannot be entered now, or None if it can."""
        if name not in self._modes:
            return unknown_name("mode", name, self._modes)
        guards = self._guards(self.current.name, name)
        if guards is None:
            sources = [source for source, target in self._transitions if target == name]
            return f"{name} is entered from {' or '.join(sources)}, not from {self.current.name}"
        return next(filter(None, (guard() for guard in guards)), None)

    def request(self, name: str, reason: str) -> bool:
        """Enter the mode if the transition table allows it. True if it is now in control."""
        if name != self.current.name:
            if self.obstacle(name):
                return False
            self.current.leave()
            previous, self.current = self.current.name, self._modes[name]
            self._downlink.event(MODE_CHANGED, old=previous, new=name, reason=reason)
            self.current.enter(previous)
        return True

    def command(self, command: SetMode) -> None:
        if not self.request(command.mode, "by command"):
            raise RejectedError(self.obstacle(command.mode))

    def step(self) -> Demand:
        return self.current.step()

    def _guards(self, source: str, target: str) -> tuple[Guard, ...] | None:
        return self._transitions.get((source, target), self._transitions.get((ANY_MODE, target)))
