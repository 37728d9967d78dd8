"""As-built draws, random faults, the counts that judge them, and the comparison with FDC off."""

import math
import re

import numpy as np
import pytest

from sunline.describe.errors import InputError
from sunline.simulate.campaign.cases import Campaign
from sunline.simulate.campaign.fdc_off import without_fdc
from sunline.simulate.campaign.summary import failures
from sunline.simulate.judging.conduct import COUNTS, Conduct
from sunline.simulate.judging.truth import Truth
from sunline.simulate.scenario.library import load_simulation, simulation_from
from sunline.simulate.scenario.model import FaultEntry
from sunline.simulate.scenario.truth import whole_truth
from tests.as_built import as_built, rows_of, single_fault
from tests.flights import command, fault, fly_scenario, fly_simulation, set_mode
from tools.campaigns import published, published_runs

SPACECRAFT = ("wmap", "sampex", "cubesat")
CALM = [{"metric": "rate_deg_s", "max": 100}]


def simulation(spacecraft="wmap", duration_s=40, **keys):
    return simulation_from(
        {"spacecraft": spacecraft, "duration_s": duration_s, "check": CALM} | keys
    )


def test_the_extremes_are_the_ends_of_the_as_built_ranges():
    truths = [as_built("wmap", seed, ["all", "bending"], extreme=True) for seed in range(12)]

    def taken(section, key):
        return sorted(
            {round(x, 9) for each in truths for x in np.ravel(each[section].get(key, []))}
        )

    assert taken("wheels", "friction_scale") == [0.3, 4]
    assert taken("wheels", "torque_scale") == [0.9, 1.1]
    assert taken("wheels", "tach_noise_rad_s") == [0.05]
    assert taken("wheels", "tach_count_rad_s") == [round(math.pi / 30, 9)]
    assert taken("thrusters", "force_scale") == [0.85, 1.15]
    assert taken("thrusters", "command_delay_cycles") == [1]
    assert taken("gyros", "scale") == [0.995, 1.005]
    assert taken("gyros", "bias_deg_h") == [-20, 20]
    assert taken("trackers", "time_tag_error_s") == [-0.005, 0.005]
    assert taken("dss", "wild_share") == [0.005]
    assert taken("css", "gains") == [0.95, 1.05]
    assert {each["body"]["bending"]["frequency_hz"] for each in truths} == {0.3, 1}
    exact, built = whole_truth(simulation()), truths[0]
    change = np.subtract(built["body"]["inertia_kg_m2"], exact["body"]["inertia_kg_m2"])
    assert np.abs(change[0, :2]) == pytest.approx([0.05 * 572, 0.02 * math.sqrt(572 * 580)])
    for section, key, halves in (("trackers", "q_tracker_from_body", 2), ("css", "normals", 1)):
        cosines = np.sum(np.multiply(built[section][key], exact[section][key]), axis=1)
        assert halves * np.degrees(np.arccos(cosines)) == pytest.approx(0.05, rel=1e-4)


@pytest.mark.parametrize("spacecraft", SPACECRAFT)
def test_every_row_changes_what_is_flown(spacecraft):
    exact = whole_truth(simulation(spacecraft))
    for row in rows_of(spacecraft):
        assert whole_truth(simulation(spacecraft, truth=as_built(spacecraft, 1, row))) != exact


@pytest.mark.parametrize("spacecraft", SPACECRAFT)
def test_mild_is_fixed_and_relative_to_the_spacecraft(spacecraft):
    mild = simulation(as_built="mild").changed(spacecraft=spacecraft)
    wheels, exact = whole_truth(mild)["wheels"], whole_truth(simulation(spacecraft))["wheels"]
    assert wheels["friction_scale"] == pytest.approx([1.6, 0.86, 1.6, 0.86][: len(exact["axes"])])
    assert wheels["tach_noise_rad_s"] == pytest.approx(1.8 * exact["tach_noise_rad_s"])
    assert whole_truth(mild.changed(seed=9)) == whole_truth(mild)


def test_a_scenario_s_own_truth_stands_as_typed_over_mild():
    own = {"axes": [[1, 0, 0], [0, 1, 0]], "command_delay_cycles": 0}
    wheels = whole_truth(simulation(as_built="mild", truth={"wheels": own}))["wheels"]
    assert (wheels["command_delay_cycles"], len(wheels["torque_scale"])) == (0, 2)


