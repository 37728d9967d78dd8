"""ROB-4: a valid but wrong patch is rolled back, and Safehold never flies it."""

import numpy as np
import pytest

from fsw.executive.main_link import NO_REPLY, InProcessMain
from fsw.missions.wmap.observing import ScanTable
from fsw.services.table_packets import RollBackTable
from fsw.services.table_service import patch_commands
from fsw.services.trial import ConfirmTable
from fsw.vehicle import Vehicle
from sunline.describe.spacecraft import find_spacecraft
from sunline.simulate.scenario.library import simulation_from
from tests.flights import command, fault, fly_scenario, fly_simulation, patch, set_mode
from tests.fsw.missions.sampex.flying import NORMAL_CONTROL, named_geometry
from tests.fsw.missions.wmap.cases import SCAN_COMMANDS
from tests.fsw.services.wrong_patches import wrong_patch
from tests.harness import Core

ROLLED_BACK = "was rolled back"
OFF_THE_SUN = {"euler_313_deg": [0, 40, 30]}
TURNING = {"euler_313_deg": [0, 5, 30], "momentum_nms": [3, -3, 3]}
HARMLESS = patch(2, "scan", sun_angle_deg=20)

# The spacecraft, when it is patched, for how long it then flies, and the scenario's other keys.
SITUATIONS = {
    "scan": (
        "wmap",
        400,
        300,
        {
            "command": SCAN_COMMANDS,
            "initial": {"euler_313_deg": [0, 10, 30], "momentum_nms": [0.86, -0.86, 0.86]},
        },
    ),
    "holding": ("wmap", 30, 200, {"initial": TURNING}),
    "acquiring": ("wmap", 30, 700, {"initial": {**TURNING, "euler_313_deg": [0, 120, 30]}}),
    "slewing": (
        "cubesat",
        6,
        25,
        {"command": [set_mode(3, "inertial"), command(7, "slew_rsr", euler_313_deg=[30, 20, 10])]},
    ),
    "sampex": (
        "sampex",
        60,
        900,
        {"command": [set_mode(1, NORMAL_CONTROL)], **named_geometry("normal", 1)},
    ),
}
_WHEELS = ["wheels negated", "wheels miswired", "tachometers doubled", "rotors tenfold"]
_GYROS = ["gyros negated", "gyro counts a tenth"]
_EYES = ["eyes negated", "eyes turned", "eyes blind"]
CASES = {
    "scan": [
        *(*_WHEELS, *_GYROS, *_EYES, "gyro bias", "a tracker remounted", "trackers remounted"),
        *("DSS remounted", "Sun elsewhere", "inertia tenfold"),
    ],
    "holding": [*_WHEELS, "gyros negated", "eyes negated"],
    "acquiring": ["wheels negated", "gyros negated", "eyes miswired", "eyes blind"],
    "slewing": [
        "wheels negated",
        "wheels miswired",
        "rotors tenfold",
        *_GYROS,
        "eyes negated",
        "Sun elsewhere",
    ],
    "sampex": ["coils negated", "coils miswired", "coil counts doubled", "head remounted"],
}
QUICK = [("scan", "wheels negated"), ("holding", "eyes negated"), ("slewing", "gyros negated")]


def _fly(situation, patches, **changes):
    spacecraft, at_s, then_s, keys = SITUATIONS[situation]
    keys = {"as_built": "mild", "patch": patches, **keys, **changes}
    return fly_scenario(at_s + then_s, spacecraft, **keys)


def _crcs(flight, table):
    return [event.message.split()[-1] for event in flight.events(f"Table {table} is now")]


