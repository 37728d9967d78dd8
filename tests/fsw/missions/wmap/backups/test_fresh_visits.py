"""Modes keep nothing from their last visit."""

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from fsw.main_core import MainCore
from fsw.safehold_core import SafeholdCore
from fsw.services.commands import Arm
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import simulation_from
from tests.flights import command, fly_scenario, rejected, set_mode
from tlm_cmd.dictionary import command_bytes


def mode(name):
    return ("set_mode", {"mode": name})


INERTIAL, ON_THRUSTERS = mode("inertial"), mode("thruster_inertial")
FAR_SLEW = ("slew_rsr", {"euler_313_deg": [40, 70, 0], "override": True})
BURN = ("delta_v", {"duration_s": 4, "thrusters": [3, 4]})
ADJUST = ("momentum_adjust", {"thruster": 3, "fast_fire": True})
# Each is a way through the modes from Sun Acquisition.
ROUTES = [
    [INERTIAL, FAR_SLEW],
    [INERTIAL, ("slew_to_scan_start", {}), mode("delta_h")],
    [INERTIAL, mode("observing"), ("unload_while_observing", {})],
    [INERTIAL, ("set_sunline_bias", {"quaternion": [0.0008, 0, 0, 1]}), ("slew_to_sun", {})],
    [INERTIAL, BURN],
    [INERTIAL, ("delta_v", BURN[1] | {"delay_s": 20})],
    [INERTIAL, ("delta_h", {"bias_nms": [0, 0, 5]})],
    [ON_THRUSTERS, FAR_SLEW, INERTIAL],
    [ON_THRUSTERS, BURN],
    [ON_THRUSTERS, mode("two_wheel_science"), ADJUST, ON_THRUSTERS],
    [mode("one_wheel_science"), ADJUST],
    [mode("delta_h"), INERTIAL, mode("observing")],
    [mode("delta_h"), INERTIAL],
    [mode("delta_h"), ON_THRUSTERS],
]
# With no wait, the next command runs in the same cycle.
VISITS = st.tuples(
    st.sampled_from(ROUTES), st.lists(st.sampled_from([0, 1, 12]), min_size=4, max_size=4)
)
QUICK_ENTRY = {"still_deg_s": 5, "wheels_ready_nms": 5, "ramp_s": 4, "settle_s": 0, "measure_s": 2}


class Twins:
    """Two main processes that get the same frames. The first flies the spacecraft."""

    def __init__(self):
        initial = {"euler_313_deg": [100, 8, 0], "momentum_nms": [0.5, 0.5, 0.5]}
        patches = [{"at_s": 0, "table": "momentum_bias", "values": QUICK_ENTRY}]
        # A slow monitor that is built anew is stale until its turn, and a plan that has just
        # ended is reported for one more cycle.
        unsent = {"monitors_period_s": 0, "control_period_s": 0}
        patches.append({"at_s": 0, "table": "telemetry", "values": unsent})
        keys = {"spacecraft": "wmap", "duration_s": 1e6, "initial": initial, "patch": patches}
        self.bench = Bench(simulation_from(keys))
        spacecraft = self.bench.simulation.spacecraft
        self.software, self.dictionary = spacecraft.software, spacecraft.software.dictionary
        self.safehold = SafeholdCore(spacecraft.software, spacecraft.boot)
        self.cores = [MainCore(spacecraft.software, spacecraft.boot) for _ in range(2)]
        self.uplink, self.sequence = [], 1000
        self.wait(4)

    def send(self, entry):
        for each in (Arm(command=entry[0]), self.dictionary.command(*entry)):
            self.sequence += 1
            self.uplink.append(command_bytes(each, self.sequence))

    def wait(self, cycles):
        for _ in range(cycles):
            frame = self.bench.sense()
            frame, self.uplink = frame._replace(uplink=[*frame.uplink, *self.uplink]), []
            request = self.safehold.request(frame)
            used, renewed = (core.step(request) for core in self.cores)
            assert used == renewed
            self.bench.act(self.safehold.step(frame, used)[0])

    def visit(self, route, waits):
        for entry, cycles in zip(route, waits, strict=False):
            self.send(entry)
            self.wait(cycles)
        self.wait(3)

    def return_to_sun_acquisition(self):
        """The second twin's modes, and all that they share, are built anew."""
        for core in self.cores:
            assert core.vehicle.modes.request("sun_acquisition", "by command")
        vehicle = self.cores[1].vehicle
        vehicle.modes.before_step, vehicle.modes.on_leave, vehicle.assists = [], [], []
        for part in self.software.parts.values():
            if part.install.__module__.startswith(("fsw.modes", "fsw.missions")):
                part.install(vehicle)
        vehicle.services.housekeeping._periods = None
        for core in self.cores:
            core.vehicle.modes.start("sun_acquisition")
            core.services.fdc.read_rules({t.table_name: t for t in core.vehicle.tables.values()})


@settings(max_examples=25)
@given(st.lists(VISITS, min_size=2, max_size=4))
@example([(ROUTES[0], [1, 12]), (ROUTES[-2], [1, 12])])
@example([(ROUTES[0], [1, 12]), (ROUTES[2], [0, 12, 1])])
def test_used_modes_give_the_same_commands_and_telemetry_as_new_ones(visits):
    twins = Twins()
    for route, waits in visits:
        twins.visit(route, waits)
        twins.return_to_sun_acquisition()


def test_inertial_does_not_return_to_an_abandoned_target():
    commands = [
        set_mode(60, "inertial"),
        command(61, "slew_rsr", euler_313_deg=[0, 70, 0], override=True),
        set_mode(400, "sun_acquisition"),
        rejected(set_mode(400, "inertial")),
        set_mode(900, "delta_h"),
        set_mode(902, "inertial"),
    ]
    flight = fly_scenario(1200, initial={"momentum_nms": [2, 2, 2]}, command=commands)
    assert flight.modes()[-2:] == ["delta_h", "inertial"]
    assert np.ptp(flight.metric("sun_angle_deg", 900)) < 1
