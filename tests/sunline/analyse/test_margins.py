"""BEN-5: the gain margins of `sunline check`, against the gain at which the simulator fails.

The gain is raised in the truth's actuators. A loop counts as unstable if it ends up swinging
its commands from limit to limit.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pytest

from fsw.services.raw_packet import RawSamples
from fsw.services.tables import Tables
from sunline.analyse.check.loops import loops_of
from sunline.analyse.hardware import Hardware, idle_simulation
from sunline.describe.spacecraft import SHIPPED_NAMES, Spacecraft, shipped_spacecraft
from sunline.describe.text import merged
from sunline.simulate.campaign.fdc_off import without_fdc
from sunline.simulate.scenario.library import simulation_from
from sunline.simulate.scenario.truth import whole_truth
from tests.as_built import as_built
from tests.flights import fly_simulation, set_mode

WITHIN_DB = 2
# The share of commands that are near their limit, in the last third of a flight. Noise alone
# puts up to 0.15 there, in a loop that differentiates the eyes and is about to ring.
SWINGING = 0.25

NO_FRICTION = {"coulomb_friction_nm": 0.0, "viscous_friction_nm_s": 0.0}
MODES = {
    "wheel_control": "inertial",
    "thruster_control": "thruster_inertial",
    "pitch": "orbit_rate_rotation",
    "wheel_speed": None,
    "unloading": "sun_acquisition",
}
ACTUATORS = {
    "thruster_control": ("thrusters", "force_scale"),
    "detumble": ("torquers", "dipole_scale"),
    "unloading": ("torquers", "dipole_scale"),
}
# In sunlight throughout. On the equator instead, B-dot meets a field that is square to z.
DAWN_TO_DUSK = {"orbit": {"node_deg": 277}}
WORST_FOR_B_DOT = {"orbit": {"inclination_deg": 0}, "initial": {"quaternion": [0.5, 0.5, 0.5, 0.5]}}


def margins_of(spacecraft, truth):
    return {loop.name: loop.margins for loop in loops_of(Hardware(spacecraft).tables, truth)}


def every_loop():
    crafts = map(shipped_spacecraft, SHIPPED_NAMES)
    return [
        (spacecraft.name, loop.name)
        for spacecraft in crafts
        for loop in loops_of(Hardware(spacecraft).tables, whole_truth(idle_simulation(spacecraft)))
    ]


def with_the_loop_alone(simulation, loop):
    """No monitor steps in, nothing learns the new gain, and no other loop shares the actuator.

    Friction goes too, since its compensation would be multiplied with the rest of the torque.
    """
    plain = without_fdc(simulation).spacecraft
    changes = {
        "wheels": NO_FRICTION
        | {"torque_tolerance": 0.0, "torque_margin": 0.0, "tach_gate_nms": 100.0},
        "telemetry": {"raw_period_s": plain.boot.period_s},
        "detumble": {"goes_on": loop != "detumble"},
        # Beside a cube's face an eye counts as dark, and the loop has less than its full gain.
        "axes": {"sun_axis": (3**-0.5,) * 3} if loop == "safehold_css" else {},
        "unloading": {"enabled": loop == "unloading"},
    }

    if hasattr(Hardware(plain).tables.get("wheels"), "torque_limit_nm"):
        # Or a wheel that is so much stronger would not be believed.
        changes["wheels"]["motor_torque_nm"] = 10.0

    def changed(table):
        values = changes.get(table.table_name, {})
        return table.replace({key: value for key, value in values.items() if key in table.fields})

    class Altered(Spacecraft):
        @cached_property
        def tables(self):
            return Tables({kind: changed(table) for kind, table in plain.tables.items()})

    return replace(simulation, spacecraft=Altered(plain.design, plain.format, plain.folder))


def swinging(spacecraft, loop, truth, gain_db, seed):
    hardware = Hardware(shipped_spacecraft(spacecraft))
    section, key = ACTUATORS.get(loop, ("wheels", "torque_scale"))
    scales = np.multiply(truth[section].get(key, 1.0), 10 ** (gain_db / 20)).tolist()
    truth = merged(truth, {section: {key: scales}})
    if hardware.has("wheels"):
        truth = merged(truth, {"wheels": NO_FRICTION | {"stiction_nm": 0.0}})
    mode, period_s = MODES.get(loop, loop), hardware.period_s
    start_s = 12 if hardware.has("tam") else 8 * period_s
    is_booted_in = mode in (None, hardware.spacecraft.software.boot_mode)
    keys = {
        "spacecraft": spacecraft,
        "duration_s": start_s + (1500 if loop == "detumble" else 600) * period_s,
        "seed": seed,
        "truth": truth,
        "command": [] if is_booted_in else [set_mode(start_s, mode)],
    }
    if hardware.has("torquers"):
        keys |= WORST_FOR_B_DOT if loop == "detumble" else DAWN_TO_DUSK
    if section == "thrusters":
        # At rest inside the dead band, no pulse would ever be fired.
        keys["initial"] = {"rate_deg_s": [0.15, 0.15, 0.15]}
    flight = fly_simulation(with_the_loop_alone(simulation_from(keys), loop))
    assert not flight.outcome.problems
    packets = [packet for _, packet in flight.telemetry(RawSamples)]
    late = slice(2 * len(packets) // 3, None)
    if section == "thrusters":
        on_times = np.array([flight.truth[f"{name}_s"] for name in hardware.tables[section].names])
        return np.mean(on_times.max(axis=0)[late] > 0.3 * period_s)
    field, limit = (
        ("dipole_a_m2", hardware.value("torquers", "max_dipole_a_m2"))
        if section == "torquers"
        else ("wheel_torque_nm", hardware.torque_limit_nm)
    )
    commands = np.abs([getattr(packet, field) for packet in packets[late]])
    # A hanging platform's law notices its own swinging, and lets the wheels coast.
    gave_up = hardware.in_a_lab and not commands.any()
    # That law also keeps its wheels' servo within half of the limit.
    near = 0.45 if hardware.in_a_lab and loop != "wheel_control" else 0.9
    return 1.0 if gave_up else np.mean(commands.max(axis=1) > near * limit)


@pytest.mark.verify
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(("spacecraft", "loop"), every_loop())
def test_ben_5_the_simulator_goes_unstable_within_2_db_of_the_margin(
    measure, spacecraft, loop, seed
):
    truth = as_built(spacecraft, seed)
    simulation = simulation_from({"spacecraft": spacecraft, "duration_s": 1, "truth": truth})
    margin_db = margins_of(simulation.spacecraft, whole_truth(simulation))[loop].gain_db
    below, above = (
        swinging(spacecraft, loop, truth, margin_db + step, seed)
        for step in (-WITHIN_DB, WITHIN_DB)
    )
    measure(
        "BEN-5", "Share of commands at their limit, 2 dB below the margin", below, at_most=SWINGING
    )
    measure("BEN-5", "Share of commands at their limit, 2 dB above it", above, at_least=SWINGING)
