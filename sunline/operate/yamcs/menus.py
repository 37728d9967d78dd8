"""Drop-down lists for the arguments that name a mode, a table or the like."""

from collections.abc import Mapping, Sequence

from fsw.handover import FIRST_UNSCHEDULED
from sunline.describe.spacecraft import Spacecraft
from sunline.operate.limits import monitor_names
from tlm_cmd.declarations import Command
from tlm_cmd.xtce import MENU_MARK


class Menus:
    """Yamcs can send a choice only as a number, so `spelt_out` puts the name in its place."""

    def __init__(self, spacecraft: Spacecraft) -> None:
        software, dictionary = spacecraft.software, spacecraft.software.dictionary
        self._structures = {
            kind.structure: name
            for name, kind in dictionary.telemetry.items()
            if kind.structure is not None and kind.structure < FIRST_UNSCHEDULED
        }
        self._names: dict[str, Sequence[str]] = {
            "mode": software.modes,
            "table": sorted(dictionary.tables),
            "device": spacecraft.device_names,
            "monitor": monitor_names(spacecraft),
            "packet": sorted(self._structures.values()),
            "command": sorted(dictionary.commands),
        }

    def __call__(self, kind: type[Command], key: str) -> Mapping[int, str]:
        field = kind.fields[key]
        if key == "structure":
            return self._structures
        if field.kind != "text" or field.up_to or key not in self._names:
            return {}
        return dict(enumerate([*self._names[key], *["all"] * ("`all`" in field.meaning)]))

    def spelt_out(self, kind: type[Command], data: bytes) -> bytes:
        for key, field in kind.fields.items():
            start = kind.offsets[key]
            if field.kind == "text" and data.startswith(MENU_MARK, start):
                number = int.from_bytes(data[start + len(MENU_MARK) :][:2])
                if name := self(kind, key).get(number):
                    data = data[:start] + kind.pack_field(key, name) + data[start + field.size :]
        return data
