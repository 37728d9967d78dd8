"""report.html, read back as a browser would read it."""

import base64
import json
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fsw.services.status import Attitude
from sunline.analyse.report import thinning, write_report
from sunline.analyse.report.sphere import Coverage, project, radius_at
from sunline.describe.errors import InputError
from tests.flights import command, fault, fly_simulation, set_mode, simulation_from, sunline
from tests.sunline.analyse.report_page import Page, browser_page
from tests.tlm_cmd.packets import blank, raw, status
from tlm_cmd.declarations import EventReport

MARKUP = '</script><img src=x onerror=alert(1)> & <a href="x">b</a>'


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    scenario = {
        "description": MARKUP,
        "spacecraft": "wmap",
        "duration_s": 600,
        "command": [set_mode(5, "inertial"), set_mode(10, "observing")],
        "check": [
            {"metric": "sun_angle_deg", "from_s": 500, "min": 22.45, "max": 22.55},
            {"metric": "rate_deg_s", "max": 1, "title": MARKUP, "requirement": "<b>1</b>"},
            {"metric": "pointing_error_deg", "euler_313_deg": [0, 0, 0], "until_s": 9, "max": 180},
        ],
    }
    flight = fly_simulation(simulation_from(scenario, name=MARKUP), out=folder)
    return folder, flight, Page(write_report(folder))


def test_verdicts_come_first_with_failures_on_top(flown):
    _, _, page = flown
    order = [page.text.index(text) for text in ("Verdicts", "fail", "pass", "Timeline", "Plots")]
    assert order == sorted(order)


def test_lines_are_the_truth_and_limits_are_the_checks(flown):
    _, flight, page = flown
    assert page.line("Sun angle", "true") == pytest.approx(flight.metric("sun_angle_deg"), abs=1e-5)
    limits = [(t["x"], t["y"]) for t in page.figures["Sun angle"]["data"] if "meta" in t]
    assert limits == [([500, 599], [22.45, 22.45]), ([500, 599], [22.55, 22.55])]
    expected = flight.metric("pointing_error_deg", until_s=9, euler_313_deg=[0, 0, 0])
    assert page.line("Pointing error", "true")[:10] == pytest.approx(expected, abs=1e-4)


def test_the_sky_pattern_is_the_annulus_of_the_scan(flown):
    sight = flown[2].figures["Scan pattern on the sky"]["data"][0]
    x, y = (np.frombuffer(base64.b64decode(sight[k]["bdata"]), "<f4")[-140:] for k in "xy")
    radii = np.hypot(x, y)
    assert [radii.min(), radii.max()] == pytest.approx([radius_at(48), radius_at(93)], abs=0.002)


def test_the_page_needs_no_network_or_webgl_and_keeps_text_as_text(flown):
    _, _, page = flown
    assert not [tag for tag, a in page.tags if tag in ("img", "a", "b") or {"src", "href"} & set(a)]
    assert page.text.count(MARKUP) == 3
    traces = [trace for figure in page.figures.values() for trace in figure["data"]]
    assert {trace.get("type", "scatter") for trace in traces} == {"scatter", "bar"}
    assert "&lt;b&gt;1&lt;/b&gt; limit" in [trace.get("name") for trace in traces]


def test_telemetry_alone_gives_the_same_scan(flown, tmp_path):
    folder, flight, _ = flown
    shutil.copy(folder / "telemetry.bin", tmp_path / "pass.bin")
    assert sunline("report", tmp_path / "pass.bin").returncode == 0
    page = Page(tmp_path / "pass.bin.html")
    assert "Verdicts" not in page.text
    assert "Scan pattern on the sky" in page.figures
    for title, metric in (("Spin rate", "spin"), ("Precession rate", "precession")):
        true = flight.metric(f"{metric}_rate_deg_s", 500)
        assert page.line(title, "on board")[500:] == pytest.approx(true, abs=0.003)


def test_panels_of_thrusters_and_backups_appear_only_when_used(flown, tmp_path):
    rare = {"Thruster firings", "Derived rate about x"}
    assert not rare & set(flown[2].figures)
    scenario = {
        "spacecraft": "wmap",
        "duration_s": 60,
        "initial": {"momentum_nms": [1, 1, 1]},
        "command": [set_mode(5, "delta_h"), command(40, "set_rate_source", source="ast")],
        "fault": [fault(50, "css1", "dead")],
    }
    fly_simulation(simulation_from(scenario), out=tmp_path)
    page = Page(write_report(tmp_path))
    assert rare <= set(page.figures)
    assert "50 s: css1 dead" in json.dumps(page.figures["Modes and events"])


