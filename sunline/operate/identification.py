"""Which spacecraft is flying, told from telemetry that may have gaps."""

from typing import NamedTuple

from fsw.design import Design, design_of
from fsw.services.status import Identity, Status
from sunline.describe.registry import MISSIONS, mission_design
from sunline.operate.errors import GroundError
from tlm_cmd.declarations import Telemetry
from tlm_cmd.fields import unknown_name
from tlm_cmd.packets import MAIN_APID, SEQUENCE_MASK, TelemetryPacket

_PACKETS_KEPT = 32


class Flying(NamedTuple):
    family: str
    rate_hz: float
    identity: Identity | None

    @property
    def name(self) -> str:
        return self.identity.name if self.identity else self.family

    @property
    def design(self) -> Design:
        if self.family not in MISSIONS:
            raise GroundError(unknown_name("spacecraft", self.family, MISSIONS))
        return design_of(self.identity) if self.identity else mission_design(self.family)


class Identification:
    """An `identity` comes just before each `status`, unless the family's name says it all.

    So a status counts only with the packet whose sequence count is one less, whatever that is.
    A lost identity is then never taken for a spacecraft that has none.
    """

    def __init__(self) -> None:
        self._recent: dict[int, tuple[float, Telemetry | None]] = {}
        self.flying: Flying | None = None

    def note(self, packet: TelemetryPacket, record: Telemetry | None) -> None:
        """`record` is None for a packet of an unknown kind."""
        if packet.apid != MAIN_APID:
            return
        self._recent.pop(packet.sequence, None)
        self._recent[packet.sequence] = (packet.time_s, record)
        if len(self._recent) > _PACKETS_KEPT:
            del self._recent[next(iter(self._recent))]
        for sequence in (packet.sequence, packet.sequence + 1):
            time_s, status = self._recent.get(sequence & SEQUENCE_MASK, (0.0, None))
            before = self._recent.get(sequence - 1 & SEQUENCE_MASK)
            # Counts begin again at a restart, so both must be of one cycle.
            if isinstance(status, Status) and before is not None and before[0] == time_s:
                identity = before[1] if isinstance(before[1], Identity) else None
                self.flying = Flying(status.spacecraft, status.rate_hz, identity)
