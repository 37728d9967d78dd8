"""A format 2 folder describes its spacecraft once, in its tables."""

import re
import shutil
import tomllib

import numpy as np
import pytest

from sunline.cli.new_folder import write_spacecraft
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import SHIPPED_TABLES, find_spacecraft
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import simulation_from
from sunline.simulate.scenario.truth import checked, whole_truth
from tests.paths import SAMPLES

DOCS = SHIPPED_TABLES.with_name("docs")


def new_folder(tmp_path, model, **tables):
    write_spacecraft(tmp_path / "mine", find_spacecraft(model))
    for name, text in tables.items():
        (tmp_path / "mine" / "tables" / f"{name}.toml").write_text(text)
    return tmp_path / "mine"


def simulation(spacecraft, **keys):
    return simulation_from({"spacecraft": spacecraft, "duration_s": 5} | keys)


def change(path, key, value):
    values = path.read_text()
    path.write_text(re.sub(rf"(?ms)^{key} = .*?$(?=\n\n|\n\Z|\n\w)", f"{key} = {value}", values))


@pytest.mark.parametrize("model", ["wmap", "cubesat", "sampex"])
def test_a_new_folder_flies_its_models_truth_from_a_short_file(tmp_path, model):
    folder = new_folder(tmp_path, model)
    ours, shipped = (whole_truth(simulation(each, as_built="mild")) for each in (folder, model))
    none_fitted = {"thrusters", "dss"} if model == "cubesat" else set()
    assert ours == {name: values for name, values in shipped.items() if name not in none_fitted}
    text = (folder / "truth.toml").read_text()
    assert len(text.splitlines()) < 40
    assert not re.search(r"(?m)^(axes|normals|units|q_\w+|count_\w+|mass_kg) =", text)
    assert not Bench(simulation(folder)).warnings


def test_wmap_given_an_orbit_a_magnetometer_and_torquers_simulates_them(tmp_path):
    tables = {"tam": "count_nt = [10, 10, 20]", "torquers": "max_dipole_a_m2 = 100"}
    folder = new_folder(tmp_path, "wmap", **tables)
    shutil.copy(SAMPLES / "orbits" / "mysat.tle", folder / "tables" / "ephemeris.tle")
    bench = Bench(simulation(folder))
    simulator = bench.simulator
    assert (bench.simulation.scenario.epoch.year, bench.simulation.elements.eccentricity) == (
        2026,
        0.0014747,
    )
    field = np.array(simulator.world.surroundings.field_body)
    read_nt = np.multiply(simulator.read()["tam"].values, [10, 10, 20])
    assert read_nt == pytest.approx(1e9 * field, abs=80)
    idle = Bench(bench.simulation).simulator
    simulator.advance({"mtb1": (500,)})
    idle.advance({})
    gained = np.subtract(simulator.world.body.rate, idle.world.body.rate) * [572, 580, 496]
    assert gained == pytest.approx(np.cross([100, 0, 0], field), rel=0.01, abs=1e-7)
    assert "truth.toml has no tam.noise_nt, so 20 is flown" in bench.warnings


def test_sampex_given_a_gyro_simulates_it(tmp_path):
    gyros = (
        "units = [1, 1, 1]\naxes = [[0, 1, 0], [0, 0, 1], [1, 0, 0]]\ncount_arcsec = [1, 1, 2]\n"
        "bias_deg_h = [0, 100, 0]\nsaturation_deg_s = 10"
    )
    folder = new_folder(tmp_path, "sampex", gyros=gyros)
    simulator = Bench(simulation(folder, initial={"rate_deg_s": [1, 2, 3]})).simulator
    arcsec_s = np.multiply(simulator.read()["tara1"].values, [1, 1, 2])
    assert arcsec_s == pytest.approx([7300, 10800, 3600], abs=16)


def test_the_truth_follows_the_tables_unless_it_says_otherwise(tmp_path):
    folder = new_folder(tmp_path, "wmap")
    change(folder / "tables" / "mass.toml", "mass_kg", 700)
    change(folder / "tables" / "wheels.toml", "tach_scale", [1, 1.25, 1])
    (folder / "tables" / "dss.toml").unlink()
    truth = whole_truth(simulation(folder))
    assert (truth["body"]["mass_kg"], truth["wheels"]["tach_scale"]) == (700, [1, 0.8, 1])
    assert "dss" not in truth
    (folder / "truth.toml").write_text("body.mass_kg = 900")
    truth = whole_truth(simulation(folder))
    assert (truth["body"]["mass_kg"], "solar" in truth) == (900, False)
    assert truth["gyros"]["drift_deg_h"] == (0, 0, 0)
    (folder / "truth.toml").write_text("gyros.noise = 1")
    with pytest.raises(InputError, match=r"truth\.toml: gyros: unknown key 'noise'"):
        whole_truth(simulation(folder))


def test_a_format_1_folders_tables_leave_its_truth_alone(tmp_path):
    (tmp_path / "spacecraft.toml").write_text('format = 1\nfamily = "wmap"')
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / "mass.toml").write_text("mass_kg = 700")
    assert whole_truth(simulation(tmp_path)) == whole_truth(simulation("wmap"))


def test_the_manual_names_every_key_and_its_example_is_sound(tmp_path):
    page = (DOCS / "truth.md").read_text("utf-8")
    example = tomllib.loads(re.search(r"```toml\n(.*?)```", page, re.S)[1])
    truth = whole_truth(simulation("sampex", truth=example))
    assert checked(truth, "example").surfaces.panels
    manual = page + (DOCS / "scenarios.md").read_text("utf-8")
    sections = [*truth.values(), *whole_truth(simulation("wmap")).values()]
    assert not {key for each in sections for key in each if not re.search(rf"[`.]{key}\b", manual)}
