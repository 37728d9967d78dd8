"""What Yamcs is told through its API: the events, and the limits that are in force on board."""

import datetime
from collections import Counter

from sunline.describe.spacecraft import Spacecraft
from sunline.describe.typed_values import printable
from sunline.operate.follower import Follower
from sunline.operate.limits import limits_in
from sunline.operate.session import Session
from sunline.operate.yamcs.configuration import PROCESSOR
from sunline.operate.yamcs.server import Yamcs
from tlm_cmd.declarations import Severity
from tlm_cmd.dictionary import Decoded

EVENT_SOURCE = "spacecraft"

_SEVERITIES: dict[int, str] = {
    Severity.INFO: "INFO",
    Severity.LOW: "WATCH",
    Severity.MEDIUM: "WARNING",
    Severity.HIGH: "CRITICAL",
}


class Bulletin:
    def __init__(
        self, yamcs: Yamcs, spacecraft: Spacecraft, session: Session, follower: Follower
    ) -> None:
        self._yamcs = yamcs
        self._spacecraft = spacecraft
        self._session = session
        self._follower = follower
        self._posted: set[Decoded] = set()
        self._limits = limits_in(spacecraft.tables.values())

    def update(self) -> None:
        """What Yamcs does not take is offered again at the next call."""
        events, at_instant = self._session.all_events(), Counter[float]()
        self._posted.intersection_update(events)
        for event in events:
            at_instant[event.time_s] += 1
            if event not in self._posted and self._post(event, at_instant[event.time_s]):
                self._posted.add(event)
        for name, limit in self._follower.limits.items():
            if self._limits.get(name, limit) != limit and self._set_limit(name, limit.value):
                self._limits[name] = limit

    def _post(self, event: Decoded, number: int) -> bool:
        """Yamcs keeps one event for each time, source and number, so a restart doubles none."""
        report = event.record.values()
        declared = self._spacecraft.software.dictionary.events.get(report["number"])
        date = datetime.datetime.fromtimestamp(event.time_s, datetime.UTC)
        body = {
            "time": date.isoformat(timespec="milliseconds"),
            "source": EVENT_SOURCE,
            "sequenceNumber": number,
            "type": declared.name if declared else str(report["number"]),
            "severity": _SEVERITIES.get(event.subtype, "WARNING"),
            "message": printable(report["message"]) or " ",
        }
        return bool(self._yamcs.ask(f"archive/{self._spacecraft.family}/events", body))

    def _set_limit(self, monitor: str, limit: float) -> bool:
        system = self._spacecraft.family
        path = f"mdb-overrides/{system}/{PROCESSOR}/parameters/{system}/monitors/{monitor}-value"
        alarm = {"staticAlarmRange": [{"level": "WATCH", "maxInclusive": limit}]}
        body = {"action": "SET_DEFAULT_ALARMS", "defaultAlarm": alarm}
        return bool(self._yamcs.ask(path, body, "PATCH"))
