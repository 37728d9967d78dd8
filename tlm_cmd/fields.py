"""The kinds of field that tables, commands and telemetry are declared with."""

import difflib
import math
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, Literal, TypedDict, Unpack

Kind = Literal["real", "integer", "flag", "choice", "text", "blob"]


class FieldError(ValueError):
    """A value that a declaration does not allow. The text names the key and the cause."""


def unknown_name(what: str, name: object, valid: Iterable[str]) -> str:
    """The complaint about a misspelt name, with the nearest valid one."""
    names = list(valid)
    nearest = difflib.get_close_matches(str(name), names, n=1, cutoff=0.5)
    hint = f"did you mean '{nearest[0]}'?" if nearest else f"use one of: {', '.join(names)}"
    return f"unknown {what} {str(name)[:40]!r}; {hint if names else 'there are none'}"


@dataclass(frozen=True)
class Field:
    """One value, or an array of `shape`. With `up_to`, a list of at most that many of those.

    On the wire a list is a count byte and all of its slots, so every layout has a fixed size.
    A `deliberate` field of a table holds an operator's decision, so a change to it has no trial.
    An `added` one is newer than the first release. Images leave it out while it holds its default.
    A `vacant` one is not used, and only keeps its place in a released layout.
    """

    kind: Kind
    code: str
    meaning: str
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    shape: tuple[int, ...] = ()
    up_to: int = 0
    default: Any = None
    deliberate: bool = False
    added: bool = False
    vacant: bool = False

    @cached_property
    def slots(self) -> int:
        return math.prod(self.shape) * (self.up_to or 1)

    @cached_property
    def format(self) -> str:
        return ("B" if self.up_to or self.kind == "blob" else "") + self.code * self.slots

    @cached_property
    def size(self) -> int:
        return struct.calcsize(">" + self.format)

    @cached_property
    def width(self) -> int:
        """Bytes in one slot."""
        return struct.calcsize(">" + self.code)

    @property
    def placeholder(self) -> Any:
        """A value of the right shape and in range."""
        if self.up_to or self.default is not None:
            return () if self.up_to else self.default
        value: Any = self.choices[0] if self.choices else max(self.low, min(0, self.high))
        value = (
            float(value) if self.kind == "real" else bool(value) if self.kind == "flag" else value
        )
        for length in reversed(self.shape):
            value = (value,) * length
        return value

    def parse(self, key: str, value: Any) -> Any:
        """`value` as a person typed it, checked and in its declared type."""
        if hasattr(value, "tolist"):
            # NumPy's arrays and scalars.
            value = value.tolist()
        if not self.up_to:
            return self._parse_array(key, value, self.shape)
        if not isinstance(value, list | tuple) or len(value) > self.up_to:
            raise FieldError(f"{key}: needs a list of at most {self.up_to} entries")
        return self._parse_array(key, value, (len(value), *self.shape))

    def flatten(self, value: Any) -> list[Any]:
        """The arguments that `struct` packs by `format`."""
        if self.kind == "blob":
            return [len(value), value]
        items = list(value) if self.up_to or self.shape else [value]
        for _ in range(len(self.shape) + bool(self.up_to) - 1):
            items = [item for row in items for item in row]
        if self.kind == "choice":
            items = [self.choices.index(item) for item in items]
        elif self.kind == "text":
            items = [item.encode(errors="replace") for item in items]
        if not self.up_to:
            return items
        return [
            len(value),
            *items,
            *[b"" if self.kind == "text" else 0] * (self.slots - len(items)),
        ]

    def gather(self, key: str, unpacked: Iterator[Any]) -> Any:
        """The inverse of `flatten`, drawing on what `struct` unpacked."""
        if self.kind == "blob":
            length, data = next(unpacked), next(unpacked)
            if length > len(data):
                raise FieldError(f"{key}: {length} bytes do not fit in {len(data)}")
            return data[:length]
        count = next(unpacked) if self.up_to else 1
        if count > (self.up_to or 1):
            raise FieldError(f"{key}: {count} entries are more than {self.up_to}")
        items = list(islice(unpacked, self.slots))[: count * math.prod(self.shape)]
        if self.kind not in ("real", "integer"):
            items = [self._from_wire(key, item) for item in items]
        for length in reversed(self.shape):
            items = [tuple(items[at : at + length]) for at in range(0, len(items), length)]
        return tuple(items) if self.up_to else items[0]

    def _from_wire(self, key: str, item: Any) -> Any:
        if self.kind == "text":
            return item.rstrip(b"\0").decode(errors="replace")
        options = self.choices or (False, True)
        if item >= len(options):
            raise FieldError(f"{key}: {item} is outside 0 to {len(options) - 1}")
        return options[item]

    def _parse_array(self, key: str, value: Any, shape: tuple[int, ...]) -> Any:
        if not shape:
            return self._parse_one(key, value)
        if not isinstance(value, list | tuple) or len(value) != shape[0]:
            raise FieldError(f"{key}: needs a list of {shape[0]} entries")
        return tuple(self._parse_array(key, item, shape[1:]) for item in value)

    def _parse_one(self, key: str, value: Any) -> Any:
        if self.kind in ("real", "integer"):
            return self._parse_number(key, value)
        if self.kind == "flag":
            if value not in (True, False):
                raise FieldError(f"{key}: needs true or false, not {value!r:.40}")
            return bool(value)
        if self.kind == "blob":
            if not isinstance(value, bytes) or len(value) > self.width:
                raise FieldError(f"{key}: needs at most {self.width} bytes")
            return value
        if not isinstance(value, str):
            raise FieldError(f"{key}: needs a name in quotes, not {value!r:.40}")
        name = value.strip().lower()
        if self.kind == "choice" and name not in self.choices:
            raise FieldError(f"{key}: {unknown_name('value', value, self.choices)}")
        if self.kind == "text" and (not name.isprintable() or "\ufffd" in name):
            raise FieldError(f"{key}: {value!r:.40} is not plain text")
        if self.kind == "text" and len(name.encode(errors="replace")) > self.width:
            raise FieldError(f"{key}: {value!r:.40} is longer than {self.width} bytes")
        return name

    def _parse_number(self, key: str, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise FieldError(f"{key}: needs a number, not {value!r:.40}")
        if isinstance(value, float) and not math.isfinite(value):
            raise FieldError(f"{key}: {value} is not a finite number")
        if not self.low <= value <= self.high:
            span = f"{self.low:.10g} to {self.high:.10g} {self.unit}".rstrip()
            raise FieldError(f"{key}: {value!r:.24} is outside {span}")
        if self.kind == "real":
            return float(value)
        if value != int(value):
            raise FieldError(f"{key}: needs a whole number, not {value}")
        return int(value)


class Options(TypedDict, total=False):
    shape: tuple[int, ...]
    up_to: int
    default: Any
    deliberate: bool
    added: bool
    vacant: bool


# These return Any so that a declaration can carry the type that flight code sees.


def real(meaning: str, unit: str, low: float, high: float, **options: Unpack[Options]) -> Any:
    return Field("real", "d", meaning, unit, low, high, **options)


def reading(meaning: str, unit: str = "", **options: Unpack[Options]) -> Any:
    """A telemetered number: any value, and NaN where there is none."""
    return Field("real", "d", meaning, unit, **options)


def integer(meaning: str, low: int = 0, high: int = 2**32 - 1, **options: Unpack[Options]) -> Any:
    code = "i" if low < 0 else "B" if high < 2**8 else "H" if high < 2**16 else "I"
    return Field("integer", code, meaning, "", low, high, **options)


def flag(meaning: str, **options: Unpack[Options]) -> Any:
    return Field("flag", "B", meaning, **options)


def choice(meaning: str, choices: tuple[str, ...], **options: Unpack[Options]) -> Any:
    """One of a fixed list, sent as its position: add new choices at the end."""
    return Field("choice", "B", meaning, choices=choices, **options)


def text(meaning: str, width: int = 24, **options: Unpack[Options]) -> Any:
    """UTF-8, padded with zero bytes. As input it is a name, and case does not matter."""
    return Field("text", f"{width}s", meaning, **options)


def blob(meaning: str, width: int) -> Any:
    """A length byte, then `width` bytes of which that many count."""
    return Field("blob", f"{width}s", meaning)
