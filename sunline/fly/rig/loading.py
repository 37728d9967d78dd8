"""A rig file read and checked, by itself or against a spacecraft."""

import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from fsw.executive.log_file import LogLimit
from hal import host
from hal.records import MAX_NAME_BYTES, device_kind
from hal.serial import umbilical
from hal.serial.driver import Device, Driver, StreamDriver
from hal.serial.line import PortSettings
from hal.serial.ports import by_port
from sunline.describe.addresses import parse_address
from sunline.describe.errors import InputError
from sunline.describe.models import validate
from sunline.describe.spacecraft import Spacecraft
from sunline.describe.text import read_toml
from sunline.fly.rig.drivers import SHIPPED_DRIVERS, driver_named
from sunline.fly.rig.model import DeviceEntry, RigFile
from sunline.fly.rig.spacecraft_facts import options_from_tables, widest_window
from sunline.fly.rig_attachment import Rig
from tlm_cmd.fields import FieldError, unknown_name

FOLDER_RIG = "rig.toml"
# Room for a USB adapter's 16 ms of buffering, each way.
_USUAL_TIMEOUT_S = 0.05
_TYPE_NAMES = {str: "text in quotes", bool: "true or false", int: "a whole number"}


def read_rig_file(path: Path) -> RigFile:
    file = validate(RigFile, read_toml(path), str(path))
    devices = {name: _with_usual_baud(each, file.devices) for name, each in file.devices.items()}
    return file.model_copy(update={"devices": devices})


def load_rig(path: Path, spacecraft: Spacecraft | None = None) -> Rig:
    """With no spacecraft, any device name will do, and the cycle is taken as one second."""
    return checked_rig(read_rig_file(path), path, spacecraft)


def checked_rig(file: RigFile, path: Path, spacecraft: Spacecraft | None) -> Rig:
    period_s = spacecraft.boot.period_s if spacecraft else 1.0
    window_s, bridge = file.real_time.io_window * period_s, file.bridge
    try:
        devices = [
            _device(n, e, path.parent, window_s, spacecraft) for n, e in file.devices.items()
        ]
        if spacecraft:
            _check_names(devices, spacecraft)
            _check_window(file.real_time.io_window, spacecraft)
        for sharing in by_port(devices):
            _check_sharing(sharing)
        _check_aliases(devices)
        if bridge and umbilical.NAME in file.devices:
            raise FieldError("bridge: a rig has a bridge or an umbilical, not both")
    except FieldError as error:
        raise InputError(f"{path}: {error}") from error
    return Rig(
        str(path),
        tuple(devices),
        file.real_time.io_window,
        LogLimit(round(file.logs.file_mb * 1e6), file.logs.files),
        round(file.logs.earlier_mb * 1e6),
        parse_address(bridge.address.strip(), f"{path}: bridge.address") if bridge else None,
        bridge.lockstep if bridge else False,
        file.real_time.priority or 0,
        tuple(file.real_time.cpus),
        file.real_time.follow_clock_steps,
    )


def read_time_s(sharing: Sequence[Device], period_s: float) -> float:
    """How long a port's bytes for one cycle's samples are on the wire."""
    first = sharing[0]
    if issubclass(first.driver, StreamDriver):
        return first.port.wire_time_s(first.driver.wire_bytes * period_s)
    return first.port.wire_time_s(sum(device.driver.wire_bytes for device in sharing))


def absence_warnings(spacecraft: Spacecraft, present: Collection[str]) -> list[str]:
    absent = ", ".join(name for name in spacecraft.device_names if name not in present)
    return [f"has no {absent}; the flight software will find them silent"] if absent else []


def rig_warnings(rig: Rig, spacecraft: Spacecraft) -> list[str]:
    period_s, present = spacecraft.boot.period_s, {device.name for device in rig.devices}
    warnings = (
        [] if rig.bridge or umbilical.NAME in present else absence_warnings(spacecraft, present)
    )
    for sharing in by_port(rig.devices):
        allowed_s = period_s * (1 if issubclass(sharing[0].driver, StreamDriver) else rig.io_window)
        if (needed_s := read_time_s(sharing, period_s)) > allowed_s and not rig.lockstep:
            warnings.append(
                f"{sharing[0].port.name} needs {needed_s * 1000:.0f} ms a cycle and has "
                f"{allowed_s * 1000:.0f}; raise its baud rate, or spread its devices"
            )
    return warnings


