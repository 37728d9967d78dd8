"""The keys of a rig file, and their limits."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from hal.records import MAX_DEVICES
from hal.serial.driver import DEFAULT_BAUD
from sunline.describe.models import Name, lower_case

FORMAT_VERSION = 1
DEFAULT_WINDOW = 0.25


class Section(BaseModel):
    """Not the simulator's own, whose imports would delay a flight's first command."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _within(low: float, high: float) -> Any:
    """Not strict, since 115200.0 is as good as 115200."""
    return Field(ge=low, le=high)


class DeviceEntry(Section):
    driver: Name
    port: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=1024)]
    baud: Annotated[int, _within(300, 12_000_000)] = DEFAULT_BAUD
    address: Annotated[int | None, _within(1, 255)] = None
    timeout_s: Annotated[float | None, _within(0.001, 1)] = None
    parity: Annotated[Literal["none", "even", "odd"], lower_case] = "none"
    stop_bits: Annotated[int, _within(1, 2)] = 1
    echo: bool = False
    boot_s: Annotated[float, _within(0, 5)] = 0.0
    options: dict[str, Any] = Field(default_factory=dict)


class Bridge(Section):
    address: str
    lockstep: bool = False


class RealTime(Section):
    io_window: Annotated[float, _within(0.01, 0.8)] = DEFAULT_WINDOW
    # The main process runs one below, and the kernel's own watchdogs at 99.
    priority: Annotated[int | None, _within(2, 98)] = None
    cpus: list[Annotated[int, _within(0, 1023)]] = Field(default_factory=list, max_length=64)
    follow_clock_steps: bool = True


class Logs(Section):
    file_mb: Annotated[float, _within(0.01, 4000)] = 16
    files: Annotated[int, _within(2, 1000)] = 16
    earlier_mb: Annotated[float, _within(0, 1e9)] = 2000


class RigFile(Section):
    format: Annotated[int, _within(1, FORMAT_VERSION)] = FORMAT_VERSION
    real_time: RealTime = RealTime()
    logs: Logs = Logs()
    bridge: Bridge | None = None
    devices: dict[str, DeviceEntry] = Field(min_length=1, max_length=MAX_DEVICES)
