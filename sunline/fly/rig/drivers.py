"""Drivers by the names that rig files use: ours, and those of installed packages."""

from hal.serial import nsp_devices
from hal.serial.driver import Driver
from hal.serial.sinclair import SinclairWheel
from hal.serial.stim300 import Stim300
from hal.serial.umbilical import Umbilical
from hal.serial.vn100 import Vn100
from tlm_cmd.fields import FieldError, unknown_name

ENTRY_POINT_GROUP = "sunline.drivers"

SHIPPED_DRIVERS: dict[str, type[Driver]] = {
    "nsp_rwa": nsp_devices.Wheel,
    "nsp_tara": nsp_devices.Gyro,
    "nsp_ast": nsp_devices.Tracker,
    "nsp_dss": nsp_devices.DigitalSunSensor,
    "nsp_dss_gray": nsp_devices.GraySunSensor,
    "nsp_css": nsp_devices.CoarseSunEye,
    "nsp_rem": nsp_devices.Thruster,
    "nsp_valve": nsp_devices.Valve,
    "nsp_tam": nsp_devices.Magnetometer,
    "nsp_acc": nsp_devices.Accelerometer,
    "nsp_mtb": nsp_devices.TorquerBar,
    "umbilical": Umbilical,
    "sinclair": SinclairWheel,
    "stim300": Stim300,
    "vn100": Vn100,
}


def driver_named(name: str) -> type[Driver]:
    if name in SHIPPED_DRIVERS:
        return SHIPPED_DRIVERS[name]
    # Slow to import and to search, and most rigs have no use for it.
    from importlib.metadata import entry_points

    installed = {entry.name.lower(): entry for entry in entry_points(group=ENTRY_POINT_GROUP)}
    if name not in installed:
        raise FieldError(unknown_name("driver", name, [*SHIPPED_DRIVERS, *installed]))
    try:
        driver = installed[name].load()
    except Exception as error:
        raise FieldError(f"{installed[name].value} cannot be loaded: {error!r}") from error
    if not (isinstance(driver, type) and issubclass(driver, Driver)):
        raise FieldError(f"{installed[name].value} is not a subclass of sunline.Driver")
    return driver
