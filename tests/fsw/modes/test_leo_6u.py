"""`leo_6u`'s requirements, as built, each case on its own orbit, date and start."""

import erfa
import numpy as np
import pytest
from scipy.ndimage import maximum_filter1d

from sunline.simulate.judging.truth import angle_deg
from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.runner import fly
from sunline.simulate.scenario.library import simulation_from
from tests.as_built import rows_of
from tests.flights import command, fault, fly_scenario, patch, set_mode
from tests.fsw.modes.leo_6u import ORBIT_S, Sky, drawn, tracker_clear_of_earth, without

pytestmark = pytest.mark.verify

CASES = range(50)
RATE_HZ, KEEP_OUT_DEG = 5, 20
# With no tracker, the filter mostly starts by the first time. It may have to wait for sunrise.
TO_NADIR = [set_mode(900, "nadir") | {"optional": True}, set_mode(2400, "nadir")]


@pytest.fixture(scope="module")
def trackerless(tmp_path_factory):
    return without(tmp_path_factory.mktemp("trackerless"), "trackers")


def sunlit(flight, name, from_s):
    return flight.metric(name, from_s)[flight.metric("eclipse", from_s) < 1]


def upsets(flight):
    found = flight.events("tripped") + flight.events("Dropped")
    print(*found, sep="\n")  # shown if the test fails
    return found


@pytest.mark.parametrize("seed", CASES)
def test_leo_3_leo_5_nadir_with_no_tracker_while_the_wheels_are_emptied(
    measure, record_figure, trackerless, seed
):
    keys = drawn(seed, trackerless, momentum_nms=0.04)
    commands = [set_mode(1, "sun_acquisition"), *TO_NADIR]
    flight = fly_scenario(2 * ORBIT_S, command=commands, **keys)
    error_deg = flight.metric("nadir_error_deg", ORBIT_S)
    rms_deg = np.sqrt(np.mean(error_deg**2))
    measure("LEO-3", "Nadir error in the second orbit, RMS (deg)", rms_deg, at_most=0.5)
    measure("LEO-3", "Nadir error in the second orbit, peak (deg)", error_deg.max(), at_most=1.5)
    unloaded_min = flight.settling_s("momentum_nms", 0.005) / 60
    measure("LEO-5", "From 0.04 Nms to under 0.005 for good (min)", unloaded_min, at_most=120)
    record_figure("LEO-5", "Momentum after 2 h (Nms)", flight.metric("momentum_nms", 7200).max())
    measure("LEO-6", "Alarms in two orbits with no tracker", len(upsets(flight)), at_most=0)
    assert flight.modes() == ["detumble", "sun_acquisition", "nadir"]


def _with_sun_in_plane(keys):
    """The worst for the turn at noon: sin(node - ra) = -tan(dec) / tan(inclination)."""
    ra, dec = erfa.c2s(Sky(keys).sun)
    past = np.arcsin(-np.tan(dec) / np.tan(np.radians(keys["orbit"]["inclination_deg"])))
    return keys | {"orbit": keys["orbit"] | {"node_deg": float(np.degrees(ra + past)) % 360}}


def _with_noon_at(time_s, keys, midnight):
    sky = Sky(keys)
    times_s = np.arange(0, ORBIT_S, 10.0)
    heights = np.array([sky.position_m(each) @ sky.sun for each in times_s.tolist()])
    late_s = times_s[heights.argmin() if midnight else heights.argmax()] - time_s
    turned_deg = angle_deg(sky.position_m(0), sky.position_m(1000))
    anomaly_deg = float(keys["orbit"]["anomaly_deg"] + late_s * turned_deg / 1000) % 360
    return keys | {"orbit": keys["orbit"] | {"anomaly_deg": anomaly_deg}}


