"""BEN-3: reversed and swapped devices, on the simulator and on an emulated rig."""

import subprocess

import numpy as np
import pytest

from hal.interface import HalError
from hal.records import Sample, SensorFrame
from sunline.analyse.hardware import Hardware
from sunline.analyse.polarity.diagnosis import diagnose
from sunline.analyse.polarity.on_simulator import record_simulated
from sunline.analyse.polarity.remedies import can_patch, patch_for, rewiring
from sunline.analyse.polarity.stages import Driver, Recorded, pulse_stages
from sunline.analyse.polarity.wiring import mistakes_in, typed_mistake, wiring_of
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import SHIPPED_NAMES, find_spacecraft
from sunline.describe.table_files import read_patches
from sunline.fly.rig.spacecraft_facts import command_limit
from tests.as_built import as_built
from tests.flights import SUNLINE, fly_scenario, patch, set_mode, sunline

WMAP = Hardware(find_spacecraft("wmap"))
DRAWN_MISTAKES = 6


def diagnosed(hardware, mistakes=(), seed=1, **keys):
    keys = {"truth": as_built(hardware.spacecraft.name, seed)} | keys
    return diagnose(hardware, record_simulated(hardware, mistakes, seed=seed, **keys))


def drawn(hardware, seed):
    """Each of another group or kind, as far as those go."""
    every, random = mistakes_in(hardware, wiring_of(hardware)), np.random.default_rng(seed)
    by_kind = {
        (each.group, each.kind): each
        for each in map(every.__getitem__, random.permutation(len(every)))
    }
    return list(by_kind.values())[:DRAWN_MISTAKES]


@pytest.mark.verify
@pytest.mark.parametrize("spacecraft", SHIPPED_NAMES)
def test_ben_3_it_names_the_one_mistake_that_there_is(measure, spacecraft):
    hardware, missed = Hardware(find_spacecraft(spacecraft)), []
    for seed, mistake in enumerate(drawn(hardware, SHIPPED_NAMES.index(spacecraft)), start=10):
        diagnosis = diagnosed(hardware, [mistake], seed)
        missed.append(diagnosis.named != [mistake] or bool(diagnosis.ambiguous))
    measure("BEN-3", "A mistake that is not named, or not alone", missed, at_most=0)


@pytest.mark.verify
@pytest.mark.parametrize("seed", [2, 3])
@pytest.mark.parametrize("spacecraft", SHIPPED_NAMES)
def test_ben_3_it_names_none_on_a_sound_spacecraft_and_rules_all_out(measure, spacecraft, seed):
    rows = ["all", "bending"] if spacecraft == "wmap" else "all"
    truth = as_built(spacecraft, seed, rows, extreme=seed == 3)
    diagnosis = diagnosed(Hardware(find_spacecraft(spacecraft)), seed=seed, truth=truth)
    measure("BEN-3", "Complaints on a sound spacecraft", not diagnosis.is_sound, at_most=0)
    measure("BEN-3", "Mistakes that it leaves open", len(diagnosis.undecided), at_most=0)


def test_the_command_names_a_mistake_in_the_truth_and_its_patch_mends_it(tmp_path):
    (tmp_path / "spacecraft.toml").write_text('format = 1\nfamily = "wmap"\n')
    (tmp_path / "truth.toml").write_text('[trackers]\nconventions = ["scalar_first"]\n')
    done = sunline("polarity", tmp_path, "--mistake", "TARA2.1 reversed", cwd=tmp_path)
    assert done.returncode == 1
    assert "ast1 scalar_first" in done.stdout
    assert "tara2.1 reversed" in done.stdout
    patches = read_patches(tmp_path / "polarity.toml", WMAP.spacecraft.software.dictionary)
    (tmp_path / "tables").mkdir()
    for table, values in patches.items():
        lines = [f"{key} = {np.array(value).tolist()}" for key, value in values.items()]
        (tmp_path / "tables" / f"{table}.toml").write_text("\n".join(lines))
    truth = {"gyros": {"units": [[[1, 0, 0], [0, 0, 1]], [[0, -1, 0], [0, 0, 1]]]}}
    commands = [set_mode(30, "inertial")]
    flight = fly_scenario(
        120, str(tmp_path), truth=truth, command=commands, initial={"euler_313_deg": [20, 8, 0]}
    )
    assert (flight.alarms(), flight.modes()[-1]) == ([], "inertial")
    assert np.abs(flight.metric("attitude_error_arcsec", 100)).max() < 60


