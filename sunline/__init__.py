"""Sunline: attitude-control flight software, its simulator and its ground tools.

The names in `__all__` are the public Python API, described in docs/python-api.md. Every other
module and package is private, and may change in any release.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fsw.extension import CustomMode, CustomMonitor, View
    from hal.records import Sample
    from hal.serial.driver import Driver, StreamDriver
    from sunline.errors import InputError
    from sunline.ground.client import Client, connect
    from sunline.ground.errors import CommandRejectedError, GroundError, LinkError
    from sunline.runs.arrays import Run, run_scenario
    from tlm_cmd.declarations import Table
    from tlm_cmd.fields import flag, integer, real

# Imported on first use, since the flight processes start through this package too.
_HOMES = {
    "fsw.extension": ("CustomMode", "CustomMonitor", "View"),
    "hal.records": ("Sample",),
    "hal.serial.driver": ("Driver", "StreamDriver"),
    "sunline.errors": ("InputError",),
    "sunline.ground.client": ("Client", "connect"),
    "sunline.ground.errors": ("CommandRejectedError", "GroundError", "LinkError"),
    "sunline.runs.arrays": ("Run", "run_scenario"),
    "tlm_cmd.declarations": ("Table",),
    "tlm_cmd.fields": ("flag", "integer", "real"),
}

__all__ = [
    "Client",
    "CommandRejectedError",
    "CustomMode",
    "CustomMonitor",
    "Driver",
    "GroundError",
    "InputError",
    "LinkError",
    "Run",
    "Sample",
    "StreamDriver",
    "Table",
    "View",
    "connect",
    "flag",
    "integer",
    "real",
    "run_scenario",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(home), name)
    raise AttributeError(f"module 'sunline' has no attribute {name!r}")
