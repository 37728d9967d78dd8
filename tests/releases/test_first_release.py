"""What users of the first release have on disk must go on opening. Never rewrite these samples."""

import shutil
import tomllib

import pytest

from fsw.devices.wheels.table import WheelTable
from sunline.analyse.report import write_report
from sunline.describe.spacecraft import find_spacecraft
from sunline.describe.table_files import read_patches
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import load_simulation
from tests.paths import SAMPLES
from tlm_cmd.images import decode_image, encode_image


def test_a_spacecrafts_folder_opens():
    bench = Bench(load_simulation(SAMPLES / "spacecraft-1"))
    assert (bench.period_s, bench.ticks, len(bench.simulator.devices)) == (0.1, 2000, 12)


@pytest.mark.parametrize("family", ["wmap", "sampex"])
def test_every_table_key_is_still_taken(family):
    sample = SAMPLES / f"tables-{family}-1.toml"
    patches = read_patches(sample, find_spacecraft(family).software.dictionary)
    assert sum(map(len, patches.values())) == sample.read_text().count(" = ")


def test_a_runs_outputs_still_make_a_report(tmp_path):
    write_report(shutil.copytree(SAMPLES / "run-1", tmp_path / "run"))
    assert "Sun angle while holding" in (tmp_path / "run/report.html").read_text()


@pytest.mark.parametrize("family", ["wmap", "sampex"])
def test_a_shipped_tables_image_has_only_the_fields_that_released_tools_know(family):
    spacecraft = find_spacecraft(family)
    released = tomllib.loads((SAMPLES / f"tables-{family}-1.toml").read_text())
    for name, values in released.items():
        kind = spacecraft.software.dictionary.table(name)
        assert [key for key, field in kind.fields.items() if not field.added] == list(values)
        assert int.from_bytes(spacecraft.boot.images[name][30:32]) == len(values)


def test_an_added_field_is_in_the_image_once_it_is_changed():
    shipped = find_spacecraft("wmap").tables[WheelTable]
    changed = shipped.replace({"speed_ceiling": 0.9})
    assert len(encode_image(changed)) == len(encode_image(shipped)) + 6 + 8
    assert decode_image(WheelTable, encode_image(changed)) == changed
    assert decode_image(WheelTable, encode_image(shipped), changed) == shipped
