"""A file in the state folder: a header, the contents and a CRC-32 of both, in two copies."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from construct import Bytes, ConstructError, Int16ub, Struct

from fsw.executive.state_folder import StateError, write_whole
from tlm_cmd.layouts import CRC_32_BYTES, NAME, Layout, has_crc_32, with_crc_32

HEADER = Struct(magic=Bytes(4), format=Int16ub, spacecraft=NAME)

Contents = TypeVar("Contents")


class DamageError(ValueError):
    """The file is not as it was written."""


class StoreFormat(NamedTuple):
    """`holds` names the contents in a message."""

    magic: bytes
    version: int
    holds: str
    contents: Layout

    def encode(self, family: str, contents: Any) -> bytes:
        header = {"magic": self.magic, "format": self.version, "spacecraft": family}
        return with_crc_32(HEADER.build(header) + self.contents.build(contents))

    def decode(self, data: bytes, family: str, path: Path) -> Any:
        """A sound file that is not ours raises StateError, which stops the start and leaves it."""
        if not (data.startswith(self.magic) and has_crc_32(data)):
            raise DamageError("its CRC is wrong")
        header = _parse(HEADER, data[:-CRC_32_BYTES])
        if header.format != self.version:
            raise StateError(
                f"{path}: has format {header.format}; this release reads {self.version}"
            )
        if header.spacecraft != family:
            raise StateError(
                f"{path}: holds the {self.holds} of {header.spacecraft}, not of {family}"
            )
        return _parse(self.contents, data[HEADER.sizeof() : -CRC_32_BYTES])


class Copies:
    """A file kept twice. The first copy is written first, so it is never the older."""

    def __init__(self, folder: Path, names: tuple[str, str]) -> None:
        self.paths = [folder / name for name in names]

    def write(self, data: bytes) -> None:
        for path in self.paths:
            write_whole(path, data)

    def read(
        self, decode: Callable[[bytes, Path], Contents], most_bytes: int
    ) -> tuple[list[Contents], list[str]]:
        """The sound copies, newest first, and the names of the damaged, which are moved aside.

        `decode` raises ValueError for damage.
        """
        sound, damaged = [], []
        for path in self.paths:
            try:
                with path.open("rb") as file:
                    sound.append(decode(file.read(most_bytes), path))
            except FileNotFoundError:
                continue
            except (OSError, ValueError):
                damaged.append(path.name)
                with contextlib.suppress(OSError):
                    path.replace(f"{path}.damaged")
        return sound, damaged


def _parse(layout: Layout, data: bytes) -> Any:
    try:
        return layout.parse(data)
    except ConstructError as error:
        raise DamageError(str(error)) from error
