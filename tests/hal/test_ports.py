"""Faults on pseudo-terminals cost the device's own samples, and no more."""

import contextlib
import math
import os
import termios
import threading
import time
import tty

import pytest

from hal.records import Sample
from hal.serial.driver import Driver
from hal.serial.line import Line, NoAnswerError, PortError, PortSettings
from hal.serial.ports import Ports
from sim_bridge.emulators.rig import EmulatedRig
from tests.hal.rigs import device, eventually

# Long enough for a loaded machine. Only a read that is meant to fail waits for a timeout.
WINDOW_S = 20.0
TRUTH = {"rwa1": Sample((1.0, 1.0)), "rwa2": Sample((2.0, 1.0)), "css1": Sample((30,))}


@contextlib.contextmanager
def bench(folder, echo=False, timeout_s=0.5):
    devices = [
        device("rwa1", "nsp_rwa", folder / "bus", 0x20, timeout_s, echo),
        device("rwa2", "nsp_rwa", folder / "bus", 0x21, WINDOW_S, echo),
        device("css1", "nsp_css", folder / "other", 0x20),
    ]
    news = []
    with EmulatedRig(devices, 1.0, real_time=False) as rig:
        rig.present(TRUTH)
        ports = Ports(devices, 1.0, lambda bus, cause: news.append(bool(cause)))
        with contextlib.closing(ports):
            yield rig, ports, news


def answers_again(ports):
    return eventually(lambda: ports.read(WINDOW_S) == TRUTH)


@contextlib.contextmanager
def bare_line():
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    with contextlib.closing(Line(PortSettings(os.ttyname(theirs)))) as line:
        yield ours, line
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize("echo", [False, True])
def test_devices_share_a_bus_with_or_without_echo(tmp_path, echo):
    with bench(tmp_path, echo, WINDOW_S) as (rig, ports, _):
        assert ports.read(WINDOW_S) == TRUTH
        ports.write({"rwa2": (0.5, 1.0)}, WINDOW_S)
        assert rig.take_commands() == {"rwa1": (0.0, 1.0), "rwa2": (0.5, 1.0)}
        assert ports.drivers["rwa2"].health.late_answers == 0
    assert rig.take_commands() == {"rwa1": (0.0, 1.0), "rwa2": (0.0, 1.0)}


@pytest.mark.parametrize("fault", ["silence", "noise", "truncation", "late"])
def test_hil_2_a_faulty_device_costs_only_its_own_sample(tmp_path, fault):
    with bench(tmp_path) as (rig, ports, _):
        port, held = rig.ports[0], []
        transmit = port.transmit

        def tampered(data):
            if data[2] != 0x20:
                transmit(b"".join(held) + data)
            elif fault == "late":
                held.append(data)
            else:
                transmit({"silence": b"", "noise": data[::-1], "truncation": data[:9]}[fault])

        port.transmit = tampered
        assert ports.read(WINDOW_S).keys() == {"rwa2", "css1"}
        health = [driver.health for driver in ports.drivers.values()]
        assert [each.failures for each in health] == [1, 0, 0]
        port.transmit = transmit
        assert answers_again(ports)


def test_hil_2_a_device_that_fills_the_window_goes_last(tmp_path):
    with bench(tmp_path, timeout_s=WINDOW_S) as (rig, ports, _):
        rig.present({name: TRUTH[name] for name in ("rwa2", "css1")})
        assert "rwa2" not in ports.read(0.3)
        assert eventually(lambda: ports.read(0.3).keys() == {"rwa2", "css1"})


def test_hil_2_a_dead_thruster_stays_last_though_it_is_never_commanded(tmp_path):
    devices = [device(f"rem{n}", "nsp_rem", tmp_path / "bus", n) for n in (1, 2)]
    with EmulatedRig(devices, 1.0) as rig, contextlib.closing(Ports(devices, 1.0)) as ports:
        rig.present({"rem2": Sample(())})
        assert eventually(lambda: ports.write({}, WINDOW_S) or "rem2" in ports.read(0.3))
        rig.present({"rem1": Sample(()), "rem2": Sample(())})


