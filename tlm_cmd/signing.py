"""The trailer that authenticates a packet: a version, a counter and a truncated HMAC-SHA-256."""

import enum
import hmac

from construct import Bytes, Int8ub, Int64ub, Struct

FORMAT_VERSION = 1

# The tag covers the direction, the packet, and these two fields.
SIGNED_FIELDS = Struct(format=Int8ub, counter=Int64ub)
TRAILER = Struct(signed=SIGNED_FIELDS, tag=Bytes(16))

TRAILER_BYTES: int = TRAILER.sizeof()
_TAG_BYTES: int = TRAILER.tag.sizeof()


class Direction(enum.Enum):
    """Signed with the packet, so that what came down cannot be sent back up."""

    UP = b"U"
    DOWN = b"D"


class SignatureError(ValueError):
    """The packet was not signed with this key."""


def sign(packet: bytes, key: bytes, counter: int, direction: Direction = Direction.UP) -> bytes:
    body: bytes = packet + SIGNED_FIELDS.build({"format": FORMAT_VERSION, "counter": counter})
    return body + _tag(body, key, direction)


def verify(signed: bytes, key: bytes, direction: Direction = Direction.UP) -> tuple[bytes, int]:
    """The packet and its counter."""
    body, tag = signed[:-_TAG_BYTES], signed[-_TAG_BYTES:]
    if len(signed) < TRAILER_BYTES or not hmac.compare_digest(tag, _tag(body, key, direction)):
        raise SignatureError("it is not signed with this spacecraft's key")
    fields = TRAILER.parse(signed[-TRAILER_BYTES:]).signed
    if fields.format != FORMAT_VERSION:
        raise SignatureError(f"its signature has format {fields.format}, not {FORMAT_VERSION}")
    return signed[:-TRAILER_BYTES], fields.counter


def _tag(body: bytes, key: bytes, direction: Direction) -> bytes:
    return hmac.digest(key, direction.value + body, "sha256")[:_TAG_BYTES]
