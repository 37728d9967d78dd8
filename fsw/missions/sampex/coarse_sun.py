"""The part `css`: five coarse eyes, none of which faces +y."""

import math

from fsw.devices.health import Health
from fsw.devices.step_screen import StepScreen
from fsw.maths.vectors import Y_AXIS, ZERO, Vector, unit
from fsw.missions.sampex.silence import DEVICE_SILENT
from fsw.part import Part
from fsw.vehicle import Vehicle
from hal.records import Sample, Samples, device_names
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

EYES = device_names("css", 5)

# The widest that noise can open an eye's gate, as a share of full Sun.
_MOST_GATE = 0.15


class EyeTable(Table, name="css"):
    """The five coarse eyes, which look along +x, -x, +z, -z and -y."""

    full_sun_counts: tuple[float, ...] = real(
        "Each one's reading with the Sun on its axis", "counts", 1, 1e9, shape=(5,)
    )
    albedo: float = real("The Earth's, for normal control on the eyes; 0 for none", "", 0, 1)
    lit_above: float = real("Less than this share of full Sun is darkness", "", 0, 0.9)
    behind_above: float = real(
        "The Sun is behind if the -y eye has this share of what it would then see", "", 0.1, 0.9
    )
    outlier_gate: float = real(
        "A step of this share of full Sun is an outlier", "", 0.01, 10, default=0.12, added=True
    )


def read_coarse_sun(table: EyeTable, samples: Samples, earthshine: Vector = ZERO) -> Vector:
    """Opposite eyes give two direction cosines, and the fifth the sign of the third.

    With every eye dark this is +y: the eyes cannot tell their blind spot from an eclipse.
    An eye that is not in use counts as dark. `earthshine` is taken from each pair's difference.
    """
    full = table.full_sun_counts
    x = _light(samples, full, 0) - _light(samples, full, 1) - earthshine[0]
    z = _light(samples, full, 2) - _light(samples, full, 3) - earthshine[2]
    y = math.sqrt(max(1 - x * x - z * z, 0.0))
    # Earthshine lights the rear eye too, but far less than the Sun would.
    behind = _light(samples, full, 4) > max(table.lit_above, table.behind_above * y)
    return unit((x, -y if behind else y, z))


def _light(samples: Samples, full_sun_counts: tuple[float, ...], eye: int) -> float:
    sample = samples.get(EYES[eye])
    return sample.values[0] / full_sun_counts[eye] if sample and sample.values else 0.0


class CoarseSun:
    """`eyes` holds the eyes' samples, with wild ones replaced. `sun_body` is what they give."""

    def __init__(self) -> None:
        self.eyes: Samples = {}
        self.sun_body = Y_AXIS
        self._screens = [StepScreen() for _ in EYES]

    def read(self, table: EyeTable, samples: Samples) -> None:
        gate, most_gate = table.outlier_gate, max(table.outlier_gate, _MOST_GATE)
        eyes: dict[str, Sample] = {}
        for index, name in enumerate(EYES):
            sample, screen = samples.get(name), self._screens[index]
            full = table.full_sun_counts[index]
            reading = (sample.values[0] / full, 0.0, 0.0) if sample and sample.values else None
            screen.update(reading, gate, most_gate)
            if sample and screen.fresh:
                eyes[name] = sample
            elif screen.value:
                eyes[name] = Sample((screen.value[0] * full,))
        self.eyes, self.sun_body = eyes, read_coarse_sun(table, eyes)


def _install(vehicle: Vehicle) -> None:
    sensor = vehicle.the(CoarseSun)
    vehicle.sensors.append(lambda samples: sensor.read(vehicle.tables[EyeTable], samples))
    vehicle.the(Health).watch_silence(DEVICE_SILENT, "css")


PART = Part(
    _install,
    (EyeTable,),
    monitors=(DEVICE_SILENT,),
    requires=("health",),
    devices=lambda tables: EYES,
)
