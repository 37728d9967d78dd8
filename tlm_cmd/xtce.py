"""A dictionary as XTCE 1.2, in the subset that both Yamcs and space_packet_parser read.

That subset has no arrays, aggregates or variable lengths, so each slot is a scalar of its own.
"""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

from yamcs import pymdb

from tlm_cmd.columns import Column, columns_of
from tlm_cmd.declarations import (
    HOUSEKEEPING_SERVICE,
    STRUCTURE_ID_BYTES,
    Command,
    EventReport,
    Table,
    Telemetry,
)
from tlm_cmd.dictionary import Dictionary, command_bytes
from tlm_cmd.fields import Field
from tlm_cmd.packets import ACK_COMPLETION, ACK_START, PRIMARY_HEADER_BYTES

# Name, bits and meaning, in wire order.
_TELEMETRY_HEADER = (
    ("VERSION", 3, "CCSDS packet version"),
    ("TYPE", 1, "0 for telemetry"),
    ("SEC_HDR_FLG", 1, "1, as there is a secondary header"),
    ("PKT_APID", 11, "The process that sent the packet"),
    ("SEQ_FLGS", 2, "3 for a whole packet"),
    ("SRC_SEQ_CTR", 14, "That process's count of packets"),
    ("PKT_LEN", 16, "Bytes after the primary header, less one"),
    ("pus_version", 4, "2 for PUS-C"),
    ("time_status", 4, "Not used"),
    ("service", 8, "PUS service"),
    ("subtype", 8, "PUS subtype, which for an event is its severity"),
    ("message_count", 16, "Count of packets of this service and subtype"),
    ("destination", 16, "The source of the command that this answers"),
    ("seconds", 32, "Since the Unix epoch"),
    ("fraction", 16, "Of a second, in 65536ths"),
)
_COMMAND_HEADER_BYTES = PRIMARY_HEADER_BYTES + 5
_PATCH_COMMAND = "table_patch"
# Asking for the start also gets a verdict on a stored command that is deleted before it.
_REPORTS = ACK_START | ACK_COMPLETION

# The numbered choices for a command's argument, if it has any. Where the argument is text, the
# choice is sent as this byte, which UTF-8 never holds, and a u16; the sender must spell it out.
Menu = Callable[[type[Command], str], Mapping[int, str]]
MENU_MARK = b"\xff"


def xtce_system(name: str, dictionary: Dictionary, source: int, menu: Menu | None) -> Any:
    """Parameters are named PACKET-FIELD, since space_packet_parser reads a single namespace."""
    system = pymdb.System(name, short_description=f"Sunline flight software for {name}")
    _add_telemetry(system, dictionary)
    commands = pymdb.Subsystem(system, "commands")
    for command in dictionary.commands.values():
        _add_command(commands, command, source, menu)
    patches = pymdb.Subsystem(system, "patch")
    for table in dictionary.tables.values():
        _add_patches(patches, dictionary.commands[_PATCH_COMMAND], table, source)
    return system


def _add_telemetry(system: Any, dictionary: Dictionary) -> None:
    header = {name: _unsigned(system, name, *rest) for name, *rest in _TELEMETRY_HEADER}
    structure = _unsigned(system, "structure", 8 * STRUCTURE_ID_BYTES, "Which housekeeping packet")
    crc = _unsigned(system, "crc", 16, "CRC-16/CCITT-FALSE of the packet")
    root = pymdb.Container(
        system, "CCSDSPacket", [pymdb.ParameterEntry(p) for p in header.values()], abstract=True
    )
    housekeeping = pymdb.Container(
        system,
        "housekeeping",
        [pymdb.ParameterEntry(structure)],
        base=root,
        abstract=True,
        condition=pymdb.eq(header["service"], HOUSEKEEPING_SERVICE),
    )
    for kind in dictionary.telemetry.values():
        conditions = [pymdb.eq(header["service"], kind.service)]
        if kind is not EventReport:
            conditions.append(pymdb.eq(header["subtype"], kind.subtype))
        if kind.structure is not None:
            conditions.append(pymdb.eq(structure, kind.structure))
        parameters = [_parameter(system, kind, column) for column in columns_of(kind)]
        pymdb.Container(
            system,
            kind.packet_name,
            [pymdb.ParameterEntry(each) for each in [*parameters, crc]],
            base=root if kind.structure is None else housekeeping,
            condition=pymdb.all_of(*conditions) if len(conditions) > 1 else conditions[0],
            short_description=_summary(kind),
        )


def _unsigned(system: Any, name: str, bits: object, meaning: object) -> Any:
    return pymdb.IntegerParameter(
        system, name, signed=False, encoding=pymdb.IntegerEncoding(bits), short_description=meaning
    )


def _parameter(system: Any, kind: type[Telemetry], column: Column) -> Any:
    name, field = f"{kind.packet_name}-{column.name}", column.field
    if column.slot is None:
        return _unsigned(system, name, 8, f"How much of {column.key} is in use")
    make = {
        "real": pymdb.FloatParameter,
        "integer": pymdb.IntegerParameter,
        "flag": pymdb.BooleanParameter,
        "choice": pymdb.EnumeratedParameter,
        "text": pymdb.StringParameter,
        "blob": pymdb.BinaryParameter,
    }[field.kind]
    return make(system, name, **data_type(field))


