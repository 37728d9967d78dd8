"""The executive, flown against a recording in place of devices."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from fsw.executive.executive import Executive
from fsw.executive.main_link import NO_REPLY, Delivery, InProcessMain, Reply
from fsw.executive.recording import Recorded, RecordedCycle, RecordedStart, RecordingError
from fsw.handover import Boot, Request
from fsw.spacecraft import Spacecraft
from hal.bridge.frames import decode_actuators, encode_actuators
from hal.records import ActuatorFrame, SensorFrame


class Divergence(NamedTuple):
    number: int
    tick: int
    recorded: ActuatorFrame
    replayed: ActuatorFrame


@dataclass
class Replay:
    """`first` is the first output of any kind to differ, and `first_command` the first command.

    `dropped` are cycles missing from the log. `closed` is whether its last record was reached.
    """

    cycles: int = 0
    first: Divergence | None = None
    first_command: Divergence | None = None
    dropped: range = range(0)
    closed: bool = False


def replay(spacecraft: Spacecraft, boot: Boot, records: Iterator[Recorded]) -> Replay:
    """It stops at a gap, or once a command differs, since the recorded motion no longer follows."""
    devices = _RecordedDevices(records)
    Executive(spacecraft, boot, devices, _RecordedMain(spacecraft, devices)).run()
    return devices.result


class _RecordedDevices:
    cycle: RecordedCycle

    def __init__(self, records: Iterator[Recorded]) -> None:
        self._records = records
        self.result = Replay()

    def read(self, tick: int) -> SensorFrame | None:
        result = self.result
        record = None if result.first_command else next(self._records, None)
        if record is None:
            return None
        if isinstance(record, RecordedStart) or record[0] < result.cycles:
            raise RecordingError(f"the records are out of order after cycle {result.cycles}")
        result.dropped = range(result.cycles, record[0])
        if not isinstance(record, RecordedCycle):
            result.closed = True
            return None
        self.cycle = record
        return None if result.dropped else record.frame

    def write(self, frame: ActuatorFrame) -> None:
        result, cycle = self.result, self.cycle
        result.cycles += 1
        if encode_actuators(frame) != cycle.outputs:
            recorded = decode_actuators(cycle.outputs)
            divergence = Divergence(cycle.number, cycle.frame.tick, recorded, frame)
            result.first = result.first or divergence
            if recorded.commands != frame.commands:
                result.first_command = divergence

    def close(self) -> None:
        """There is nothing to leave idle."""


class _RecordedMain(InProcessMain):
    """A core that answered late has still stepped. One that was never asked has not."""

    def __init__(self, spacecraft: Spacecraft, devices: _RecordedDevices) -> None:
        super().__init__(spacecraft)
        self._devices = devices

    def exchange(self, request: Request) -> Reply:
        delivery = self._devices.cycle.delivery
        if delivery is Delivery.UNDELIVERED:
            return NO_REPLY
        reply = super().exchange(request)
        return reply if delivery is Delivery.ANSWERED else Reply(delivery)
