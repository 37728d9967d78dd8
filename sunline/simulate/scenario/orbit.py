"""A scenario's [orbit], and the SGP4 mean elements that it stands for."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator
from sgp4 import io as sgp4_io
from sgp4.earth_gravity import wgs72

from sim_bridge.maths import euler_313, turn
from sim_bridge.parameters import Section, within
from sim_bridge.sampex.orbit import (
    DAY_S,
    EARTH_MU_M3_S2,
    EARTH_RADIUS_M,
    UNIX_EPOCH_JD,
    MeanElements,
    teme_from_gci,
)
from sunline.simulate.scenario.model import Angle

Height = Annotated[float, within(200, 3000)]


def _two_lines(value: Any) -> tuple[str, str]:
    """From one string or a list of lines. A name above the two is passed over."""
    parts = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(part, str) for part in parts):
        raise ValueError("needs the two lines, as one string or a list of two")
    lines = [line.strip() for part in parts for line in part.splitlines() if line.strip()]
    if len(lines) not in (2, 3):
        raise ValueError(f"needs two lines, and has {len(lines)}")
    first, second = lines[-2:]
    try:
        tle = sgp4_io.twoline2rv(first, second, wgs72)
    except (ValueError, ArithmeticError, IndexError, TypeError) as error:
        raise ValueError("is not a two-line element set; every column must be in place") from error
    for number, line in enumerate((first, second), start=1):
        if line[68:69].isdigit() and int(line[68]) != sgp4_io.compute_checksum(line):
            raise ValueError(f"line {number} fails its checksum")
    if tle.no_kozai <= 0:
        raise ValueError("its mean motion must be above zero")
    return first, second


class OrbitKeys(Section):
    """Mean heights, and angles in J2000 at the scenario's epoch. The defaults are SAMPEX's."""

    perigee_km: Height = 520
    apogee_km: Height = 670
    inclination_deg: Annotated[float, within(0, 180)] = 82
    node_deg: Angle = 0
    perigee_deg: Angle = 0
    anomaly_deg: Angle = 0
    tle: Annotated[tuple[str, str], BeforeValidator(_two_lines)] | None = None

    @model_validator(mode="after")
    def _one_orbit(self) -> Self:
        if self.tle and len(self.model_fields_set) > 1:
            raise ValueError("give tle or elements, not both")
        if self.perigee_km > self.apogee_km:
            raise ValueError(f"perigee_km is above apogee_km ({self.apogee_km:g})")
        return self

    def mean_elements(self, epoch_s: float) -> MeanElements:
        if self.tle:
            return _from_tle(*self.tle)
        axis_m = EARTH_RADIUS_M + 500 * (self.perigee_km + self.apogee_km)
        return MeanElements(
            epoch_s,
            math.sqrt(EARTH_MU_M3_S2 / axis_m**3) * DAY_S / math.tau,
            500 * (self.apogee_km - self.perigee_km) / axis_m,
            *self._angles_in_teme(epoch_s),
            self.anomaly_deg % 360,
        )

    def _angles_in_teme(self, epoch_s: float) -> tuple[float, float, float]:
        """Inclination, node and argument of perigee. By 2049 the frames are 0.7 degrees apart."""
        plane = euler_313(
            *map(math.radians, (self.node_deg, self.inclination_deg, self.perigee_deg))
        )
        to_teme = teme_from_gci(epoch_s)
        perigee, normal = (to_teme @ turn(plane, axis) for axis in ((1.0, 0, 0), (0, 0, 1.0)))
        node = math.atan2(normal[0], -normal[1])
        ascending = np.array([math.cos(node), math.sin(node), 0.0])
        from_node = math.atan2(perigee @ np.cross(normal, ascending), perigee @ ascending)
        inclination = math.atan2(math.hypot(*normal[:2]), normal[2])
        return math.degrees(inclination), math.degrees(node) % 360, math.degrees(from_node) % 360


def _from_tle(first: str, second: str) -> MeanElements:
    tle = sgp4_io.twoline2rv(first, second, wgs72)
    return MeanElements(
        (tle.jdsatepoch - UNIX_EPOCH_JD) * DAY_S,
        tle.no_kozai * 1440 / math.tau,
        tle.ecco,
        math.degrees(tle.inclo),
        math.degrees(tle.nodeo),
        math.degrees(tle.argpo),
        math.degrees(tle.mo),
        tle.bstar,
    )
