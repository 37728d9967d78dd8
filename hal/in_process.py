"""The HAL bound straight to a plant in the same process."""

from hal.interface import Plant
from hal.records import ActuatorFrame, SensorFrame


class InProcessHal:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant

    def read(self, tick: int) -> SensorFrame | None:
        return self._plant.sense()

    def write(self, frame: ActuatorFrame) -> None:
        self._plant.act(frame)

    def close(self) -> None:
        """A lockstep plant stands still between frames, so there is nothing to stop."""
