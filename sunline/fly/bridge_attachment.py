"""Binds the HAL to a simulator over the socket bridge."""

from dataclasses import dataclass

from hal.bridge.client import BridgeHal
from sunline.fly.assembly import Assembly


@dataclass(frozen=True)
class BridgeAttachment:
    host: str
    port: int

    def install(self, assembly: Assembly) -> None:
        assembly.hal = BridgeHal(self.host, self.port, assembly.boot.period_s)
