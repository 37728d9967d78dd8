"""docs/your-spacecraft.md, followed step by step."""

import re
import tomllib

import pytest

from sunline.describe.spacecraft import SHIPPED_NAMES, find_spacecraft
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import load_simulation
from tests.flights import sunline
from tests.paths import DOCS

TUTORIAL = (DOCS / "your-spacecraft.md").read_text(encoding="utf-8")


def change(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text(encoding="utf-8"))
    assert count, f"{path.name} has no {pattern}"
    path.write_text(text, encoding="utf-8")


def type_in_the_data_sheets(folder):
    """Each line of each block takes the place of its key, which must already be in that file."""
    for name, block in re.findall(r"```toml\n# (\S+)\n(.*?)```", TUTORIAL, re.DOTALL):
        section = r"\A"
        for line in filter(None, block.splitlines()):
            if line.startswith("["):
                section = re.escape(line)
            else:
                (key,) = tomllib.loads(line)
                old = rf"({section}(?s:.*?)\n){key} = (?:\[\n(?s:.*?)\n\]|.*)"
                change(folder / name, old, rf"\g<1>{line}")
    change(folder / "rig.toml", r"\nrwa4 = .*", "")


def remove_the_tracker(folder):
    (folder / "tables/trackers.toml").unlink()
    change(folder / "rig.toml", r"\nast1 = .*", "")
    change(folder / "scenario.toml", r"(?m)^max = 0\.(1|25)\b", "max = 1.5")


@pytest.fixture
def mysat(tmp_path):
    assert sunline("init", "mysat", "--from", "leo_6u", cwd=tmp_path).returncode == 0
    type_in_the_data_sheets(tmp_path / "mysat")
    return tmp_path / "mysat"


def test_each_step_loads_with_no_warning_until_the_torquers_are_too_weak(mysat):
    assert Bench(load_simulation(mysat)).warnings == []
    remove_the_tracker(mysat)
    bench = Bench(load_simulation(mysat))
    assert bench.warnings == []
    rig = tomllib.loads((mysat / "rig.toml").read_text(encoding="utf-8"))
    assert set(bench.simulator.devices) == set(rig["devices"])
    assert len(rig["devices"]) == 14
    change(mysat / "tables/torquers.toml", "= 0.8", "= 0.01")
    assert any("torquers are too weak" in each for each in find_spacecraft(str(mysat)).warnings)


def test_it_offers_every_shipped_spacecraft():
    offered = re.findall(r"(?m)^\| `(\w+)`", TUTORIAL.partition("\n## ")[0])
    assert sorted(offered) == sorted(SHIPPED_NAMES)


@pytest.mark.verify
@pytest.mark.parametrize("has_tracker", [True, False])
def test_the_edited_spacecraft_passes_its_first_day(mysat, has_tracker):
    if not has_tracker:
        remove_the_tracker(mysat)
    result = sunline("run", "mysat", "--no-report", cwd=mysat.parent, timeout=1200)
    assert result.returncode == 0, result.stdout
