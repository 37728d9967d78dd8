"""What a spacecraft's tables say about its rig."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from fsw.main_core import MainCore
from fsw.maths.units import ARCSEC
from fsw.sensors.digital_sun import DigitalSunTable
from fsw.sensors.gyros import GyroTable
from fsw.services.clock import CycleTable
from hal.records import device_kind
from sunline.craft import Craft
from tlm_cmd.fields import FieldError

_USABLE_SHARE_OF_CYCLE = 0.95


def device_names(craft: Craft) -> tuple[str, ...]:
    return tuple(MainCore(craft.spacecraft, craft.boot).vehicle.device_names())


def default_driver(craft: Craft, name: str) -> str:
    reports_angles = DigitalSunTable in craft.spacecraft.dictionary.tables.values()
    return "nsp_dss_gray" if name == "dss" and not reports_angles else f"nsp_{device_kind(name)}"


def check_window(io_window: float, craft: Craft) -> None:
    """Reading, waiting for the main process and commanding must all fit, at their slowest."""
    most = (_USABLE_SHARE_OF_CYCLE - craft.tables.of(CycleTable).answer_window) / 2
    if io_window > most + 1e-9:
        raise FieldError(
            f"real_time.io_window: may be {most:.3g} at most, with this cycle.answer_window"
        )


def options_from_tables(
    craft: Craft, name: str, options: Mapping[str, Any], given: Collection[str]
) -> dict[str, Any]:
    """A driver that converts units is told the tables' count, so that one set serves any link."""
    tables = {type(table): table for table in craft.tables.values()}
    found: dict[str, Any] = {}
    gyros = tables.get(GyroTable)
    if isinstance(gyros, GyroTable) and (channels := gyros.channels.get(name)):
        if len(options.get("axes", channels)) != len(channels):
            raise FieldError(f"options.axes: the gyros table gives it {len(channels)} channels")
        counts = [channel.rad_per_count / ARCSEC for channel in channels]
        if "count_arcsec" in options.keys() - given and not math.isclose(min(counts), max(counts)):
            raise FieldError("options.count_arcsec: is needed, as its channels' counts differ")
        found["count_arcsec"] = counts[0]
    return {**options, **{key: v for key, v in found.items() if key in options.keys() - given}}
