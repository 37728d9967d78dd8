"""`sunline check`: its linear models, what it finds in a faulty design, and a patch's margins."""

import math
import shutil

import pytest

from sunline.analyse.check.changes import margin_changes
from sunline.analyse.check.models import Axis, Law, attitude_loop, momentum_loop, pid
from sunline.analyse.check.review import Review
from sunline.describe.spacecraft import EXAMPLES, SHIPPED_NAMES, Spacecraft, find_spacecraft
from sunline.operate.table_transfer import TableChange
from tests.flights import sunline
from tests.harness import Flight


def test_a_sampled_integrator_has_its_textbook_margins():
    """L(z) = g / (z - 1) is unstable at g = 2, and crosses over where 2 sin(w / 2) = g."""
    margins = momentum_loop(10.0, False, Axis(), 1.0).margins()
    crossover = 2 * math.asin(0.05)
    assert margins.gain_db == pytest.approx(20 * math.log10(20), abs=0.01)
    assert margins.phase_deg == pytest.approx(90 - math.degrees(crossover / 2), abs=0.01)
    assert margins.delay_s == pytest.approx(math.pi / 2 / crossover - 0.5, rel=1e-3)


def test_a_fast_cycle_gives_the_continuous_loops_margins():
    """A PID loop on a double integrator is unstable below the gain ki / (kp kd)."""
    margins = attitude_loop(Law(*pid(1.0, 0.8, 0.16)), Axis(), 0.002).margins()
    assert margins.gain_down_db == pytest.approx(20, abs=0.1)
    critical = attitude_loop(Law(*pid(1.0, 1.0)), Axis(), 0.002).margins()
    assert critical.phase_deg == pytest.approx(76.3, abs=0.3)


@pytest.mark.parametrize("spacecraft", SHIPPED_NAMES)
def test_no_shipped_design_has_a_finding(spacecraft):
    review = Review(find_spacecraft(spacecraft))
    assert (review.findings, bool(review.loops)) == ([], True)


def changed(folder, file, old, new):
    shutil.copytree(EXAMPLES["leo_6u"], folder, dirs_exist_ok=True)
    text = (folder / file).read_text()
    assert old in text
    (folder / file).write_text(text.replace(old, new, 1))
    return folder


@pytest.mark.verify
@pytest.mark.parametrize(
    ("file", "old", "new", "said", "fatal"),
    [
        ("tables/wheel_control.toml", "rad_s = 1", "rad_s = 7", "wheel_control is unstable", True),
        ("tables/wheel_control.toml", "rad_s = 1", "rad_s = 3.5", "a cycle late", False),
        (
            "truth.toml",
            "[gyros]",
            "[gyros]\nunits = [[[1,0,0],[0,-1,0],[0,0,1]]]",
            "number 2 is 180",
            True,
        ),
        (
            "truth.toml",
            "[tam]",
            "[body]\ninertia_kg_m2 = [[0.24,0,0],[0,0.32,0],[0,0,0.14]]\n[tam]",
            "2 times",
            False,
        ),
        ("truth.toml", "[0.006, -0.0048, 0.0064]", "[0.6, 0, 0]", "Torquers, against", True),
        ("tables/mass.toml", "mass_kg = 12", "mass_kg = 12000", "radius of gyration", False),
        ("tables/wheels.toml", "max_momentum_nms = 0.05", "max_momentum_nms = 50", "mNms", False),
        ("tables/tam.toml", "[13, 13, 13]", "[0.013, 0.013, 0.013]", "uT", False),
        ("tables/css.toml", "[0, 0, 1], ", "", "no Sun sensor sees", False),
    ],
)
def test_a_faulty_design_is_found(tmp_path, file, old, new, said, fatal):
    review = Review(find_spacecraft(str(changed(tmp_path, file, old, new))))
    assert fatal in [finding.fatal for finding in review.findings if said in finding.text]


@pytest.mark.verify
def test_the_command_fails_an_unstable_design_and_still_writes_its_page(tmp_path):
    folder = changed(tmp_path / "own", "tables/wheel_control.toml", "rad_s = 1", "rad_s = 7")
    done = sunline("check", folder, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (1, "")
    assert "error: loop wheel_control is unstable" in done.stdout
    assert "own cannot work" in (tmp_path / "runs" / "check_own.html").read_text("utf-8")


def test_with_no_folder_a_patch_is_judged_on_the_tables_before_it():
    known = find_spacecraft("leo_6u")
    old = known.tables.named("mass")
    new = old.replace({"inertia_kg_m2": [[0.24, 0, 0], [0, 0.32, 0], [0, 0, 0.14]]})
    change = TableChange(old, new, 0, False)
    listing, _ = margin_changes(Spacecraft(known.design, 2), [change], known.tables.named)
    gains_db = {row[0]: float(row[1].split()[0]) for row in listing.rows}
    assert gains_db["safehold_iru, before"] - gains_db["safehold_iru, after"] == pytest.approx(
        6, abs=0.15
    )


@pytest.mark.verify
def test_table_patch_shows_the_margins_only_when_they_change():
    with Flight() as flight:
        fast, harmless = (
            sunline("table", "patch", "wheel_control", value, "--dry-run", "--to", flight.address)
            for value in ("bandwidth_rad_s=1.5", "error_limit_deg=3")
        )
    assert "wheel_control, after" in fast.stdout
    assert "loop wheel_control is unstable" in fast.stderr
    assert (harmless.returncode, "Margins" in harmless.stdout) == (0, False)
