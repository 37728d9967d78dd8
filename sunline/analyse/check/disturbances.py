"""The torques of the truth's surroundings, on a body that is held in many attitudes."""

from typing import NamedTuple

import numpy as np

from sim_bridge.assembly import Start
from sim_bridge.dynamics import BodySetup
from sim_bridge.environment.orbit import DAY_S, Orbit
from sim_bridge.simulator import Simulator
from sunline.analyse.held_body import HeldBody
from sunline.describe.errors import InputError
from sunline.simulate.scenario.library import Simulation
from sunline.simulate.scenario.truth import flown_truth

_POINTS, _ORBITS = 200, 4
_SLOW_STEP_S = 1000.0
# From point to point, in radians. No multiple of it repeats an attitude.
_TURNS = np.array([[1.1, 0.3, -0.7], [-0.4, 1.3, 0.5], [0.6, -0.2, 1.7]])


class Disturbances(NamedTuple):
    """`field_t` is the mean strength, and `orbit_s` is 0 where there is no orbit."""

    worst_nm: float
    mean_nm: float
    field_t: float
    orbit_s: float


def disturbances_of(simulation: Simulation) -> Disturbances:
    elements, bodies = simulation.elements, list[HeldBody]()
    orbit_s = DAY_S / elements.mean_motion_rev_day if elements else 0.0
    step_s, truth = _ORBITS * orbit_s / _POINTS or _SLOW_STEP_S, flown_truth(simulation)
    # A platform is kept level, as most attitudes lie beyond its stop.
    turns = _TURNS if truth.lab is None else np.array([truth.lab.up_axis])

    def held(setup: BodySetup) -> HeldBody:
        rates = [tuple(row) for row in (turns / step_s).tolist()]
        bodies.append(HeldBody(setup, lambda time_s: rates[int(time_s / step_s) % len(rates)]))
        return bodies[0]

    rigid = truth.model_copy(update={"body": truth.body.model_copy(update={"bending": None})})
    orbit = Orbit(elements) if elements else None
    start = Start(
        simulation.scenario.epoch.timestamp(), 1, step_s, wheel_momenta_nms=[], orbit=orbit
    )
    try:
        simulator = Simulator(rigid, start, held)
    except ValueError as error:
        raise InputError(f"{simulation.source}: {error}") from error
    fields = []
    for _ in range(_POINTS):
        simulator.advance({})
        fields.append(simulator.world.surroundings.field_body)
    torques = np.linalg.norm(bodies[0].torques, axis=1)
    field_t = float(np.linalg.norm(fields, axis=1).mean())
    return Disturbances(float(torques.max()), float(torques.mean()), field_t, orbit_s)
