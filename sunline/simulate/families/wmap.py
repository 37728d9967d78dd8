"""WMAP's simulator and metrics."""

from pathlib import Path

import numpy as np

import sim_bridge.wmap
from sim_bridge.dynamics import BodyFactory
from sim_bridge.simulator import Simulator, Start
from sim_bridge.wmap.simulator import WmapSimulator, WmapTruth
from sunline.simulate.families import Family
from sunline.simulate.judging.metrics import COMMON_METRICS, Metric
from sunline.simulate.judging.truth import Array, Truth, angle_deg
from sunline.simulate.scenario.model import Check, Scenario
from tlm_cmd.fields import FieldError


def _simulator(
    truth: WmapTruth, start: Start, scenario: Scenario, dynamics: BodyFactory
) -> Simulator:
    if scenario.orbit:
        raise FieldError("orbit: this spacecraft flies at L2, and takes no orbit")
    return WmapSimulator(truth, start, dynamics)


def _rate_about_sun(sun: Array, rate: Array) -> Array:
    """The rate of +z about the Sun line. The Sun's own motion, 0.03 % of the scan's, is left in."""
    across = np.maximum(sun[:, 0] ** 2 + sun[:, 1] ** 2, 1e-30)
    return np.degrees((rate[:, 0] * sun[:, 0] + rate[:, 1] * sun[:, 1]) / across)


def _precession_rate(truth: Truth, check: Check) -> Array:
    return _rate_about_sun(truth.sun_body, truth.vector("rate_{}_rad_s"))


def _sensed_precession_rate(truth: Truth, check: Check) -> Array:
    """If the sensors are all misaligned alike, the true +z wobbles whatever the control does."""
    errors = truth.estimate_error[np.isfinite(truth.estimate_error).all(axis=1)]
    error = np.median(errors, axis=0) if len(errors) else np.zeros(3)
    sun, rate = truth.sun_body, truth.vector("rate_{}_rad_s")
    return _rate_about_sun(sun - np.cross(error, sun), rate - np.cross(error, rate))


def _spin_rate(truth: Truth, check: Check) -> Array:
    return np.degrees(truth["rate_z_rad_s"]) - _precession_rate(truth, check) * truth.sun_body[:, 2]


FAMILY = Family(
    truth_file=Path(sim_bridge.wmap.__file__).with_name("truth.toml"),
    truth_model=WmapTruth,
    simulator=_simulator,
    metrics=COMMON_METRICS
    | {
        "sun_angle_deg": Metric(
            "From +z to the Sun", lambda t, c: angle_deg(t.sun_body, np.array([0.0, 0.0, 1.0]))
        ),
        "spin_rate_deg_s": Metric("The third 3-1-3 Euler rate", _spin_rate),
        "precession_rate_deg_s": Metric("The first 3-1-3 Euler rate", _precession_rate),
        "sensed_precession_rate_deg_s": Metric(
            "The same, for the true motion of the axis that the sensors take for +z",
            _sensed_precession_rate,
        ),
        "scan_angle_deg": Metric(
            "From +z to the system momentum",
            lambda t, c: angle_deg(
                t.to_body(t.vector("momentum_{}_nms")), np.array([0.0, 0.0, 1.0])
            ),
        ),
        "delta_v_m_s": Metric(
            "Speed change so far", lambda t, c: np.linalg.norm(t.vector("delta_v_{}_m_s"), axis=1)
        ),
        "fuel_used_kg": Metric("Fuel used so far", lambda t, c: t["fuel_used_kg"]),
        "thruster_on_time_s": Metric(
            "All thrusters' on-times in the cycle, summed",
            lambda t, c: t.numbered("rem{}_s").sum(axis=1),
        ),
    },
)
