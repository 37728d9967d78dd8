"""Asks each device of a rig for a reading, and works out why one is not fit to fly."""

import contextlib
import math
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

from hal.records import Sample, device_kind
from hal.serial.driver import Device, Driver, StreamDriver
from hal.serial.line import Line, NoAnswerError, PortError, PortSettings, WrongAnswerError
from hal.serial.nsp import Deframer, NspDriver
from hal.serial.ports import by_port
from sunline.describe.spacecraft import Spacecraft
from sunline.fly.rig import recognising
from sunline.fly.rig.spacecraft_facts import channel_count

COMMON_BAUDS = (115200, 57600, 921600, 460800, 230400, 38400, 19200, 9600, 374400, 1843200)
ARDUINO_BOOT_S = 2.0
# The slowest tracker that the filter allows for solves this often.
MAX_AGE_S = 10.0

# Longer than any rig's timeout is likely to be, so that a slow device is told from a silent one.
_PATIENCE_S = 0.3
# A simulated stream comes a cycle at a time.
_STREAM_PATIENCE_S = 1.2
_SEARCH_PATIENCE_S = 0.15
# A unit that is already streaming may yet refuse what it was told at the start.
_COMPLAINT_PATIENCE_S = 0.1
# Indoors these see no stars or Sun, and rightly mark their samples invalid.
_MAY_SEE_NOTHING = ("ast", "dss")
_UNIT_TOLERANCE = 0.01


class Finding(NamedTuple):
    """`trouble` is empty for a device that is fit to fly. `byte_count` is what its read took.

    It was `heard` if anything sound came, which clears the wiring and the baud rate.
    """

    device: Device
    trouble: str = ""
    sample: Sample | None = None
    latency_s: float = 0.0
    byte_count: int = 0
    heard: bool = True


class _Tap(Line):
    """Keeps the start of what it receives."""

    kept = b""

    def waiting(self) -> bytes:
        data = super().waiting()
        self.kept = (self.kept + data)[: recognising.MAX_BYTES]
        return data


def probe_rig(devices: Sequence[Device], spacecraft: Spacecraft | None = None) -> list[Finding]:
    """With a spacecraft, each sample must also have the channels that its tables list."""
    buses = by_port(devices)
    with ThreadPoolExecutor(len(buses)) as pool:
        findings = [each for on_port in pool.map(_probe_port, buses) for each in on_port]
    return (
        [_with_channels_counted(each, spacecraft) for each in findings] if spacecraft else findings
    )


def _probe_port(devices: Sequence[Device]) -> list[Finding]:
    settings = devices[0].port
    try:
        findings = _ask_all(devices, settings, searching=False)
    except PortError as error:
        return [Finding(device, str(error), heard=False) for device in devices]
    if any(finding.heard for finding in findings):
        return [
            _explained(each, "others on this port answer, so check its address and power")
            for each in findings
        ]
    for advice, other in _other_settings(settings):
        with contextlib.suppress(PortError):
            # The first and last stand for the bus, in case one of them is also switched off.
            ends = [devices[0], devices[-1]][: len(devices)]
            if any(each.heard for each in _ask_all(ends, other, searching=True)):
                return [Finding(device, advice, heard=False) for device in devices]
    advice = "no common baud rate helps, so check its driver, address, wiring and power"
    return [_explained(each, advice) for each in findings]


def _explained(finding: Finding, advice: str) -> Finding:
    return finding if finding.heard else finding._replace(trouble=f"{finding.trouble}; {advice}")


def _other_settings(settings: PortSettings) -> list[tuple[str, PortSettings]]:
    plain = settings._replace(echo=False)
    others = [("this port has no local echo; set echo = false", plain)] if settings.echo else []
    others += [
        (
            f"wrong baud rate: the port answers at {baud}, not {plain.baud}",
            plain._replace(baud=baud),
        )
        for baud in COMMON_BAUDS
        if baud != settings.baud
    ]
    if settings.boot_s < ARDUINO_BOOT_S:
        advice = f"the board restarts when its port opens; set boot_s = {ARDUINO_BOOT_S:g}"
        others.append((advice, settings._replace(boot_s=ARDUINO_BOOT_S)))
    return others


