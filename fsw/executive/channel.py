"""Objects between two flight processes, over a socket that only they hold."""

import pickle
import select
import socket
from typing import Any

_LENGTH_BYTES = 4
_SEND_BUFFER_BYTES = 1 << 20


class Channel:
    """A message that stalls part way for `stall_s` raises OSError, and spoils the channel."""

    def __init__(self, stream: socket.socket, stall_s: float | None = None) -> None:
        # Only one message is ever in flight, so with room for it a send does not wait.
        stream.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
        stream.settimeout(stall_s)
        self._stream = stream

    def send(self, message: object) -> None:
        data = pickle.dumps(message)
        self._stream.sendall(len(data).to_bytes(_LENGTH_BYTES) + data)

    def wait(self, timeout_s: float | None) -> bool:
        """Whether a message has begun to arrive, or the other end has closed."""
        return bool(select.select([self._stream], [], [], timeout_s)[0])

    def receive(self) -> Any:
        return pickle.loads(self._read(int.from_bytes(self._read(_LENGTH_BYTES))))

    def close(self) -> None:
        self._stream.close()

    def _read(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            if not (more := self._stream.recv(size - len(data))):
                raise ConnectionError("the other process has gone")
            data += more
        return data