@pytest.mark.parametrize("seed", CASES)
def test_leo_4_nadir_through_noon_an_overhead_pass_and_a_star(measure, record_figure, seed):
    """Nadir is flown through noon or midnight, and the pass is up to half an orbit later."""
    keys = drawn(seed, exact=("mounting", "ephemeris"))
    keys = _with_noon_at(1300, keys if seed % 5 else _with_sun_in_plane(keys), midnight=seed % 2)
    sky, overhead_s = Sky(keys), 2400 + 100 * (seed // 2 % 18)
    star_s = overhead_s + 420
    site, star = sky.site_below(overhead_s), sky.star(seed, star_s + 250)
    commands = [
        set_mode(690, "nadir"),
        command(1700, "point_at_ground", **site),
        set_mode(star_s - 1, "inertial"),
        command(star_s, "point_at_star", **star),
    ]
    flight = fly_scenario(star_s + 550, command=commands, **keys)

    def peak(name, from_s=900, until_s=1700, **target):
        return flight.metric(name, from_s, until_s, **target).max()

    measure("LEO-4", "Nadir error (deg)", peak("nadir_error_deg"), at_most=0.05)
    measure("LEO-4", "Body rate through noon (deg/s)", peak("rate_deg_s"), at_most=0.75)
    what = "Sun angle above the least possible, at nadir (deg)"
    measure("LEO-4", what, peak("sun_angle_excess_deg"), at_most=2)

    window = (overhead_s - 400, overhead_s + 400)
    elevation_deg = flight.metric("site_elevation_deg", *window, **site)
    # Near sunrise and sunset a low site may lie in the cone, where the payload must not follow it.
    in_cone = flight.metric("payload_sun_angle_deg", *window) < KEEP_OUT_DEG + 1
    # The cone takes 75 s of eclipse to shrink away, and the payload 40 s to catch up after it.
    in_cone &= maximum_filter1d(flight.metric("eclipse", *window) < 1, 2 * 75 * RATE_HZ)
    held_back = np.convolve(in_cone, np.ones(40 * RATE_HZ))[: len(in_cone)] > 0
    errors_deg = flight.metric("site_error_deg", *window, **site)[(elevation_deg > 0) & ~held_back]
    assert elevation_deg.max() > 89
    measure("LEO-4", "Site error from horizon to horizon (deg)", errors_deg.max(), at_most=0.1)
    what = "Share of a pass with the payload at or in its cone"
    record_figure("LEO-4", what, held_back[elevation_deg > 0].mean())

    seeing = tracker_clear_of_earth(flight)[flight.truth["time_s"] >= star_s + 250]
    star_deg = flight.metric("star_error_deg", star_s + 250, **star)[seeing].max()
    measure("LEO-4", "Star error while the tracker sees (deg)", star_deg, at_most=0.05)
    what = "Sun angle above the least possible, on a star (deg)"
    measure("LEO-4", what, peak("sun_angle_excess_deg", star_s + 250, np.inf), at_most=0.1)
    nearest_deg = sunlit(flight, "payload_sun_angle_deg", 720).min()
    measure("LEO-4", "From the payload to a visible Sun (deg)", nearest_deg, at_least=KEEP_OUT_DEG)
    measure("LEO-6", "Alarms while pointing with a tracker", len(upsets(flight)), at_most=0)


@pytest.mark.parametrize("seed", CASES)
def test_leo_6_sun_acquisition_holds_from_sunrise_on(measure, trackerless, seed):
    """A third of the cases have no ephemeris, and a third no tracker.

    Those with no ephemeris start at dusk. They have only the eyes and a gyro of unknown bias
    until the tracker sees, and are judged from then.
    """
    keys = drawn(seed, trackerless if seed % 3 == 1 else "leo_6u", momentum_nms=0.02)
    patches = []
    if seed % 3 == 2:
        keys, patches = (
            _with_noon_at(1000, keys, midnight=True),
            [patch(0, "ephemeris", loaded=False)],
        )
    flight = fly_scenario(ORBIT_S + 600, patch=patches, **keys)
    started_s = flight.events("Filter started")[0].time_s
    # A spacecraft that boots at night with no tracker may first learn of the Sun when it rises.
    from_s = max(600, started_s + 60) if seed % 3 else 600
    angle = sunlit(flight, "sun_angle_deg", from_s).max()
    measure("LEO-6", "Sun Acquisition's Sun angle in sunlight (deg)", angle, at_most=5)
    measure("LEO-6", "Alarms in an orbit of Sun Acquisition", len(upsets(flight)), at_most=0)
    assert flight.modes() == ["detumble", "sun_acquisition"]


def test_a_boot_at_night_with_the_tracker_on_the_earth_finds_the_sun_before_it_rises():
    flight = fly_scenario(300, **drawn(15, momentum_nms=0.02))
    assert flight.metric("eclipse").min() == 1
    assert not tracker_clear_of_earth(flight)[:50].any()
    assert flight.metric("sun_angle_deg")[-1] < 1


@pytest.mark.parametrize(("seed", "has_tracker"), [(100, True), (101, False)])
def test_leo_5_two_days_of_pointing_raise_no_alarm(measure, trackerless, seed, has_tracker):
    """Nadir, a site and a star take turns."""
    keys, commands = drawn(seed, "leo_6u" if has_tracker else trackerless), []
    sky = Sky(keys)
    for at_s in range(2400, 160_000, 43_200):
        star = sky.star(at_s, at_s + 32_000)
        commands += [
            set_mode(at_s, "nadir"),
            command(at_s + 20_000, "point_at_ground", **sky.site_below(at_s + 25_000)),
            set_mode(at_s + 32_000, "inertial"),
            command(at_s + 32_001, "point_at_star", **star),
        ]
    checks = [
        {"metric": "events", "contains": "tripped", "max": 0},
        {"metric": "momentum_nms", "from_s": 7200, "max": 0.005},
    ]
    simulation = simulation_from(
        keys | {"duration_s": 2 * 86400, "command": commands, "check": checks}
    )
    outcome = fly(Bench(simulation))
    alarms, momentum_nms = (verdict.measured for verdict in outcome.checks)
    measure("LEO-5", "Alarms in two days of pointing", alarms, at_most=0)
    measure("LEO-5", "Momentum through two days (Nms)", momentum_nms, at_most=0.005)
    assert outcome.failures == []


@pytest.mark.parametrize("row", rows_of("leo_6u"))
def test_leo_7_rob_1_any_one_departure_costs_no_device_and_no_mode(measure, row):
    seed = 200 + rows_of("leo_6u").index(row)
    keys = drawn(seed, exact=set(rows_of("leo_6u")) - {row}, extreme=True)
    flight = fly_scenario(950, command=[set_mode(700, "nadir")], **keys)
    measure("LEO-7", "leo_6u: alarms with one departure at its end", len(upsets(flight)), at_most=0)
    error_deg = flight.metric("nadir_error_deg", 900).max()
    measure("LEO-7", "leo_6u: nadir error with it, mounting too (deg)", error_deg, at_most=0.1)


@pytest.mark.parametrize(
    ("lost", "mode", "limit_deg"),
    [
        (["rwa2"], "nadir", 0.1),
        (["mtb1"], "nadir", 0.1),
        (["tam"], "nadir", 0.1),
        (["ast1"], "nadir", 1.5),
        (["tara1"], "nadir", 0.5),
        (["rwa1", "rwa3"], "safehold_iru", 25),
        (["ast1", "tara1"], "sun_acquisition", 25),
    ],
    ids=lambda value: "+".join(value) if isinstance(value, list) else "",
)
def test_leo_7_a_lost_device_leaves_the_best_mode_and_an_event_says_which(
    measure, lost, mode, limit_deg
):
    keys = _with_noon_at(1500, drawn(300 + sum(map(ord, "".join(lost)))), midnight=False)
    faults = [fault(900 + 60 * order, device, "dead") for order, device in enumerate(lost)]
    flight = fly_scenario(1700, command=[set_mode(500, "nadir")], fault=faults, **keys)
    told = flight.events("Without")[-1].message
    assert told == f"Without {', '.join(sorted(lost))}, flying {mode}"
    name = "nadir_error_deg" if mode == "nadir" else "sun_angle_deg"
    what = f"leo_6u without {' and '.join(lost)}: {name} in {mode}"
    measure("LEO-7", what, flight.metric(name, 1500).max(), at_most=limit_deg)
