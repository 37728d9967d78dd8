"""Many packets of one kind, as an array for each field."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sunline.simulate.judging.truth import Array
from tlm_cmd.declarations import STRUCTURE_ID_BYTES, Telemetry
from tlm_cmd.packets import TelemetryPacket


class Rows:
    """Releases add fields at a packet's end. Any that this one lacks are ignored, and any that
    the packet lacks have no value.
    """

    def __init__(self, kind: type[Telemetry], packets: Sequence[TelemetryPacket]) -> None:
        start, size = 0 if kind.structure is None else STRUCTURE_ID_BYTES, kind.layout.size
        data = b"".join([each.data[start : start + size].ljust(size, b"\0") for each in packets])
        self.kind = kind
        self.packets = packets
        self.time_s: Array = np.array([packet.time_s for packet in packets])
        self._texts: dict[str, NDArray[np.str_]] = {}
        self._sizes = np.array([len(packet.data) - start for packet in packets])
        self._bytes = np.frombuffer(data, np.uint8).reshape(len(packets), size)

    def __getitem__(self, key: str) -> Array:
        """A number or flag, with a row for each packet, and NaN where there is no value."""
        field = self.kind.fields[key]
        values = np.where(self._filled(key), self.slots(key), math.nan)
        return values.reshape(-1, *([field.up_to] if field.up_to else []), *field.shape)

    def text(self, key: str) -> NDArray[np.str_]:
        """A text or a choice, with a row for each packet, and "" where there is no value."""
        if key not in self._texts:
            self._texts[key] = self._read_text(key)
        return self._texts[key]

    def _read_text(self, key: str) -> NDArray[np.str_]:
        field, slots = self.kind.fields[key], self.slots(key)
        distinct, places = np.unique(slots, return_inverse=True)
        names = np.array([_name(field.choices, item) for item in distinct.tolist()])
        texts = np.where(self._filled(key), names[places].reshape(slots.shape), "")
        return texts if field.slots > 1 else texts[:, 0]

    def slots(self, key: str) -> NDArray[Any]:
        """The field's slots as they were sent, side by side."""
        field = self.kind.fields[key]
        end = self.kind.offsets[key] + field.size
        code = f"S{field.width}" if field.kind in ("text", "blob") else f">{field.code}"
        return self._bytes[:, end - field.slots * field.width : end].copy().view(code)

    def counts(self, key: str) -> NDArray[np.uint8]:
        """The entries in a list, or the bytes in a blob."""
        return self._bytes[:, self.kind.offsets[key]]

    def sent(self, key: str) -> NDArray[np.bool_]:
        """Which packets are long enough to hold the field."""
        return self._sizes >= self.kind.offsets[key] + self.kind.fields[key].size

    def _filled(self, key: str) -> NDArray[np.bool_]:
        """Which of `slots` hold a value."""
        field = self.kind.fields[key]
        entries = self.sent(key) * (self.counts(key).astype(int) if field.up_to else 1)
        return np.arange(field.slots) < (entries * math.prod(field.shape))[:, None]


def _name(choices: Sequence[str], item: bytes | int) -> str:
    if isinstance(item, bytes):
        return item.decode(errors="ignore")
    return choices[item] if item < len(choices) else str(item)
