"""A typed class of declared fields, which knows its own binary layout and limits."""

import math
import struct
from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import chain
from typing import TYPE_CHECKING, Any, ClassVar, Self, dataclass_transform

from tlm_cmd.fields import Field, FieldError, unknown_name


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Record:
    """Frozen, and built by keyword. Its fields are packed in order, big-endian.

    It acts as a dataclass, but a hundred of those would double a flight's start-up.
    """

    fields: ClassVar[dict[str, Field]] = {}
    offsets: ClassVar[dict[str, int]]
    layout: ClassVar[struct.Struct]

    def __init_subclass__(cls) -> None:
        own = {key: value for key, value in vars(cls).items() if isinstance(value, Field)}
        for key, field in own.items():
            if field.default is None:
                delattr(cls, key)
            else:
                setattr(cls, key, field.default)
        cls.fields = cls.fields | own
        cls.layout = struct.Struct(">" + "".join(f.format for f in cls.fields.values()))
        cls.offsets, offset = {}, 0
        for key, field in cls.fields.items():
            cls.offsets[key] = offset
            offset += field.size
        cls.pack = _packer(cls.fields, cls.layout)  # type: ignore[assignment]

    def __init__(self, **values: Any) -> None:
        for key, field in self.fields.items():
            if key not in values and field.default is None:
                raise TypeError(f"{type(self).__name__} needs {key}")
            object.__setattr__(self, key, values.pop(key, field.default))
        if values:
            raise TypeError(f"{type(self).__name__} has no {', '.join(values)}")

    if not TYPE_CHECKING:
        # Hidden from the type checker, which would then allow any attribute to be set.
        def __setattr__(self, key: str, value: object) -> None:
            raise AttributeError(f"{type(self).__name__} is frozen, so {key} cannot be set")

    def __eq__(self, other: Any) -> bool:
        return type(other) is type(self) and self.values() == other.values()

    def __hash__(self) -> int:
        return hash(tuple(self.values().values()))

    def __repr__(self) -> str:
        values = ", ".join(f"{key}={value!r}" for key, value in self.values().items())
        return f"{type(self).__name__}({values})"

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
        """Each subclass is given its own, by `_packer`."""
        raise NotImplementedError

    def values(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in self.fields}

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A checked copy with some values changed."""
        return self.parse({**self.values(), **changes})


def _packer(fields: Mapping[str, Field], layout: struct.Struct) -> Callable[[Any], bytes]:
    """One expression that packs a record, written out as dataclasses write `__init__`."""
    arguments = ", ".join(_arguments(key, field) for key, field in fields.items())
    names = {f"field_{key}": field for key, field in fields.items()}
    packer: Callable[[Any], bytes] = eval(
        f"lambda r: pack({arguments})",
        {"pack": layout.pack, "unnest": chain.from_iterable, "encoded": _encoded, **names},
    )
    return packer


@lru_cache(maxsize=32)
def _encoded(names: tuple[str, ...]) -> tuple[bytes, ...]:
    """The lists of monitors and devices are long, and the same in every packet."""
    return tuple(name.encode(errors="replace") for name in names)


def _arguments(key: str, field: Field) -> str:
    """`field.flatten`, with short cuts for the kinds of field that fill every cycle's telemetry."""
    value, single = f"r.{key}", not field.up_to and not field.shape
    if single and field.kind == "text":
        return f"{value}.encode('utf-8', 'replace')"
    if single and field.kind == "choice":
        return f"field_{key}.choices.index({value})"
    if field.up_to and not field.shape and field.kind in ("text", "choice"):
        is_text = field.kind == "text"
        each = f"encoded(tuple({value}))" if is_text else f"map(field_{key}.choices.index, {value})"
        padding = f"({b'' if is_text else 0!r},) * ({field.slots} - len({value}))"
        return f"len({value}), *{each}, *{padding}"
    if field.kind not in ("real", "integer", "flag") or len(field.shape) > 1:
        return f"*field_{key}.flatten({value})"
    if not field.up_to:
        return value if single else f"*{value}"
    items = f"unnest({value})" if field.shape else value
    padding = f"(0,) * ({field.slots} - {math.prod(field.shape)} * len({value}))"
    return f"len({value}), *{items}, *{padding}"
