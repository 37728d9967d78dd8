"""The part `dss`: a two-axis digital Sun sensor that answers in Gray code."""

import math
from functools import cached_property

from fsw.devices.health import Health
from fsw.devices.step_screen import StepScreen
from fsw.maths.quaternions import Quaternion, inverse, normalise, transform
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector, unit
from fsw.missions.sampex.silence import DEVICE_SILENT
from fsw.part import Part
from fsw.services.rules import require_unit
from fsw.vehicle import Vehicle
from hal.records import Samples
from tlm_cmd.declarations import Command, Table
from tlm_cmd.fields import flag, real

DSS = "dss"

_DSS_CODES = 256
_COUNT_OF_GRAY_CODE: dict[float, int] = {n ^ (n >> 1): n for n in range(_DSS_CODES)}
# The widest that noise can open the screen's gate, in radians.
_MOST_GATE = 0.15


class GraySunTable(Table, name="dss"):
    """The digital Sun sensor, which looks along its own y axis and gives two 8-bit Gray codes."""

    q_head_from_body: Quaternion = real("Alignment", "", -1, 1, shape=(4,))
    count_deg: float = real("One count", "deg", 0.01, 0.69)
    outlier_gate_counts: float = real(
        "A step this large is an outlier; noise widens it",
        "counts",
        1,
        1e3,
        default=3.0,
        added=True,
    )

    def check(self) -> None:
        require_unit("q_head_from_body", [self.q_head_from_body])

    @cached_property
    def q_body_from_head(self) -> Quaternion:
        return inverse(normalise(self.q_head_from_body))

    @cached_property
    def tangents(self) -> dict[float, float]:
        """By Gray code, at the middle of its count."""
        return {
            code: math.tan((count + 0.5 - _DSS_CODES / 2) * self.count_deg * DEGREE)
            for code, count in _COUNT_OF_GRAY_CODE.items()
        }


class SetDss(Command, name="set_dss", service=130, subtype=41):
    """Turn the digital Sun sensor off, for Safehold too, or on again with its latch cleared."""

    enabled: bool = flag("Whether it is used")


def read_digital_sun(table: GraySunTable, samples: Samples) -> Vector | None:
    sample = samples.get(DSS)
    if sample is None or len(sample.values) != 2:
        return None
    codes, tangents = sample.values, table.tangents
    toward_x, toward_z = tangents.get(codes[0]), tangents.get(codes[1])
    if toward_x is None or toward_z is None:
        return None
    return transform(table.q_body_from_head, unit((toward_x, 1.0, toward_z)))


class DigitalSun:
    """`reading` is before the screen. `sun_body` and `fresh` are as a `StepScreen` gives them."""

    def __init__(self) -> None:
        self.reading: Vector | None = None
        self.sun_body: Vector | None = None
        self.fresh = False
        self._screen = StepScreen()

    def read(self, table: GraySunTable, samples: Samples) -> None:
        screen, gate = self._screen, table.outlier_gate_counts * table.count_deg * DEGREE
        self.reading = read_digital_sun(table, samples)
        screen.update(self.reading, gate, max(gate, _MOST_GATE))
        self.sun_body, self.fresh = unit(screen.value) if screen.value else None, screen.fresh


def _install(vehicle: Vehicle) -> None:
    sensor, devices = vehicle.the(DigitalSun), vehicle.services.devices

    def switch(command: SetDss) -> None:
        (devices.restore if command.enabled else devices.drop)(DSS, "by command")

    vehicle.sensors.append(lambda samples: sensor.read(vehicle.tables[GraySunTable], samples))
    vehicle.the(Health).watch_silence(DEVICE_SILENT, DSS)
    vehicle.services.commands.handle(SetDss, switch)


PART = Part(
    _install,
    (GraySunTable, SetDss),
    monitors=(DEVICE_SILENT,),
    # The released `devices` packet lists the magnetometer first.
    requires=("health", "tam"),
    devices=lambda tables: [DSS],
)
