"""What a spacecraft's tables say about its rig."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from fsw.devices.digital_sun import DigitalSunTable
from fsw.devices.gyros import GyroTable
from fsw.maths.units import ARCSEC
from fsw.services.clock import CycleTable
from hal.records import device_kind
from hal.serial.bindings import SHARE_BEFORE_COMMANDING
from sunline.describe.craft import Craft
from tlm_cmd.fields import FieldError


def default_driver(craft: Craft, name: str) -> str:
    reports_angles = DigitalSunTable in craft.spacecraft.dictionary.tables.values()
    return "nsp_dss_gray" if name == "dss" and not reports_angles else f"nsp_{device_kind(name)}"


def widest_window(craft: Craft) -> float:
    """Reading, waiting for the main process and commanding must all fit, at their slowest."""
    return round(SHARE_BEFORE_COMMANDING - craft.tables.of(CycleTable).answer_window, 6)


def options_from_tables(
    craft: Craft, name: str, options: Mapping[str, Any], given: Collection[str]
) -> dict[str, Any]:
    """A driver that converts units is told the tables' count, so that one set serves any link."""
    option, counts = _counts(craft, name)
    if not counts:
        return dict(options)
    if len(options.get("axes", counts)) != len(counts):
        raise FieldError(f"options.axes: the tables give it {len(counts)} channels")
    if option not in options or option in given:
        return dict(options)
    if not math.isclose(min(counts), max(counts)):
        raise FieldError(f"options.{option}: is needed, as the tables' counts for it differ")
    return {**options, option: counts[0]}


def _counts(craft: Craft, name: str) -> tuple[str, Sequence[float]]:
    """The option for a device's count, and the size of one on each of its channels."""
    for table in craft.tables.values():
        if isinstance(table, GyroTable) and name in table.channels:
            return "count_arcsec", [each.rad_per_count / ARCSEC for each in table.channels[name]]
        if table.table_name == name == "tam":
            return "count_nt", table.values().get("count_nt", ())
    return "", ()