def _ask_all(devices: Sequence[Device], settings: PortSettings, searching: bool) -> list[Finding]:
    with contextlib.closing(_Tap(settings)) as line:
        return [_ask(replace(device, port=settings), line, searching) for device in devices]


def _ask(device: Device, line: _Tap, searching: bool) -> Finding:
    driver = device.new_driver(1.0)
    streams = isinstance(driver, StreamDriver)
    patience_s = _STREAM_PATIENCE_S if streams else _PATIENCE_S
    line.deadline = time.monotonic() + (_SEARCH_PATIENCE_S if searching else patience_s)
    line.kept = b""
    try:
        driver.start(line)
        began, before = time.monotonic(), line.bytes_sent + line.bytes_received
        sample = _first_sample(driver, line)
        unfit = _unfitness(driver, sample)
    except PortError:
        raise
    except WrongAnswerError as error:
        return Finding(device, str(error))
    except NoAnswerError as error:
        return _unanswered(driver, str(error), line.kept)
    except Exception as error:
        return Finding(device, f"its driver raised {error!r}", heard=False)
    if streams:
        return Finding(device, unfit, sample)
    latency_s, byte_count = time.monotonic() - began, line.bytes_sent + line.bytes_received - before
    if not unfit and latency_s > device.timeout_s:
        unfit = f"it is slower than its timeout of {device.timeout_s:g} s"
    return Finding(device, unfit, sample, latency_s, byte_count)


def _first_sample(driver: Driver, line: Line) -> Sample:
    if not isinstance(driver, StreamDriver):
        return driver.probe(line)
    sample = None
    while sample is None:
        driver.feed(line.receive())
        with contextlib.suppress(NoAnswerError):
            sample = driver.probe(line)
    line.deadline = time.monotonic() + _COMPLAINT_PATIENCE_S
    with contextlib.suppress(NoAnswerError):
        while True:
            driver.feed(line.receive())
    return sample


def _unanswered(driver: Driver, cause: str, received: bytes) -> Finding:
    if driver.health.complaint:
        return Finding(driver.device, f"it reports {driver.health.complaint}")
    expected = driver.expects if isinstance(driver, StreamDriver) else ""
    # An NSP driver names any stray frame itself. One that it missed was lost to a wrong `echo`.
    if isinstance(driver, NspDriver) and not Deframer().feed(received):
        expected = f"an NSP reply from 0x{driver.address:02X}"
    # Only a user's driver knows what is sound in its own protocol.
    if expected and (came := recognising.what_came(received)):
        return Finding(driver.device, f"it sends {came}; expected {expected}")
    noise = ", only noise" if driver.health.bad_frames else ""
    return Finding(driver.device, cause + noise, heard=False)


def _unfitness(driver: Driver, sample: Sample) -> str:
    """Why the flight software could not use this sample, if it could not."""
    kind, (values, valid, age_s) = device_kind(driver.device.name), sample
    if driver.health.complaint:
        return f"it reports {driver.health.complaint}"
    if not all(map(math.isfinite, values)):
        return "a value is not a finite number, which counts as no answer"
    if not valid:
        return "" if kind in _MAY_SEE_NOTHING else "it marks its sample invalid"
    if not 0 <= age_s <= MAX_AGE_S:
        return f"its sample's age is {age_s:.6g} s; expected 0 to {MAX_AGE_S:g} s"
    if kind == "ast" and abs(math.hypot(*values) - 1) > _UNIT_TOLERANCE:
        return f"its quaternion's length is {math.hypot(*values):.3g}; expected 1"
    return ""


def _with_channels_counted(finding: Finding, spacecraft: Spacecraft) -> Finding:
    wanted, sample = channel_count(spacecraft, finding.device.name), finding.sample
    if finding.trouble or sample is None or wanted in (None, len(sample.values)):
        return finding
    trouble = f"it sends {len(sample.values)} values; the tables give it {wanted} channels"
    return finding._replace(trouble=trouble)
