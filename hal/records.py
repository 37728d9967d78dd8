"""What crosses the HAL in one cycle.

Devices go by name: a kind and, where there can be several, a number from 1 (`rwa2`).
Values are the device's own; scale factors, alignments and biases belong to the flight tables.

| Kind    | Sample values                                     | Command values               |
|---------|---------------------------------------------------|------------------------------|
| `tara`  | Mean rate since the last sample, counts/s an axis |                              |
| `ast`   | Quaternion, GCI to the tracker's frame            |                              |
| `dss`   | Two Sun angles in counts, then the head from 1    |                              |
|         | (SAMPEX: two 8-bit Gray codes)                    |                              |
| `css`   | Current in counts                                 |                              |
| `tam`   | Field in counts, for each coil                    |                              |
| `acc`   | Specific force in m/s^2, on its x, y and z        |                              |
| `rwa`   | Tachometer in rad/s; 1 if the motor has power     | Torque in Nm; 1 to power it  |
| `rem`   | None: it only answers                             | On-time in s from the start  |
| `valve` | 1 if open                                         | 1 to open, 0 to shut         |
| `mtb`   | None: it only answers                             | Dipole in A m^2              |
"""

import sys
from collections.abc import Sequence
from typing import NamedTuple

MAX_DEVICES = 64
MAX_NAME_BYTES = 12
MAX_VALUES = 16

Values = tuple[float, ...]


class Sample(NamedTuple):
    """One device's answer. `age_s` is its time tag: how long before the frame it was taken."""

    values: Values
    valid: bool = True
    age_s: float = 0.0


Samples = dict[str, Sample]

# An actuator with no entry does nothing this cycle. Wheel power and the valve stay as they are.
Commands = dict[str, Values]


class SensorFrame(NamedTuple):
    """All that arrives in one cycle. A device that did not answer has no sample.

    `tick` counts cycle periods, skipped ones too, and alone measures elapsed time.
    `time_s` is the date in Unix seconds, and may step.
    """

    tick: int
    time_s: float
    samples: Samples
    uplink: Sequence[bytes] = ()


class ActuatorFrame(NamedTuple):
    """All that leaves in one cycle. Commands hold until the next frame."""

    commands: Commands
    downlink: Sequence[bytes] = ()


def device_names(kind: str, count: int) -> tuple[str, ...]:
    """Interned, since each is looked up many times in a cycle."""
    return tuple(sys.intern(f"{kind}{number}") for number in range(1, count + 1))


def device_kind(name: str) -> str:
    return name.rstrip("0123456789")
