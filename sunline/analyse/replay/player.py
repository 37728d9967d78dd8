"""The executive, flown against a recording in place of devices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from fsw.executive.executive import Executive
from fsw.executive.main_link import NO_REPLY, Delivery, InProcessMain, Reply
from fsw.executive.recording import (
    Recorded,
    RecordedCycle,
    RecordedEnd,
    RecordedGap,
    RecordedStart,
    RecordingError,
    digest_of,
)
from fsw.flight_software import FlightSoftware
from fsw.handover import Boot, Request
from hal.bridge.frames import encode_actuators
from hal.records import ActuatorFrame, SensorFrame
from sunline.analyse.replay.differences import Difference, differences
from sunline.analyse.replay.logged_downlink import LoggedDownlink
from sunline.analyse.replay.rounding import Rounding
from tlm_cmd.dictionary import Dictionary


class Divergence(NamedTuple):
    """With no `differences`, the downlink differs and the telemetry log lacks what was sent."""

    number: int
    tick: int
    differences: list[Difference]


@dataclass
class Replay:
    """`first` is the first output of any kind to differ, and `first_command` the first command.

    Neither counts a difference that `rounding` explains.
    `dropped` are cycles missing from the log. `closed` is whether its last record was reached.
    """

    cycles: int = 0
    first: Divergence | None = None
    first_command: Divergence | None = None
    dropped: range = range(0)
    closed: bool = False
    rounding: Rounding = field(default_factory=Rounding)


def replay(
    software: FlightSoftware,
    boot: Boot,
    records: Iterator[Recorded],
    logged: LoggedDownlink | None = None,
) -> Replay:
    """It stops at a gap, or once a command differs, since the recorded motion no longer follows."""
    devices = _RecordedDevices(software.dictionary, records, logged)
    Executive(software, boot, devices, _RecordedMain(software, devices)).run()
    return devices.result


class _RecordedDevices:
    cycle: RecordedCycle

    def __init__(
        self, dictionary: Dictionary, records: Iterator[Recorded], logged: LoggedDownlink | None
    ) -> None:
        self._dictionary = dictionary
        self._logged = logged
        self._records = records
        self.result = Replay()

    def read(self, tick: int) -> SensorFrame | None:
        result = self.result
        record = None if result.first_command else next(self._records, None)
        if isinstance(record, RecordedCycle):
            self.cycle = record
            return record.frame
        if isinstance(record, RecordedStart):
            raise RecordingError(f"the records are out of order after cycle {result.cycles}")
        if isinstance(record, RecordedGap):
            result.dropped = record.cycles
        result.closed = isinstance(record, RecordedEnd)
        return None

    def write(self, frame: ActuatorFrame) -> None:
        result, cycle = self.result, self.cycle
        result.cycles += 1
        commands = self._compare(ActuatorFrame(cycle.commands), ActuatorFrame(frame.commands))
        if result.first is None:
            packets = self._compare_downlink(frame.downlink)
            if commands or packets != []:
                result.first = Divergence(
                    cycle.number, cycle.frame.tick, commands + (packets or [])
                )
                result.first_command = result.first if commands else None
        elif commands:
            result.first_command = Divergence(cycle.number, cycle.frame.tick, commands)

    def _compare_downlink(self, downlink: Sequence[bytes]) -> list[Difference] | None:
        """None if it differs from packets that are not to be had."""
        recorded = self.cycle.downlink
        if recorded is None and self._logged:
            # The log is followed even while all is the same, so as not to lose the place.
            recorded = self._logged.take(self.cycle.digest)
        if recorded is None:
            return [] if digest_of(downlink) == self.cycle.digest else None
        return self._compare(ActuatorFrame({}, recorded), ActuatorFrame({}, downlink))

    def _compare(self, recorded: ActuatorFrame, replayed: ActuatorFrame) -> list[Difference]:
        if encode_actuators(recorded) == encode_actuators(replayed):
            return []
        rounding = self.result.rounding
        found = differences(self._dictionary, recorded, replayed, rounding.explains)
        if not found:
            rounding.note(self.cycle.number)
        return found

    def close(self) -> None:
        """There is nothing to leave idle."""


class _RecordedMain(InProcessMain):
    """A core that answered late has still stepped. One that was never asked has not."""

    def __init__(self, software: FlightSoftware, devices: _RecordedDevices) -> None:
        super().__init__(software)
        self._devices = devices

    def exchange(self, request: Request) -> Reply:
        delivery = self._devices.cycle.delivery
        if delivery is Delivery.UNDELIVERED:
            return NO_REPLY
        reply = super().exchange(request)
        return reply if delivery is Delivery.ANSWERED else Reply(delivery)
