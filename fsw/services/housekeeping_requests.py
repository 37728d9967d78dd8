"""The requests of service 3. The standard ones know a housekeeping packet by its structure id."""

from functools import partial

from fsw.services.commands import CommandRouter
from fsw.services.downlink import Housekeeping, SendPacket
from fsw.services.pus_layouts import read_structures
from tlm_cmd.declarations import HOUSEKEEPING_SERVICE, Command
from tlm_cmd.fields import integer


class EnablePacket(Command, name="packet_enable", service=HOUSEKEEPING_SERVICE, subtype=5):
    """Send a housekeeping packet at its period in `telemetry`, or every 10 s if that is 0."""

    structure: int = integer("Its structure id", high=0xFFFF)


class DisablePacket(Command, name="packet_disable", service=HOUSEKEEPING_SERVICE, subtype=6):
    """Stop sending a housekeeping packet unasked, until `packet_enable` or a restart."""

    structure: int = integer("Its structure id", high=0xFFFF)


class ReportPacket(Command, name="packet_report", service=HOUSEKEEPING_SERVICE, subtype=27):
    """Send one housekeeping packet in this cycle, as `send_packet` does by name."""

    structure: int = integer("Its structure id", high=0xFFFF)


def serve_housekeeping(commands: CommandRouter, housekeeping: Housekeeping) -> None:
    name_of = housekeeping.name_of

    def read(kind: type[Command], data: bytes) -> list[Command]:
        structures = read_structures(data)
        for structure in structures:
            name_of(structure)
        return [kind.parse({"structure": each}) for each in structures]

    commands.handle(SendPacket, housekeeping.ask_for)
    commands.handle(EnablePacket, lambda c: housekeeping.switch(name_of(c.structure), on=True))
    commands.handle(DisablePacket, lambda c: housekeeping.switch(name_of(c.structure), on=False))
    commands.handle(
        ReportPacket, lambda c: housekeeping.ask_for(SendPacket(packet=name_of(c.structure)))
    )
    for kind in (EnablePacket, DisablePacket, ReportPacket):
        commands.also_read(kind, partial(read, kind))
