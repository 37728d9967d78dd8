"""Star tracker quaternions to body attitudes."""

import math
from functools import cached_property

from fsw.devices.health import OPTICS_SILENT, Health, frozen_monitor
from fsw.environment.aberration import without_aberration
from fsw.environment.sun import SunEphemeris
from fsw.maths.quaternions import Quaternion, compose, inverse, normalise, transform
from fsw.maths.vectors import Z_AXIS, Vector
from fsw.part import Part
from fsw.services.monitors import DROP, REPORT_ONLY, Monitor, Rule
from fsw.services.rules import UNIT_TOLERANCE, require_unit
from fsw.vehicle import Vehicle
from hal.plain_data import plain_data
from hal.records import Samples, device_names
from tlm_cmd.declarations import Table
from tlm_cmd.fields import choice, flag, real

MAX_TRACKERS = 4
CONVENTIONS = ("scalar_last", "scalar_first", "inverted", "scalar_first_inverted")

_NOTHING_YET: Quaternion = (0.0, 0.0, 0.0, 0.0)

TRACKER_FROZEN = frozen_monitor("tracker_frozen", "a tracker", Rule(2.5, 0, DROP))
TRACKER_SIGN = Monitor(
    "tracker_sign",
    "",
    "1 for a tracker that has just turned q into -q",
    rule=Rule(0, 8, REPORT_ONLY),
)


class TrackerTable(Table, name="trackers", optional=True):
    """How the star trackers are mounted. Each looks along its own z axis."""

    q_tracker_from_body: tuple[Quaternion, ...] = real(
        "Alignment of each tracker", "", -1, 1, shape=(4,), up_to=MAX_TRACKERS
    )
    correct_aberration: bool = flag(
        "Take out annual aberration; off if the trackers do so themselves",
        default=False,
        added=True,
    )
    conventions: tuple[str, ...] = choice(
        "How each reports its quaternion; one that is left out is scalar last, from GCI",
        CONVENTIONS,
        up_to=MAX_TRACKERS,
        default=(),
        added=True,
    )

    def check(self) -> None:
        require_unit("q_tracker_from_body", self.q_tracker_from_body)

    @cached_property
    def mounts(self) -> dict[str, tuple[Quaternion, Vector]]:
        """Each tracker's `q_body_from_tracker` and boresight."""
        inverses = [inverse(normalise(q)) for q in self.q_tracker_from_body]
        names = device_names("ast", len(inverses))
        return {n: (q, transform(q, Z_AXIS)) for n, q in zip(names, inverses, strict=True)}


def as_scalar_last(reported: Quaternion, convention: str) -> Quaternion:
    """From GCI to the tracker."""
    a, b, c, d = reported
    q = (b, c, d, a) if convention.startswith("scalar_first") else reported
    return inverse(q) if convention.endswith("inverted") else q


@plain_data
class TrackerReading:
    q_body_from_gci: Quaternion
    boresight_body: Vector
    age_s: float


class Trackers:
    """`flipped` has 1 for each tracker whose quaternion changed sign, which does no harm."""

    def __init__(self) -> None:
        self._last: dict[str, Quaternion] = {}
        self.readings: dict[str, TrackerReading] = {}
        self.flipped: dict[str, float] = {}

    def read(self, table: TrackerTable, samples: Samples, velocity_gci: Vector) -> None:
        """Leaves out what is not a unit quaternion, and a repeat, which is no new measurement.

        `velocity_gci` is the Earth's, for aberration.
        """
        self.readings, self.flipped = {}, {}
        for index, (name, (q_body_from_tracker, boresight)) in enumerate(table.mounts.items()):
            sample = samples.get(name)
            if sample is None or len(sample.values) != 4:
                continue
            x, y, z, w = sample.values
            if index < len(table.conventions):
                x, y, z, w = as_scalar_last((x, y, z, w), table.conventions[index])
            q, last = (x, y, z, w), self._last.get(name, _NOTHING_YET)
            self._last[name] = q
            if q != last and abs(math.sqrt(x * x + y * y + z * z + w * w) - 1) < UNIT_TOLERANCE:
                attitude = compose(q_body_from_tracker, q)
                if table.correct_aberration:
                    attitude = without_aberration(attitude, boresight, velocity_gci)
                self.readings[name] = TrackerReading(attitude, boresight, sample.age_s)
                if x * last[0] + y * last[1] + z * last[2] + w * last[3] < 0:
                    self.flipped[name] = 1.0


def _install(vehicle: Vehicle) -> None:
    trackers, health, sun = vehicle.the(Trackers), vehicle.the(Health), vehicle.the(SunEphemeris)
    devices = vehicle.services.devices

    def read(samples: Samples) -> None:
        trackers.read(vehicle.tables[TrackerTable], samples, sun.velocity_gci)

    vehicle.sensors.append(read)
    health.watch_silence(OPTICS_SILENT, "ast")
    health.watch_repeats(TRACKER_FROZEN, "ast")
    vehicle.services.fdc.watch({TRACKER_SIGN: lambda: trackers.flipped})
    devices.reasons_to_keep["ast"] = lambda name: (
        None if devices.others_in_use(name) else "it is the last tracker, and the filter gates it"
    )


PART = Part(
    _install,
    (TrackerTable,),
    monitors=(OPTICS_SILENT, TRACKER_FROZEN, TRACKER_SIGN),
    requires=("health", "sun"),
    devices=lambda tables: list(tables.of(TrackerTable).mounts),
)