@pytest.mark.parametrize(
    ("situation", "name"),
    [
        pytest.param(
            situation, name, marks=[] if (situation, name) in QUICK else pytest.mark.verify
        )
        for situation, names in CASES.items()
        for name in names
    ],
)
def test_rob_4_a_wrong_patch_is_rolled_back(measure, record_figure, situation, name):
    spacecraft, at_s, _, _ = SITUATIONS[situation]
    wrong = wrong_patch(at_s, name, spacecraft)
    flight = _fly(situation, [wrong])
    angles = flight.metric("sun_angle_deg", at_s)
    measure("ROB-4", "Roll-backs of a wrong patch", len(flight.events(ROLLED_BACK)), 1, 1)
    measure("ROB-4", "Devices dropped", len(flight.events("Dropped")), at_most=0)
    measure("ROB-4", "Final Sun angle (deg)", angles[-1], at_most=25)
    if situation == "scan":
        measure("ROB-4", "Peak Sun angle, patched in the scan (deg)", angles.max(), at_most=35)
    elif situation != "acquiring":
        record_figure("ROB-4", f"Peak Sun angle, {spacecraft}, other modes (deg)", angles.max())
    original = flight.simulation.spacecraft.boot.images[wrong["table"]]
    assert _crcs(flight, wrong["table"])[-1] == original[-4:].hex()


@pytest.mark.verify
@pytest.mark.parametrize("name", ["tachometers doubled", "gyro counts doubled", "inertia tenfold"])
def test_rob_4_a_wrong_patch_that_control_absorbs_costs_nothing(measure, name):
    flight = _fly("slewing", [wrong_patch(6, name, "cubesat")])
    measure("ROB-4", "Devices dropped", len(flight.events("Dropped")), at_most=0)
    assert flight.modes()[-1] == "inertial" or flight.events(ROLLED_BACK)


@pytest.mark.verify
@pytest.mark.parametrize("situation", SITUATIONS)
def test_rob_4_a_sound_patch_is_proven(measure, situation):
    spacecraft, at_s, then_s, _ = SITUATIONS[situation]
    patches = [patch(0, "patch_trial", trial_s=then_s / 4), patch(at_s, "mass", mass_kg=20)]
    flight = _fly(situation, patches)
    measure("ROB-4", "Roll-backs of a sound patch", len(flight.events(ROLLED_BACK)), at_most=0)
    assert flight.events("Proven in flight: mass"), spacecraft


@pytest.mark.parametrize(
    "keys",
    [
        {"command": [set_mode(5, "safehold_iru")]},
        {"command": [set_mode(11, "safehold_css")]},
        {"fault": [fault(11, "processor", "reset")]},
    ],
)
def test_rob_4_safehold_flies_as_if_there_were_no_patch(measure, keys):
    """It is patched in the last cycle before the takeover, or after it; and outlasts the trial."""
    short = patch(0, "patch_trial", trial_s=5)
    wrong = [wrong_patch(10, "thrusters negated")]
    wrong += [wrong_patch(15, name) for name in ("wheels negated", "inertia a tenth")]
    plain, patched = (
        fly_scenario(100, initial=OFF_THE_SUN, patch=[short, *more], **keys) for more in ([], wrong)
    )
    difference = np.abs(plain.metric("sun_angle_deg") - patched.metric("sun_angle_deg")).max()
    measure("ROB-4", "Change in Safehold's Sun angle from a patch (deg)", difference, at_most=0)
    assert plain.metric("sun_angle_deg")[-1] < 20
    assert patched.events("wheels until you send table_confirm")
    assert not patched.events("Proven")


def test_rob_4_sampexs_safehold_flies_no_patch_but_obeys_a_switch():
    def motion(*patches):
        keys = {"initial": {"momentum_nms": [0.1, 0.8, 0.1]}, "patch": list(patches)}
        return fly_scenario(20, "sampex", **keys).metric("sun_angle_deg").tolist()

    wrong = [wrong_patch(1, name, "sampex") for name in ("coils negated", "bars too strong")]
    flown = [motion(*each) for each in ([], wrong, [patch(1, "safehold", bdot_y=False)])]
    assert flown[0] == flown[1] != flown[2]


def test_an_operator_mends_safeholds_geometry_from_within_it():
    wrong = wrong_patch(2, "eyes negated")
    right = patch(40, "css", normals=(-np.array(wrong["values"]["normals"])).tolist())
    commands = [set_mode(1, "safehold_iru"), command(2, "table_confirm")]
    angles = [
        fly_scenario(
            200, initial=OFF_THE_SUN, patch=[wrong, right], command=commands + more
        ).metric("sun_angle_deg")[-1]
        for more in ([], [command(40, "table_confirm", table="css")])
    ]
    assert angles[0] > 90
    assert angles[1] < 5