def test_a_killed_run_still_gets_its_report(flown, tmp_path):
    for name in ("truth.csv", "telemetry.bin"):
        (tmp_path / name).write_bytes((flown[0] / name).read_bytes()[:-25])
    page = Page(write_report(tmp_path))
    assert len(page.line("Sun angle", "true")) == 599
    assert any("cut short" in text for text in page.text)


@pytest.mark.parametrize(
    ("name", "old", "new", "complaint"),
    [
        ("summary.json", '"seed": 1', '"seed": "x"', "summary.json: seed"),
        ("summary.json", '"format": 1', '"format": 99', "has format 99"),
        ("summary.json", '"format": 1,\n  "passed"', '"format": 2,\n  "verdict"', "has format 2"),
        ("truth.csv", "\n7,", "\nseven,", "truth.csv: in the rows from line 2"),
        ("truth.csv", "sun_x", "sun_u", "lacks a column"),
    ],
)
def test_a_damaged_file_is_named_and_the_old_report_stays(
    flown, tmp_path, name, old, new, complaint
):
    shutil.copytree(flown[0], tmp_path, dirs_exist_ok=True)
    (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
    with pytest.raises(InputError, match=complaint):
        write_report(tmp_path)
    assert (tmp_path / "report.html").read_bytes() == (flown[0] / "report.html").read_bytes()


def test_the_time_axis_runs_on_when_the_clock_is_set(tmp_path):
    times = [*range(10), *range(10**8, 10**8 + 10), *range(-500, -490)]
    packets = [raw(blank(Attitude, mode="inertial"), time_s) for time_s in times]
    packets.append(raw(EventReport(number=1, message=MARKUP), -491))
    (tmp_path / "telemetry.bin").write_bytes(status() + b"".join(packets))
    page = Page(write_report(tmp_path))
    assert page.figures["Sun angle"]["time"]["span"] == [0, 27]
    assert MARKUP in page.text


@given(st.integers(0, 2**32), st.integers(1, 60000), st.integers(500, 9000))
def test_thinning_keeps_every_lone_peak_and_long_gap(seed, count, chunk):
    rng = np.random.default_rng(seed)
    times, values = np.arange(float(count)), rng.uniform(-1, 1, count)
    values[count // 2 : count // 2 + 100] = np.nan
    peaks = np.arange(rng.integers(200), count // 2, 200)
    values[peaks] = rng.choice([-9, 9], len(peaks))
    line = thinning.ThinnedLine()
    for at in range(0, count, chunk):
        line.add(times[at : at + chunk], values[at : at + chunk])
        assert len(line.times) <= thinning.MAX_LINE_POINTS
    assert line.times[np.abs(line.values) == 9].tolist() == peaks.tolist()
    assert np.isnan(line.values).any()
    np.testing.assert_array_equal(line.values, values[line.times.astype(int)])


def test_a_long_path_keeps_its_outliers_in_bounded_memory():
    rng, path = np.random.default_rng(5), thinning.ThinnedPath()
    path.add(np.array([2j]))
    for _ in range(10):
        path.add(rng.uniform(-1, 1, 8000) + 1j * rng.uniform(-1, 1, 8000))
        assert len(path.points) <= thinning.MAX_PATH_POINTS
    assert 2j in path.points


def test_coverage_is_by_area():
    directions, coverage = np.random.default_rng(6).standard_normal((100000, 3)), Coverage()
    within_60_deg = directions[:, 2] > 0.5 * np.linalg.norm(directions, axis=1)
    coverage.add(project(directions[within_60_deg]))
    assert coverage.share == pytest.approx(0.25, abs=0.02)


@pytest.mark.verify
def test_a_browser_draws_and_zooms_the_plots_without_webgl(flown):
    with browser_page(flown[0] / "report.html") as page:

        def shows(plot, condition):
            axes = f"document.querySelector('#{plot} .plot').layout"
            page.wait_for_function(f"() => (l => l && {condition})({axes})")

        page.click("tr[data-from='500.0']")
        shows("plot-0", "l.xaxis.range[0] == 500 && l.yaxis.range[1] - l.yaxis.range[0] < 0.2")
        page.click("#whole-run")
        shows("plot-0", "l.xaxis.range[0] == 0")
        page.locator("#plot-0").scroll_into_view_if_needed()
        area = page.locator("#plot-0 .nsewdrag").bounding_box()
        page.mouse.move(area["x"] + area["width"] / 2, area["y"] + 50)
        page.mouse.down()
        page.mouse.move(area["x"] + area["width"] * 0.75, area["y"] + 50, steps=4)
        page.mouse.up()
        shows("plot-1", "Math.abs(l.xaxis.range[0] - 300) < 5")
        assert page.locator("#plot-1 path.js-line").count() > 0