@pytest.mark.verify
@pytest.mark.parametrize("spacecraft", ["leo_3u", "sampex"])
def test_a_reversed_torquer_with_its_patch_flies_as_a_sound_one(spacecraft):
    hardware = Hardware(find_spacecraft(spacecraft))
    values = patch_for(hardware, [typed_mistake("mtb2 reversed", hardware)])["torquers"]
    mended = (
        Hardware(find_spacecraft(spacecraft)).spacecraft.tables.named("torquers").replace(values)
    )
    assert mended.reversed == (False, True, False)
    # Safehold flies no patch that is on trial, so the main process has control throughout.
    keys = {"initial": {"rate_deg_s": [0.1, 0.1, 0.1]}} if spacecraft == "leo_3u" else {}
    if spacecraft == "sampex":
        keys = {"command": [set_mode(0.5, "orbit_rate_rotation")], "orbit": {"node_deg": 277}}
    sound = fly_scenario(60, spacecraft, **keys)
    truth = {"torquers": {"axes": [[1, 0, 0], [0, -1, 0], [0, 0, 1]]}}
    flight = fly_scenario(
        60, spacecraft, truth=truth, patch=[patch(1, "torquers", **values)], **keys
    )
    dipoles = [each.metric("mtb2_a_m2", 5) for each in (sound, flight)]
    assert np.corrcoef(*dipoles)[0, 1] < -0.9


def test_with_no_witness_it_says_what_is_ambiguous():
    """Wheels on the body's axes, and gyros alone: a reversed gyro looks like a reversed wheel."""
    hardware = Hardware(find_spacecraft("air_bearing"))
    recorded = record_simulated(hardware, [typed_mistake("rwa1 reversed", hardware)])
    blind = [
        Recorded(
            stage, [{n: s for n, s in each.items() if n not in ("tam", "acc")} for each in samples]
        )
        for stage, samples in recorded
    ]
    diagnosis = diagnose(hardware, blind)
    assert (diagnosis.named, sorted(diagnosis.silent)) == ([], ["acc", "tam"])
    assert sorted(map(str, diagnosis.ambiguous)) == ["rwa1 reversed", "tara1.1 reversed"]


def test_a_doubled_inertia_is_no_mistake_but_is_seen():
    hardware = Hardware(find_spacecraft("air_bearing"))
    truth = {"body": {"inertia_kg_m2": (2 * hardware.inertia).tolist()}}
    diagnosis = diagnosed(hardware, truth=truth)
    assert diagnosis.is_sound
    assert diagnosis.response == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("spacecraft", SHIPPED_NAMES)
def test_pulses_are_within_the_tables_and_every_mistake_has_a_remedy(spacecraft):
    hardware = Hardware(find_spacecraft(spacecraft))
    for stage in pulse_stages(hardware):
        assert 0 < stage.level < command_limit(hardware.spacecraft, stage.actuator)
        assert stage.levels().sum() == pytest.approx(0, abs=1e-9)
    for mistake in mistakes_in(hardware, wiring_of(hardware)):
        for table, values in patch_for(hardware, [mistake]).items():
            assert hardware.tables[table].replace(values) != hardware.tables[table]
        assert can_patch(hardware, mistake) or rewiring(mistake)
    with pytest.raises(InputError, match="the names are"):
        typed_mistake("rwa9 reversed", hardware)


class Wheel:
    """A HAL with one wheel, whose tachometer does as `reads` says."""

    def __init__(self, reads):
        self.reads, self.commands, self.closed = reads, [], False

    def read(self, tick):
        tick = len(self.commands)
        return SensorFrame(tick, 0.0, {"rwa1": Sample((self.reads(tick), 1.0))})

    def write(self, frame):
        self.commands.append(frame.commands)

    def close(self):
        self.closed = True


def test_a_wheel_that_runs_away_is_stopped():
    hal = Wheel(lambda tick: 100.0 * tick)
    with pytest.raises(HalError, match="rwa1 is near its top speed"):
        Driver(WMAP, hal).run(pulse_stages(WMAP))
    assert (hal.commands[-1], hal.closed) == ({"rwa1": (0.0, 1.0)}, True)


def test_an_interruption_closes_the_hal():
    def reads(tick):
        if tick == 5:
            raise KeyboardInterrupt
        return 0.0

    hal = Wheel(reads)
    with pytest.raises(KeyboardInterrupt):
        Driver(WMAP, hal).run(pulse_stages(WMAP))
    assert hal.closed


@pytest.mark.verify
def test_on_a_rig_it_asks_first_and_finds_a_reversed_wheel(tmp_path):
    scenario = tmp_path / "bench.toml"
    scenario.write_text(
        'spacecraft = "air_bearing"\nduration_s = 120\n'
        "[truth.wheels]\naxes = [[1, 0, 0], [0, -1, 0], [0, 0, 1]]\n"
    )
    simulator = [*SUNLINE, "sim", str(scenario), "--serial", "--speed", "0", "--port", "0"]
    simulator += ["--out", str(tmp_path), "--no-report"]
    with subprocess.Popen(simulator, stdout=subprocess.PIPE, text=True) as sim:
        try:
            rig = sim.stdout.readline().split()[-1]
            refused, done = (
                sunline("polarity", "air_bearing", "--rig", rig, cwd=tmp_path, input=answer)
                for answer in ("", "y\n")
            )
        finally:
            sim.terminate()
    assert (refused.returncode, "Pulsing" in refused.stdout) == (1, False)
    assert "nothing was moved" in refused.stderr
    assert (done.returncode, done.stderr) == (1, "")
    assert "WRONG      rwa2 reversed" in done.stdout, done.stdout
