"""Reading and writing rig files. No port is opened here."""

from types import SimpleNamespace

import pytest

from hal.serial.line import PortSettings
from hal.serial.ports import by_port
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import SHIPPED_NAMES, find_spacecraft
from sunline.fly.rig.emulation import emulating, plan_layout
from sunline.fly.rig.loading import load_rig, read_time_s, rig_warnings
from sunline.fly.rig.starter import starter_devices, starter_rig
from tests.hal.rigs import fast_wmap
from tests.paths import SAMPLES

SAMPLE = SAMPLES / "rig-1.toml"
WMAP = find_spacecraft("wmap")


def loaded(folder, text, spacecraft=WMAP, encoding="utf-8"):
    (folder / "rig.toml").write_bytes(text.encode(encoding))
    return load_rig(folder / "rig.toml", spacecraft)


def test_format_1_opens():
    rig = load_rig(SAMPLE, WMAP)
    rwa1, rwa2, ast1, tara1 = rig.devices
    assert (rig.io_window, rig.priority, rig.cpus, rig.follow_clock_steps) == (0.2, 50, (2, 3), 0)
    assert (rig.bridge, rig.log_limit) == (("127.0.0.1", 10024), (1_500_000, 4))
    assert (rwa1.address, rwa1.timeout_s, rwa2.timeout_s) == (0x20, 0.05, 0.02)
    assert (rwa1.port.echo, ast1.port.name) == (True, "socket://192.0.2.1:4001")
    assert tara1.port == PortSettings("/dev/ttyAMA0", 921600, "even", 2)
    assert tara1.options == {"axes": "xz", "count_arcsec": pytest.approx(0.1)}


def test_a_file_from_windows_with_other_cases_is_the_same_rig(tmp_path):
    text = SAMPLE.read_text().replace("\n", "\r\n").replace("921600", "921600.0")
    for word in ("rwa1", "sinclair", "rw4-12", "even", "baud"):
        text = text.replace(word, word.upper())
    assert loaded(tmp_path, text, encoding="utf-16").devices == load_rig(SAMPLE, WMAP).devices


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("baud =", "boud =", "devices.tara1: unknown key 'boud'; did you mean 'baud'"),
        ("921600", "92", "devices.tara1.baud: 92 is outside 300 to 12000000"),
        ("921600", "true", "devices.tara1.baud"),
        (
            '"sinclair"',
            '"sinclare"',
            "devices.rwa1.driver: unknown driver.*did you mean 'sinclair'",
        ),
        ('"nsp_rwa"', '"nsp_css"', "devices.rwa2.driver: nsp_css drives only css"),
        ("rwa2", "rwa7", "spacecraft's tables, unknown device 'rwa7'"),
        ("0x21", "0x20", "devices.rwa2.address: is rwa1's"),
        ("0x21", "0x11", "devices.rwa2.address: .*computer's own"),
        ("0x21", "300", "devices.rwa2.address: 300 is outside 1 to 255"),
        ("address = 0x21, ", "", "devices.rwa2.address: nsp_rwa needs one"),
        ("0x21", "0x21, baud = 9600", "devices.rwa2.baud: differs from rwa1's"),
        ("0.02", "0.5", "devices.rwa2.timeout_s: is longer than the I/O window of 0.2 s"),
        ('model = "rw4-12"', "", "devices.rwa1.options.model: needs one of rw4-12"),
        ("model =", "modle =", "devices.rwa1.options: .*did you mean 'model'"),
        ('"rw4-12"', "4", "devices.rwa1.options.model: needs text"),
        ('"xz"', '"xyz"', "devices.tara1.options.axes: the tables give it 2 channels"),
        ('"xz"', '"xw"', "devices.tara1.options.axes: needs"),
        ('"xz"', '"xz", count_arcsec = nan', "devices.tara1.options.count_arcsec"),
        ('"socket://192.0.2.1:4001"', '"/dev/ttyUSB0", echo = true', "a stream needs its own port"),
        ("/dev/ttyAMA0", "/dev/../dev/ttyUSB0", "devices.tara1.port: is rwa1's by another name"),
        ("io_window = 0.2", "io_window = 0.5", "real_time.io_window: may be 0.45 at most"),
        (":10024", ":x", "bridge.address"),
        ("format = 1", "format = 2", "format"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, complaint):
    with pytest.raises(InputError, match=f"rig.toml: .*{complaint}"):
        loaded(tmp_path, SAMPLE.read_text().replace(old, new))


