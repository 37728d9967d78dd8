"""No sequence of commands and faults breaks the safety rules."""

import math
import re

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from fsw.executive.main_link import NO_REPLY, InProcessMain
from fsw.safehold_core import SafeholdCore
from fsw.services.commands import Arm
from hal.records import Sample
from sim_bridge.devices.base import Fault
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import simulation_from
from tlm_cmd.declarations import EventReport
from tlm_cmd.dictionary import command_bytes

# Written out again here, so that a slip in the flight table cannot excuse itself.
SAFE = {"sun_acquisition", "safehold_iru", "safehold_css"}
NEXT = {
    "sun_acquisition": {
        "inertial",
        "thruster_inertial",
        "delta_h",
        "one_wheel_science",
        "thruster_sun_hold",
    },
    "inertial": {"observing", "thruster_inertial", "delta_v", "delta_h"},
    "observing": {"inertial"},
    "thruster_inertial": {
        "inertial",
        "delta_v",
        "delta_h",
        "two_wheel_science",
        "one_wheel_science",
        "thruster_sun_hold",
    },
    "delta_v": {"delta_h"},
    "delta_h": {"inertial", "thruster_inertial"},
    "two_wheel_science": {"thruster_inertial", "one_wheel_science"},
    "one_wheel_science": {"thruster_inertial", "thruster_sun_hold"},
    "thruster_sun_hold": {"thruster_inertial", "one_wheel_science"},
    "safehold_iru": set(),
    "safehold_css": set(),
}
MAY_FIRE = {
    *("delta_v", "delta_h", "thruster_inertial", "thruster_sun_hold"),
    *("two_wheel_science", "one_wheel_science"),
}
DEVICES = ["tara1", "tara2", "ast1", "ast2", "dss", "css1", "rwa1", "rwa2", "rem1", "rem3", "valve"]
COMMANDS = [
    *(("set_mode", {"mode": mode}) for mode in NEXT),
    ("slew_rsr", {"euler_313_deg": [10, 20, 30]}),
    ("slew_rsr", {"euler_313_deg": [0, 180, 0], "override": True}),
    ("delta_v", {"duration_s": 6, "thrusters": [3, 4]}),
    ("delta_v", {"delay_s": 5, "duration_s": 30, "thrusters": [1, 2]}),
    ("delta_h", {"bias_nms": [0, 0, 5]}),
    ("momentum_adjust", {"thruster": 3, "fast_fire": True}),
    *(
        (name, {})
        for name in ("abort_burn", "abort_shots", "reset_filter", "unload_while_observing")
    ),
    *(("set_rate_source", {"source": source}) for source in ("iru", "dss_x", "ast")),
]
ROUTES = [
    [],
    [("set_mode", {"mode": "inertial"})],
    [("set_mode", {"mode": "inertial"}), ("set_mode", {"mode": "observing"})],
    [("set_mode", {"mode": "inertial"}), ("delta_v", {"duration_s": 60, "thrusters": [3, 4]})],
    [("set_mode", {"mode": "thruster_inertial"})],
    [
        ("drop_device", {"device": "rwa2"}),
        ("set_mode", {"mode": "thruster_inertial"}),
        ("set_mode", {"mode": "two_wheel_science"}),
    ],
    [
        ("drop_device", {"device": "rwa1"}),
        ("drop_device", {"device": "rwa2"}),
        ("set_mode", {"mode": "one_wheel_science"}),
    ],
]
BAD_VALUES = [math.nan, math.inf, -1e308, 1e25, 0.0]


class AnySequence(RuleBasedStateMachine):
    @initialize(route=st.sampled_from(ROUTES), momentum=st.sampled_from([0, 1, 30]))
    def start(self, route, momentum):
        initial = {"momentum_nms": [0.2 * momentum, 0, momentum]}
        self.bench = Bench(
            simulation_from({"spacecraft": "wmap", "duration_s": 1e6, "initial": initial})
        )
        spacecraft = self.bench.simulation.spacecraft
        self.software = spacecraft.software
        self.safehold, self.main = (
            SafeholdCore(spacecraft.software, spacecraft.boot),
            InProcessMain(spacecraft.software),
        )
        self.main.start(spacecraft.boot)
        self.sequence, self.unload_commanded = 0, False
        self.wait(2)
        for entry in route:
            self.command(entry, armed=True)

    @rule(cycles=st.sampled_from([1, 4, 15]))
    def wait(self, cycles):
        for _ in range(cycles):
            self.cycle()

    @rule(entry=st.sampled_from(COMMANDS), armed=st.sampled_from([True, True, False]))
    def command(self, entry, armed):
        commands = [Arm(command=entry[0])] * armed + [self.software.dictionary.command(*entry)]
        self.sequence += 2
        self.unload_commanded |= entry[0] == "unload_while_observing"
        self.cycle(
            uplink=[command_bytes(each, self.sequence + n) for n, each in enumerate(commands)]
        )

    @rule(name=st.sampled_from(["drop_device", "restore_device"]), device=st.sampled_from(DEVICES))
    def manage(self, name, device):
        self.command((name, {"device": device}), armed=False)

    @rule(name=st.sampled_from(DEVICES), pick=st.integers(0, 5))
    def break_or_mend(self, name, pick):
        device = self.bench.simulator.devices[name]
        kind = device.fault_kinds[pick % len(device.fault_kinds)]
        if not device.faults.pop(kind, None):
            device.faults[kind] = Fault(kind, 0.5)
        self.wait(4)

    @rule(
        name=st.sampled_from(DEVICES),
        value=st.sampled_from(BAD_VALUES),
        count=st.integers(0, 4),
        aged=st.booleans(),
    )
    def absurd_sample(self, name, value, count, aged):
        self.cycle(samples={name: Sample((value,) * count, True, value if aged else 0.0)})

    @rule()
    def kill_main(self):
        self.main.close()
        self.wait(2)

    def cycle(self, uplink=(), samples=None):
        frame = self.bench.sense()
        frame = frame._replace(uplink=uplink, samples=frame.samples | (samples or {}))
        before = self.bench.station.mode
        reply = self.main.exchange(self.safehold.request(frame))
        actuators, restart = self.safehold.step(frame, reply.answer)
        self.bench.act(actuators)
        if restart:
            self.main.start(self.safehold.boot)
        self.check(before, actuators, reply)

    def check(self, before, actuators, reply):
        mode = self.bench.station.mode
        assert all(
            math.isfinite(value) for values in actuators.commands.values() for value in values
        )
        events = [
            each.record.message
            for each in self.software.dictionary.find(EventReport, actuators.downlink)
        ]
        assert not [message for message in events if "processor failed" in message]
        for old, new in re.findall(r"Mode (\w+) to (\w+):", "\n".join(events)):
            assert new in NEXT[old] | SAFE
        if before.startswith("safehold") and not mode.startswith("safehold"):
            assert any("to sun_acquisition: by command" in message for message in events)
        self.unload_commanded &= mode == "observing"
        if any(name.startswith("rem") for name in actuators.commands):
            assert reply is not NO_REPLY
            assert mode in MAY_FIRE or self.unload_commanded
            assert actuators.commands["valve"] == (1.0,)


TestAnySequence = AnySequence.TestCase
TestAnySequence.settings = settings(max_examples=80, stateful_step_count=30)
