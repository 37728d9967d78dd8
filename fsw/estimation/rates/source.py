"""Which source the body rate is taken from, as commands and dropped devices decide."""

from fsw.devices.gyros import AxisFlags, GyroTable
from fsw.estimation.commands import RATE_SOURCE_CHANGED, SetRateSource
from fsw.services.commands import RejectedError
from fsw.services.context import Services
from hal.records import device_kind

# For each source, the body axes that it leaves to the gyros.
GYRO_AXES: dict[str, AxisFlags] = {
    "iru": (True, True, True),
    "dss_x": (False, True, True),
    "dss_y": (True, False, True),
    "ast": (False, False, False),
    "tam": (False, False, False),
}
ALL_GYRO = GYRO_AXES["iru"]
_DEVICE_KINDS = {"dss_x": "dss", "dss_y": "dss", "ast": "ast", "tam": "tam"}


class RateSource:
    def __init__(self, services: Services, has_gyros: bool) -> None:
        self._services = services
        self._has_gyros = has_gyros
        self._awaits_gyros = False
        self._dropped: frozenset[str] | None = None
        self.name = "iru"
        services.commands.handle(SetRateSource, self._set_source)
        services.devices.on_keep.append(self._await_gyros)

    def update(self, sensed: AxisFlags) -> None:
        """`sensed` has the axes that the gyros give in this cycle."""
        if self._services.devices.dropped is not self._dropped:
            self._follow_dropped_devices()
        if self._awaits_gyros and sensed == ALL_GYRO:
            self._switch("iru", "the gyros answer again")

    def _switch(self, source: str, reason: str) -> None:
        self._awaits_gyros = False
        if source != self.name:
            self.name = source
            self._services.downlink.event(RATE_SOURCE_CHANGED, source=source, reason=reason)

    def _await_gyros(self, kept: str, reason: str) -> None:
        """When FDC keeps a gyro, fly on a backup until every one answers again."""
        backups = [source for source in self._usable() if source in ("ast", "tam")]
        if device_kind(kept) == "tara" and self.name == "iru" and backups:
            self._switch(backups[0], reason)
            self._awaits_gyros = True

    def _usable(self) -> list[str]:
        """Those that the devices in use can serve, best first."""
        devices, table = self._services.devices, self._services.tables.of(GyroTable)
        in_use = [name for name in devices.names if name not in devices.dropped]
        sensed = table.fit(tuple(name for name in table.channels if name in in_use)).sensed
        return [
            source
            for source, needed in GYRO_AXES.items()
            if all(has or not needs for has, needs in zip(sensed, needed, strict=True))
            and (source == "iru" or any(name.startswith(_DEVICE_KINDS[source]) for name in in_use))
        ]

    def _follow_dropped_devices(self) -> None:
        self._dropped = dropped = self._services.devices.dropped
        usable = self._usable()
        if usable and not self._has_gyros and self._services.clock.cycles == 1:
            self.name = usable[0]
        elif usable and self.name not in usable:
            self._switch(usable[0], f"flying without {', '.join(sorted(dropped)) or 'gyros'}")

    def _set_source(self, command: SetRateSource) -> None:
        usable = self._usable()
        if command.source not in usable:
            raise RejectedError(f"the devices in use serve only: {', '.join(usable) or 'none'}")
        self._switch(command.source, "by command")
