"""The rig that a simulator offers in place of hardware, and the rig file that describes it."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from hal import host
from hal.interface import Plant
from hal.serial import umbilical
from hal.serial.driver import StreamDriver
from hal.serial.line import PortError
from sim_bridge.emulators.plants import LockstepPlant, serve_in_real_time
from sim_bridge.emulators.rig import EmulatedRig, can_emulate
from sim_bridge.server import BridgeServer
from sunline.describe.errors import InputError, warn_about_design
from sunline.describe.spacecraft import Spacecraft
from sunline.fly.processor_faults import PROCESSOR
from sunline.fly.rig.drivers import driver_named
from sunline.fly.rig.loading import (
    FOLDER_RIG,
    absence_warnings,
    checked_rig,
    load_rig,
    read_rig_file,
)
from sunline.fly.rig.model import FORMAT_VERSION, DeviceEntry, RigFile
from sunline.fly.rig.spacecraft_facts import widest_window
from sunline.fly.rig.starter import devices_text, starter_devices
from sunline.fly.rig_attachment import Rig

REAL_PORT_BAUD = 460800

_MARK = "# Written by `sunline sim --serial`, which will overwrite it.\n"
_REAL_PORTS_NOTE = "# Copy it to the flight computer, and give each port the name it has there.\n"
_LINKS = "ports"
_UMBILICAL_ADDRESS, _UMBILICAL_BAUD = 0x7F, 921600
_FIRST_SPARE_ADDRESS = 0x80
# Of the window. The rest is for the other devices on the bus of one that dies.
_TIMEOUT_SHARE = 2 / 3

Devices = dict[str, DeviceEntry]


class Layout(NamedTuple):
    """What to emulate. `carried` devices have no port, and travel with the simulator's frames."""

    spacecraft: Spacecraft
    devices: Devices
    carried: frozenset[str]
    io_window: float
    real_ports: tuple[str, ...] = ()


class Emulation(NamedTuple):
    path: Path
    rig: Rig
    emulators: EmulatedRig
    carried: frozenset[str]

    def in_lockstep(self, plant: Plant) -> Plant:
        return LockstepPlant(plant, self.emulators, self.carried)

    def serve_in_real_time(self, plant: Plant, is_flying: Callable[[], bool]) -> None:
        serve_in_real_time(plant, self.emulators, self.carried, is_flying)


def plan_layout(
    spacecraft: Spacecraft,
    real_time: bool,
    template: Path | None = None,
    real_ports: Sequence[str] = (),
    baud: int = REAL_PORT_BAUD,
) -> Layout:
    """After `template`, or else the spacecraft folder's rig file, or else the starter's."""
    if host.IS_WINDOWS:
        raise InputError(
            "the emulated serial rig needs Linux or macOS; "
            "here, use `run --link socket`, or `sim` without --serial"
        )
    if template is None and spacecraft.folder and (spacecraft.folder / FOLDER_RIG).is_file():
        template = spacecraft.folder / FOLDER_RIG
    file = read_rig_file(template) if template else RigFile(devices=starter_devices(spacecraft))
    if template:
        checked_rig(file, template, spacecraft)
    listed = {name: entry for name, entry in file.devices.items() if name != umbilical.NAME}
    devices = {name: e for name, e in listed.items() if can_emulate(driver_named(e.driver))}
    warnings = []
    if unknown := [name for name in listed if name not in devices]:
        warnings.append(
            f"no emulator speaks for {', '.join(unknown)}, "
            "so the simulator will stand in without the driver"
        )
    carried = set(spacecraft.device_names if file.bridge else listed) - devices.keys()
    warn_about_design(str(template), warnings + absence_warnings(spacecraft, {*devices, *carried}))
    # The emulators share a processor with the simulator, so they get all the time there is.
    io_window = max(widest_window(spacecraft), file.real_time.io_window)
    timeout_s = round(io_window * spacecraft.boot.period_s * _TIMEOUT_SHARE, 4)
    timing = {"timeout_s": timeout_s, "boot_s": 0.0}
    devices = {name: entry.model_copy(update=timing) for name, entry in devices.items()}
    if real_time:
        devices[umbilical.NAME] = DeviceEntry(
            driver=umbilical.NAME,
            port=umbilical.NAME,
            baud=_UMBILICAL_BAUD,
            address=_UMBILICAL_ADDRESS,
            timeout_s=timeout_s,
        )
    devices = _on_real_ports(devices, real_ports, baud) if real_ports else _on_links(devices)
    carried.add(PROCESSOR)
    return Layout(spacecraft, devices, frozenset(carried), io_window, tuple(real_ports))


