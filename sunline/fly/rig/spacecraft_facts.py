"""What a spacecraft's tables say about its rig.

Two missions can lay out a table of one name differently, so tables and fields go by name here.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from fsw.services.clock import CycleTable
from hal.records import device_kind
from hal.serial.bindings import SHARE_BEFORE_COMMANDING
from sunline.describe.spacecraft import Spacecraft
from tlm_cmd.fields import FieldError

# For each kind of actuator, its table, and the fields that may hold its largest command.
_LIMITS = {
    "rwa": ("wheels", ("torque_limit_nm", "motor_torque_nm")),
    "mtb": ("torquers", ("max_dipole_a_m2",)),
}


def default_driver(spacecraft: Spacecraft, name: str) -> str:
    """A Sun sensor with no count in arcseconds is the kind that reports Gray codes."""
    if name == "dss" and "count_arcsec" not in _values(spacecraft, "dss"):
        return "nsp_dss_gray"
    return f"nsp_{device_kind(name)}"


def widest_window(spacecraft: Spacecraft) -> float:
    """Reading, waiting for the main process and commanding must all fit, at their slowest."""
    return round(SHARE_BEFORE_COMMANDING - spacecraft.tables.of(CycleTable).answer_window, 6)


def options_from_tables(
    spacecraft: Spacecraft, name: str, options: Mapping[str, Any], given: Collection[str]
) -> dict[str, Any]:
    """A driver that converts units is told the tables' count, so that one set serves any link."""
    option, counts = _counts(spacecraft, name)
    if not counts:
        return dict(options)
    if len(options.get("axes", counts)) != len(counts):
        raise FieldError(f"options.axes: the tables give it {len(counts)} channels")
    if option not in options or option in given:
        return dict(options)
    if not math.isclose(min(counts), max(counts)):
        raise FieldError(f"options.{option}: is needed, as the tables' counts for it differ")
    return {**options, option: counts[0]}


def channel_count(spacecraft: Spacecraft, name: str) -> int | None:
    """How many values a gyro or a magnetometer must report. Other kinds have a fixed number."""
    return len(_counts(spacecraft, name)[1]) or None


def command_limit(spacecraft: Spacecraft, name: str) -> float | None:
    """The largest torque in Nm or dipole in A m^2 that the tables allow an actuator."""
    table, fields = _LIMITS.get(device_kind(name), ("", ()))
    values = _values(spacecraft, table)
    limit = next((values[field] for field in fields if field in values), None)
    return float(min(limit)) if isinstance(limit, Sequence) else limit


def _counts(spacecraft: Spacecraft, name: str) -> tuple[str, Sequence[float]]:
    """The option for a device's count, and the size of one on each of its channels."""
    if name == "tam":
        return "count_nt", _values(spacecraft, "tam").get("count_nt", ())
    if device_kind(name) == "tara" and (gyros := _values(spacecraft, "gyros")):
        channels = zip(gyros["units"], gyros["count_arcsec"], strict=True)
        return "count_arcsec", [count for unit, count in channels if name == f"tara{unit}"]
    return "", ()


def _values(spacecraft: Spacecraft, table_name: str) -> Mapping[str, Any]:
    """Empty if the spacecraft has no such table."""
    return next((t.values() for t in spacecraft.tables.values() if t.table_name == table_name), {})
