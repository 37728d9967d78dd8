"""One extension on spacecraft that have other actuators than three wheels."""

import numpy as np
import pytest

import sunline as api
from sunline.cli.new_folder import write_spacecraft
from sunline.describe.spacecraft import find_spacecraft
from tests.flights import fault, fly_scenario, patch, set_mode
from tests.fsw.missions.sampex.flying import NORMAL_CONTROL, named_geometry

PUSH = '''
import sunline


class PushTable(sunline.Table, name="push"):
    """A steady torque."""

    torque_nm: tuple = sunline.real("In the body frame", "Nm", -1, 1, shape=(3,), default=(0, 0, 0))


class Push(sunline.CustomMode):
    name, keeps_sun = "push", False

    def torque(self, view):
        return view.table(PushTable).torque_nm


class Pushing(sunline.CustomMonitor):
    """The rate about y, under a push."""

    name, unit = "pushing", "rad/s"
    limit, action = 0.02, "safehold"

    def measure(self, view):
        return view.rate_rad_s[1] if view.mode == "push" else None
'''


def extended(folder, model, source=PUSH):
    write_spacecraft(folder, find_spacecraft(model))
    (folder / "extension.py").write_text(source)
    manifest = folder / "spacecraft.toml"
    manifest.write_text(manifest.read_text().replace("# extension =", "extension ="))
    return str(folder)


def push_sampex(folder, duration_s, torque_nm, *commands, **keys):
    return fly_scenario(
        duration_s,
        extended(folder, "sampex"),
        command=[set_mode(1, NORMAL_CONTROL), set_mode(3, "push"), *commands],
        patch=[patch(1, "push", torque_nm=torque_nm), patch(1, "patch_trial", trial_s=0)],
        **named_geometry("normal", 1) | keys,
    )


def torque_across_the_field(flight, torque_nm, from_s):
    """The bars' mean torque, and the mean part of the wanted one that they could give."""
    late = flight.truth["time_s"] >= from_s
    field = flight.truth.to_body(flight.truth.vector("field_{}_t"))[late]
    dipole = np.column_stack([flight.truth[f"mtb{n}_a_m2"][late] for n in (1, 2, 3)])
    along = field / np.linalg.norm(field, axis=1, keepdims=True)
    across = torque_nm - along * (along @ torque_nm)[:, None]
    driven = dipole.any(axis=1)
    return np.cross(dipole, field)[driven].mean(axis=0), across[driven].mean(axis=0)


def test_on_sampex_the_wheel_gives_pitch_and_the_bars_the_rest(tmp_path):
    flight = push_sampex(tmp_path, 40, [1e-4, 5e-3, 1e-4], set_mode(39, NORMAL_CONTROL))
    assert flight.modes() == ["safehold", NORMAL_CONTROL, "push", NORMAL_CONTROL]
    rate = flight.metric("rate_y_rad_s", 8, 38)
    assert 21.6 * (rate[-1] - rate[0]) / 30 == pytest.approx(5e-3, rel=0.03)
    given, possible = torque_across_the_field(flight, np.array([1e-4, 0, 1e-4]), 5)
    assert np.linalg.norm(possible) > 5e-5
    assert given == pytest.approx(possible, abs=2e-5)


def test_on_sampex_a_custom_monitor_ends_the_mode(tmp_path):
    flight = push_sampex(tmp_path, 50, [0, 0.015, 0])
    assert flight.events("Monitor pushing tripped")
    assert flight.modes()[-2:] == ["push", "safehold"]


def test_on_sampex_a_custom_mode_ends_when_it_has_lost_what_it_needs(tmp_path):
    flight = push_sampex(tmp_path, 80, [0, 0, 0], fault=[fault(5, "rwa1", "dead")])
    assert flight.events("Monitor inputs_lost tripped")
    assert flight.modes()[-2:] == ["push", "safehold"]


def test_a_response_that_the_spacecraft_lacks_is_refused_with_those_that_it_has(tmp_path):
    folder = extended(tmp_path, "sampex", PUSH.replace('"safehold"', '"sun_acquisition"'))
    with pytest.raises(api.InputError, match=r"extension\.py: .*sun_acquisition.*safehold"):
        api.run_scenario(folder)


def test_with_no_wheels_the_torquers_give_the_part_across_the_field(tmp_path):
    torque_nm = [1e-6, -1e-6, 1e-6]
    flight = fly_scenario(
        20,
        extended(tmp_path, "leo_3u"),
        command=[set_mode(8, "push")],
        patch=[patch(1, "push", torque_nm=torque_nm)],
    )
    assert flight.modes()[-1] == "push"
    given, possible = torque_across_the_field(flight, np.array(torque_nm), 10)
    assert np.linalg.norm(possible) > 5e-7
    assert given == pytest.approx(possible, abs=1e-7)
