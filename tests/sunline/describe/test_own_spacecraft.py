"""`sunline init`, the CubeSat, extensions and the Python API, as the docs give them."""

import re

import numpy as np
import pytest

import sunline as api
from sim_bridge.dynamics import RigidBody
from sunline.cli.new_folder import write_spacecraft
from sunline.describe.spacecraft import SHIPPED_NAMES, find_spacecraft
from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.links import fly_socket
from sunline.simulate.runs.runner import fly
from sunline.simulate.scenario.library import load_simulation, simulation_from
from tests.flights import (
    command,
    fault,
    fly_simulation,
    patch,
    random_date,
    random_direction,
    set_mode,
    sunline,
)
from tests.fsw.missions.wmap.cases import seeds
from tests.paths import DOCS

RUN_EXAMPLE, _, EXTENSION_EXAMPLE = re.findall(
    r"```python\n(.*?)```", (DOCS / "python-api.md").read_text(), re.DOTALL
)


@pytest.fixture
def mysat(tmp_path):
    write_spacecraft(tmp_path / "mysat", find_spacecraft("cubesat"))
    return tmp_path / "mysat"


def _extend(folder, source):
    (folder / "extension.py").write_text(source)
    manifest = folder / "spacecraft.toml"
    manifest.write_text(manifest.read_text().replace("# extension =", "extension ="))


@pytest.mark.parametrize("model", SHIPPED_NAMES)
def test_init_writes_a_folder_that_is_the_same_spacecraft(tmp_path, model):
    assert sunline("init", tmp_path / "new", "--from", model).returncode == 0
    simulation = load_simulation(tmp_path / "new")
    assert simulation.spacecraft.folder == tmp_path / "new"
    assert simulation.spacecraft.device_names == find_spacecraft(model).device_names
    for table in simulation.spacecraft.tables.values():
        original = find_spacecraft(model).tables.named(table.table_name).values()
        for key, field in table.fields.items():
            assert field.vacant or getattr(table, key) == original[key]
    assert Bench(simulation).simulator.devices
    assert (tmp_path / "new/tables/axes.toml").exists() == (model != "air_bearing")


def test_init_overwrites_nothing(mysat):
    (mysat / "truth.toml").write_text("mine")
    result = sunline("init", mysat)
    assert (result.returncode, (mysat / "truth.toml").read_text()) == (2, "mine")
    assert "already exists" in result.stderr


@pytest.mark.parametrize("seed", seeds(1, 20))
def test_the_cubesat_holds_through_the_loss_of_any_wheel(seed):
    rng, wheel = np.random.default_rng(seed), f"rwa{seed % 4 + 1}"
    simulation = load_simulation("cubesat")
    checks = [
        c.model_dump(exclude_none=True)
        for c in simulation.scenario.check
        if c.metric not in ("slowest_wheel_nms", "events")
    ]
    initial = {
        "quaternion": random_direction(rng, 4).tolist(),
        "momentum_nms": (0.01 * random_direction(rng)).tolist(),
    }
    lost = [fault(170, wheel, "dead")]
    checks[-1]["from_s"] = 169
    flight = fly_simulation(
        simulation.changed(
            seed=seed, epoch=random_date(rng), initial=initial, fault=lost, check=checks
        )
    )
    assert flight.outcome.failures == []
    assert [event.message.split(":")[0] for event in flight.events("tripped")] == [
        f"Monitor actuator_silent tripped on {wheel}"
    ]


def test_the_cubesat_flies_over_the_bridge():
    assert fly(Bench(load_simulation("cubesat")), fly_socket).failures == []


def test_six_wheels_and_two_trackers_at_20_hz(mysat):
    axes = [[0.8 * np.cos(a), 0.8 * np.sin(a), 0.6] for a in np.arange(6) * np.pi / 3]
    axes, mounts = np.round(axes, 6).tolist(), [[1, 0, 0, 0], [0.707107, 0, 0, 0.707107]]
    for name, text in {
        "cycle": "rate_hz = 20",
        "trackers": f"q_tracker_from_body = {mounts}",
        "wheels": re.sub(
            r"(?s)\naxes = .*?\n\n",
            f"\naxes = {axes}\n\n",
            (mysat / "tables/wheels.toml").read_text(),
        ).replace("[1.0, 1.0, 1.0, 1.0]", "[1, 1, 1, 1, 1, 1]"),
    }.items():
        (mysat / "tables" / f"{name}.toml").write_text(text)
    run = api.run_scenario(
        mysat,
        duration_s=90,
        initial={},
        truth={"wheels": {"axes": axes}, "trackers": {"q_tracker_from_body": mounts}},
        command=[set_mode(2, "inertial"), command(3, "slew_rsr", euler_313_deg=[0, 10, 0])],
        fault=[fault(40, "rwa1", "dead"), fault(80, "rwa4", "dead")],
        check=[
            {"metric": "pointing_error_deg", "euler_313_deg": [0, 10, 0], "from_s": 30, "max": 0.05}
        ],
    )
    assert run.failures == []
    assert len(run["rwa6_nms"]) == 1800
    assert [event.message.split(":")[0] for event in run.events if "tripped" in event.message] == [
        f"Monitor actuator_silent tripped on rwa{n}" for n in (1, 4)
    ]