def _with_usual_baud(entry: DeviceEntry, devices: Mapping[str, DeviceEntry]) -> DeviceEntry:
    """A port whose lines give no baud rate has its devices' own, if they all have the same."""
    sharing = [each for each in devices.values() if each.port == entry.port]
    bauds = {SHIPPED_DRIVERS.get(each.driver, Driver).usual_baud(each.options) for each in sharing}
    if len(bauds) > 1 or any("baud" in each.model_fields_set for each in sharing):
        return entry
    return entry.model_copy(update={"baud": bauds.pop()})


def _device(
    name: str, entry: DeviceEntry, folder: Path, window_s: float, spacecraft: Spacecraft | None
) -> Device:
    key = f"devices.{name[:40]}"
    if not (name.isascii() and name.isidentifier() and len(name) <= MAX_NAME_BYTES):
        raise FieldError(f"{key!r}: a name is a kind and a number, such as rwa1")
    try:
        driver = driver_named(entry.driver)
    except FieldError as error:
        raise FieldError(f"{key}.driver: {error}") from error
    if device_kind(name) not in driver.kinds:
        raise FieldError(f"{key}.driver: {entry.driver} drives only {', '.join(driver.kinds)}")
    if driver.addressed != (entry.address is not None):
        need = "needs one" if driver.addressed else "takes none"
        raise FieldError(f"{key}.address: {entry.driver} {need}")
    timeout_s = entry.timeout_s or min(_USUAL_TIMEOUT_S, window_s / 2)
    if timeout_s > window_s:
        raise FieldError(f"{key}.timeout_s: is longer than the I/O window of {window_s:g} s")
    port = PortSettings(
        _port_name(entry.port, folder),
        entry.baud,
        entry.parity,
        entry.stop_bits,
        entry.echo,
        boot_s=entry.boot_s,
    )
    try:
        options = _options(driver, entry.options)
        if spacecraft:
            options = options_from_tables(spacecraft, name, options, given=entry.options)
        device = Device(name, driver, port, entry.address, timeout_s, options)
        device.new_driver(spacecraft.boot.period_s if spacecraft else 1.0)
    except ValueError as error:
        raise FieldError(f"{key}.{error}") from error
    return device


def _port_name(port: str, folder: Path) -> str:
    """Links are kept, since one under /dev/serial may lead elsewhere after a replug."""
    if "://" in port:
        return port
    return host.windows_port(port) or str(folder.absolute() / os.path.expanduser(port))  # noqa: PTH111


def _options(driver: type[Driver], given: Mapping[str, Any]) -> dict[str, Any]:
    options = dict(driver.option_defaults)
    for key, value in given.items():
        if key not in options:
            raise FieldError(f"options: {unknown_name('key', key, options)}")
        kind = type(options[key])
        if type(value) is float and kind is int and value.is_integer():
            value = int(value)
        if type(value) is not kind and (type(value), kind) != (int, float):
            raise FieldError(f"options.{key}: needs {_TYPE_NAMES.get(kind, 'a ' + kind.__name__)}")
        options[key] = value.strip().lower() if isinstance(value, str) else value
    return options


def _check_window(io_window: float, spacecraft: Spacecraft) -> None:
    if io_window > (most := widest_window(spacecraft)):
        raise FieldError(
            f"real_time.io_window: may be {most:g} at most, with this cycle.answer_window"
        )


def _check_names(devices: Sequence[Device], spacecraft: Spacecraft) -> None:
    known = [*spacecraft.device_names, umbilical.NAME]
    for device in devices:
        if device.name not in known:
            complaint = unknown_name("device", device.name, known)
            raise FieldError(f"devices: by the spacecraft's tables, {complaint}")


def _check_sharing(sharing: Sequence[Device]) -> None:
    first, addresses = sharing[0], {sharing[0].address: sharing[0].name}
    for device in sharing[1:]:
        key = f"devices.{device.name}"
        for field, ours, theirs in zip(PortSettings._fields, device.port, first.port, strict=True):
            if ours != theirs:
                raise FieldError(f"{key}.{field}: differs from {first.name}'s, on the same port")
        streams = issubclass(device.driver, StreamDriver) or issubclass(first.driver, StreamDriver)
        if streams and device.driver is not first.driver:
            raise FieldError(f"{key}.port: is {first.name}'s, and a stream needs its own port")
        if device.address is not None and device.address in addresses:
            raise FieldError(f"{key}.address: is {addresses[device.address]}'s, on the same port")
        addresses[device.address] = device.name


def _check_aliases(devices: Sequence[Device]) -> None:
    owners: dict[str, Device] = {}
    for device in devices:
        name = device.port.name
        # A name with a zero byte in it is left for the opening to refuse.
        owner = owners.setdefault(name if "\0" in name else host.real_port(name), device)
        if owner.port.name != name:
            raise FieldError(f"devices.{device.name}.port: is {owner.name}'s by another name")
