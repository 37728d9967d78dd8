"""What a report shows follows from the parts: panels, playback, ground track and budget."""

import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sunline.analyse.report import frames, write_report
from sunline.analyse.report.budget import Budget
from sunline.analyse.report.hardware import Hardware
from sunline.analyse.report.mode_colours import mode_colour
from sunline.describe.spacecraft import EXAMPLES, SHIPPED_NAMES, shipped_spacecraft
from sunline.simulate.judging.truth import Truth, angle_deg
from tests.flights import command, fly_simulation, set_mode, simulation_from
from tests.sunline.analyse.report_page import Page, browser_page

ORBIT = {"perigee_km": 500, "apogee_km": 510, "inclination_deg": 97.4}
OF_AN_ORBIT = {"Eclipses", "Magnetic field"}
SITE = {"latitude_deg": 5.0, "longitude_deg": -155.0}


def fly(folder, spacecraft, duration_s, **keys):
    scenario = {"spacecraft": str(spacecraft), "duration_s": duration_s, **keys}
    flight = fly_simulation(simulation_from(scenario), out=folder)
    return flight, Page(write_report(folder))


@pytest.fixture(scope="module")
def imager(tmp_path_factory):
    """A user's folder, which looks at a site that is in view from the start."""
    folder = tmp_path_factory.mktemp("imager")
    shutil.copytree(EXAMPLES["leo_6u"], folder / "mysat")
    manifest = folder / "mysat" / "spacecraft.toml"
    manifest.write_text(manifest.read_text().replace('"leo_6u"', '"mysat"'))
    keys = {
        "epoch": "2027-03-01T00:00:00Z",
        "orbit": ORBIT,
        "command": [command(20, "point_at_ground", **SITE)],
        "check": [{"metric": "site_error_deg", "from_s": 100, "max": 1, **SITE}],
    }
    return folder, *fly(folder, folder / "mysat", 120, **keys)


def test_an_imager_gets_the_panels_of_its_parts_and_no_others(imager):
    page = imager[2]
    assert {*OF_AN_ORBIT, "Wheel speeds", "Dipoles", "Payload to target"} <= set(page.figures)
    others = {"Sun sensor residuals", "Thruster firings", "Spin rate", "Pitch error", "Ram angle"}
    assert not others & set(page.figures)
    assert any("mysat · seed" in text for text in page.text)


def test_no_wheels_means_no_wheel_panel_and_the_axes_are_the_tables(tmp_path):
    _, page = fly(tmp_path, "leo_3u", 10)
    assert not [text for text in page.text if text.startswith(("Wheel", "Tracker", "rwa"))]
    assert "From the arrays' normal, +x, to the Sun" in page.text
    assert (page.playback["sun_axis"], page.playback["payload_axis"]) == ([1, 0, 0], [0, 0, 1])


@pytest.mark.parametrize("keys", [{}, {"orbit": ORBIT}])
def test_wmap_gets_the_orbit_panels_only_with_an_orbit(tmp_path, keys):
    _, page = fly(tmp_path, "wmap", 10, **keys)
    assert OF_AN_ORBIT & set(page.figures) == (OF_AN_ORBIT if keys else set())
    assert ("Ground track" in page.text) == bool(keys)
    assert not {"Dipoles", "Zenith offset"} & set(page.figures)


def test_sampex_keeps_its_own_panels_with_and_without_the_truth(tmp_path):
    _, page = fly(tmp_path, "sampex", 40, command=[set_mode(10, "orbit_rate_rotation")])
    own = {"Pitch error", "Wheel speed", "Dipoles", "Eclipses"}
    assert {*own, "Zenith offset", "Attitude error"} <= set(page.figures)
    assert np.isfinite(page.frames("target")).any()
    (tmp_path / "truth.csv").unlink()
    alone = Page(write_report(tmp_path))
    assert own <= set(alone.figures)
    assert alone.frames("place")[20:60] == pytest.approx(page.frames("place")[20:60], abs=0.1)


def test_wheel_capacity_is_that_of_the_tables_flown(tmp_path):
    """This folder's telemetry passes for the shipped CubeSat's, whose wheels hold 0.05 Nms."""
    folder = shutil.copytree(EXAMPLES["cubesat"], tmp_path / "cubesat")
    wheels = folder / "tables" / "wheels.toml"
    wheels.write_text(
        wheels.read_text().replace("max_momentum_nms = 0.05", "max_momentum_nms = 0.06")
    )
    _, page = fly(tmp_path, folder, 4)
    assert sum(text.endswith("% of 0.06 Nms") for text in page.text) == 4


def test_the_playback_is_the_truth_and_its_target_is_the_site(imager):
    _, flight, page = imager
    assert page.frames("q") == pytest.approx(flight.truth.attitude, abs=1e-6)
    payload = flight.truth.to_gci(np.array(page.playback["payload_axis"]))
    off_target = angle_deg(payload, page.frames("target"))[500:570]
    assert off_target == pytest.approx(flight.metric("site_error_deg", **SITE)[500:570], abs=0.2)
    assert page.playback["sites"][0] == pytest.approx(list(SITE.values()))


