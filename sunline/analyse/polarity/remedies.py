"""What mends a mistake: a patch where a table can say it, and otherwise work by hand."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fsw.devices.trackers import CONVENTIONS
from sunline.analyse.hardware import Hardware
from sunline.analyse.polarity.wiring import REVERSED, SWAPPED, Mistake, Wiring, wiring_of
from sunline.describe.table_files import Patches
from tlm_cmd.fields import FieldError

_FIELDS = {
    "wheels": ("wheels", "axes"),
    "torquers": ("torquers", "reversed"),
    "gyros": ("gyros", "axes"),
    "tam": ("tam", "coil_axes"),
    "acc": ("acc", "axes"),
    "css": ("css", "normals"),
    "trackers": ("trackers", "q_tracker_from_body"),
    "conventions": ("trackers", "conventions"),
}
_REWIRING = {
    "wheels": "turn it over, or reverse both its motor and its tachometer",
    "motors": "exchange the motor's leads, or negate the command in its firmware",
    "tachometers": "exchange the encoder's two channels, or negate the speed in its firmware",
    "css": "turn it to face the other way",
}
_TURNING = "turn the body by hand, anticlockwise about each axis as seen from its tip"
# What settles a doubt about each group.
_BY_HAND = {
    "wheels": "a positive torque must spin the rotor anticlockwise, seen from the tip of its axis",
    "motors": "`sunline probe --move` shows whether each motor and its tachometer agree",
    "tachometers": "spun anticlockwise, as seen from the tip of its axis, it must read positive",
    "torquers": "hold a compass beyond the bar's + end while `sunline probe --move` drives it: "
    "the needle's north end must point away",
    "gyros": f"{_TURNING}: a channel along that axis must read positive",
    "tam": "point each coil north and down, along the field: it must read positive",
    "acc": "point each axis up: it must read +9.8",
    "css": "shine a lamp on each eye in turn: its own reading must rise",
    "dss": "move a lamp toward the head's +x, and then along its other axis: each angle must rise",
    "trackers": "cover each tracker in turn: its own samples must go invalid",
    "conventions": "show it a known sky, and compare its quaternion with the true attitude",
}


def can_patch(hardware: Hardware, mistake: Mistake) -> bool:
    table, key = _FIELDS.get(mistake.group, ("", ""))
    # Table `torquers` has each bar's sign, and no axis.
    sayable = mistake.group != "torquers" or mistake.kind == REVERSED
    if not sayable or hardware.value(table, key) is None:
        return False
    value = _value(hardware, mistake.group, mistake.made_in(wiring_of(hardware)))
    try:
        hardware.tables[table].replace({key: value})
    except FieldError:
        return False
    return True


def rewiring(mistake: Mistake) -> str:
    if mistake.kind == SWAPPED:
        return "exchange their cables, or their addresses in the rig file"
    return _REWIRING.get(mistake.group, "negate that channel in its firmware")


def patch_for(hardware: Hardware, mistakes: Sequence[Mistake]) -> Patches:
    patches: Patches = {}
    wiring = wiring_of(hardware)
    for mistake in (each for each in mistakes if can_patch(hardware, each)):
        wiring = mistake.made_in(wiring)
        table, key = _FIELDS[mistake.group]
        patches.setdefault(table, {})[key] = _value(hardware, mistake.group, wiring)
    return patches


def checks_by_hand(mistakes: Sequence[Mistake]) -> list[str]:
    """A line for each group: the devices in doubt, and how to tell."""
    names: dict[str, set[str]] = {}
    for mistake in mistakes:
        names.setdefault(mistake.group, set()).update(mistake.names)
    return [
        f"{', '.join(sorted(doubted, key=lambda name: (len(name), name)))}: {_BY_HAND[group]}"
        for group, doubted in names.items()
    ]


def _value(hardware: Hardware, group: str, wiring: Wiring) -> Any:
    rows = wiring[group]
    if group == "conventions":
        return [CONVENTIONS[int(place)] for place in rows]
    if group == "torquers":
        return (rows.diagonal() < 0).tolist()
    return np.round(hardware.in_gyro_table_order(rows) if group == "gyros" else rows, 9).tolist()
