"""What a spacecraft's tables say of its devices, in one form for every layout of those tables."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from sunline.describe.models import validate
from sunline.describe.spacecraft import Spacecraft
from sunline.simulate.judging.truth import Array
from sunline.simulate.scenario.library import Simulation
from sunline.simulate.scenario.model import Scenario
from sunline.simulate.scenario.truth_from_tables import tables_by_name, truth_of_tables

ARCSEC = np.pi / 648000


class Hardware:
    """Axes have a row for each device or channel, and no rows if there is none.

    Gyro channels go unit after unit, as sampled; `gyro_rows` are their places in the table.
    """

    def __init__(self, spacecraft: Spacecraft) -> None:
        self.spacecraft = spacecraft
        self.tables = tables = tables_by_name(spacecraft)
        self.described = described = truth_of_tables(spacecraft)
        self.period_s = spacecraft.boot.period_s
        self.inertia: Array = np.array(tables["mass"].inertia_kg_m2)
        self.wheel_axes = unit_rows(described.get("wheels", {}).get("axes", ()))
        self.bar_axes = unit_rows(described.get("torquers", {}).get("axes", ()))
        self.eye_normals = unit_rows(described.get("css", {}).get("normals", ()))
        self.coil_axes = unit_rows(self.value("tam", "coil_axes", ()))
        self.acc_axes = unit_rows(self.value("acc", "axes", ()))
        self.tracker_mounts: Array = np.reshape(
            self.value("trackers", "q_tracker_from_body", ()), (-1, 4)
        )
        self.sun_heads: Array = np.reshape(self.value("dss", "q_head_from_body", ()), (-1, 4))
        self.gyro_rows = np.argsort(self.value("gyros", "units", ()), kind="stable")
        self.gyro_axes = unit_rows(self.value("gyros", "axes", ()))[self.gyro_rows]
        self.gyro_units = sorted(self.value("gyros", "units", ()))
        counts = np.array(self.value("gyros", "count_arcsec", ()), float)
        self.gyro_counts_rad: Array = ARCSEC * counts[self.gyro_rows]

    def value(self, table: str, key: str, otherwise: Any = None) -> Any:
        return getattr(self.tables.get(table), key, otherwise)

    def has(self, table: str) -> bool:
        """Whether it has a device of that table. A released folder may keep a table of none."""
        part = self.spacecraft.software.parts.get(table)
        return bool(part and part.devices(self.spacecraft.tables))

    @property
    def has_body_rate(self) -> bool:
        return spans_space(self.gyro_axes)

    @property
    def torque_limit_nm(self) -> float:
        motor_nm = self.value("wheels", "motor_torque_nm")
        return float(self.value("wheels", "torque_limit_nm", motor_nm))

    @property
    def in_a_lab(self) -> bool:
        return "lab" in self.tables

    @property
    def slew_limits(self) -> Any:
        """The table that limits planned motion, if there is one."""
        return self.tables.get("slew") or self.tables.get("turn")

    def tracker_convention(self, index: int) -> str:
        return (
            "".join(self.value("trackers", "conventions", ())[index : index + 1]) or "scalar_last"
        )

    def gyro_channel_name(self, index: int) -> str:
        unit = self.gyro_units[index]
        return f"tara{unit}.{index - self.gyro_units.index(unit) + 1}"

    def in_gyro_table_order(self, by_channel: Array) -> Array:
        return by_channel[np.argsort(self.gyro_rows)]


def idle_simulation(spacecraft: Spacecraft, **keys: Any) -> Simulation:
    """A scenario of this very spacecraft, with only these keys."""
    source = str(spacecraft.folder or spacecraft.name)
    scenario = validate(Scenario, {"spacecraft": spacecraft.name, "duration_s": 1} | keys, source)
    # A change of nothing gives it the date of its own orbit, if it has one.
    return Simulation(
        spacecraft.name, source, spacecraft.folder or Path(), scenario, spacecraft
    ).changed()


def unit_rows(rows: Any) -> Array:
    vectors = np.reshape(np.array(rows, float), (-1, 3))
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def reported_attitudes(quaternions: Array, convention: str) -> Rotation:
    """Each takes a vector from a tracker's frame to GCI."""
    ordered = np.roll(quaternions, -1, axis=1) if "scalar_first" in convention else quaternions
    attitudes = Rotation.from_quat(ordered)
    return attitudes.inv() if "inverted" in convention else attitudes


def spans_space(axes: Array) -> bool:
    return len(axes) >= 3 and bool(np.linalg.svd(axes, compute_uv=False)[-1] > 0.05)