def test_telemetry_alone_gives_the_same_ground_track_with_no_tables(imager, tmp_path):
    folder, _, with_truth = imager
    shutil.copy(folder / "telemetry.bin", tmp_path)
    page = Page(write_report(tmp_path))
    assert page.playback["sun_axis"] is None
    on_board, true = page.frames("place")[20:100], with_truth.frames("place")[100:500:5]
    assert on_board == pytest.approx(true, abs=0.05)
    named = Page(write_report(tmp_path, spacecraft=str(folder / "mysat")))
    assert named.playback["sun_axis"] == [0, 0, 1]


def steady_truth(times, **columns):
    zeros = [f"{name}_{axis}{unit}" for axis in "xyz" for name, unit in _VECTORS]
    values = {"time_s": times, **dict.fromkeys(zeros, 0.0), "q_w": 1.0, **columns}
    return Truth(values, np.column_stack(np.broadcast_arrays(*values.values())), [])


_VECTORS = (("q", ""), ("sun", ""), ("rate", "_rad_s"), ("momentum", "_nms"), ("field", "_t"))


@pytest.mark.parametrize("chunk", [1, 7, 101])
def test_the_budget_gives_each_source_its_own_share(chunk):
    """About z: 1e-6 Nm from outside, 2 A m^2 across 3e-5 T against it, and one firing."""
    budget, times = Budget(Hardware(torquer_axes=np.eye(3)[:1])), np.arange(101.0)
    for at in range(0, len(times), chunk):
        now = times[at : at + chunk]
        momentum = 1 + (1e-6 - 6e-5) * now + 0.5 * (now > 40)
        columns = {"mtb1_a_m2": -2.0, "field_y_t": 3e-5, "rem1_s": 0.1 * (now == 40)}
        budget.take_truth(steady_truth(now, momentum_z_nms=momentum, rwa1_nms=-now, **columns))
    assert budget.gained_nms == pytest.approx([99e-6, -6e-3, 0.5 + 1e-6])
    assert budget.impulse_nms == pytest.approx(np.abs(budget.gained_nms))
    assert budget.wheel_peaks == {1: (100, 100)}


def test_a_detumble_is_put_down_to_the_torquers(tmp_path):
    flight, page = fly(tmp_path, "leo_3u", 200, initial={"rate_deg_s": [10, -10, 10]})
    torquers, environment = (
        page.line("Momentum gained, by source", name) for name in ("torquers", "environment")
    )
    momentum = flight.metric("momentum_nms")
    assert torquers + environment == pytest.approx(momentum - momentum[0], abs=1e-9)
    assert abs(environment[-1]) < -0.05 * torquers[-1]


@settings(max_examples=8)
@given(st.integers(1, 100_000), st.integers(3000, 9000))
def test_frames_are_bounded_and_crowd_where_the_body_turns(count, chunk):
    kept, times = frames.Frames(()), np.arange(float(count))
    for at in range(0, count, chunk):
        now = times[at : at + chunk]
        kept.take_truth(steady_truth(now, rate_x_rad_s=0.1 * (now < count / 2), sun_x=now))
        assert len(kept.columns["q"]) <= frames.MAX_FRAMES
    kept_s = kept.columns["time_s"][:, 0]
    assert (kept_s[0], kept_s[-1]) == (0, count - 1)
    assert kept.columns["sun"][:, 0].tolist() == kept_s.tolist()
    assert len(kept_s) >= min(count, frames.MAX_FRAMES / 3)
    assert np.sum(kept_s < count / 2) >= (0.8 if count > 20_000 else 0.5) * len(kept_s)


def test_a_mode_has_one_colour_of_its_own_in_every_run(imager):
    modes = {mode for name in SHIPPED_NAMES for mode in shipped_spacecraft(name).software.modes}
    assert len({mode_colour(mode) for mode in [*modes, "my_mode"]}) == len(modes) + 1
    lanes = {each["y"][0]: each for each in imager[2].figures["Modes and events"]["data"]}
    assert lanes["ground_target"]["marker"]["color"] == mode_colour("ground_target")


@pytest.mark.verify
def test_a_browser_plays_the_run_and_shows_every_limit_on_a_phone(imager):
    folder, flight, _ = imager
    with browser_page(folder / "report.html", width=390) as page:
        limit = page.locator("td[data-heading='Limit']").bounding_box()
        assert limit["x"] + limit["width"] <= 390
        assert page.evaluate("document.documentElement.scrollWidth") <= 390

        picture = "document.querySelector('#scene canvas').toDataURL()"
        first = page.evaluate(picture)
        page.click("tr[data-from='100.0']")
        assert page.inner_text("output") == "100.0 s"
        assert f"{flight.metric('sun_angle_deg', 100)[0]:.1f}°" in page.inner_text("#scene")
        assert page.evaluate(picture) != first
        for view in ("Sun above", "Inertial", "Body"):
            page.select_option("#view", view)
        page.select_option("#speed", "100")
        page.click(".controls button")
        page.wait_for_function("() => document.querySelector('output').value == '119.8 s'")
