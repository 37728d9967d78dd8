"""Digital Sun sensor angles to a Sun vector."""

import math
from functools import cached_property

from fsw.devices.health import OPTICS_SILENT, Health, frozen_monitor
from fsw.maths.quaternions import Quaternion, inverse, normalise, transform
from fsw.maths.units import ARCSEC
from fsw.maths.vectors import Vector, unit
from fsw.part import Part
from fsw.services.monitors import DROP, Rule
from fsw.services.rules import require_unit
from fsw.vehicle import Vehicle
from hal.plain_data import plain_data
from hal.records import Samples
from tlm_cmd.declarations import Table
from tlm_cmd.fields import flag, real

DSS = "dss"

DSS_FROZEN = frozen_monitor("dss_frozen", "the digital Sun sensor", Rule(12.5, 0, DROP))


class DigitalSunTable(Table, name="dss", optional=True):
    """The digital Sun sensor's heads, if there is one. Each looks along its own z axis."""

    q_head_from_body: tuple[Quaternion, ...] = real(
        "Alignment of each head", "", -1, 1, shape=(4,), up_to=4
    )
    count_arcsec: float = real("One count", "arcsec", 1e-3, 1e4)
    correct_aberration: bool = flag(
        "Expect the Sun where annual aberration shows it", default=False, added=True
    )

    def check(self) -> None:
        require_unit("q_head_from_body", self.q_head_from_body)

    @cached_property
    def q_body_from_head(self) -> dict[float, Quaternion]:
        return {n: inverse(normalise(q)) for n, q in enumerate(self.q_head_from_body, start=1)}


@plain_data
class SunReading:
    sun_body: Vector
    age_s: float
    head: float


def read_digital_sun(table: DigitalSunTable, samples: Samples) -> SunReading | None:
    sample = samples.get(DSS)
    if sample is None or len(sample.values) != 3:
        return None
    alpha, beta, head = sample.values
    if head not in table.q_body_from_head:
        return None
    count = table.count_arcsec * ARCSEC
    sun_head = unit((math.tan(alpha * count), math.tan(beta * count), 1.0))
    return SunReading(transform(table.q_body_from_head[head], sun_head), sample.age_s, head)


class DigitalSunSensor:
    def __init__(self) -> None:
        self.reading: SunReading | None = None


def _install(vehicle: Vehicle) -> None:
    sensor, health = vehicle.the(DigitalSunSensor), vehicle.the(Health)

    def read(samples: Samples) -> None:
        sensor.reading = read_digital_sun(vehicle.tables[DigitalSunTable], samples)

    vehicle.sensors.append(read)
    health.watch_silence(OPTICS_SILENT, DSS)
    health.watch_repeats(DSS_FROZEN, DSS)


PART = Part(
    _install,
    (DigitalSunTable,),
    monitors=(OPTICS_SILENT, DSS_FROZEN),
    requires=("health",),
    devices=lambda tables: [DSS] if tables.of(DigitalSunTable).q_head_from_body else [],
)