def test_a_campaign_s_rows_replace_the_scenario_s_mild_ones():
    def flown(**ranges):
        case = Campaign(simulation(as_built="mild", campaign=ranges)).case(1)
        return whole_truth(case.simulation), case.drawn

    assert flown()[0]["gyros"] == whole_truth(simulation(as_built="mild"))["gyros"]
    assert flown(as_built="none")[0]["gyros"] == whole_truth(simulation())["gyros"]
    truth, drawn = flown(as_built=["thrust"])
    assert truth["wheels"] == whole_truth(simulation())["wheels"]
    assert drawn["truth.thrusters.force_scale[8]"] == truth["thrusters"]["force_scale"][7] != 1
    assert flown(as_built="all")[0]["thrusters"]["force_scale"] == truth["thrusters"]["force_scale"]


@pytest.mark.parametrize("spacecraft", SPACECRAFT)
def test_random_faults_are_sound_and_cover_their_ranges(spacecraft):
    draws = [single_fault(spacecraft, seed, 100) for seed in range(60)]
    faults, period_s = [each[0] for each in draws], simulation(spacecraft).spacecraft.boot.period_s
    fly_scenario(1, spacecraft, fault=faults)
    lengths = {round((each.get("until_s", 1e6) - each["at_s"]) / period_s) for each in faults}
    assert min(lengths) == 1
    assert max(lengths) > 1e5
    assert len({each["kind"] for each in faults}) >= 7
    assert any(each["at_s"] == 0 for each in faults)
    lags = [(each[0]["at_s"] - each[1]["at_s"]) / period_s for each in draws if len(each) == 2]
    assert lags
    assert all(0 <= lag < 3.01 for lag in lags)


def test_only_commands_after_a_random_fault_may_be_refused():
    ranges = {"single_fault": {"at_s": [20, 20], "devices": "processor", "boot_share": 0}}
    commands = [set_mode(5, "observing"), set_mode(30, "observing")]
    result = Campaign(simulation(command=commands, campaign=ranges)).fly(1)
    assert (result.drawn["fault.device"], result.drawn["fault.at_s"]) == ("processor", 20)
    assert [problem[:25] for problem in result.problems] == ["set_mode observing at 5 s"]


@pytest.mark.parametrize(
    ("ranges", "complaint"),
    [
        ({"as_built": "thrst"}, "did you mean 'thrust'"),
        ({"as_built": ["magnetometer"]}, "no part for the row magnetometer"),
        ({"single_fault": {"devices": ["tam"]}}, "single_fault: devices:"),
        ({"single_fault": {"at_s": [0, 40]}}, "after the end of the run"),
        ({"single_fault": {"boot_share": 1}}, "add up to more than 1"),
    ],
)
def test_bad_as_built_ranges_are_refused(ranges, complaint):
    with pytest.raises(InputError, match=re.escape(complaint)):
        Campaign(simulation(campaign=ranges)).bench(1)


def counted(modes, events=(), firing=(), faults=(), prompts_s=(), chunk=7, boot="sun_acquisition"):
    """Sound devices dropped, modes lost and unprompted on-time, for a made-up flight at 1 Hz."""
    totals = dict.fromkeys(COUNTS, 0)

    def count(metric, time_s, amount):
        totals[metric] += amount

    entries = [FaultEntry(**each) for each in faults]
    conduct = Conduct(entries, prompts_s, boot, 1.0, count)
    modes = [mode for mode, cycles in modes for _ in range(cycles)]
    for start in range(0, len(modes), chunk):
        times = range(start, min(start + chunk, len(modes)))
        for time_s, message in events:
            if time_s in times:
                conduct.take_event(time_s, message)
        rows = np.array([(t, 0.5 * (t in firing)) for t in times], float)
        conduct.take(Truth(["time_s", "rem1_s"], rows, modes[start : start + chunk]))
    return tuple(totals.values())


def test_a_drop_is_excused_only_by_a_command_or_that_device_s_own_earlier_fault():
    events = [(5, f"Dropped {name}: monitor x") for name in ("rwa1", "rwa2", "ast1", "valve")]
    events.append((6, "Dropped dss: by command"))
    faults, modes = [fault(3, "rwa1", "dead"), fault(9, "ast1", "dead")], [("sun_acquisition", 12)]
    assert counted(modes, events, faults=faults)[0] == 3
    assert counted(modes, events, faults=[*faults, fault(1, "rem1", "stuck_open")])[0] == 2