def test_a_failed_wheel_is_powered_off_in_safehold_and_stays_off_through_a_roll_back():
    wrong = wrong_patch(10, "tachometers doubled")
    wrong["values"]["failed"] = 2
    flight = fly_scenario(
        60,
        initial=OFF_THE_SUN,
        patch=[wrong],
        command=[set_mode(2, "safehold_iru")],
        fault=[fault(30, "processor", "hang", until_s=45)],
    )
    assert flight.events(ROLLED_BACK)
    speeds = np.abs(flight.metric("rwa2_nms", 11))
    assert speeds[0] > 0.3
    assert np.all(np.diff(speeds) <= 1e-3)


def test_patches_in_a_row_and_together_go_back_to_the_last_proven_set():
    patches = [patch(0, "patch_trial", trial_s=20), patch(2, "mass", mass_kg=800)]
    patches += [patch(30, "mass", mass_kg=700), patch(40, "mass", mass_kg=600)]
    flight = fly_scenario(70, patch=[*patches, wrong_patch(55, "eyes negated")])
    first, *_, last = _crcs(flight, "mass")
    assert first == last
    assert [event.message.split()[3] for event in flight.events(ROLLED_BACK)] == ["css", "mass"]


def test_rob_4_wrong_thrusters_end_a_burn_and_are_rolled_back(measure):
    commands = [set_mode(5, "inertial"), command(10, "delta_v", duration_s=60, thrusters=[3, 4])]
    flight = fly_scenario(
        300, as_built="mild", patch=[wrong_patch(8, "thrusters negated")], command=commands
    )
    assert flight.events(f"thrusters {ROLLED_BACK}")
    measure("ROB-4", "Final Sun angle (deg)", flight.metric("sun_angle_deg")[-1], at_most=25)


@pytest.mark.parametrize(
    ("device", "kind", "dropped", "within_s", "rolls_back"),
    [
        ("rem1", "stuck_open", "valve", 3, True),
        ("rwa1", "runaway", "rwa1", 10, True),
        ("rwa1", "dead", "rwa1", 3, False),
        ("tara1", "dead", "tara1", 3, False),
    ],
)
def test_rob_4_a_true_fault_in_a_trial_is_still_caught(
    measure, device, kind, dropped, within_s, rolls_back
):
    keys = {"command": [set_mode(5, "inertial")], "fault": [fault(60, device, kind)]}
    flight = fly_scenario(80, patch=[HARMLESS], **keys)
    (drop,) = flight.events("Dropped")
    assert dropped in drop.message
    measure("ROB-4", f"Time to drop {dropped}, {kind}, in a trial (s)", drop.time_s - 60, within_s)
    assert bool(flight.events(ROLLED_BACK)) == rolls_back


@pytest.mark.parametrize(
    ("rate_deg_s", "verdict"), [(0.001, ROLLED_BACK), (1, "Proven in Safehold")]
)
def test_rob_4_safeholds_own_gains_are_tried_in_safehold(rate_deg_s, verdict):
    patches = [patch(0, "patch_trial", trial_s=80), patch(2, "safehold", max_rate_deg_s=rate_deg_s)]
    commands = [set_mode(3, "safehold_iru")]
    flight = fly_scenario(170, initial=OFF_THE_SUN, patch=patches, command=commands)
    assert flight.events(verdict)
    assert flight.metric("sun_angle_deg")[-1] < 25


def test_a_safehold_table_on_trial_excuses_no_leak():
    waiting = patch(9, "safehold", damping=1)
    flight = fly_scenario(20, patch=[waiting], fault=[fault(10, "rem1", "stuck_open")])
    assert flight.events("Dropped valve")[0].time_s <= 13


def test_a_fault_that_began_before_the_patch_is_not_blamed_on_it():
    slow = patch(0, "fdc", tracker_pair_persistence_s=20)
    flight = fly_scenario(
        80,
        patch=[slow, HARMLESS | {"at_s": 45}],
        fault=[fault(40, "ast1", "bias", value=0.03)],
        command=[set_mode(5, "inertial")],
    )
    assert flight.events("Dropped ast1")
    assert not flight.events(ROLLED_BACK)