def test_the_documented_run_example(capsys):
    names = {}
    exec(RUN_EXAMPLE, names)
    assert "sun_acquisition" in capsys.readouterr().out
    assert names["run"].telemetry("filter")["bias_deg_h"].shape == (len(names["run"]["time_s"]), 3)
    with pytest.raises(api.InputError, match="did you mean 'sun_angle_deg'"):
        names["run"]["sun_angle"]


def test_the_public_names_are_those_of_the_manual():
    listed = (DOCS / "python-api.md").read_text().partition("\n## ")[0]
    rows = "".join(line for line in listed.splitlines() if line.startswith("|"))
    assert sorted(re.findall(r"`(\w+)`", rows)) == dir(api) == sorted(api.__all__)
    assert all(getattr(api, name) for name in api.__all__)


def test_a_scenario_can_be_flown_on_another_spacecraft(mysat):
    run = api.run_scenario("acquisition", spacecraft=mysat, duration_s=2, initial={})
    assert len(run["rwa4_nms"]) == 20


def test_dynamics_of_ones_own_may_use_arrays():
    class ArrayBody:
        def __init__(self, setup):
            self.inner = RigidBody(setup)

        def __getattr__(self, name):
            return np.array(getattr(self.inner, name))

        def advance(self, *step):
            return np.array(self.inner.advance(*step))

    theirs, ours = (
        api.run_scenario("acquisition", body=body, duration_s=30, check=[])
        for body in (ArrayBody, RigidBody)
    )
    assert theirs.failures == []
    assert theirs["q_w"].tolist() == ours["q_w"].tolist()


def test_a_folders_scenario_has_the_folders_name(mysat):
    assert load_simulation(mysat / "scenario.toml").name == "mysat"


@pytest.mark.parametrize("options", [{}, {"link": fly_socket}])
def test_the_documented_extension_flies_and_is_watched(mysat, options):
    _extend(mysat, EXTENSION_EXAMPLE)
    keys = {"command": [set_mode(2, "spin")], "patch": [patch(20, "spin", rate_deg_s=2.9)]}
    flight = fly_simulation(
        simulation_from({"spacecraft": str(mysat), "duration_s": 30, **keys}), **options
    )
    assert flight.outcome.passed
    assert np.degrees(flight.metric("rate_z_rad_s", 15, 20)) == pytest.approx(2, abs=0.1)
    assert flight.modes() == ["sun_acquisition", "spin", "sun_acquisition"]
    assert flight.events("Monitor fast_spin tripped")


@pytest.mark.parametrize("torque", ["1 / 0", "(math.nan, 0, 0)", "None"])
def test_a_broken_custom_mode_ends_in_safehold(mysat, torque):
    _extend(mysat, EXTENSION_EXAMPLE.replace("table = view.table(SpinTable)", f"return {torque}"))
    run = api.run_scenario(
        {"spacecraft": str(mysat), "duration_s": 3, "command": [set_mode(2, "spin")]}
    )
    assert run["mode"][-1] == "safehold_iru"
    assert not run.passed


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("import math", "import maths", "line 1: ModuleNotFoundError"),
        ('name = "spin"', 'name = "inertial"', "already in use"),
        ('name="spin"', 'name="scan"', "both declared"),
        ('"sun_acquisition"', '"sun_aquisition"', "did you mean 'sun_acquisition'"),
        ('name = "spin"', 'name, entered_from = "spin", ["safehold_iru"]', "unknown source mode"),
    ],
)
def test_a_broken_extension_is_refused_with_its_cause(mysat, old, new, complaint):
    _extend(mysat, EXTENSION_EXAMPLE.replace(old, new))
    with pytest.raises(api.InputError, match=f"extension.py: .*{complaint}"):
        api.run_scenario(mysat)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "modes: needs a list"),
        ('format = "2"\n', "it is '2'"),
        ("```toml\nformat = 2\n```\n", "delete the lines of ```"),
    ],
)
def test_a_mistyped_manifest_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "spacecraft.toml").write_text(text)
    with pytest.raises(api.InputError, match=cause):
        find_spacecraft(str(tmp_path))


def test_a_shipped_spacecraft_is_named_in_commands_without_its_path(mysat):
    assert find_spacecraft("leo_6u").argument == "leo_6u"
    assert find_spacecraft(str(mysat)).argument == str(mysat)