@pytest.mark.parametrize("name", SHIPPED_NAMES)
def test_the_starter_has_every_device_and_fits_its_windows(tmp_path, name):
    spacecraft = find_spacecraft(name)
    rig = loaded(tmp_path, starter_rig(spacecraft), spacecraft)
    assert sorted(device.name for device in rig.devices) == sorted(spacecraft.device_names)
    assert rig_warnings(rig, spacecraft) == []


def test_the_starter_follows_the_devices_and_puts_an_imu_on_one_bus():
    spacecraft = SimpleNamespace(device_names=("tara1", "acc", "tam", "mtb1"), boot=WMAP.boot)
    assert [(each.driver, each.port[-1]) for each in starter_devices(spacecraft).values()] == [
        ("nsp_tara", "0"),
        ("nsp_acc", "0"),
        ("nsp_tam", "0"),
        ("nsp_mtb", "1"),
    ]


def test_absent_devices_and_a_slow_bus_are_warned_of(tmp_path, capsys):
    lines = starter_rig(WMAP).replace("115200", "9600").splitlines()
    rig = loaded(tmp_path, "\n".join(line for line in lines if not line.startswith("ast2")))
    absent, slow = rig_warnings(rig, WMAP)
    assert "has no ast2;" in absent
    assert "needs 338 ms a cycle and has 250" in slow
    assert max(read_time_s(bus, 1) for bus in by_port(rig.devices)) == 12 * 27 * 10 / 9600
    plan_layout(WMAP, False)
    assert not capsys.readouterr().err
    plan_layout(WMAP, False, tmp_path / "rig.toml")
    assert "rig.toml: has no ast2;" in capsys.readouterr().err


def test_the_starter_speeds_its_buses_up_for_a_fast_cycle(tmp_path):
    spacecraft = find_spacecraft(str(fast_wmap(tmp_path, 20)))
    assert rig_warnings(loaded(tmp_path, starter_rig(spacecraft), spacecraft), spacecraft) == []


def test_the_simulator_never_overwrites_a_users_rig_file(tmp_path):
    (tmp_path / "rig.toml").write_text("mine")
    with (
        pytest.raises(InputError, match="not written by"),
        emulating(plan_layout(WMAP, True), tmp_path, None),
    ):
        pass
    assert (tmp_path / "rig.toml").read_text() == "mine"


def test_real_ports_are_dealt_out_with_one_for_each_stream():
    with pytest.raises(InputError, match="needs 3 or more"):
        plan_layout(WMAP, True, SAMPLE, ["/a", "/b"])
    devices = plan_layout(WMAP, True, SAMPLE, ["/a", "/b", "/c"]).devices
    ports = {name: entry.port for name, entry in devices.items()}
    assert ports == {"rwa1": "/a", "rwa2": "/a", "umbilical": "/a", "tara1": "/b", "ast1": "/c"}


@pytest.mark.parametrize(
    ("keys", "neighbour", "baud"),
    [
        ("", "", 57600),
        (", baud = 115200", "", 115200),
        ("", 'rwa2 = { driver = "nsp_rwa", port = "a", address = 2 }', 115200),
        ("", 'rwa2 = { driver = "nsp_rwa", port = "b", address = 2 }', 57600),
    ],
)
def test_a_port_of_legacy_wheels_has_their_baud_rate(tmp_path, keys, neighbour, baud):
    wheel = f'driver = "sinclair", port = "a", address = 1, options.model = "Legacy"{keys}'
    rig = loaded(tmp_path, f"[devices]\nrwa1 = {{ {wheel} }}\n{neighbour}")
    assert rig.devices[0].port.baud == baud
    assert plan_layout(WMAP, False, tmp_path / "rig.toml").devices["rwa1"].baud == baud
