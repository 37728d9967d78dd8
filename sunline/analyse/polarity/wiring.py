"""How the devices are believed to be mounted and wired, and each single way that can be wrong."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fsw.devices.trackers import CONVENTIONS
from hal.records import device_names
from sunline.analyse.hardware import Hardware
from sunline.describe.errors import InputError
from sunline.simulate.judging.truth import Array

REVERSED, SWAPPED = "reversed", "swapped"

# A row for each device or channel of each group. It is an axis, or for `motors`, `tachometers` and
# `dss` says which wheel or angle the channel belongs to. `conventions` has places in CONVENTIONS.
Wiring = dict[str, Array]


class Mistake(NamedTuple):
    """`kind` is REVERSED, SWAPPED, or the convention that a tracker really has."""

    group: str
    rows: tuple[int, ...]
    names: tuple[str, ...]
    kind: str

    def __str__(self) -> str:
        return f"{' and '.join(self.names)} {self.kind}"

    def applied_to(self, rows: Array) -> Array:
        changed, at = rows.copy(), list(self.rows)
        if self.kind == REVERSED:
            changed[at] = 0.0 - rows[at]
        elif self.kind == SWAPPED:
            changed[at] = rows[at[::-1]]
        else:
            changed[at] = CONVENTIONS.index(self.kind)
        return changed

    def made_in(self, wiring: Wiring) -> Wiring:
        return wiring | {self.group: self.applied_to(wiring[self.group])}


def wiring_of(hardware: Hardware) -> Wiring:
    wheels, trackers = len(hardware.wheel_axes), range(len(hardware.tracker_mounts))
    conventions = [CONVENTIONS.index(hardware.tracker_convention(index)) for index in trackers]
    return {
        "wheels": hardware.wheel_axes,
        "motors": np.eye(wheels),
        "tachometers": np.eye(wheels),
        "torquers": hardware.bar_axes,
        "gyros": hardware.gyro_axes,
        "tam": hardware.coil_axes,
        "acc": hardware.acc_axes,
        "css": hardware.eye_normals,
        "dss": np.eye(2 if len(hardware.sun_heads) else 0),
        "trackers": hardware.tracker_mounts,
        "conventions": np.array(conventions, float),
    }


def mistakes_in(hardware: Hardware, wiring: Wiring) -> list[Mistake]:
    """But for those that change nothing, such as a swap of twin eyes."""
    return [
        mistake
        for group, rows in wiring.items()
        for mistake in _mistakes(group, _names(hardware, group, len(rows)))
        if not np.allclose(mistake.applied_to(rows), rows, atol=1e-3)
    ]


def typed_mistake(text: str, hardware: Hardware) -> Mistake:
    def words(phrase: str) -> list[str]:
        return sorted(set(re.split(r"[\s,]+", phrase.strip().lower().replace("-", "_"))) - {"and"})

    known = mistakes_in(hardware, wiring_of(hardware))
    for mistake in known:
        if words(str(mistake)) == words(text):
            return mistake
    examples = {each.kind: f'"{each}"' for each in reversed(known)}.values()
    names = dict.fromkeys(name for each in known for name in each.names)
    raise InputError(
        f"--mistake: {text[:60]!r} is not one that {hardware.spacecraft.name} can have."
        f" Write it as {', '.join(examples)}; the names are {', '.join(names)}"
    )


def _names(hardware: Hardware, group: str, count: int) -> list[str]:
    if group == "gyros":
        return [hardware.gyro_channel_name(index) for index in range(count)]
    if group in ("tam", "acc", "dss"):
        return [f"{group}.{index + 1}" for index in range(count)]
    kind = {"torquers": "mtb", "css": "css", "trackers": "ast", "conventions": "ast"}.get(group)
    ending = {"motors": ".motor", "tachometers": ".tach"}.get(group, "")
    return [name + ending for name in device_names(kind or "rwa", count)]


def _mistakes(group: str, names: list[str]) -> Iterator[Mistake]:
    kinds = {"conventions": CONVENTIONS, "trackers": ()}.get(group, (REVERSED,))
    for (row, name), kind in itertools.product(enumerate(names), kinds):
        yield Mistake(group, (row,), (name,), kind)
    for first, second in itertools.combinations(range(len(names) * (group != "conventions")), 2):
        yield Mistake(group, (first, second), (names[first], names[second]), SWAPPED)
