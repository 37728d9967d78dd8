"""Deadlines at true speed. These need a quiet machine."""

import json
import math
import random
import time

import pytest

from fsw.executive_packets import ExecutiveStatus, SerialHealth
from sunline.describe.spacecraft import find_spacecraft
from sunline.fly.rig.emulation import emulating, plan_layout
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import simulation_from
from tests.hal.rigs import PATIENCE_S, eventually, fast_wmap, flying, logged, running

pytestmark = [pytest.mark.verify, pytest.mark.real_time]

FIVE_MINUTES = """
spacecraft = "wmap"
duration_s = 300
initial.euler_313_deg = [0, 22.5, 0]
command = [
    { at_s = 15, name = "set_mode", args.mode = "inertial" },
    { at_s = 17, name = "set_mode", args.mode = "observing" },
]
check = [
    { metric = "mode", from_s = 20, equals = "observing" },
    { metric = "sun_angle_deg", max = 25 },
    { metric = "events", contains = "tripped", max = 0 },
]
"""


def test_hil_1_five_minutes_at_true_speed(tmp_path, measure):
    (tmp_path / "scan.toml").write_text(FIVE_MINUTES)
    out = tmp_path / "sim"
    with running("sim", tmp_path / "scan.toml", "--serial", "--out", out, "--no-report") as sim:
        eventually((out / "rig.toml").exists)
        with flying("wmap", out / "rig.toml", tmp_path) as flight:
            assert sim.wait(300 + PATIENCE_S) == 0, sim.stdout.read()
            assert flight.wait(PATIENCE_S) == 0
    assert json.loads((out / "summary.json").read_text())["duration_s"] == 300
    statuses, health = logged(tmp_path, ExecutiveStatus), logged(tmp_path, SerialHealth)[-1]
    measure("HIL-1", "Cycles run in five minutes of real time", statuses[-1].cycles, at_least=300)
    measure("HIL-1", "Overruns in five minutes", statuses[-1].overruns, at_most=0)
    measure("HIL-1", "Failed exchanges in five minutes", sum(health.failures), at_most=0)
    busiest_ms = 1000 * max(status.busy_s for status in statuses)
    measure("HIL-1", "Longest cycle, deadline to end (ms)", busiest_ms, at_most=1000)


def test_hil_2_no_serial_fault_costs_a_cycle(tmp_path, measure):
    spacecraft, rng = find_spacecraft(str(fast_wmap(tmp_path, 5))), random.Random(1)
    samples = Bench(simulation_from({"spacecraft": "wmap", "duration_s": 1})).simulator.read()
    with emulating(plan_layout(spacecraft, real_time=False), tmp_path / "rig", None) as emulation:
        rig = emulation.emulators
        gyros, optics, eyes, *_ = rig.ports
        rig.present(samples)
        with flying(tmp_path, emulation.path, tmp_path):
            eventually(lambda: logged(tmp_path, ExecutiveStatus))
            with rig.changed:
                send_eyes, send_optics, held = eyes.transmit, optics.transmit, [b""]
                eyes.transmit = lambda reply: send_eyes(rng.randbytes(len(reply)))
                optics.transmit = lambda reply: (send_optics(held.pop()), held.append(reply))
                rig.present({name: sample for name, sample in samples.items() if name != "rem3"})
                gyros.close()
                gyros.reopen_at = math.inf
            time.sleep(4)
            with rig.changed:
                del eyes.transmit, optics.transmit
                rig.present(samples)
                gyros.reopen_at = 0
            eventually(lambda: len(logged(tmp_path, SerialHealth)) >= 4)
    *_, before, after = logged(tmp_path, SerialHealth)
    failed = {name for name, count in zip(after.name, after.failures, strict=True) if count}
    harmed = {e.device.name for port in (gyros, optics, eyes) for e in port.polled.values()}
    assert failed == harmed | {"rem3"}
    assert after.failures == before.failures
    overruns = logged(tmp_path, ExecutiveStatus)[-1].overruns
    measure("HIL-2", "Cycles lost at 5 Hz to four faults at once", overruns, at_most=0)
