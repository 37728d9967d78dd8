"""What a serial driver is. Users' own drivers subclass these; see docs/hardware.md."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from hal.records import Sample, Values
from hal.serial.line import Line, PortSettings

DEFAULT_BAUD = 115200


@dataclass(frozen=True)
class Device:
    """One line of a rig file. `options` holds every option of its driver."""

    name: str
    driver: type["Driver"]
    port: PortSettings
    address: int | None = None
    timeout_s: float = 0.05
    options: Mapping[str, Any] = field(default_factory=dict)

    def new_driver(self, period_s: float) -> "Driver":
        return self.driver(self, period_s)


@dataclass
class Health:
    """Drivers count `bad_frames` and `late_answers`. The rest is counted for them.

    `complaint` is the last fault that the device itself reported, in words.
    """

    samples: int = 0
    failures: int = 0
    bad_frames: int = 0
    late_answers: int = 0
    port_losses: int = 0
    latency_s: float = 0.0
    complaint: str = ""


class Driver:
    """Called from its port's thread, with the line's deadline set.

    Whatever a method raises costs this device's sample or command, and nothing more.
    Building one does no I/O, and raises ValueError for a bad option.
    """

    kinds: ClassVar[tuple[str, ...]] = ()
    option_defaults: ClassVar[Mapping[str, Any]] = {}
    addressed: ClassVar[bool] = False
    # Whether the device goes idle by itself when commands stop. If not, a guard process is run.
    times_out: ClassVar[bool] = False

    # Bytes on the wire for one read, both ways. A stream gives its bytes in a second.
    wire_bytes: ClassVar[int] = 0

    def __init__(self, device: Device, period_s: float) -> None:
        self.device = device
        self.period_s = period_s
        self.health = Health()

    @classmethod
    def usual_baud(cls, options: Mapping[str, Any]) -> int:
        """For a rig file that gives none. The options are as typed, and not yet checked."""
        return DEFAULT_BAUD

    def start(self, line: Line) -> None:
        """Before the first read, and again after any that fails. It must move nothing."""

    def read(self, line: Line) -> Sample:
        raise NotImplementedError

    def write(self, line: Line, values: Values | None) -> None:
        """Called for an actuator in every cycle. None means that it has no command."""

    def stop(self, line: Line) -> None:
        """Leave an actuator idle."""
        self.write(line, None)

    def probe(self, line: Line) -> Sample:
        """A read that changes nothing."""
        return self.read(line)


class StreamDriver(Driver):
    """For a device that talks unasked. `read` sums up what `feed` was given since the last."""

    # What it reads, in words, for `sunline probe` to say when something else comes.
    expects: ClassVar[str] = ""

    def feed(self, data: bytes) -> None:
        raise NotImplementedError
