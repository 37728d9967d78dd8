"""Pacing, the date, and logs that rotate."""

import gc
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

from fsw.executive.executive import Executive
from fsw.executive.garbage import collect_in_slack
from fsw.executive.log_file import LogFile, LogLimit, rotated_logs
from fsw.executive.main_link import InProcessMain
from fsw.executive.pacer import Pacer
from hal.in_process import InProcessHal
from hal.serial.bindings import IoWindow, SystemDate
from sunline.describe.registry import MISSIONS
from sunline.describe.spacecraft import find_spacecraft
from sunline.fly.assembly import Assembly
from sunline.fly.logs import PruningAttachment, RecordingAttachment, TelemetryLogAttachment
from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.runner import fly
from sunline.simulate.scenario.library import simulation_from


class Watch:
    def __init__(self, oversleep_s):
        self.now_s, self.oversleep_s = 1000.0, oversleep_s

    def sleep(self, duration_s):
        self.now_s += duration_s + self.oversleep_s


def paced(oversleep_s):
    watch = Watch(oversleep_s)
    return watch, Pacer(0.1, lambda: watch.now_s, watch.sleep)


def test_prf_2_lateness_does_not_add_up():
    watch, pacer = paced(oversleep_s=0.003)
    assert [pacer.wait() for _ in range(10001)] == list(range(10001))
    assert (watch.now_s, pacer.lateness_s) == pytest.approx((2000.003, 0.003))


@pytest.mark.parametrize(("busy_s", "oversleep_s"), [(0.25, 0), (0, 0.25)])
def test_missed_ticks_are_skipped_and_counted(busy_s, oversleep_s):
    watch, pacer = paced(oversleep_s)
    pacer.wait()
    watch.now_s += busy_s
    assert (pacer.wait(), pacer.overruns) == (3, 1)
    watch.oversleep_s = 0
    assert (pacer.wait(), pacer.overruns) == (4, 1)


@pytest.mark.parametrize("step_s", [3e8, -3600])
@pytest.mark.parametrize("follow", [True, False])
def test_the_date_steps_with_the_system_clock_and_says_so(step_s, follow):
    offset_s, steps = 1e9, []
    date = SystemDate(0.5, steps.append, follow, lambda: offset_s)
    start_s = date.at(0)
    offset_s += 0.001
    assert date.at(1) - start_s == pytest.approx(0.5, abs=1e-6)
    offset_s += step_s - 0.001
    assert date.at(2) - start_s == pytest.approx(1 + step_s * follow, abs=1e-3)
    date.at(3)
    assert steps == pytest.approx([step_s] * follow)


@pytest.mark.parametrize("family", MISSIONS)
@pytest.mark.parametrize("boot_date_s", [5.0, 1.7e9])
def test_a_board_that_boots_with_the_wrong_date_keeps_the_sun_through_the_step(family, boot_date_s):
    class LateClock(InProcessHal):
        def read(self, tick):
            frame = super().read(tick)
            if frame and tick < 60:
                return frame._replace(time_s=boot_date_s + tick * bench.period_s)
            return frame

    def link(bench, parts):
        spacecraft = bench.simulation.spacecraft
        hal, main = LateClock(bench), InProcessMain(spacecraft.software)
        Executive(spacecraft.software, spacecraft.boot, hal, main).run()

    check = [{"metric": "sun_angle_deg", "max": 5}]
    bench = Bench(simulation_from({"spacecraft": family, "duration_s": 150, "check": check}))
    assert fly(bench, link).failures == []


@pytest.mark.parametrize(("spent_s", "allowed_s"), [(0.01, 0.45), (0.8, 0.15), (3, 0.1)])
def test_commanding_ends_with_the_cycle_but_is_never_skipped(monkeypatch, spent_s, allowed_s):
    window, times = IoWindow(0.45, 1.0), iter([7.0, 7.0 + spent_s])
    monkeypatch.setattr("hal.serial.bindings.time", SimpleNamespace(monotonic=lambda: next(times)))
    assert (window.for_reading_s(), window.for_commanding_s()) == pytest.approx((0.45, allowed_s))


def test_garbage_is_collected_in_the_slack():
    gc.disable()
    try:
        for _ in range(5000):
            loop = []
            loop.append(loop)
        collect_in_slack()
        assert gc.collect() < 100
    finally:
        gc.enable()


def logged_numbers(path, limit):
    log = LogFile(path, lockstep=False, limit=limit)
    for number in range(20):
        log.write(b"%3d," % number)
    log.close()
    return log, [part.read_text() for part in [*rotated_logs(path), path]]


def test_rotation_keeps_the_newest_whole_writes(tmp_path):
    (tmp_path / "log.2nd.bin").touch()
    log, parts = logged_numbers(tmp_path / "log.bin", LogLimit(14, 3))
    assert (parts, log.dropped) == ([" 12, 13, 14,", " 15, 16, 17,", " 18, 19,"], 0)
    assert (tmp_path / "log.2nd.bin").exists()


def test_a_log_of_one_file_keeps_its_start(tmp_path):
    log, parts = logged_numbers(tmp_path / "log.bin", LogLimit(14, 1))
    assert (parts, log.dropped) == (["  0,  1,  2,"], 17)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux")
def test_a_full_disk_drops_writes_and_counts_them():
    log = LogFile(Path("/dev/full"), lockstep=False)
    log.write(b"packet")
    log.close()
    assert log.dropped == 1


def test_a_restart_keeps_the_earlier_flights_logs(tmp_path):
    spacecraft = find_spacecraft("wmap")
    for flight in (b"first", b"second", b"third"):
        with ExitStack() as stack:
            assembly = Assembly(spacecraft.software, spacecraft.boot, stack)
            assembly.install([RecordingAttachment(tmp_path), TelemetryLogAttachment(tmp_path)])
            assembly.local_downlink[0](flight)
        (tmp_path / "telemetry.000001.bin").write_bytes(b"early " + flight)
    for folder, flight in [("earlier/0001", "first"), ("earlier/0002", "second"), (".", "third")]:
        assert (tmp_path / folder / "telemetry.bin").read_text() == flight
        assert (tmp_path / folder / "telemetry.000001.bin").read_text() == f"early {flight}"
        assert (tmp_path / folder / "inputs.bin").stat().st_size


@pytest.mark.parametrize(
    ("most_bytes", "kept"), [(None, [1, 2, 3, 4]), (800, [1, 2, 3, 4]), (799, [2, 3, 4]), (0, [4])]
)
def test_the_oldest_logs_give_way_with_a_word_and_nothing_else_does(
    tmp_path, capsys, most_bytes, kept
):
    for flight in ("0001", "0002", "0003", "0004", "0000-keep"):
        (folder := tmp_path / "earlier" / flight).mkdir(parents=True)
        for name in ("inputs.bin", "telemetry.000007.bin"):
            (folder / name).write_bytes(bytes(100))
    (notes := tmp_path / "earlier/0002/notes.txt").write_bytes(bytes(5000))
    spacecraft = find_spacecraft("wmap")
    assembly = Assembly(
        spacecraft.software, spacecraft.boot, ExitStack(), earlier_log_bytes=most_bytes
    )
    assembly.install([PruningAttachment(tmp_path)])
    left = sorted(log.parent.name for log in tmp_path.rglob("*.bin"))
    assert left == sorted(2 * ["0000-keep", *(f"{number:04}" for number in kept)])
    assert notes.exists()
    assert capsys.readouterr().out.count("Deleted the logs in") == 4 - len(kept)
