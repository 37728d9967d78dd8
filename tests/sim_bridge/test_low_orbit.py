"""The low orbit's light, field and torques, each against an independent sum or formula."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from sim_bridge.assembly import Start
from sim_bridge.dynamics import RigidBody
from sim_bridge.environment.air import density_kg_m3
from sim_bridge.environment.geomagnetic import coefficient_errors_nt, field_earth_fixed_nt
from sim_bridge.environment.light import view_factor
from sim_bridge.environment.orbit import EARTH_MU_M3_S2, EARTH_RADIUS_M, Orbit
from sim_bridge.environment.pressure import SOLAR_PRESSURE_PA
from sim_bridge.simulator import Simulator
from sunline.simulate.scenario.orbit import OrbitKeys
from sunline.simulate.scenario.truth import checked

# At this equinox the Sun is on +x, so an anomaly of 0 is noon and one of 180 is midnight.
EQUINOX_S = 953537700.0
AXES = np.eye(3).tolist()
BALL = {"mass_kg": 4, "inertia_kg_m2": (0.05 * np.eye(3)).tolist()}
BOX = {"mass_kg": 4, "inertia_kg_m2": np.diag([0.05, 0.042, 0.015]).tolist()}
DEVICES = {
    "wheels": {
        "axes": AXES,
        "inertia_kg_m2": 1e-5,
        "max_torque_nm": 1e-3,
        "max_momentum_nms": 0.01,
        "coulomb_friction_nm": 0,
        "viscous_friction_nm_s": 0,
        "tach_noise_rad_s": 0,
        "tach_count_rad_s": 0.01,
    },
    "torquers": {"axes": AXES, "max_dipole_a_m2": 0.2},
    "tam": {"coil_axes": AXES, "noise_nt": 0, "count_nt": 13},
    "trackers": {
        "q_tracker_from_body": [[0, 0, 0, 1]],
        "noise_arcsec": 1,
        "boresight_noise_arcsec": 1,
        "delay_s": 0,
        "sun_keep_out_deg": 40,
        "max_rate_deg_s": 3,
    },
    "css": {
        "normals": [*AXES, *(-np.eye(3)).tolist()],
        "half_field_deg": 90,
        "noise": 0,
        "full_sun_counts": 1e6,
        "max_counts": 1e7,
    },
}
TILTED = tuple(Rotation.from_rotvec([0.4, -0.9, 0.7]).as_quat().tolist())


def simulate(*devices, anomaly_deg=0, period_s=0.5, start=None, dynamics=RigidBody, **sections):
    keys = OrbitKeys(perigee_km=500, apogee_km=500, inclination_deg=50, anomaly_deg=anomaly_deg)
    truth = {"body": BALL} | {name: DEVICES[name] for name in devices}
    truth |= {name: truth.get(name, {}) | values for name, values in sections.items()}
    begin = {"attitude": TILTED, "orbit": Orbit(keys.mean_elements(EQUINOX_S))} | (start or {})
    return Simulator(checked(truth, "truth"), Start(EQUINOX_S, 1, period_s, **begin), dynamics)


def step(simulator, **commands):
    """The truth at the start of a cycle, with a function that gives its vectors."""
    row = dict(zip(simulator.columns, simulator.advance(commands), strict=True))
    return row, lambda pattern: np.array([row[pattern.format(axis)] for axis in "xyz"])


def torque_gci(simulator, **commands):
    _, vector = step(simulator, **commands)
    gained = simulator.world.body.momentum_gci - vector("momentum_{}_nms")
    return gained / simulator.period_s, vector


def sphere(count):
    """Evenly spread directions."""
    z, turn = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * np.pi * (3 - 5**0.5)
    return np.column_stack(
        [np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z]
    )


SKY = sphere(40000)


def unit(vector):
    return vector / np.linalg.norm(vector)


def test_the_sun_sets_through_a_penumbra_as_long_as_its_disc_is_wide():
    simulator, hidden, seen = simulate("css", anomaly_deg=111, environment={"albedo": 0}), [], []
    for _ in range(70):
        seen.append(math.hypot(*(sample.values[0] for sample in simulator.read().values())) / 1e6)
        hidden.append(step(simulator)[0]["eclipse"])
    assert (hidden[0], hidden[-1], sorted(hidden)) == (0, 1, hidden)
    assert seen == pytest.approx(1 - np.array(hidden), abs=1e-5)
    crossing_s = 0.5 * sum(0 < share < 1 for share in hidden)
    assert crossing_s == pytest.approx(0.533 / 360 * 5677, abs=0.5)


@settings(max_examples=25)
@given(st.floats(-1, 1), st.floats(0.55, 0.98))
def test_the_view_factor_is_the_sum_over_the_earths_disc(facing, edge):
    disc = SKY[SKY[:, 2] > math.sqrt(1 - edge**2)]
    summed = 4 * np.maximum(disc @ [math.sqrt(1 - facing**2), 0, facing], 0).sum() / len(SKY)
    assert view_factor(facing, edge) == pytest.approx(summed, abs=3e-4)


@pytest.mark.parametrize("anomaly_deg", [0, 50, 85, 100, 180])
def test_the_eyes_see_a_lambertian_earth(anomaly_deg):
    lit, dark = (
        simulate("css", anomaly_deg=anomaly_deg, environment={"albedo": albedo})
        for albedo in (0.3, 0)
    )
    pairs = zip(lit.read().values(), dark.read().values(), strict=True)
    seen = [(a.values[0] - b.values[0]) / 1e6 for a, b in pairs]
    _, vector = step(lit)
    # Here the sum is over the ground, where the simulator's is over the sky.
    rays = EARTH_RADIUS_M * SKY - vector("pos_{}_m")
    ranges = np.linalg.norm(rays, axis=1)
    rays /= ranges[:, None]
    cosines = np.maximum(SKY @ vector("sun_{}"), 0) * np.maximum(-np.sum(SKY * rays, axis=1), 0)
    light = 0.3 * cosines * 4 * EARTH_RADIUS_M**2 / len(SKY) / ranges**2
    normals = Rotation.from_quat(TILTED).apply(DEVICES["css"]["normals"])
    assert seen == pytest.approx(light @ np.maximum(rays @ normals.T, 0), abs=0.003)


def test_clouds_change_the_albedo_within_their_share():
    def shine(variation):
        simulator = simulate(
            anomaly_deg=-60, period_s=60, environment={"albedo_variation": variation}
        )
        for _ in range(30):
            yield sum(map(simulator.world.surroundings.earthshine, DEVICES["css"]["normals"]))
            step(simulator)

    ratios = np.divide(list(shine(0.4)), list(shine(0)))
    assert np.abs(ratios - 1).max() < 0.4
    assert np.ptp(ratios) > 0.1


def test_the_field_differs_from_igrf_by_its_stated_rms():
    radius_m, places = 6.9e6, 6.9e6 * sphere(600)
    errors = [coefficient_errors_nt(150, radius_m, 13, seed) for seed in (1, 2)]
    igrf, *true = (field_earth_fixed_nt(places, 1e9, 13, each) for each in (None, *errors))
    for field in true:
        assert np.sqrt(np.sum((field - igrf) ** 2, axis=1).mean()) == pytest.approx(150, rel=0.01)
    assert np.abs(true[0] - true[1]).max() > 150
    exact, wrong = (step(simulate(environment={"field_error_nt": nt}))[1] for nt in (0, 150))
    assert 15e-9 < np.linalg.norm(wrong("field_{}_t") - exact("field_{}_t")) < 450e-9


def test_gravity_gradient_and_the_residual_dipole_turn_the_body():
    dipole = [0.003, -0.002, 0.004]
    torque, vector = torque_gci(simulate(body=BOX, environment={"residual_dipole_a_m2": dipole}))
    turn, position = Rotation.from_quat(TILTED).as_matrix(), vector("pos_{}_m")
    inertia = turn @ BOX["inertia_kg_m2"] @ turn.T
    gradient = (
        3 * EARTH_MU_M3_S2 * np.cross(position, inertia @ position) / (position @ position) ** 2.5
    )
    expected = gradient + np.cross(turn @ dipole, vector("field_{}_t"))
    assert torque == pytest.approx(expected, rel=1e-4)


def test_the_torquers_act_on_the_field_as_it_turns_in_a_tumbling_body():
    """The same half second in 200 steps needs no allowance for the turn."""
    start, commands = {"rate_rad_s": (0.5, 0.5, 0.5)}, {"mtb1": (0.2,), "mtb3": (-0.1,)}
    whole, fine = (simulate("torquers", start=start, period_s=0.5 / n) for n in (1, 200))
    torque = torque_gci(whole, **commands)[0]
    summed = np.mean([torque_gci(fine, **commands)[0] for _ in range(200)], axis=0)
    held = simulate("torquers", start=start, environment={"detail": "simple"})
    assert np.linalg.norm(torque - summed) < 0.02 * np.linalg.norm(summed)
    assert np.linalg.norm(torque_gci(held, **commands)[0] - summed) > 0.08 * np.linalg.norm(summed)


@pytest.mark.parametrize(
    ("anomaly_deg", "density_scale", "sunlit"), [(0, 0, True), (180, 2, False), (30, 1, True)]
)
def test_air_and_sunlight_press_on_each_face_of_a_box_and_a_panel(
    anomaly_deg, density_scale, sunlit
):
    size, centre, mass_centre = np.array([0.1, 0.2, 0.3]), np.array([0.01, 0, 0.02]), [0, 0.01, 0]
    panel = {"area_m2": 0.06, "normal": [0.6, 0, 0.8], "centre_m": [0, 0.2, 0.15]}
    simulator = simulate(
        anomaly_deg=anomaly_deg,
        body={"mass_centre_m": mass_centre},
        surfaces={"box_m": size.tolist(), "box_centre_m": centre.tolist(), "panels": [panel]},
        environment={"density_scale": density_scale},
    )
    torque, vector = torque_gci(simulator)
    position, to_body = vector("pos_{}_m"), Rotation.from_quat(TILTED).inv().apply
    flow = to_body(np.cross([0, 0, 7.292115e-5], position) - vector("vel_{}_m_s"))
    height_km = np.linalg.norm(position) / 1e3 - 6378.137 + 21.385 * unit(position)[2] ** 2
    density, sun = density_scale * density_kg_m3(height_km), to_body(vector("sun_{}"))
    faces = [(0.06, sign * np.array(panel["normal"]), panel["centre_m"]) for sign in (1, -1)]
    for axis, sign in itertools.product(np.eye(3), (1, -1)):
        faces.append((size.prod() / (size @ axis), sign * axis, centre + sign * axis * size / 2))
    expected = np.zeros(3)
    for area, normal, place in faces:
        force = 0.5 * density * 2.2 * area * max(-normal @ flow, 0) * flow
        lit = max(normal @ sun, 0) * sunlit
        force -= SOLAR_PRESSURE_PA * area * lit * (0.9 * sun + 2 * (0.1 * lit + 0.2 / 3) * normal)
        expected += np.cross(np.subtract(place, mass_centre), force)
    assert to_body(torque) == pytest.approx(expected, rel=1e-3)


def test_the_air_thins_through_its_table_and_beyond():
    assert density_kg_m3(400) == pytest.approx(3.725e-12, abs=0)
    assert density_kg_m3(550) == pytest.approx(6.967e-13 * math.exp(-50 / 63.822), rel=1e-3, abs=0)
    assert (np.diff([density_kg_m3(height) for height in range(90, 5000, 35)]) < 0).all()


@pytest.mark.parametrize(
    ("anomaly_deg", "from_nadir_deg", "sees"),
    [(180, 0, False), (180, 92, False), (180, 94, True), (0, 139, True), (0, 141, False)],
)
def test_the_earths_limb_and_the_sun_blind_a_tracker(anomaly_deg, from_nadir_deg, sees):
    """From 500 km the limb is 68 degrees from the nadir. The keep-outs are 25 and 40 degrees."""
    off_x = math.radians(from_nadir_deg if anomaly_deg else 180 - from_nadir_deg)
    attitude = tuple(Rotation.from_rotvec([0, math.pi / 2 - off_x, 0]).as_quat().tolist())
    simulator = simulate("trackers", anomaly_deg=anomaly_deg, start={"attitude": attitude})
    assert simulator.read()["ast1"].valid == sees


def test_a_three_value_magnetometer_feels_each_torquer_until_it_is_off():
    tam = {"torquer_coupling_nt_a_m2": (5000 * np.eye(3)).tolist(), "scale": [1, 1.01, 1]}
    torquers = {"dipole_scale": [1, 1, 0.9]}
    simulator = simulate("tam", "torquers", tam=tam | {"offset_nt": [300, 0, 0]}, torquers=torquers)
    step(simulator, mtb1=(0.1,), mtb3=(-5,))
    for stray_nt in ([800, 0, -900], [300, 0, 0]):
        read_nt = 13 * np.array(simulator.read()["tam"].values)
        field_nt = 1e9 * np.array(simulator.world.surroundings.field_body)
        assert read_nt == pytest.approx(field_nt * [1, 1.01, 1] + stray_nt, abs=6.51)
        step(simulator)


@settings(max_examples=20)
@given(st.sets(st.sampled_from(list(DEVICES))), st.booleans())
def test_any_mix_of_devices_flies_in_orbit_or_out_of_it(fitted, in_orbit):
    simulator = simulate(*fitted, start={} if in_orbit else {"orbit": None})
    counts = {"wheels": 3, "torquers": 3, "tam": 1, "trackers": 1, "css": 6}
    assert len(simulator.read()) == sum(counts[name] for name in fitted)
    row, _ = step(simulator, rwa1=(1e-4, 1), mtb1=(0.1,))
    assert np.isfinite(list(row.values())).all()
    assert ("eclipse" in row, "rwa3_nms" in row) == (in_orbit, "wheels" in fitted)
    assert row.get("mtb1_a_m2") == (0.1 if "torquers" in fitted else None)
    assert any(simulator.world.body.wheel_momenta) == ("wheels" in fitted)


@pytest.mark.verify
@pytest.mark.parametrize("wheels", [(), ("wheels",)])
def test_sim_1_a_tumble_in_orbit_agrees_with_basilisk(measure, wheels):
    pytest.importorskip("Basilisk")
    from sim_bridge.basilisk_body import BasiliskBody

    keys = {
        "body": BOX,
        "start": {"rate_rad_s": (0.05, -0.03, 0.04)},
        "environment": {"residual_dipole_a_m2": [0.005, 0, 0]},
        "surfaces": {"box_m": [0.1, 0.1, 0.3], "box_centre_m": [0, 0, 0.02]},
    }
    pair = [
        simulate("torquers", *wheels, dynamics=body, **keys) for body in (RigidBody, BasiliskBody)
    ]
    for dipole, torque in np.random.default_rng(1).uniform(-1, 1, (1200, 2)).tolist():
        for simulator in pair:
            step(simulator, mtb2=(0.2 * dipole,), rwa1=(1e-5 * torque, 1))
    ours, theirs = (Rotation.from_quat(each.world.body.attitude) for each in pair)
    apart = math.degrees((ours.inv() * theirs).magnitude()) * 3600
    measure("SIM-1", "A CubeSat in orbit against Basilisk after 10 min (arcsec)", apart, at_most=1)
