"""The part `protection`: monitors on the mode in control, and the responses to any trip.

It takes the common part's place, since Safehold is the only mode that SAMPEX can step down to.
"""

from fsw.devices.health import Health
from fsw.maths.units import DEGREE
from fsw.missions.sampex.measured_vectors import MeasuredVectors
from fsw.missions.sampex.silence import DEVICE_SILENT
from fsw.part import Part
from fsw.services.context import Services
from fsw.services.monitors import DROP, Finding, Monitor, pass_or_fail
from fsw.services.tables import Tables
from fsw.services.trial import Symptom
from fsw.vehicle import Vehicle

SAFEHOLD = "safehold"

SUN_ANGLE = Monitor("sun_angle", "deg", "From +y to the measured Sun, in normal control")
INPUTS_LOST = Monitor(
    "inputs_lost", "", "1 while the mode lacks what it needs, such as a field or an ephemeris"
)

# This share of the `sun_angle` monitor's limit ends a patch's trial.
_STRAYING = 0.5


class Protection:
    def __init__(self, services: Services, vectors: MeasuredVectors) -> None:
        self._tables = services.tables
        self._modes = services.modes
        self._vectors = vectors

    def sun_angle(self) -> Finding:
        angle = self._vectors.sun_angle() if self._modes.current.keeps_sun else None
        return None if angle is None else {"": angle / DEGREE}

    def inputs_lost(self) -> Finding:
        needs = self._modes.current.needs
        return pass_or_fail(all(self._modes.has(need) for need in needs)) if needs else None

    def sun_is_lost(self) -> bool:
        angle = self._vectors.sun_angle()
        return angle is not None and angle > _sun_limit(self._tables)

    def sun_obstacle(self) -> str | None:
        """A mode is refused where `sun_angle` would end it at once."""
        rules, angle = self._tables.named("fdc"), self._vectors.sun_angle()
        if angle is None or not rules.sun_angle_enabled or not self.sun_is_lost():
            return None
        limit_deg = rules.sun_angle_limit_deg
        return f"the Sun is {angle / DEGREE:.0f} deg from +y, and not yet within {limit_deg:g}"

    def straying(self, proven: Tables) -> float | None:
        angle, limit = self._vectors.sun_angle(), _STRAYING * _sun_limit(proven)
        return (
            angle / limit if angle is not None and limit and self._modes.current.keeps_sun else None
        )

    def safehold(self, suspect: str, reason: str) -> None:
        self._modes.request(SAFEHOLD, reason)


def _sun_limit(tables: Tables) -> float:
    return float(tables.named("fdc").sun_angle_limit_deg) * DEGREE


def _install(vehicle: Vehicle) -> None:
    services = vehicle.services
    protection = vehicle.share(Protection(services, vehicle.the(MeasuredVectors)))
    vehicle.the(Health).watch_silence(DEVICE_SILENT, "mtb")
    services.fdc.watch({SUN_ANGLE: protection.sun_angle, INPUTS_LOST: protection.inputs_lost})
    services.fdc.respond_with({DROP: services.devices.blame, SAFEHOLD: protection.safehold})
    services.trial.symptoms.append(Symptom("the Sun is straying from +y", protection.straying))
    services.trial.sun_is_lost = protection.sun_is_lost


PART = Part(
    _install, monitors=(SUN_ANGLE, INPUTS_LOST, DEVICE_SILENT), requires=("health", "two_vector")
)
