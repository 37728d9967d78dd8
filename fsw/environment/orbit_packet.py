"""The part `orbit_packet`: what the onboard models say, for the ground."""

import math

from fsw.environment.earth import geodetic
from fsw.environment.ephemeris import Ephemeris
from fsw.environment.orbit import EphemerisTable
from fsw.maths.units import DEGREE
from fsw.maths.vectors import UNKNOWN, Vector, scale
from fsw.part import Part
from fsw.vehicle import Vehicle
from tlm_cmd.declarations import Telemetry
from tlm_cmd.fields import flag, reading


class OrbitStatus(Telemetry, name="orbit", structure=20):
    """The onboard orbit and field. Each number is NaN while there is no usable ephemeris."""

    position_km: Vector = reading("In GCI", "km", shape=(3,))
    velocity_km_s: Vector = reading("In GCI", "km/s", shape=(3,))
    latitude_deg: float = reading("Of the point below, on WGS 84", "deg")
    longitude_deg: float = reading("East", "deg")
    height_km: float = reading("Above WGS 84", "km")
    eclipse: bool = flag("Whether it is in the Earth's shadow")
    field_gci_nt: Vector = reading("The modelled field", "nT", shape=(3,))
    age_days: float = reading("From the ephemeris's epoch", "days")


def _status(vehicle: Vehicle) -> OrbitStatus:
    orbit, unix_s = vehicle.the(Ephemeris).surroundings, vehicle.clock.time_s
    latitude, longitude, height_km = geodetic(orbit.position_km, unix_s) if orbit else UNKNOWN
    return OrbitStatus(
        position_km=orbit.position_km if orbit else UNKNOWN,
        velocity_km_s=orbit.velocity_km_s if orbit else UNKNOWN,
        latitude_deg=latitude / DEGREE,
        longitude_deg=longitude / DEGREE,
        height_km=height_km,
        eclipse=orbit is not None and orbit.shadow_clearance_km < 0,
        field_gci_nt=scale(orbit.field_gci, 1e9) if orbit else UNKNOWN,
        age_days=vehicle.tables.of(EphemerisTable).age_days(unix_s) if orbit else math.nan,
    )


def _install(vehicle: Vehicle) -> None:
    vehicle.services.housekeeping.offer(OrbitStatus, lambda: _status(vehicle))


PART = Part(_install, (OrbitStatus,))