def test_a_commanded_safe_mode_ends_no_trial_and_a_trial_of_no_length_rolls_nothing_back():
    commands = [set_mode(5, "safehold_iru"), set_mode(10, "sun_acquisition")]
    assert not fly_scenario(20, patch=[HARMLESS], command=commands).events(ROLLED_BACK)
    patches = [patch(0, "patch_trial", trial_s=0), wrong_patch(2, "eyes negated")]
    assert not fly_scenario(20, patch=patches).events(ROLLED_BACK)


def test_rob_4_a_patch_that_makes_a_task_fail(monkeypatch):
    sound = Vehicle.estimate

    def estimate(self):
        assert self.tables[ScanTable].sun_angle_deg != 20
        return sound(self)

    monkeypatch.setattr(Vehicle, "estimate", estimate)
    keys = {"patch": [HARMLESS], "command": [set_mode(10, "sun_acquisition")]}
    flight = fly_simulation(simulation_from({"spacecraft": "wmap", "duration_s": 15, **keys}))
    assert [event.time_s for event in flight.events("The processor failed")] == [2]
    assert [event.time_s for event in flight.events(f"{ROLLED_BACK}: a task failed")] == [3]
    assert flight.modes()[-1] == "sun_acquisition"


def test_rob_4_a_patch_that_hangs_the_main_process(monkeypatch):
    sound = InProcessMain.exchange

    def exchange(self, request):
        hung = self.core.services.tables[ScanTable].sun_angle_deg == 20
        return NO_REPLY if hung else sound(self, request)

    monkeypatch.setattr(InProcessMain, "exchange", exchange)
    flight = fly_scenario(40, patch=[HARMLESS], command=[set_mode(30, "sun_acquisition")])
    assert len(flight.events("Restarting")) == 2
    assert flight.events(f"scan {ROLLED_BACK}: the main processor stopped twice")
    assert flight.modes()[-1] == "sun_acquisition"


def test_rob_4_a_trial_goes_on_after_a_restart():
    flight = fly_scenario(
        200,
        initial=TURNING,
        patch=[wrong_patch(60, "wheels negated")],
        fault=[fault(61, "processor", "reset")],
        command=[set_mode(70, "sun_acquisition")],
    )
    assert flight.events(ROLLED_BACK)[0].time_s > 70
    assert flight.metric("sun_angle_deg").max() < 25


def test_an_undo_ends_a_trial_and_never_brings_back_what_failed_one():
    core = Core()
    trial, change = core.core.services.trial, patch_commands(ScanTable, {"sun_angle_deg": 20.0})
    assert (core.run(*change), list(trial.proven)) == ([], ["scan"])
    assert (core.run(RollBackTable(table="scan")), trial.proven) == ([], {})
    core.run(*change)
    trial.fail("a test")
    assert "no change to undo" in core.run(RollBackTable(table="scan"))[0]
    assert core.table("scan").sun_angle_deg == 22.5
    assert "did you mean 'scan'" in core.run(ConfirmTable(table="scna"))[0]


@pytest.mark.parametrize(
    ("family", "tables", "fields"),
    [
        ("wmap", {"spin_fdc", "quaternions", "sunline_bias"}, set()),
        (
            "sampex",
            {"ephemeris"},
            {"x_coil", "bdot_x", "bdot_y", "bdot_z", "avoid_velocity", "min_ram_deg"},
        ),
    ],
)
def test_the_documented_decisions_have_no_trial(family, tables, fields):
    kinds = find_spacecraft(family).software.dictionary.tables
    whole = {name for name, kind in kinds.items() if kind.deliberate_keys == tuple(kind.fields)}
    assert whole == tables | {"fdc", "telemetry", "watchdog", "patch_trial", "cycle"}
    in_part = {key for name in kinds.keys() - whole for key in kinds[name].deliberate_keys}
    assert in_part == fields | {"failed"}