def _add_command(system: Any, kind: type[Command], source: int, menu: Menu | None) -> None:
    entries = [_command_header(kind, source)]
    for column in columns_of(kind):
        choices = menu(kind, column.key) if menu else {}
        entries += _menu(column, choices) if choices else [pymdb.ArgumentEntry(_argument(column))]
    pymdb.Command(
        system,
        kind.command_name,
        arguments=[each.argument for each in entries if isinstance(each, pymdb.ArgumentEntry)],
        entries=entries,
        short_description=_summary(kind),
        level=pymdb.CommandLevel.CRITICAL if kind.hazardous else pymdb.CommandLevel.NORMAL,
        warning_message="Send `arm` first" if kind.hazardous else None,
    )


def _menu(column: Column, choices: Mapping[int, str]) -> list[Any]:
    field = column.field
    argument = pymdb.EnumeratedArgument(
        column.name,
        list(choices.items()),
        default=field.default if field.default in choices.values() else None,
        encoding=pymdb.IntegerEncoding(16 if field.kind == "text" else 8 * field.width),
        short_description=field.meaning,
    )
    if field.kind != "text":
        return [pymdb.ArgumentEntry(argument)]
    return [
        pymdb.FixedValueEntry(MENU_MARK, "mark"),
        pymdb.ArgumentEntry(argument),
        pymdb.FixedValueEntry(bytes(field.width - len(MENU_MARK) - 2), "padding"),
    ]


def _add_patches(parent: Any, patch: type[Command], table: type[Table], source: int) -> None:
    """For each field that fits one, a `table_patch` that takes the value in place of bytes."""
    system, room = pymdb.Subsystem(parent, table.table_name), patch.fields["data"].width
    columns = columns_of(table)
    for key, field in table.fields.items():
        if field.size > room:
            continue
        blank = {"table": table.table_name, "offset": table.offsets[key], "data": bytes(field.size)}
        data, value_at = patch.parse(blank).pack(), patch.offsets["data"] + 1
        arguments = [_argument(column) for column in columns if column.key == key]
        after = data[value_at + field.size :]
        pymdb.Command(
            system,
            key,
            arguments=arguments,
            entries=[
                _command_header(patch, source),
                pymdb.FixedValueEntry(data[:value_at], "place"),
                *map(pymdb.ArgumentEntry, arguments),
                *([pymdb.FixedValueEntry(after, "padding")] if after else []),
            ],
            short_description=f"{field.meaning}. Staged until table_activate.",
        )


def _command_header(kind: type[Command], source: int) -> Any:
    """The sender fills in the sequence count and the length, and appends the CRC."""
    blank = kind(**kind.unpack_values(bytes(kind.layout.size)))
    header = bytearray(command_bytes(blank, 0, source, _REPORTS)[:_COMMAND_HEADER_BYTES])
    header[4:PRIMARY_HEADER_BYTES] = bytes(2)
    return pymdb.FixedValueEntry(bytes(header), "header")


def _argument(column: Column) -> Any:
    field = column.field
    if column.slot is None:
        return pymdb.IntegerArgument(
            column.name,
            signed=False,
            minimum=0,
            maximum=field.up_to or field.width,
            encoding=pymdb.IntegerEncoding(8),
            short_description=f"How much of {column.key} is in use",
        )
    options = data_type(field, termination=b"\0")
    if field.kind in ("real", "integer"):
        # The unused slots of a list hold zero, whatever its range.
        low, high = (
            (min(field.low, 0), max(field.high, 0)) if field.up_to else (field.low, field.high)
        )
        options |= {k: v for k, v in (("minimum", low), ("maximum", high)) if math.isfinite(v)}
    make = {
        "real": pymdb.FloatArgument,
        "integer": pymdb.IntegerArgument,
        "flag": pymdb.BooleanArgument,
        "choice": pymdb.EnumeratedArgument,
        "text": pymdb.StringArgument,
        "blob": pymdb.BinaryArgument,
    }[field.kind]
    return make(column.name, default=_default(field, column.slot), **options)


def _default(field: Field, slot: int) -> Any:
    if field.up_to:
        return {"choice": next(iter(field.choices), ""), "text": "", "flag": False}.get(
            field.kind, 0
        )
    if field.shape and field.default is not None:
        return field.flatten(field.default)[slot]
    return field.default


def data_type(field: Field, termination: bytes | None = None) -> dict[str, Any]:
    """What a parameter and an argument have in common."""
    bits = 8 * field.width
    options: dict[str, Any] = {"short_description": field.meaning, "units": field.unit or None}
    if field.kind == "real":
        return options | {"bits": 64, "encoding": pymdb.FloatEncoding(bits)}
    if field.kind == "text":
        encoding = pymdb.StringEncoding(bits, charset=pymdb.Charset.UTF_8, termination=termination)
        return options | {"encoding": encoding}
    if field.kind == "blob":
        return options | {"encoding": pymdb.BinaryEncoding(bits)}
    schemes = pymdb.IntegerEncodingScheme
    signed = field.code.islower()
    scheme = schemes.TWOS_COMPLEMENT if signed else schemes.UNSIGNED
    options["encoding"] = pymdb.IntegerEncoding(bits, scheme=scheme)
    if field.kind == "integer":
        options |= {"signed": signed, "bits": max(bits, 32)}
    if field.kind == "choice":
        options["choices"] = list(enumerate(field.choices))
    return options


def _summary(kind: type) -> str:
    return " ".join((inspect.getdoc(kind) or "").partition("\n\n")[0].split())
