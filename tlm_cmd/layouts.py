"""What the binary formats share. Each is declared with construct, beside the code that uses it.

construct takes about 10 us a field. Code that runs in every cycle, or for every field of every
table, therefore packs with a `struct` that `flat` derives from the declaration.
"""

import struct
import zlib
from typing import Any

from construct import Bytes, ExprAdapter, FormatField, Int32ub, Renamed, Struct, Transformed

# A declaration. construct has no type annotations.
Layout = Any

CRC_32_BYTES: int = Int32ub.sizeof()

_NAME_BYTES = 24
_UNSIGNED = {1: "B", 2: "H", 4: "I"}

NAME = ExprAdapter(
    Bytes(_NAME_BYTES),
    decoder=lambda padded, _: padded.rstrip(b"\0").decode(errors="replace"),
    encoder=lambda name, _: name.encode()[:_NAME_BYTES].ljust(_NAME_BYTES, b"\0"),
)


def flat(layout: Layout) -> struct.Struct:
    """For a big-endian layout of fixed size. Nesting is lost, and a BitStruct is one integer."""
    return struct.Struct(">" + _codes(layout))


def word(bits: Layout, **fields: int) -> int:
    """A BitStruct with these fields, as the integer that `flat` packs."""
    return int.from_bytes(bits.build(fields))


def with_crc_32(body: bytes) -> bytes:
    return body + zlib.crc32(body).to_bytes(CRC_32_BYTES)


def has_crc_32(data: bytes) -> bool:
    """Whether it ends in the CRC-32 of all that precedes it."""
    return with_crc_32(data[:-CRC_32_BYTES]) == data


def _codes(layout: Layout) -> str:
    if isinstance(layout, Struct):
        return "".join(map(_codes, layout.subcons))
    if isinstance(layout, Renamed):
        return _codes(layout.subcon)
    if isinstance(layout, FormatField):
        return str(layout.fmtstr.removeprefix(">"))
    if isinstance(layout, Transformed):
        return _UNSIGNED[layout.sizeof()]
    return f"{layout.sizeof()}s"
