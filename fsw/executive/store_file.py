"""The envelope of a file in the state folder: a header, the contents, and a CRC-32 of both."""

from pathlib import Path
from typing import Any, NamedTuple

from construct import Bytes, ConstructError, Int16ub, Struct

from fsw.executive.state_folder import StateError
from tlm_cmd.layouts import CRC_32_BYTES, NAME, Layout, has_crc_32, with_crc_32

HEADER = Struct(magic=Bytes(4), format=Int16ub, spacecraft=NAME)


class DamageError(ValueError):
    """The file is not as it was written."""


class StoreFormat(NamedTuple):
    """`holds` names the contents in a message."""

    magic: bytes
    version: int
    holds: str
    contents: Layout

    def encode(self, spacecraft: str, contents: Any) -> bytes:
        header = {"magic": self.magic, "format": self.version, "spacecraft": spacecraft}
        return with_crc_32(HEADER.build(header) + self.contents.build(contents))

    def decode(self, data: bytes, spacecraft: str, path: Path) -> Any:
        """A sound file that is not ours raises StateError, which stops the start and leaves it."""
        if not (data.startswith(self.magic) and has_crc_32(data)):
            raise DamageError("its CRC is wrong")
        header = _parse(HEADER, data[:-CRC_32_BYTES])
        if header.format != self.version:
            raise StateError(
                f"{path}: has format {header.format}; this release reads {self.version}"
            )
        if header.spacecraft != spacecraft:
            raise StateError(
                f"{path}: holds the {self.holds} of {header.spacecraft}, not of {spacecraft}"
            )
        return _parse(self.contents, data[HEADER.sizeof() : -CRC_32_BYTES])


def _parse(layout: Layout, data: bytes) -> Any:
    try:
        return layout.parse(data)
    except ConstructError as error:
        raise DamageError(str(error)) from error
