"""The HAL bound to a simulator over the socket bridge, in lockstep."""

import socket
import time

from hal.bridge.connection import HELLO_TIMEOUT_S, Connection, Message
from hal.bridge.frames import decode_sensors, encode_actuators
from hal.interface import HalError
from hal.records import ActuatorFrame, SensorFrame

CONNECT_PATIENCE_S = 5.0
FRAME_TIMEOUT_S = 120.0
_RETRY_S = 0.05


class BridgeHal:
    def __init__(
        self,
        host: str,
        port: int,
        period_s: float,
        patience_s: float = CONNECT_PATIENCE_S,
        frame_timeout_s: float = FRAME_TIMEOUT_S,
    ) -> None:
        stream = _connect(host, port, patience_s)
        self._connection = Connection(stream, f"the simulator at {host}:{port}")
        try:
            self._connection.shake_hands(period_s, frame_timeout_s)
        except HalError:
            self._connection.close()
            raise

    def read(self, tick: int) -> SensorFrame | None:
        return self._connection.receive(Message.SENSORS, decode_sensors)

    def write(self, frame: ActuatorFrame) -> None:
        self._connection.send(Message.ACTUATORS, encode_actuators(frame))

    def close(self) -> None:
        self._connection.close()


def _connect(host: str, port: int, patience_s: float) -> socket.socket:
    """Retries for a while, since the two programs are often started together."""
    deadline = time.monotonic() + patience_s
    while True:
        try:
            return socket.create_connection((host, port), HELLO_TIMEOUT_S)
        except OSError as error:
            if not isinstance(error, ConnectionRefusedError) or time.monotonic() > deadline:
                raise HalError(
                    f"no simulator answers at {host}:{port} ({error.strerror or error}); "
                    "start one with `sunline sim SCENARIO`"
                ) from error
        time.sleep(_RETRY_S)
