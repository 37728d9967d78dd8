"""Layouts are declared with construct, and packed by `struct`, which is many times faster."""

import struct

import construct


def flat(declaration: construct.Struct) -> struct.Struct:
    """For little-endian numbers, and fixed arrays of them. The values come in one flat tuple."""
    return struct.Struct("<" + "".join(_codes(field.subcon) for field in declaration.subcons))


def _codes(field: construct.Construct) -> str:
    if isinstance(field, construct.Array):
        return _codes(field.subcon) * int(field.count)
    order, code = field.fmtstr
    assert order == "<"
    return str(code)
