"""The mode manager: which mode is in control, and which may follow it."""

import enum
from collections.abc import Callable

from fsw.demand import Demand
from fsw.estimate import Estimate, RateTrust
from fsw.services.commands import RejectedError
from fsw.services.downlink import Downlink
from tlm_cmd.declarations import Command, Event, Severity
from tlm_cmd.fields import text, unknown_name

ANY_MODE = "*"


class SetMode(Command, name="set_mode", service=130, subtype=1):
    """Change the control mode. Naming the present mode changes nothing."""

    mode: str = text("The new mode")


MODE_CHANGED = Event(20, "mode_changed", Severity.INFO, "Mode {old} to {new}: {reason}")


class Need(enum.Enum):
    """What a mode cannot fly without. Each value is the refusal when it is lacking."""

    RATE = "no sensor gives the body rate"
    ATTITUDE = "there is no attitude estimate yet"
    FIELD = "no magnetometer gives the field"
    ORBIT = "there is no usable ephemeris"
    WHEELS = "the wheels in use do not control all axes"
    THRUSTERS = "the valve is shut, or thrusters are lacking"
    TORQUERS = "too few torquers are in use"


class Motion(enum.Enum):
    """What the submode is doing to the body, which decides how the filter updates."""

    STEADY = enum.auto()
    MANOEUVRE = enum.auto()
    THRUSTING = enum.auto()


class Mode:
    """One way to control the spacecraft: from an estimate to a demand.

    It is refused while one of its `needs` is lacking, and a monitor ends it when one is lost.
    It may change its `needs` and its `motion` while it flies.
    """

    name = ""
    needs: tuple[Need, ...] = ()
    entered_from: tuple[str, ...] = ()
    # Modes that may follow it, although their own `entered_from` does not list it.
    leads_to: tuple[str, ...] = ()
    # Whether FDC holds it to the Sun limit.
    keeps_sun = False
    # Modes that follow a plan hand it on to one another.
    follows_plan = False
    # Where a temporary mode entered from it goes when it ends, if not back to it.
    return_to = ""
    submode = ""
    motion = Motion.MANOEUVRE

    def obstacle(self, estimate: Estimate) -> str | None:
        """What stands in the way of entering it now, beyond its needs."""
        return None

    def enter(self, previous: "Mode", estimate: Estimate) -> None:
        """Forget the last visit."""

    def leave(self) -> None:
        """Cancel whatever was commanded for this visit."""

    def step(self, estimate: Estimate) -> Demand:
        raise NotImplementedError


class Standby(Mode):
    """The main process's stand-in for a mode that the Safehold process is flying."""

    def __init__(self, name: str) -> None:
        self.name, self.entered_from = name, (ANY_MODE,)

    def step(self, estimate: Estimate) -> Demand:
        return Demand()


class ModeManager:
    """`estimate` is the latest, by which commands and monitors are judged.

    `actuator_ready` says whether each kind of actuator can do its job. The `before_step` tasks
    run before the mode, and may ask for another. An `entry_checks` function judges a need at entry
    in the estimate's place, and gives its own reason. It sees a table patched in this very cycle.
    """

    def __init__(self, downlink: Downlink) -> None:
        self._downlink = downlink
        self._modes: dict[str, Mode] = {}
        self._entry_needs: dict[str, tuple[Need, ...]] = {}
        self.current = Mode()
        self.estimate = Estimate()
        self.actuator_ready: dict[Need, Callable[[], bool]] = {}
        self.entry_checks: dict[Need, Callable[[], str | None]] = {}
        self.before_step: list[Callable[[Estimate], None]] = []
        self.on_leave: list[Callable[[], None]] = []
        self.sun_limit_waived: Callable[[], bool] = lambda: False

    def add(self, mode: Mode) -> None:
        self._modes[mode.name], self._entry_needs[mode.name] = mode, mode.needs

    @property
    def installed(self) -> list[Mode]:
        return list(self._modes.values())

    def start(self, name: str) -> None:
        self.current = self._modes[name]
        self.current.enter(Mode(), self.estimate)

    def resume(self, name: str, previous: str, reason: str) -> None:
        """After a restart: the boot mode never flew, so the change is from the last that did."""
        self.current.leave()
        if previous != name:
            self._downlink.event(MODE_CHANGED, old=previous, new=name, reason=reason)
        self.start(name)

    def has(self, need: Need) -> bool:
        estimate = self.estimate
        if need is Need.RATE:
            return estimate.rate_trust is not RateTrust.NONE
        if need is Need.ATTITUDE:
            return estimate.q_body_from_gci is not None
        if need is Need.FIELD:
            return estimate.field_body is not None
        if need is Need.ORBIT:
            return estimate.surroundings is not None
        is_ready = self.actuator_ready.get(need)
        return is_ready is not None and is_ready()

    def sources(self, name: str) -> list[str]:
        """The modes that this one may follow."""
        listed = self._modes[name].entered_from
        return [
            source
            for source, mode in self._modes.items()
            if ANY_MODE in listed or source in listed or name in mode.leads_to
        ]

    def obstacle(self, name: str) -> str | None:
        """Why the mode cannot be entered now, or None if it can."""
        if name not in self._modes:
            return unknown_name("mode", name, self._modes)
        if self.current.name not in (sources := self.sources(name)):
            return f"{name} is entered from {' or '.join(sources)}, not from {self.current.name}"
        for need in self._entry_needs[name]:
            if need in self.entry_checks:
                if reason := self.entry_checks[need]():
                    return reason
            elif not self.has(need):
                return str(need.value)
        return self._modes[name].obstacle(self.estimate)

    def request(self, name: str, reason: str) -> bool:
        """Enter the mode unless something stands in the way. True if it is now in control."""
        if name != self.current.name:
            if self.obstacle(name):
                return False
            self.force(name, reason)
        return True

    def request_first(self, names: tuple[str, ...], reason: str) -> None:
        """Enter the first of these that the spacecraft has, and can fly."""
        for name in names:
            if self.request(name, reason):
                return

    def force(self, name: str, reason: str) -> None:
        """Enter a mode whatever it lacks, for one that chooses its own next mode."""
        self.current.leave()
        for listener in self.on_leave:
            listener()
        previous, self.current = self.current, self._modes[name]
        self._downlink.event(MODE_CHANGED, old=previous.name, new=name, reason=reason)
        self.current.enter(previous, self.estimate)

    def command(self, command: SetMode) -> None:
        if not self.request(command.mode, "by command"):
            raise RejectedError(self.obstacle(command.mode))

    def control(self, estimate: Estimate) -> Demand:
        for task in self.before_step:
            task(estimate)
        return self.current.step(estimate)
