"""The two ends of the HAL: what the executive calls, and what a simulator offers."""

from typing import Protocol

from hal.records import ActuatorFrame, SensorFrame


class HalError(Exception):
    """The devices or the plant cannot be reached. The text is written for the operator."""


class Hal(Protocol):
    """Called as read, write, read, write, and closed once however the flight ends."""

    def read(self, tick: int) -> SensorFrame | None:
        """This cycle's frame, or None when the run is over. A lockstep plant sets its own tick."""

    def write(self, frame: ActuatorFrame) -> None: ...

    def close(self) -> None:
        """Leave every actuator idle, and let go of the devices."""


class Plant(Protocol):
    """A simulated spacecraft that advances only when told to."""

    period_s: float

    def sense(self) -> SensorFrame | None:
        """The frame for the present instant, or None when the run is over."""

    def act(self, frame: ActuatorFrame) -> None:
        """Apply the commands, and advance one period."""
