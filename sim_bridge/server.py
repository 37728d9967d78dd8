"""The simulator's end of the socket bridge."""

import socket
from collections.abc import Callable

from hal.bridge.connection import Connection, Message, PeerLostError
from hal.bridge.frames import decode_actuators, encode_sensors
from hal.interface import HalError, Plant

ANSWER_TIMEOUT_S = 120.0
_ACCEPT_POLL_S = 0.1


class BridgeServer:
    """Listens on loopback alone, since the bridge carries commands and has no authentication."""

    host = "127.0.0.1"

    def __init__(self, port: int) -> None:
        try:
            self._listener = socket.create_server((self.host, port))
        except OSError as error:
            cause = (error.strerror or str(error)).partition(" (")[0]
            raise HalError(f"cannot listen on {self.host}:{port}: {cause}") from error
        self.port: int = self._listener.getsockname()[1]

    def serve(self, plant: Plant, keep_waiting: Callable[[], bool] = lambda: True) -> None:
        """Wait for one flight software, and run the plant with it to the end."""
        connection = Connection(self._accept(keep_waiting), "the flight software")
        try:
            connection.shake_hands(plant.period_s, ANSWER_TIMEOUT_S)
            while (frame := plant.sense()) is not None:
                connection.send(Message.SENSORS, encode_sensors(frame))
                answer = connection.receive(Message.ACTUATORS, decode_actuators)
                if answer is None:
                    raise PeerLostError("the flight software stopped before the scenario's end")
                plant.act(answer)
        finally:
            connection.close()

    def close(self) -> None:
        self._listener.close()

    def _accept(self, keep_waiting: Callable[[], bool]) -> socket.socket:
        self._listener.settimeout(_ACCEPT_POLL_S)
        with self._listener:
            while keep_waiting():
                try:
                    return self._listener.accept()[0]
                except TimeoutError:
                    continue
        raise PeerLostError("the flight software ended before it connected")
