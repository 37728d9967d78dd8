"""A typed class of declared fields, which knows its own binary layout and limits."""

import dataclasses
import math
import struct
from collections.abc import Callable, Mapping
from itertools import chain
from typing import Any, ClassVar, Self, dataclass_transform

from tlm_cmd.fields import Field, FieldError, unknown_name


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Record:
    """Subclasses become frozen dataclasses. Their fields are packed in order, big-endian."""

    fields: ClassVar[dict[str, Field]] = {}
    offsets: ClassVar[dict[str, int]]
    layout: ClassVar[struct.Struct]
    _flat_values: ClassVar[Callable[[Any], tuple[Any, ...]]]

    def __init_subclass__(cls) -> None:
        own = {key: value for key, value in vars(cls).items() if isinstance(value, Field)}
        for key, field in own.items():
            if field.default is None:
                delattr(cls, key)
            else:
                setattr(cls, key, field.default)
        dataclasses.dataclass(frozen=True, kw_only=True)(cls)
        cls.fields = cls.fields | own
        cls.layout = struct.Struct(">" + "".join(f.format for f in cls.fields.values()))
        cls.offsets, offset = {}, 0
        for key, field in cls.fields.items():
            cls.offsets[key] = offset
            offset += field.size
        cls._flat_values = _flattening(cls.fields)

    def check(self) -> None:
        """Raise FieldError if a rule across fields is broken."""

    @classmethod
    def parse_some(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """Check each given value by itself. Fields may be missing."""
        for key in values:
            if key not in cls.fields:
                raise FieldError(unknown_name("key", key, cls.fields))
        return {key: cls.fields[key].parse(key, value) for key, value in values.items()}

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """A record from untrusted values, fully checked."""
        parsed = cls.parse_some(values)
        for key, field in cls.fields.items():
            if key not in parsed and field.default is None:
                raise FieldError(f"{key}: is missing ({field.meaning})")
        record = cls(**parsed)
        record.check()
        return record

    @classmethod
    def unpack_values(cls, data: bytes) -> dict[str, Any]:
        """The values in `data`, not yet checked against their ranges."""
        if len(data) != cls.layout.size:
            raise FieldError(f"has {len(data)} bytes of data, not {cls.layout.size}")
        unpacked = iter(cls.layout.unpack(data))
        return {key: field.gather(key, unpacked) for key, field in cls.fields.items()}

    @classmethod
    def pack_field(cls, key: str, value: Any) -> bytes:
        field = cls.fields[key]
        return struct.pack(">" + field.format, *field.flatten(value))

    def pack(self) -> bytes:
        return self.layout.pack(*self._flat_values())

    def values(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in self.fields}

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A checked copy with some values changed."""
        return self.parse({**self.values(), **changes})


def _flattening(fields: Mapping[str, Field]) -> Callable[[Any], tuple[Any, ...]]:
    """One expression for all that `struct` packs, written out as dataclasses write `__init__`."""
    flatteners = {f"flat_{key}": _flattener(field) for key, field in fields.items()}
    parts = [
        f"*flat_{key}(r.{key})," if flatteners[f"flat_{key}"] else f"r.{key}," for key in fields
    ]
    flattening: Callable[[Any], tuple[Any, ...]] = eval(
        f"lambda r: ({' '.join(parts)})", flatteners
    )
    return flattening


def _flattener(field: Field) -> Callable[[Any], Any] | None:
    """Short cuts for the fields that fill every cycle's telemetry. None means pack as it is."""
    if field.kind == "text" and not field.up_to and not field.shape:
        return lambda value: (value.encode(errors="replace"),)
    if field.kind == "choice" and not field.up_to and not field.shape:
        return lambda value: (field.choices.index(value),)
    if field.kind not in ("real", "integer", "flag") or len(field.shape) > 1:
        return field.flatten
    if not field.up_to:
        return tuple if field.shape else None
    padding = [(0,) * (field.slots - n * math.prod(field.shape)) for n in range(field.up_to + 1)]
    if field.shape:
        return lambda rows: (len(rows), *chain.from_iterable(rows), *padding[len(rows)])
    return lambda items: (len(items), *items, *padding[len(items)])
