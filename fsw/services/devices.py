"""Which devices are in use, and how well each is answering."""

import math
from collections.abc import Callable, Sequence

from fsw.services.commands import CommandRouter, RejectedError
from fsw.services.downlink import Downlink
from hal.records import MAX_NAME_BYTES, Commands, Samples, device_kind
from tlm_cmd.declarations import Command, Event, Severity, Telemetry
from tlm_cmd.fields import choice, integer, text, unknown_name

MAX_REPORTED_DEVICES = 48
DEVICE_STATES = ("ok", "invalid", "silent", "dropped")


class DropDevice(Command, name="drop_device", service=131, subtype=1):
    """Stop using a device. A dropped wheel is powered off."""

    device: str = text("Device name, such as `ast2`", MAX_NAME_BYTES)


class RestoreDevice(Command, name="restore_device", service=131, subtype=2):
    """Use a dropped device again. Restoring `valve` opens it."""

    device: str = text("Device name", MAX_NAME_BYTES)


class DeviceHealth(Telemetry, name="devices", structure=3):
    """The state of each device that the tables describe."""

    name: tuple[str, ...] = text("Device name", MAX_NAME_BYTES, up_to=MAX_REPORTED_DEVICES)
    state: tuple[str, ...] = choice("In this cycle", DEVICE_STATES, up_to=MAX_REPORTED_DEVICES)
    silences: tuple[int, ...] = integer("Cycles without an answer", up_to=MAX_REPORTED_DEVICES)


DEVICE_DROPPED = Event(30, "device_dropped", Severity.MEDIUM, "Dropped {device}: {reason}")
DEVICE_RESTORED = Event(31, "device_restored", Severity.INFO, "Restored {device}: {reason}")
DEVICE_KEPT = Event(
    170, "device_kept", Severity.MEDIUM, "Kept {device} in spite of {reason}: {why}"
)


class Devices:
    """`answers` holds every finite sample of this cycle; `samples` only those fit for use.

    `applied` is what the actuators were told in the last cycle. `disbelieved` names those whose
    readings are known to be false, which Safehold could not tell on taking over.
    `set_aside` names those kept powered but out of use, with True if only until they answer.
    `reasons_to_keep` says, for a kind, why dropping one would leave the spacecraft no better off.
    """

    def __init__(
        self, commands: CommandRouter, downlink: Downlink, dropped: frozenset[str]
    ) -> None:
        self._downlink = downlink
        self._silences: dict[str, int] = {}
        self.names: list[str] = []
        self._expected: frozenset[str] = frozenset()
        self.dropped = dropped
        self.silent: frozenset[str] = frozenset()
        self.disbelieved: frozenset[str] = frozenset()
        self.applied: Commands = {}
        self.answers: Samples = {}
        self.samples: Samples = {}
        self.on_restore: list[Callable[[str], None]] = []
        self.set_aside: dict[str, bool] = {}
        self.reasons_to_keep: dict[str, Callable[[str], str | None]] = {}
        # Told the device and the reason: when `blame` keeps one, and after every `blame`.
        self.on_keep: list[Callable[[str, str], None]] = []
        self.on_blame: list[Callable[[str, str], None]] = []
        commands.handle(DropDevice, lambda c: self.drop(self._known(c.device), "by command"))
        commands.handle(RestoreDevice, lambda c: self.restore(self._known(c.device), "by command"))

    def expect(self, names: Sequence[str]) -> None:
        self.names, self._expected = list(names), frozenset(names)

    def screen(self, samples: Samples) -> Samples:
        self.answers = finite_samples(samples)
        self.silent = self._expected.difference(self.answers)
        for name in self.silent:
            self._silences[name] = self._silences.get(name, 0) + 1
        if self.set_aside:
            self.set_aside = {
                name: until_heard
                for name, until_heard in self.set_aside.items()
                if not until_heard or name in self.silent
            }
        self.samples = usable_samples(self.answers, self.dropped)
        return self.samples

    def others_in_use(self, device: str) -> list[str]:
        """Of the same kind."""
        kind = device_kind(device)
        return [
            n for n in self.names if device_kind(n) == kind and n not in {device, *self.dropped}
        ]

    def blame(self, suspect: str, reason: str) -> None:
        """FDC's response `drop`: drop the device, unless that would make things worse."""
        if why := self._reason_to_keep(suspect):
            self._downlink.event(
                DEVICE_KEPT, device=suspect or "every device", reason=reason, why=why
            )
            for listener in self.on_keep:
                listener(suspect, reason)
        else:
            self.drop(suspect, reason)
        for listener in self.on_blame:
            listener(suspect, reason)

    def drop(self, name: str, reason: str) -> None:
        if name not in self.dropped:
            self.dropped |= {name}
            self._downlink.event(DEVICE_DROPPED, device=name, reason=reason)

    def restore(self, name: str, reason: str) -> None:
        self.dropped -= {name}
        self.set_aside.pop(name, None)
        self._downlink.event(DEVICE_RESTORED, device=name, reason=reason)
        for listener in self.on_restore:
            listener(name)

    def report(self) -> DeviceHealth:
        names = tuple(self.names[:MAX_REPORTED_DEVICES])
        return DeviceHealth(
            name=names,
            state=tuple([self._state(name) for name in names]),
            silences=tuple([self._silences.get(name, 0) for name in names]),
        )

    def _reason_to_keep(self, suspect: str) -> str | None:
        if not suspect:
            return "no one device accounts for it, so check the tables"
        if suspect in self.silent and self.silent.intersection(self.others_in_use(suspect)):
            return "others are silent too, so their link is the likelier cause"
        own_reason = self.reasons_to_keep.get(device_kind(suspect))
        return own_reason(suspect) if own_reason else None

    def _state(self, name: str) -> str:
        if name in self.dropped:
            return "dropped"
        return "ok" if name in self.samples else "silent" if name in self.silent else "invalid"

    def _known(self, name: str) -> str:
        if name not in self.names:
            raise RejectedError(unknown_name("device", name, self.names))
        return name


# No device reads this high, and squares of what is below it cannot overflow.
_LARGEST_READING = 1e30


def finite_samples(samples: Samples) -> Samples:
    """The one gate that keeps NaN, infinity and absurd magnitudes out of flight code."""
    if _are_finite(samples):
        return samples.copy()
    return {name: sample for name, sample in samples.items() if _are_finite({name: sample})}


def _are_finite(samples: Samples) -> bool:
    numbers: list[float] = []
    for sample in samples.values():
        numbers.extend(sample.values)
        numbers.append(sample.age_s)
    return math.hypot(*numbers) < _LARGEST_READING


def _are_valid(samples: Samples) -> bool:
    for sample in samples.values():  # noqa: SIM110 (spares each cycle a generator)
        if not sample.valid:
            return False
    return True


def usable_samples(samples: Samples, dropped: frozenset[str]) -> Samples:
    if not dropped and _are_valid(samples):
        return samples
    return {
        name: sample for name, sample in samples.items() if sample.valid and name not in dropped
    }
