"""The simulator as a scenario starts it: its attitude, motion and orbit."""

import math

from hal.interface import HalError
from sim_bridge.assembly import Start
from sim_bridge.dynamics import BodyFactory
from sim_bridge.environment.orbit import Orbit
from sim_bridge.maths import ZERO, Vec
from sim_bridge.simulator import Simulator
from sunline.describe.errors import InputError
from sunline.simulate.scenario.library import Simulation
from sunline.simulate.scenario.model import Initial
from sunline.simulate.scenario.truth import flown_truth
from sunline.simulate.scenario.truth_from_tables import body_axes


def build_simulator(simulation: Simulation, dynamics: BodyFactory) -> Simulator:
    truth, start = flown_truth(simulation), start_of(simulation)
    try:
        return Simulator(truth, start, dynamics)
    except ValueError as error:
        raise InputError(f"{simulation.source}: {error}") from error


def start_of(simulation: Simulation) -> Start:
    scenario, spacecraft = simulation.scenario, simulation.spacecraft
    initial = scenario.initial
    euler, rate = initial.euler_313_deg, initial.rate_deg_s
    return Start(
        epoch_s=scenario.epoch.timestamp(),
        seed=scenario.seed,
        period_s=spacecraft.boot.period_s,
        attitude=initial.quaternion,
        euler_313_rad=_in_radians(euler) if euler else _facing_sun(body_axes(spacecraft)[0]),
        momentum_nms=initial.momentum_nms or ZERO,
        rate_rad_s=_in_radians(rate) if rate else None,
        wheel_momenta_nms=None if initial == Initial() else initial.wheel_momenta_nms or [],
        orbit=_build_orbit(simulation),
    )


def _in_radians(degrees: Vec) -> Vec:
    return (math.radians(degrees[0]), math.radians(degrees[1]), math.radians(degrees[2]))


def _facing_sun(axis: Vec) -> Vec:
    """The 3-1-3 Euler angles, from RSR, that put this body axis on the Sun."""
    return (0.0, math.acos(axis[2]), math.atan2(axis[0], axis[1]))


def _build_orbit(simulation: Simulation) -> Orbit | None:
    if simulation.elements is None:
        return None
    orbit, scenario = Orbit(simulation.elements), simulation.scenario
    try:
        orbit.check_flight(scenario.epoch.timestamp(), scenario.duration_s)
    except HalError as error:
        raise InputError(f"{simulation.source}: orbit: {error}") from error
    return orbit
