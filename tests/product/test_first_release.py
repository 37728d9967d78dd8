"""What users of the first release have on disk must go on opening. Never rewrite these samples."""

import shutil
from pathlib import Path

import pytest

from sunline.craft import find_craft
from sunline.ground.table_files import read_patches
from sunline.report import write_report
from sunline.runs.bench import Bench
from sunline.scenario.library import load_mission

SAMPLES = Path(__file__).parents[1] / "samples"


def test_a_spacecrafts_folder_opens():
    bench = Bench(load_mission(SAMPLES / "spacecraft-1"))
    assert (bench.period_s, bench.ticks, len(bench.simulator.devices)) == (0.1, 2000, 12)


@pytest.mark.parametrize("family", ["wmap", "sampex"])
def test_every_table_key_is_still_taken(family):
    sample = SAMPLES / f"tables-{family}-1.toml"
    patches = read_patches(sample, find_craft(family).spacecraft.dictionary)
    assert sum(map(len, patches.values())) == sample.read_text().count(" = ")


def test_a_runs_outputs_still_make_a_report(tmp_path):
    write_report(shutil.copytree(SAMPLES / "run-1", tmp_path / "run"))
    assert "Sun angle while holding" in (tmp_path / "run/report.html").read_text()
