"""SAMPEX's simulator and metrics, and the ephemeris that the ground uplinks to it."""

from pathlib import Path
from typing import Any

import numpy as np

import sim_bridge.sampex
from fsw.environment.orbit import STALE_AFTER_DAYS, EphemerisTable
from hal.interface import HalError
from sim_bridge.dynamics import BodyFactory
from sim_bridge.sampex.orbit import DAY_S, MeanElements, Orbit
from sim_bridge.sampex.simulator import SampexSimulator, SampexTruth
from sim_bridge.simulator import Simulator, Start
from sunline.describe.errors import InputError
from sunline.describe.models import validate
from sunline.simulate.families import Family
from sunline.simulate.judging.metrics import COMMON_METRICS, Metric
from sunline.simulate.judging.truth import Array, Truth, angle_deg
from sunline.simulate.scenario.model import Check, Initial, Scenario
from sunline.simulate.scenario.orbit import OrbitKeys
from tlm_cmd.fields import FieldError

_ARRAY_NORMAL = np.array([0.0, 1.0, 0.0])
_BORESIGHT = np.array([0.0, 0.0, 1.0])
# The paper's Table 1 counts time this near the zenith, while this near a pole.
_SCIENCE_CONE_DEG, _POLAR_CAP_DEG = 15, 60


def _elements(scenario: Scenario) -> MeanElements:
    try:
        keys = validate(OrbitKeys, scenario.orbit, "orbit")
    except InputError as error:
        raise FieldError(str(error)) from error
    return keys.mean_elements(scenario.epoch.timestamp())


def _simulator(
    truth: SampexTruth, start: Start, scenario: Scenario, dynamics: BodyFactory
) -> Simulator:
    for number, fault in enumerate(scenario.fault, start=1):
        if fault.kind == "stuck_bit" and fault.value not in (None, 0, 1):
            raise FieldError(f"fault[{number}]: value: a bit sticks at 0 or 1")
    orbit = Orbit(_elements(scenario))
    try:
        orbit.check_flight(start.epoch_s, scenario.duration_s)
    except HalError as error:
        raise FieldError(f"orbit: {error}") from error
    return SampexSimulator(truth, start, orbit, scenario.initial == Initial(), dynamics)


def _ephemeris(scenario: Scenario) -> dict[str, dict[str, Any]]:
    values = {"loaded": True, **_elements(scenario)._asdict()}
    try:
        EphemerisTable.parse(values)
    except FieldError as error:
        raise FieldError(f"orbit: {error}") from error
    return {"ephemeris": values}


def _warnings(scenario: Scenario) -> list[str]:
    age_days = abs(scenario.epoch.timestamp() - _elements(scenario).epoch_s) / DAY_S
    if age_days <= STALE_AFTER_DAYS:
        return []
    return [f"the orbit's elements are {age_days:.0f} days from the scenario's epoch"]


def _from_boresight(truth: Truth, pattern: str) -> Array:
    return angle_deg(truth.to_body(truth.vector(pattern)), _BORESIGHT)


def _latitude(truth: Truth, check: Check) -> Array:
    return 90 - angle_deg(truth.vector("pos_{}_m"), np.array([0.0, 0.0, 1.0]))


def _science_pointing(truth: Truth, check: Check) -> Array:
    near_pole = np.abs(_latitude(truth, check)) >= 90 - _POLAR_CAP_DEG
    near_zenith = _from_boresight(truth, "pos_{}_m") <= _SCIENCE_CONE_DEG
    return np.asarray(near_pole & near_zenith, dtype=np.float64)


def _beta_angle(truth: Truth, check: Check) -> Array:
    normal = np.cross(truth.vector("pos_{}_m"), truth.vector("vel_{}_m_s"))
    return 90 - angle_deg(normal, truth.vector("sun_{}"))


FAMILY = Family(
    truth_file=Path(sim_bridge.sampex.__file__).with_name("truth.toml"),
    truth_model=SampexTruth,
    simulator=_simulator,
    first_scenario="sampex_orbit",
    opening_patches=_ephemeris,
    warnings=_warnings,
    metrics=COMMON_METRICS
    | {
        "sun_angle_deg": Metric(
            "From +y to the Sun", lambda t, c: angle_deg(t.sun_body, _ARRAY_NORMAL)
        ),
        "zenith_offset_deg": Metric(
            "From +z to the zenith", lambda t, c: _from_boresight(t, "pos_{}_m")
        ),
        "ram_angle_deg": Metric(
            "From +z to the velocity", lambda t, c: _from_boresight(t, "vel_{}_m_s")
        ),
        "wake_angle_deg": Metric(
            "180 less the ram angle, for a `share` check",
            lambda t, c: 180 - _from_boresight(t, "vel_{}_m_s"),
        ),
        "science_pointing": Metric(
            "1 with +z within 15 deg of the zenith while within 60 deg of a pole, else 0",
            _science_pointing,
        ),
        "latitude_deg": Metric("Geocentric, from the J2000 equator", _latitude),
        "beta_angle_deg": Metric("From the orbit plane to the Sun", _beta_angle),
        "field_sun_angle_deg": Metric(
            "From the magnetic field to the Sun",
            lambda t, c: angle_deg(t.vector("field_{}_t"), t.vector("sun_{}")),
        ),
        "pitch_rate_deg_s": Metric("About +y", lambda t, c: np.degrees(t["rate_y_rad_s"])),
        "dipole_a_m2": Metric(
            "The strongest torquer bar's, either way",
            lambda t, c: np.abs(t.numbered("mtb{}_a_m2")).max(axis=1),
        ),
    },
)
