"""The simulator's parts, built from the truth parameters and the start of a run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sim_bridge.devices.base import Group, Installation
from sim_bridge.devices.kinds import ACTUATORS, SENSORS
from sim_bridge.devices.wheel import WheelParameters
from sim_bridge.dynamics import BodySetup
from sim_bridge.environment.laboratory import Laboratory, from_level
from sim_bridge.environment.low_orbit import FULL, EnvironmentParameters, LowOrbit, SimpleLowOrbit
from sim_bridge.environment.orbit import Orbit
from sim_bridge.environment.pressure import Pressure, Shield, Surfaces
from sim_bridge.environment.sun import sun_direction
from sim_bridge.environment.surroundings import Surroundings
from sim_bridge.maths import ZERO, Quat, Vec, compose, euler_313, sun_frame, vec
from sim_bridge.parameters import SampledSection
from sim_bridge.truth import TruthParameters


class Start(NamedTuple):
    """How a run begins. The attitude is `attitude` in GCI, or else `euler_313_rad` in RSR.

    In a laboratory those angles are from level, at zero yaw.
    The body turns at `rate_rad_s`, or else with `momentum_nms`. The wheels hold
    `wheel_momenta_nms`: none if it is empty, and their `bias_nms` if it is None.
    """

    epoch_s: float
    seed: int
    period_s: float
    attitude: Quat | None = None
    euler_313_rad: Vec = ZERO
    momentum_nms: Vec = ZERO
    rate_rad_s: Vec | None = None
    wheel_momenta_nms: Sequence[float] | None = None
    orbit: Orbit | None = None


def build_devices(truth: TruthParameters, start: Start) -> list[Group]:
    installation = Installation(start.seed, start.period_s, truth.body)
    groups: list[Group] = []
    for kind in SENSORS + ACTUATORS:
        parameters = getattr(truth, kind.section)
        if isinstance(parameters, kind.parameters):
            groups.append(kind.build(parameters, installation))
            if isinstance(parameters, SampledSection):
                cycles = round(parameters.sample_period_s / start.period_s)
                groups[-1].sample_every(max(cycles, 1))
    return groups


def build_pressures(truth: TruthParameters) -> list[Pressure]:
    pressures: list[Pressure] = []
    if truth.solar is not None:
        pressures.append(Shield(truth.solar))
    if truth.surfaces is not None:
        pressures.append(Surfaces(truth.surfaces, truth.body.mass_centre_m))
    return pressures


def build_surroundings(truth: TruthParameters, start: Start) -> Surroundings:
    if truth.lab is not None:
        return Laboratory(truth.lab, truth.body, start.period_s)
    if start.orbit is None:
        return Surroundings()
    parameters = truth.environment or EnvironmentParameters()
    if parameters.detail == FULL:
        return LowOrbit(parameters, start.orbit, truth.body.inertia_kg_m2, start.seed)
    return SimpleLowOrbit(parameters, start.orbit, truth.body.inertia_kg_m2, start.seed)


def body_setup(truth: TruthParameters, start: Start) -> BodySetup:
    turned = euler_313(*start.euler_313_rad)
    if truth.lab is not None:
        attitude = start.attitude or from_level(truth.lab.gravity_m_s2, truth.lab.up_axis, turned)
    else:
        attitude = start.attitude or compose(sun_frame(sun_direction(start.epoch_s)), turned)
    inertia = truth.body.inertia_kg_m2
    rate = start.rate_rad_s or vec(np.linalg.solve(inertia, start.momentum_nms).tolist())
    wheels: WheelParameters | None = getattr(truth, "wheels", None)
    if wheels is None:
        if start.wheel_momenta_nms:
            raise ValueError("initial.wheel_momenta_nms: this spacecraft has no wheels")
        return BodySetup(inertia, [], 0.0, attitude, rate, [])
    return BodySetup(
        inertia, wheels.axes, wheels.inertia_kg_m2, attitude, rate, _wheel_momenta(wheels, start)
    )


def _wheel_momenta(wheels: WheelParameters, start: Start) -> list[float]:
    given, count = start.wheel_momenta_nms, len(wheels.axes)
    if not given:
        return [wheels.bias_nms if given is None else 0.0] * count
    if len(given) != count or any(abs(each) > wheels.max_momentum_nms for each in given):
        raise ValueError(
            f"initial.wheel_momenta_nms: needs one number for each of {count} wheels,"
            f" of at most {wheels.max_momentum_nms:g} either way"
        )
    return list(given)
