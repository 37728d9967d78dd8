"""The release's own simulator, flight software and ground tools, joined to today's."""

from pathlib import Path

import pytest

from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import load_simulation
from tests.releases.make_samples import KEY, SPACECRAFT
from tests.releases.trees import PATIENCE_S, TODAY, NoHistoryError, export_release, flying

pytestmark = pytest.mark.verify

OPERATOR = Path(__file__).with_name("operator_script.py")
CYCLES_A_SECOND = 20
# Its shipped scenarios last for several orbits.
SAMPEX_SCENARIO = """
spacecraft = "sampex"
duration_s = 600
check = [{metric = "sun_angle_deg", max = 5}, {metric = "events", contains = "tripped", max = 0}]
"""


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    try:
        return export_release(tmp_path_factory.mktemp("release"))
    except NoHistoryError as error:
        pytest.skip(str(error))


def operate(ground, flight, model, spacecraft, folder, *words):
    """The simulator and the tools are of one tree, and the flight software of the other."""
    period_s, table, key, _ = SPACECRAFT[model]
    (folder / "key").write_text(KEY)
    (idle := folder / "idle.toml").write_text(f'spacecraft = "{model}"\nduration_s = 20000')
    options = ("--key", folder / "key", "--state", folder / "state", "--out", folder / "logs")
    speed = CYCLES_A_SECOND * period_s
    with flying(ground, idle, flight, spacecraft, folder, speed, *options) as (
        _,
        software,
        address,
    ):
        printed = ground.python(
            OPERATOR, address, folder, table, key, *words, SUNLINE_KEY=str(folder / "key")
        )
        software.terminate()
        assert software.wait(PATIENCE_S) == 0
    assert "The session ended well" in printed
    ground.sunline("decode", folder / "logs", "--out", folder / "csv")
    assert len((folder / "csv/attitude.csv").read_text().splitlines()) > 2


@pytest.mark.parametrize("name", SPACECRAFT)
def test_the_releases_tools_operate_a_shipped_spacecraft(release, tmp_path, name):
    operate(release, TODAY, name, name, tmp_path)


@pytest.mark.parametrize("name", SPACECRAFT)
def test_the_releases_tools_operate_a_released_folder(release, released, tmp_path, name):
    operate(release, TODAY, name, released / name / "folder", tmp_path)


def test_the_releases_tools_operate_a_new_folder(release, tmp_path):
    TODAY.sunline("init", tmp_path / "new", "--from", "cubesat")
    # The release's `table list` asks for each of WMAP's tables, and stops at one that is absent.
    operate(release, TODAY, "cubesat", tmp_path / "new", tmp_path, "no-list")


@pytest.mark.parametrize("name", SPACECRAFT)
def test_todays_tools_operate_the_releases_flight_software(release, tmp_path, name):
    operate(TODAY, release, name, name, tmp_path)


@pytest.mark.parametrize("today", ["flies", "simulates"])
@pytest.mark.parametrize("name", SPACECRAFT)
def test_a_released_scenario_passes_across_the_bridge(release, tmp_path, name, today):
    simulator, flight = (release, TODAY) if today == "flies" else (TODAY, release)
    (tmp_path / "sampex.toml").write_text(SAMPEX_SCENARIO)
    scenario = {
        "wmap": release.root / "sunline/scenarios/acquisition.toml",
        "cubesat": release.root / "sunline/examples/cubesat",
        "sampex": tmp_path / "sampex.toml",
    }[name]
    with flying(simulator, scenario, flight, name, tmp_path, 0) as (plant, software, _):
        printed = plant.communicate(timeout=PATIENCE_S)[0]
        assert (plant.returncode, software.wait(PATIENCE_S)) == (0, 0), printed


def test_every_released_scenario_opens(release):
    files = sorted((release.root / "sunline/scenarios").glob("*.toml"))
    assert len([Bench(load_simulation(file)) for file in files]) == 28