@contextmanager
def emulating(layout: Layout, folder: Path, bridge: BridgeServer | None) -> Iterator[Emulation]:
    """Writes the rig file once its ports are there. With a bridge, the rig is in lockstep."""
    path, spacecraft = folder / FOLDER_RIG, layout.spacecraft
    if path.exists() and not path.read_bytes().startswith(_MARK.encode()):
        raise InputError(f"{path}: was not written by the simulator; choose another --out")
    (folder if layout.real_ports else folder / _LINKS).mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".part")
    draft.write_text(_text(layout, bridge), encoding="utf-8")
    try:
        rig = load_rig(draft, spacecraft)
        real = [device.port.name for device in rig.devices] if layout.real_ports else []
        with EmulatedRig(rig.devices, spacecraft.boot.period_s, real, bridge is None) as emulators:
            draft.replace(path)
            yield Emulation(path, rig, emulators, layout.carried)
    except PortError as error:
        raise InputError(f"--ports: {error}") from error
    finally:
        draft.unlink(missing_ok=True)


def _text(layout: Layout, bridge: BridgeServer | None) -> str:
    text = _MARK + (_REAL_PORTS_NOTE if layout.real_ports else "")
    text += f"format = {FORMAT_VERSION}\n\n[real_time]\nio_window = {layout.io_window}\n\n"
    if bridge:
        text += f'[bridge]\naddress = "{bridge.host}:{bridge.port}"\nlockstep = true\n\n'
    return text + devices_text(layout.devices)


def _buses(devices: Devices) -> list[list[str]]:
    buses = defaultdict(list)
    for name, entry in devices.items():
        buses[entry.port].append(name)
    return list(buses.values())


def _on_links(devices: Devices) -> Devices:
    """Links keep their names from run to run, as pseudo-terminals do not."""
    return {
        name: devices[name].model_copy(update={"port": str(Path(_LINKS, bus[0]))})
        for bus in _buses(devices)
        for name in bus
    }


def _on_real_ports(devices: Devices, ports: Sequence[str], baud: int) -> Devices:
    """Each stream takes a port, from the last. The buses are dealt out among the rest."""
    buses = _buses(devices)
    streams = [b for b in buses if issubclass(driver_named(devices[b[0]].driver), StreamDriver)]
    polled = [bus for bus in buses if bus not in streams]
    names = [port if "://" in port else str(Path(port).absolute()) for port in ports]
    if len(set(names)) < max(len(names), len(streams) + 1):
        raise InputError(f"--ports: needs {len(streams) + 1} or more ports, all different")
    placed = {
        name: devices[name].model_copy(update={"port": port})
        for bus, port in zip(streams, reversed(names), strict=False)
        for name in bus
    }
    taken, spare = set(), itertools.count(_FIRST_SPARE_ADDRESS)
    for bus, port in zip(polled, itertools.cycle(names[: len(names) - len(streams)])):
        for name in bus:
            address = devices[name].address
            while (port, address) in taken:
                address = next(spare)
            taken.add((port, address))
            wiring = {"port": port, "baud": baud, "parity": "none", "stop_bits": 1, "echo": False}
            placed[name] = devices[name].model_copy(update=wiring | {"address": address})
    return placed
