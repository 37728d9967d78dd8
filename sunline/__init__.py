"""Sunline: attitude-control flight software, its simulator and its ground tools.

The names in `__all__` are the public Python API, described in docs/python-api.md. Every other
module and package, and every member that the manual does not list, is private.
"""

import importlib
import sys
from typing import TYPE_CHECKING

# construct calls platform.system() as it is imported. On Windows that asks the WMI service, which
# can stall or crash a flight's start. Without this module, `platform` finds out in another way.
if sys.platform == "win32":
    sys.modules.setdefault("_wmi", None)  # type: ignore[arg-type]

if TYPE_CHECKING:
    from fsw.extension import CustomMode, CustomMonitor, View
    from hal.records import Sample
    from hal.serial.driver import Driver, StreamDriver
    from sim_bridge.dynamics import Body, BodySetup
    from sunline.describe.errors import InputError
    from sunline.operate.client import Client, connect
    from sunline.operate.errors import CommandRejectedError, GroundError, LinkError
    from sunline.simulate.runs.arrays import Run, run_scenario
    from tlm_cmd.declarations import Table
    from tlm_cmd.fields import flag, integer, real

# Imported on first use, since the flight processes start through this package too.
_HOMES = {
    "fsw.extension": ("CustomMode", "CustomMonitor", "View"),
    "hal.records": ("Sample",),
    "hal.serial.driver": ("Driver", "StreamDriver"),
    "sim_bridge.dynamics": ("Body", "BodySetup"),
    "sunline.describe.errors": ("InputError",),
    "sunline.operate.client": ("Client", "connect"),
    "sunline.operate.errors": ("CommandRejectedError", "GroundError", "LinkError"),
    "sunline.simulate.runs.arrays": ("Run", "run_scenario"),
    "tlm_cmd.declarations": ("Table",),
    "tlm_cmd.fields": ("flag", "integer", "real"),
}

__all__ = [
    "Body",
    "BodySetup",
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


def __dir__() -> list[str]:
    return __all__


# Hidden from type checkers, which would otherwise accept any name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(home), name)
        raise AttributeError(f"module 'sunline' has no attribute {name!r}")
