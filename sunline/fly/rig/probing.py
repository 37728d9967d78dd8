"""Asks each device of a rig for a reading, and works out why one does not answer."""

import contextlib
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

from hal.records import Sample
from hal.serial.driver import Device, Driver, StreamDriver
from hal.serial.line import Line, NoAnswerError, PortError, PortSettings
from hal.serial.ports import by_port

COMMON_BAUDS = (115200, 57600, 921600, 460800, 230400, 38400, 19200, 9600, 374400, 1843200)

# Longer than any rig's timeout is likely to be, so that a slow device is told from a silent one.
_PATIENCE_S = 0.3
# A simulated stream comes a cycle at a time.
_STREAM_PATIENCE_S = 1.2
_SEARCH_PATIENCE_S = 0.15


class Finding(NamedTuple):
    """`trouble` is empty for a device that is fit to fly. `byte_count` is what its read took."""

    device: Device
    trouble: str = ""
    sample: Sample | None = None
    latency_s: float = 0.0
    byte_count: int = 0


def probe_rig(devices: Sequence[Device]) -> list[Finding]:
    buses = by_port(devices)
    with ThreadPoolExecutor(len(buses)) as pool:
        return [finding for findings in pool.map(_probe_port, buses) for finding in findings]


def _probe_port(devices: Sequence[Device]) -> list[Finding]:
    settings = devices[0].port
    try:
        findings = _ask_all(devices, settings, searching=False)
    except PortError as error:
        return [Finding(device, str(error)) for device in devices]
    if any(finding.sample for finding in findings):
        return [
            _explained(each, "others on this port answer, so check its address and power")
            for each in findings
        ]
    for advice, other in _other_settings(settings):
        with contextlib.suppress(PortError):
            # The first and last stand for the bus, in case one of them is also switched off.
            ends = [devices[0], devices[-1]][: len(devices)]
            if any(each.sample for each in _ask_all(ends, other, searching=True)):
                return [Finding(device, advice) for device in devices]
    advice = "no common baud rate helps, so check its driver, address, wiring and power"
    return [_explained(each, advice) for each in findings]


def _explained(finding: Finding, advice: str) -> Finding:
    return finding if finding.sample else finding._replace(trouble=f"{finding.trouble}; {advice}")


def _other_settings(settings: PortSettings) -> list[tuple[str, PortSettings]]:
    plain = settings._replace(echo=False)
    others = [("this port has no local echo; set echo = false", plain)] if settings.echo else []
    return others + [
        (
            f"wrong baud rate: the port answers at {baud}, not {plain.baud}",
            plain._replace(baud=baud),
        )
        for baud in COMMON_BAUDS
        if baud != settings.baud
    ]


def _ask_all(devices: Sequence[Device], settings: PortSettings, searching: bool) -> list[Finding]:
    with contextlib.closing(Line(settings)) as line:
        return [_ask(replace(device, port=settings), line, searching) for device in devices]


def _ask(device: Device, line: Line, searching: bool) -> Finding:
    driver = device.new_driver(1.0)
    streams = isinstance(driver, StreamDriver)
    patience_s = _STREAM_PATIENCE_S if streams else _PATIENCE_S
    line.deadline = time.monotonic() + (_SEARCH_PATIENCE_S if searching else patience_s)
    try:
        driver.start(line)
        began, before = time.monotonic(), line.bytes_sent + line.bytes_received
        sample = _first_sample(driver, line)
    except PortError:
        raise
    except Exception as error:
        cause = str(error) if isinstance(error, NoAnswerError) else f"its driver raised {error!r}"
        return Finding(device, cause + (", only noise" if driver.health.bad_frames else ""))
    if streams:
        return Finding(device, "", sample)
    latency_s, byte_count = time.monotonic() - began, line.bytes_sent + line.bytes_received - before
    slow = f"it is slower than its timeout of {device.timeout_s:g} s"
    return Finding(
        device, slow if latency_s > device.timeout_s else "", sample, latency_s, byte_count
    )


def _first_sample(driver: Driver, line: Line) -> Sample:
    while isinstance(driver, StreamDriver):
        driver.feed(line.receive())
        with contextlib.suppress(NoAnswerError):
            return driver.probe(line)
    return driver.probe(line)
