"""The four things that flight code declares: tables, commands, telemetry and events."""

import enum
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import ClassVar, Self

from tlm_cmd.fields import Field, integer, text
from tlm_cmd.record import Record

HOUSEKEEPING_SERVICE, HOUSEKEEPING_SUBTYPE = 3, 25
EVENT_SERVICE = 5
STRUCTURE_ID_BYTES = 2

_set_attribute = object.__setattr__


class Table(Record):
    """Parameters that operators can patch. Cache what derives from them with cached_property.

    `deliberate` marks every field so: a change takes effect at once, and is never rolled back.
    `optional` marks the table of a kind of device, of which a spacecraft may have none.
    """

    table_name: ClassVar[str]
    # Whether a spacecraft's folder takes the values that it leaves out from its family.
    inherited: ClassVar[bool] = True
    # Whether its fields come and go with the spacecraft's parts.
    has_rows: ClassVar[bool] = False
    deliberate_keys: ClassVar[tuple[str, ...]]
    optional: ClassVar[bool]

    def __init_subclass__(cls, name: str, deliberate: bool = False, optional: bool = False) -> None:
        super().__init_subclass__()
        cls.table_name, cls.optional = name, optional
        cls.deliberate_keys = tuple(k for k, f in cls.fields.items() if deliberate or f.deliberate)

    @classmethod
    @cache
    def empty(cls) -> Self:
        """What stands for a table that a spacecraft lacks: no devices, and the defaults."""
        if not (cls.optional or all(field.default is not None for field in cls.fields.values())):
            raise KeyError(f"the spacecraft has no table {cls.table_name}")
        return cls(**{key: field.placeholder for key, field in cls.fields.items()})


def make_table(
    name: str, meaning: str, fields: Mapping[str, Field], deliberate: bool = False
) -> type[Table]:
    """A table whose fields follow from other declarations."""
    body = {"__doc__": meaning, "__annotations__": dict.fromkeys(fields, object), **fields}
    return type(f"{name.title()}Table", (Table,), body, name=name, deliberate=deliberate)


class Command(Record):
    """A telecommand. A hazardous one runs only after `arm`."""

    command_name: ClassVar[str]
    service: ClassVar[int]
    subtype: ClassVar[int]
    hazardous: ClassVar[bool]

    def __init_subclass__(
        cls, name: str, service: int, subtype: int, hazardous: bool = False
    ) -> None:
        super().__init_subclass__()
        cls.command_name, cls.service, cls.subtype = name, service, subtype
        cls.hazardous = hazardous


class Telemetry(Record):
    """A downlinked packet. One with a `structure` id is periodic housekeeping.

    `prefix` is that id as it is sent, before the fields. `period_s` is its default period.
    """

    packet_name: ClassVar[str]
    service: ClassVar[int]
    subtype: ClassVar[int]
    structure: ClassVar[int | None]
    prefix: ClassVar[bytes]
    period_s: ClassVar[float]

    def __init_subclass__(
        cls,
        name: str,
        structure: int | None = None,
        service: int = HOUSEKEEPING_SERVICE,
        subtype: int = HOUSEKEEPING_SUBTYPE,
        period_s: float = 10.0,
    ) -> None:
        super().__init_subclass__()
        cls.period_s = period_s
        cls.packet_name, cls.structure, cls.service, cls.subtype = name, structure, service, subtype
        cls.prefix = b"" if structure is None else structure.to_bytes(STRUCTURE_ID_BYTES)
        cls.__init__ = _take_values  # type: ignore[assignment]


def _take_values(self: Telemetry, **values: object) -> None:
    """A constructor with no check of the keys, which would triple its time in every cycle."""
    _set_attribute(self, "__dict__", values)


class Severity(enum.IntEnum):
    """The subtypes of PUS service 5."""

    INFO = 1
    LOW = 2
    MEDIUM = 3
    HIGH = 4


@dataclass(frozen=True)
class Event:
    """Something that can happen on board. `template` is filled in there, and sent as text."""

    number: int
    name: str
    severity: Severity
    template: str


class EventReport(Telemetry, name="event", service=EVENT_SERVICE):
    """One event. The packet's subtype is its severity."""

    number: int = integer("Which event", high=0xFFFF)
    message: str = text("What happened", 160)