def test_hil_2_an_unplugged_port_goes_stale_and_comes_back(tmp_path):
    with bench(tmp_path) as (rig, ports, news):
        port = rig.ports[0]

        def unplug(reply):
            port.close()
            port.reopen_at = math.inf

        port.transmit = unplug
        assert ports.read(WINDOW_S).keys() == {"css1"}
        assert eventually(lambda: "no such port" in ports.buses[0].trouble)
        assert ports.read(WINDOW_S).keys() == {"css1"}
        del port.transmit
        port.reopen_at = 0
        assert answers_again(ports)
        assert (news, ports.drivers["rwa2"].health.port_losses) == ([True, False], 1)


def test_hil_2_a_termios_error_is_a_lost_port(monkeypatch):
    def vanish(*_):
        raise termios.error(5, "Input/output error")

    with bare_line() as (_, line):
        monkeypatch.setattr(line._port, "read", vanish)
        with pytest.raises(PortError):
            line.waiting()


@pytest.mark.parametrize("pause_s", [0.5, 0.001])
def test_hil_2_bytes_with_no_terminator_end_at_the_deadline(pause_s):
    driver, over = device("css1", "nsp_css", address=0x20).new_driver(1), threading.Event()
    with bare_line() as (far_end, line):
        os.set_blocking(far_end, False)

        def babble():
            while not over.wait(pause_s):
                with contextlib.suppress(BlockingIOError):
                    os.write(far_end, b"U")

        thread = threading.Thread(target=babble)
        thread.start()
        line.deadline = time.monotonic() + 0.7
        try:
            with pytest.raises(NoAnswerError):
                driver.read(line)
        finally:
            over.set()
            thread.join()
        assert 0 <= time.monotonic() - line.deadline < WINDOW_S


def test_an_answer_that_came_in_time_is_kept_though_the_reader_was_held_up():
    with bare_line() as (far_end, line):
        os.write(far_end, b"answer")
        eventually(lambda: line._port.in_waiting == 6)
        line.deadline = time.monotonic()
        assert line.receive() == b"answer"
        with pytest.raises(NoAnswerError):
            line.receive()


def test_hil_2_a_write_that_nothing_reads_ends_at_the_deadline():
    with bare_line() as (_, line):
        line.deadline = time.monotonic() + 0.3
        with pytest.raises(NoAnswerError, match="takes no more"):
            line.send(bytes(1 << 20))


@pytest.mark.parametrize("vice", ["hangs", "raises", "returns rubbish"])
def test_hil_2_a_bad_driver_holds_up_no_other_port(tmp_path, vice):
    release = threading.Event()

    class Bad(Driver):
        def read(self, line):
            if vice == "hangs":
                release.wait()
            return 1 / 0 if vice == "raises" else Sample(("text",))

    eye = device("css1", "nsp_css", tmp_path / "eye", 0x20)
    with EmulatedRig([eye], 1.0) as rig:
        rig.present(TRUTH)
        with contextlib.closing(Ports([device("css2", Bad, "loop://"), eye], 1.0)) as ports:
            assert eventually(lambda: ports.read(0.2) == {"css1": TRUTH["css1"]})
            assert ports.drivers["css2"].health.failures
            release.set()


@pytest.mark.parametrize("driver", ["nsp", "vn100"])
def test_gyro_accelerometer_and_magnetometer_share_a_port(tmp_path, driver):
    truth = {"tara1": (100, -200, 300), "acc": (0.5, -0.25, 9.75), "tam": (1500, 0, -3000)}
    devices = [
        device(name, f"nsp_{name[:4]}", tmp_path / "imu", address)
        if driver == "nsp"
        else device(name, driver, tmp_path / "imu")
        for address, name in enumerate(truth, 1)
    ]
    with EmulatedRig(devices, 0.05) as rig, contextlib.closing(Ports(devices, 0.05)) as ports:
        samples = ports.read(WINDOW_S, rig.present({n: Sample(v) for n, v in truth.items()}))
    assert {n: pytest.approx(sample.values) for n, sample in samples.items()} == truth


def test_a_stream_is_drained_between_reads_and_averaged(tmp_path):
    gyro = device("tara1", "stim300", tmp_path / "gyro")
    with EmulatedRig([gyro], 1.0) as rig, contextlib.closing(Ports([gyro], 1.0)) as ports:
        # More than the kernel would hold for a reader that came once a cycle.
        size = 0
        for rate in range(40):
            size += rig.present({"tara1": Sample((rate, 0, 0))})["tara1"]
            eventually(lambda: not rig.ports[0].unsent)
        assert ports.read(WINDOW_S, {"tara1": size})["tara1"].values == (19.5, 0, 0)
