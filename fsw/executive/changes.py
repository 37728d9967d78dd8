"""A run of bytes, coded as its changes from the run before.

From one cycle to the next, most bytes of a frame stay the same: names, counts, signs, exponents.
The two runs are XORed, and the zeros are left out. A bitmap marks the bytes that remain, and its
own zeros are left out in the same way. Unlike a compressor's blocks, each cycle can then go to
disk at once, and the file does not depend on when it was flushed.
"""

from construct import Bytes, GreedyBytes, Int32ub, Struct, this

# Bitmaps start at the first byte's highest bit. The run before is cut or padded with zeros to fit.
CHANGES = Struct(
    size=Int32ub,
    outer_bitmap=Bytes((this.size + 63) // 64),
    bitmap=Bytes(lambda this: int.from_bytes(this.outer_bitmap).bit_count()),
    changed=GreedyBytes,
)

_BINARY_DIGITS = b"0" + b"1" * 255


def encode_changes(data: bytes, before: bytes) -> bytes:
    """Every step is one call into C, since this runs in each cycle."""
    bitmap, changed = _without_zeros(_xor(data, before))
    outer_bitmap, bitmap = _without_zeros(bitmap)
    return b"".join((len(data).to_bytes(4, "big"), outer_bitmap, bitmap, changed))


def decode_changes(coded: bytes, before: bytes) -> bytes:
    """Raises ValueError or ConstructError if the parts do not fit together."""
    parts = CHANGES.parse(coded)
    bitmap = _with_zeros(parts.outer_bitmap, parts.bitmap, (parts.size + 7) // 8)
    return _xor(_with_zeros(bitmap, parts.changed, parts.size), before)


def _xor(data: bytes, before: bytes) -> bytes:
    size = len(data)
    difference = int.from_bytes(data, "little") ^ int.from_bytes(before[:size], "little")
    return difference.to_bytes(size, "little")


def _without_zeros(data: bytes) -> tuple[bytes, bytes]:
    """A bitmap of the bytes that are not zero, and those bytes."""
    bits = int(data.translate(_BINARY_DIGITS) or b"0", 2) << -len(data) % 8
    return bits.to_bytes((len(data) + 7) // 8, "big"), data.translate(None, b"\0")


def _with_zeros(bitmap: bytes, kept: bytes, size: int) -> bytes:
    digits = f"{int.from_bytes(bitmap):0{8 * len(bitmap)}b}"[:size]
    if digits.count("1") != len(kept):
        raise ValueError("a cycle's bitmap does not match its bytes")
    remaining = iter(kept)
    return bytes([next(remaining) if digit == "1" else 0 for digit in digits])