@pytest.mark.parametrize(
    ("old", "new", "reason", "lost"),
    [
        ("observing", "safehold_iru", None, 1),
        ("observing", "safehold_iru", "by command", 0),
        ("inertial", "sun_acquisition", "for any other reason", 1),
        ("delta_v", "delta_h", "monitor x", 1),
        ("delta_v", "delta_h", "the burn is done", 0),
        ("delta_h", "sun_acquisition", "unloaded", 0),
    ],
)
def test_a_mode_is_lost_unless_it_was_left_by_command_or_plan(old, new, reason, lost):
    events = [(6, f"Mode {old} to {new}: {reason}")] if reason else []
    assert counted([(old, 7), (new, 7)], events)[1] == lost


def test_the_climb_from_detumble_loses_no_mode_and_a_fall_back_does():
    climb = [("detumble", 7), ("sun_acquisition", 7), ("nadir", 7)]
    assert counted(climb, boot="detumble")[1] == 0
    assert counted([*climb, ("sun_acquisition", 7), ("detumble", 7)], boot="detumble")[1] == 2


@pytest.mark.parametrize("chunk", [1, 7, 100])
def test_a_command_s_leave_to_fire_ends_in_a_safe_mode(chunk):
    modes = [("sun_acquisition", 10), ("delta_h", 10), ("sun_acquisition", 10), ("delta_h", 10)]
    flight = {"modes": modes, "firing": [10, 19, 20, 30, 39], "chunk": chunk}
    assert counted(**flight)[2] == 2.5
    assert counted(**flight, prompts_s=[10])[2] == 1
    assert counted(**flight, prompts_s=[10, 29])[2] == 0
    assert counted(**flight, faults=[fault(0, "rem1", "stuck_open", until_s=25)])[2] == 1


def test_the_counts_follow_a_real_flight():
    checks = [{"metric": metric, "max": 0} for metric in COUNTS]
    tumble = fly_scenario(60, initial={"momentum_nms": [10, -12, 88]}, check=checks)
    fired_s = tumble.metric("thruster_on_time_s").sum()
    assert fired_s > 0
    assert [each.measured for each in tumble.outcome.checks] == [0, 0, pytest.approx(fired_s)]
    commands = [set_mode(20, "inertial"), command(21, "delta_h", bias_nms=[0, 0, 3])]
    reset = fly_scenario(
        60, command=commands, fault=[fault(50, "processor", "reset")], check=checks
    )
    assert reset.metric("thruster_on_time_s").any()
    assert [each.measured for each in reset.outcome.checks] == [0, 1, 0]


@pytest.mark.parametrize("spacecraft", SPACECRAFT)
def test_with_fdc_off_no_monitor_runs_from_the_first_cycle(spacecraft):
    dead = simulation(spacecraft, 15, fault=[fault(0, "rwa1", "dead")])
    assert fly_simulation(dead).alarms()
    assert not fly_simulation(without_fdc(dead)).alarms()
    assert not fly_simulation(without_fdc(dead).changed(seed=2)).alarms()


def test_a_case_fails_if_fdc_made_it_worse_and_only_then(tmp_path):
    def flown(spacecraft="sampex", **keys):
        commands, ranges = [set_mode(10, "orbit_rate_rotation")], {"compare_fdc_off": True}
        return Campaign(simulation(spacecraft, 60, command=commands, campaign=ranges, **keys)).fly(
            1
        )

    assert flown().passed
    (tmp_path / "spacecraft.toml").write_text('family = "sampex"')
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / "fdc.toml").write_text("field_misfit_limit_nt = 0")
    touchy = flown(tmp_path)
    assert failures(touchy) == ["ROB-2 Ways in which FDC made it worse: Modes lost"]
    hopeless = flown(check=[{"metric": "rate_deg_s", "min": 100}])
    assert [check.passed for check in hopeless.checks] == [False, True]


def test_an_advisory_check_is_shown_and_fails_nothing():
    checks = [{"metric": "rate_deg_s", "min": 100, "advisory": True}]
    outcome = fly_scenario(2, check=checks).outcome
    assert (outcome.passed, outcome.failures, outcome.checks[0].passed) == (True, [], False)
    assert Campaign(simulation(duration_s=2, check=checks)).fly(1).passed


def test_the_published_set_has_the_cases_that_rob_1_and_rob_3_ask_for():
    campaigns = published()
    assert sum(published_runs(each) for each in campaigns if each.ranges.single_fault) >= 2000
    compared = [each for each in campaigns if each.ranges.compare_fdc_off]
    assert {
        each.simulation.spacecraft.name for each in compared if published_runs(each) >= 500
    } == {*SPACECRAFT, "leo_3u", "leo_6u"}
    assert Campaign(load_simulation("cubesat"), "as_built").command(3).split()[2] == "cubesat"
