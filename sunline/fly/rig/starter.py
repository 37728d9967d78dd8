"""A first rig file for a spacecraft, and rig files as text."""

import json
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from hal import host
from hal.records import device_kind
from hal.serial.line import PortSettings
from sunline.describe.spacecraft import Spacecraft
from sunline.fly.rig.drivers import driver_named
from sunline.fly.rig.model import DEFAULT_WINDOW, FORMAT_VERSION, DeviceEntry
from sunline.fly.rig.spacecraft_facts import default_driver

_FIRST_ADDRESS = 0x20
_BAUDS = (115200, 230400, 460800, 921600)
# Kinds that share a bus. Any other has one to itself.
_BUSES = {"mtb": "rwa", "valve": "rem", "dss": "ast", "tam": "tara", "acc": "tara"}

_PREAMBLE = f"""\
# Where each device is. `sunline probe` checks it, and docs/hardware.md describes every key.
format = {FORMAT_VERSION}

[real_time]
io_window = {DEFAULT_WINDOW}  # share of a cycle for reading the ports, and again for commanding
# priority = 50  # Linux real-time priority
# cpus = [3]

[logs]  # for `sunline fly --out`
file_mb = 16
files = 16
earlier_mb = 2000  # past this, the oldest flights' logs are deleted at a start

# With this, the devices not listed below are simulated by `sunline sim`.
# [bridge]
# address = "127.0.0.1:10024"

# Devices with the same port share a bus. Delete those that you do not have.
# An Arduino restarts when its port opens: give each of its devices boot_s = 2.
# Drivers for bought devices:
#   rwa1 = {{ driver = "sinclair", port = "...", address = 0x20, options = {{ model = "rw4-12" }} }}
#   tara1 = {{ driver = "stim300", port = "...", baud = 921600 }}
#   tara1 = {{ driver = "vn100", port = "...", baud = 115200 }}
"""


def starter_rig(spacecraft: Spacecraft) -> str:
    """The text of a commented rig file with every device that the tables describe."""
    return _PREAMBLE + devices_text(starter_devices(spacecraft))


def starter_devices(spacecraft: Spacecraft) -> dict[str, DeviceEntry]:
    buses = defaultdict(list)
    for name in spacecraft.device_names:
        buses[_BUSES.get(device_kind(name), device_kind(name))].append(name)
    devices: dict[str, DeviceEntry] = {}
    for number, names in enumerate(buses.values()):
        drivers = {name: default_driver(spacecraft, name) for name in names}
        size = sum(driver_named(driver).wire_bytes for driver in drivers.values())
        # Half of the window is left for the devices to think in.
        allowed_s = DEFAULT_WINDOW * spacecraft.boot.period_s / 2
        baud = next(
            (b for b in _BAUDS if PortSettings("", b).wire_time_s(size) <= allowed_s), _BAUDS[-1]
        )
        for name, driver in drivers.items():
            address = _FIRST_ADDRESS + len(devices)
            port = host.usual_port(number)
            devices[name] = DeviceEntry(driver=driver, port=port, baud=baud, address=address)
    return devices


def devices_text(devices: Mapping[str, DeviceEntry]) -> str:
    lines = ["[devices]"]
    for name, entry in devices.items():
        keys = {"driver": entry.driver, "port": entry.port, "baud": entry.baud}
        lines.append(f"{name} = {_inline(keys | entry.model_dump(exclude_defaults=True))}")
    return "\n".join(lines) + "\n"


def _inline(values: Mapping[str, Any]) -> str:
    return "{ " + ", ".join(f"{key} = {_value(key, v)}" for key, v in values.items()) + " }"


def _value(key: str, value: Any) -> str:
    if isinstance(value, Mapping):
        return _inline(value)
    if key == "address" and isinstance(value, int):
        return f"0x{value:02X}"
    return json.dumps(value, ensure_ascii=False, default=str)
