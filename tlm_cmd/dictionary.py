"""Everything one spacecraft declares, and packets turned to and from those declarations."""

from collections.abc import Iterable, Mapping
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

from tlm_cmd.declarations import (
    EVENT_SERVICE,
    HOUSEKEEPING_SERVICE,
    STRUCTURE_ID_BYTES,
    Command,
    Event,
    EventReport,
    Table,
    Telemetry,
)
from tlm_cmd.fields import FieldError, unknown_name
from tlm_cmd.packets import (
    ACK_COMPLETION,
    SERVICE_OFFSET,
    TELEMETRY_DATA_OFFSET,
    CommandPacket,
    PacketError,
    decode_telemetry,
    encode_command,
    packet_length,
)

Declaration = type[Table] | type[Command] | type[Telemetry] | Event
Key = TypeVar("Key")
Value = TypeVar("Value")


class Decoded(NamedTuple):
    """One telemetry packet, read. `record` is an instance of its declared class."""

    time_s: float
    record: Telemetry
    subtype: int
    destination: int


def declared_in(*modules: ModuleType) -> list[Declaration]:
    """The declarations that the modules define or import. No layout depends on their order."""
    bases = (Table, Command, Telemetry)
    return [
        value
        for module in modules
        for value in vars(module).values()
        if isinstance(value, Event)
        or (isinstance(value, type) and issubclass(value, bases) and value not in bases)
    ]


class Dictionary:
    def __init__(self, declarations: Iterable[Declaration]) -> None:
        self.tables: dict[str, type[Table]] = {}
        self.commands: dict[str, type[Command]] = {}
        self.telemetry: dict[str, type[Telemetry]] = {}
        self.events: dict[int, Event] = {}
        self._commands_by_id: dict[tuple[int, int], type[Command]] = {}
        self._telemetry_by_id: dict[tuple[int, int, int | None], type[Telemetry]] = {}
        for item in (EventReport, *declarations):
            if isinstance(item, Event):
                _add(self.events, item.number, item)
            elif issubclass(item, Table):
                _add(self.tables, item.table_name, item)
            elif issubclass(item, Command):
                _add(self.commands, item.command_name, item)
                _add(self._commands_by_id, (item.service, item.subtype), item)
            else:
                _add(self.telemetry, item.packet_name, item)
                _add(self._telemetry_by_id, (item.service, item.subtype, item.structure), item)

    def table(self, name: str) -> type[Table]:
        return _look_up("table", self.tables, name)

    def command(self, name: str, arguments: Mapping[str, Any]) -> Command:
        """A checked command from its name and typed arguments."""
        return _look_up("command", self.commands, name).parse(arguments)

    def command_kind(self, packet: CommandPacket) -> type[Command]:
        kind = self._commands_by_id.get((packet.service, packet.subtype))
        if kind is None:
            raise FieldError(f"no command has service {packet.service}, subtype {packet.subtype}")
        return kind

    def read_command(self, packet: CommandPacket) -> Command:
        kind = self.command_kind(packet)
        return kind.parse(kind.unpack_values(packet.data))

    def read_telemetry(self, raw: bytes) -> Decoded:
        packet = decode_telemetry(raw)
        data, structure = packet.data, None
        if packet.service == HOUSEKEEPING_SERVICE:
            structure = int.from_bytes(data[:STRUCTURE_ID_BYTES])
            data = data[STRUCTURE_ID_BYTES:]
        kind = self._telemetry_by_id.get((packet.service, packet.subtype, structure))
        if packet.service == EVENT_SERVICE:
            kind = EventReport
        if kind is None:
            raise PacketError(f"unknown packet: service {packet.service}, subtype {packet.subtype}")
        try:
            # A later release may have added fields at the end.
            record = kind(**kind.unpack_values(data[: kind.layout.size]))
        except FieldError as error:
            raise PacketError(f"{kind.packet_name} packet: {error}") from error
        return Decoded(packet.time_s, record, packet.subtype, packet.destination)

    def find(self, kind: type[Telemetry], downlink: Iterable[bytes]) -> list[Decoded]:
        """The packets of one kind, from strings of whole, sound packets laid end to end."""
        found = []
        for data in downlink:
            while data:
                raw, data = data[: packet_length(data)], data[packet_length(data) :]
                if raw[SERVICE_OFFSET] == kind.service and raw.startswith(
                    kind.prefix, TELEMETRY_DATA_OFFSET
                ):
                    found.append(self.read_telemetry(raw))
        return [each for each in found if isinstance(each.record, kind)]


def command_bytes(
    command: Command, sequence: int = 0, source: int = 0, flags: int = ACK_COMPLETION
) -> bytes:
    return encode_command(
        CommandPacket(
            command.service, command.subtype, command.pack(), sequence, source, flags=flags
        )
    )


def _add(index: dict[Key, Value], key: Key, item: Value) -> None:
    if index.setdefault(key, item) is not item:
        raise TypeError(f"{item} and {index[key]} are both declared as {key}")


def _look_up(what: str, index: Mapping[str, Value], name: str) -> Value:
    found = index.get(name.strip().lower())
    if found is None:
        raise FieldError(unknown_name(what, name, index))
    return found
