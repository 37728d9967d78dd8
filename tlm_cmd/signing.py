"""The trailer that authenticates a packet: a version, a counter and a truncated HMAC-SHA-256."""

import enum
import hmac
import struct

FORMAT_VERSION = 1

_HEAD = struct.Struct(">BQ")
_TAG_BYTES = 16
TRAILER_BYTES = _HEAD.size + _TAG_BYTES


class Direction(enum.Enum):
    """Signed with the packet, so that what came down cannot be sent back up."""

    UP = b"U"
    DOWN = b"D"


class SignatureError(ValueError):
    """The packet was not signed with this key."""


def sign(packet: bytes, key: bytes, counter: int, direction: Direction = Direction.UP) -> bytes:
    body = packet + _HEAD.pack(FORMAT_VERSION, counter)
    return body + _tag(body, key, direction)


def verify(signed: bytes, key: bytes, direction: Direction = Direction.UP) -> tuple[bytes, int]:
    """The packet and its counter."""
    body, tag = signed[:-_TAG_BYTES], signed[-_TAG_BYTES:]
    if len(signed) < TRAILER_BYTES or not hmac.compare_digest(tag, _tag(body, key, direction)):
        raise SignatureError("it is not signed with this spacecraft's key")
    version, counter = _HEAD.unpack(body[-_HEAD.size :])
    if version != FORMAT_VERSION:
        raise SignatureError(f"its signature has format {version}, not {FORMAT_VERSION}")
    return body[: -_HEAD.size], counter


def _tag(body: bytes, key: bytes, direction: Direction) -> bytes:
    return hmac.digest(key, direction.value + body, "sha256")[:_TAG_BYTES]
