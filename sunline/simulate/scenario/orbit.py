"""A scenario's [orbit], and the SGP4 mean elements that it stands for."""

import math
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from sim_bridge.environment.orbit import (
    DAY_S,
    EARTH_MU_M3_S2,
    EARTH_RADIUS_M,
    MeanElements,
    semi_major_axis_m,
    teme_from_gci,
)
from sim_bridge.maths import euler_313, rotate
from sim_bridge.parameters import Section, within
from sunline.describe.errors import InputError
from sunline.describe.models import validate
from sunline.describe.orbit_files import EPHEMERIS, read_elements, tle_elements
from sunline.describe.spacecraft import Spacecraft
from sunline.describe.text import typed_path
from sunline.simulate.scenario.model import Angle, NameOrPath, Scenario
from sunline.simulate.scenario.truth_from_tables import follows_tables, tables_by_name

Height = Annotated[float, within(200, 3000)]
Inclination = Annotated[float, within(0, 180)]

# A spacecraft with one of these tables is in orbit, unless it is in a laboratory.
_ORBITAL_TABLES = (EPHEMERIS, "tam", "torquers")


def _two_lines(value: Any) -> tuple[str, str]:
    """From one string or a list of lines. A name above the two is passed over."""
    parts = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(part, str) for part in parts):
        raise ValueError("needs the two lines, as one string or a list of two")
    lines = [line.strip() for part in parts for line in part.splitlines() if line.strip()]
    if len(lines) not in (2, 3):
        raise ValueError(f"needs two lines, and has {len(lines)}")
    first, second = lines[-2:]
    tle_elements(first, second)
    return first, second


class OrbitKeys(Section):
    """Mean heights, and angles in J2000 at the scenario's epoch. The defaults are SAMPEX's.

    `object` is the name or catalogue number of one of the objects in `file`.
    """

    perigee_km: Height = 520
    apogee_km: Height = 670
    inclination_deg: Inclination = 82
    node_deg: Angle = 0
    perigee_deg: Angle = 0
    anomaly_deg: Angle = 0
    tle: Annotated[tuple[str, str], BeforeValidator(_two_lines)] | None = None
    file: NameOrPath | None = None
    object: Annotated[str, BeforeValidator(str)] | None = None

    @model_validator(mode="after")
    def _one_orbit(self) -> Self:
        given = self.model_fields_set - {"object"}
        if self.file is not None and len(given) > 1:
            raise ValueError("give file alone, with no tle and no elements")
        if self.tle and len(given) > 1:
            raise ValueError("give tle or elements, not both")
        if self.object is not None and self.file is None:
            raise ValueError("object goes with file")
        if self.perigee_km > self.apogee_km:
            raise ValueError(f"perigee_km is above apogee_km ({self.apogee_km:g})")
        return self

    def mean_elements(self, epoch_s: float, folder: Path = Path()) -> MeanElements:
        if self.file is not None:
            return MeanElements(**read_elements(folder / typed_path(self.file), self.object))
        if self.tle:
            return MeanElements(**tle_elements(*self.tle))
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
        perigee, normal = (to_teme @ rotate(plane, axis) for axis in ((1.0, 0, 0), (0, 0, 1.0)))
        node = math.atan2(normal[0], -normal[1])
        ascending = np.array([math.cos(node), math.sin(node), 0.0])
        from_node = math.atan2(perigee @ np.cross(normal, ascending), perigee @ ascending)
        inclination = math.atan2(math.hypot(*normal[:2]), normal[2])
        return math.degrees(inclination), math.degrees(node) % 360, math.degrees(from_node) % 360


def true_elements(
    scenario: Scenario, spacecraft: Spacecraft, folder: Path, source: str
) -> MeanElements | None:
    """The scenario's orbit, else the one in the folder's tables, else the default if it needs one.

    `folder` is where a `file` is looked for.
    """
    if "lab" in spacecraft.design.parts:
        if scenario.orbit:
            raise InputError(f"{source}: orbit: a spacecraft with the table lab has none")
        return None
    if not scenario.orbit:
        if on_board := _loaded_elements(spacecraft):
            return on_board
        if not any(name in tables_by_name(spacecraft) for name in _ORBITAL_TABLES):
            return None
    keys = validate(OrbitKeys, scenario.orbit, f"{source}: orbit")
    try:
        return keys.mean_elements(scenario.epoch.timestamp(), folder)
    except InputError as error:
        raise InputError(f"{source}: orbit: file: {error}") from error


def dates_itself(scenario: Scenario, spacecraft: Spacecraft) -> bool:
    """Whether the elements come from a file, whose epoch a scenario with none then takes."""
    return "file" in scenario.orbit if scenario.orbit else bool(_loaded_elements(spacecraft))


def with_ephemeris_error(elements: MeanElements, along_km: float, across_km: float) -> MeanElements:
    """Elements that are this far ahead on the track, and up to this far to one side."""
    if not (along_km or across_km):
        return elements
    along_deg, across_deg = (
        math.degrees(1e3 * km / semi_major_axis_m(elements)) for km in (along_km, across_km)
    )
    if not 0 <= elements.inclination_deg + across_deg <= 180:
        across_deg = -across_deg
    return elements._replace(
        anomaly_deg=(elements.anomaly_deg + along_deg) % 360,
        inclination_deg=elements.inclination_deg + across_deg,
    )


def _loaded_elements(spacecraft: Spacecraft) -> MeanElements | None:
    table = tables_by_name(spacecraft).get(EPHEMERIS) if follows_tables(spacecraft) else None
    if table is None or not table.loaded:
        return None
    return MeanElements(*(getattr(table, name) for name in MeanElements._fields))
