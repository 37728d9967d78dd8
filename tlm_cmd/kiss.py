"""KISS framing, which packet radios speak, for packets on a serial line."""

from tlm_cmd.packets import MAX_PACKET_BYTES
from tlm_cmd.signing import TRAILER_BYTES

_END, _ESCAPE = b"\xc0", b"\xdb"
_ESCAPED_END, _ESCAPED_ESCAPE = b"\xdb\xdc", b"\xdb\xdd"
_DATA = b"\x00"
_MAX_FRAME_BYTES = 2 * (MAX_PACKET_BYTES + TRAILER_BYTES) + len(_DATA)


def frame(packet: bytes) -> bytes:
    escaped = packet.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END)
    return _END + _DATA + escaped + _END


class Deframer:
    """Takes bytes however they are split. Noise is dropped here, or fails the packet's CRC."""

    def __init__(self) -> None:
        self._partial = b""

    def feed(self, data: bytes) -> list[bytes]:
        *frames, partial = (self._partial + data).split(_END)
        self._partial = partial[: _MAX_FRAME_BYTES + 1]
        return [
            each[1:].replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE)
            for each in frames
            if each.startswith(_DATA) and len(each) <= _MAX_FRAME_BYTES
        ]
