"""`sunline probe`, and a driver from a user's own package."""

import errno
import os
import re
from dataclasses import replace

import pytest

from hal.records import Sample
from hal.serial import line
from hal.serial.vn100 import sentence
from sim_bridge.emulators.rig import EmulatedRig
from sunline.fly.rig.loading import load_rig
from sunline.fly.rig.probing import probe_rig
from tests.flights import sunline
from tests.hal.rigs import device, eventually, flying
from tests.paths import DOCS

GUIDE = DOCS / "hardware.md"
RIG = """[devices]
rwa1 = { driver = "sinclair", port = "bus", address = 0x20, options.model = "rw4-12" }
valve = { driver = "nsp_valve", port = "bus", address = 0x21, timeout_s = 0.25 }
"""
TRUTH = {"rwa1": Sample((12.5, 1.0)), "valve": Sample((1.0,))}


def troubles(devices, *expected):
    """A loaded machine may make any one probe miss an answer."""
    return eventually(
        lambda: all(
            re.search(pattern, finding.trouble)
            for pattern, finding in zip(expected, probe_rig(devices), strict=True)
        )
    )


def test_it_lists_readings_and_moves_nothing(tmp_path):
    (tmp_path / "rig.toml").write_text(RIG)
    with EmulatedRig(load_rig(tmp_path / "rig.toml").devices, 1.0) as rig:
        rig.present(TRUTH)
        result = eventually(lambda: (r := sunline("probe", tmp_path)).returncode == 0 and r)
        assert re.search(r"ok +rwa1 +0x20 +[\d.]+ ms +12.5 1", result.stdout)
        assert rig.take_commands() == {}
    result = sunline("probe", tmp_path / "rig.toml")
    assert (result.returncode, result.stdout.count("no such port")) == (1, 2)


def test_it_explains_a_wrong_baud_rate_echo_and_address(tmp_path):
    (tmp_path / "rig.toml").write_text(RIG)
    devices = wheel, valve = load_rig(tmp_path / "rig.toml").devices
    with EmulatedRig(devices, 1.0) as rig:
        rig.present(TRUTH)
        slow = replace(wheel, port=wheel.port._replace(baud=57600))
        assert troubles([slow], "wrong baud rate: the port answers at 115200, not 57600")
        assert troubles([replace(valve, port=valve.port._replace(echo=True))], "set echo = false")
        assert troubles([wheel, replace(valve, address=0x22)], "^$", "check its address")
        held = line.Line(wheel.port)
        assert troubles([wheel], "another program has it open")
        held.close()


def test_it_explains_a_permission_error(tmp_path, monkeypatch):
    """The refusal is made here, since tests may run as root."""

    def refuse(path, *_):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(os, "open", refuse)
    (finding,) = probe_rig([device("css1", "nsp_css", tmp_path / "port", 0x20)])
    assert "dialout" in finding.trouble


def test_the_guides_own_driver_is_found_by_its_entry_point(tmp_path, monkeypatch):
    (tmp_path / "my_drivers.py").write_text(
        re.search(r"```python\n(.*?)```", GUIDE.read_text("utf-8"), re.S)[1]
    )
    (tmp_path / "mine-1.dist-info").mkdir()
    (tmp_path / "mine-1.dist-info" / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (tmp_path / "mine-1.dist-info" / "entry_points.txt").write_text(
        "[sunline.drivers]\ntext_eye = my_drivers:TextEye\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "rig.toml").write_text(
        'devices.css1 = { driver = "text_eye", port = "loop://", options.channel = 3 }'
    )
    # The loop sends the request back as the answer, and the request is the channel's number.
    (finding,) = probe_rig(load_rig(tmp_path / "rig.toml").devices)
    assert finding.sample == Sample((3,))


@pytest.mark.verify
def test_a_devices_own_complaint_is_an_event_in_flight(tmp_path):
    (tmp_path / "rig.toml").write_text(
        'devices.tara1 = { driver = "vn100", port = "imu", options.axes = "xz" }'
    )
    log = tmp_path / "telemetry.bin"
    with EmulatedRig(load_rig(tmp_path / "rig.toml").devices, 1.0) as rig:

        def complain():
            with rig.changed:
                rig.ports[0].transmit(sentence("VNERR,12"))
            return log.exists() and b"tara1 reports $VNERR,12 (its baud rate" in log.read_bytes()

        with flying("wmap", tmp_path / "rig.toml", tmp_path):
            assert eventually(complain)
