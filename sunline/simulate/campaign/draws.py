"""One case, drawn from a campaign's ranges.

Each quantity has a random stream of its own, keyed by the seed, the case and its name. So a case
is the same whoever flies it, and keeps its start when a variant disperses something else.
A random fault is keyed by the variant too, so that variants do not repeat one another's.
"""

import datetime
import math
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from pydantic import BaseModel

from sim_bridge.environment.orbit import EARTH_RADIUS_M, semi_major_axis_m
from sim_bridge.maths import (
    Vec,
    compose,
    cross,
    direction,
    rotate,
    rotation,
    scaled,
    unit_quat,
    vec,
)
from sim_bridge.parameters import Axis
from sim_bridge.truth import truth_model
from sunline.describe.errors import blaming
from sunline.simulate.campaign.paths import locate, value_at
from sunline.simulate.campaign.ranges import OrbitRanges, SingleFault, Variant, Varied
from sunline.simulate.campaign.single_faults import draw_single_fault
from sunline.simulate.scenario.as_built import departures
from sunline.simulate.scenario.dice import Dice
from sunline.simulate.scenario.library import Simulation
from sunline.simulate.scenario.model import EXACT
from sunline.simulate.scenario.orbit import OrbitKeys
from sunline.simulate.scenario.truth import whole_truth
from tlm_cmd.fields import FieldError

Drawn = dict[str, float | str]
Streams = Callable[[str], Generator]

# What marks a truth parameter as a direction or a mounting. `Attitude` carries it too.
_UNIT_LENGTH = Axis.__metadata__[0]  # type: ignore[attr-defined]
# A command is answered within this many cycles.
_UPLINK_CYCLES = 3


class Case(NamedTuple):
    """`drawn` is what the CSV shows of it."""

    simulation: Simulation
    drawn: Drawn


def draw_case(simulation: Simulation, ranges: Variant, number: int, variant: str) -> Case:
    def stream(name: str) -> Generator:
        return np.random.default_rng([simulation.scenario.seed, number, zlib.crc32(name.encode())])

    simulation = ranges.laid_on(simulation)
    orbit = _draw_orbit(simulation, ranges.orbit, stream("orbit")) if ranges.orbit else {}
    if orbit:
        simulation = simulation.changed(orbit=orbit)
    values = _editable(
        simulation.scenario.model_dump(exclude_none=True)
        | {
            "seed": int(stream("seed").integers(2**31)),
            "truth": whole_truth(simulation),
            "as_built": EXACT,
            "check": [check.model_dump(exclude_none=True) for check in ranges.check],
            "campaign": {},
        }
    )
    drawn: Drawn = {"seed": values["seed"]} | _flat("orbit", orbit, into_sections=True)
    with blaming(f"{simulation.source}: campaign"):
        drawn |= _draw_attitude(values["initial"], ranges, stream("attitude"))
        drawn |= _draw_momentum(values["initial"], ranges, stream("momentum"))
        drawn |= _draw_tumble(values["initial"], ranges, stream("tumble"))
        drawn |= _draw_times(values, ranges, stream)
    with blaming(f"{simulation.source}: campaign: as_built"):
        drawn |= _draw_as_built(values["truth"], ranges.as_built or [], stream)
    drawn |= _draw_inertia(values["truth"]["body"], ranges.inertia_error, stream("inertia"))
    if ranges.misalignment_deg:
        model = truth_model(values["truth"])
        _misalign(model, values["truth"], math.radians(ranges.misalignment_deg), stream("mounts"))
    for index, varied in enumerate(ranges.vary):
        with blaming(f"{simulation.source}: campaign: vary: {varied.path}"):
            drawn |= _vary(values, varied, stream(varied.together or f"{varied.path} {index}"))
    if ranges.single_fault:
        case = simulation.changed(**values)
        with blaming(f"{simulation.source}: campaign: single_fault"):
            drawn |= _add_fault(values, case, ranges.single_fault, stream(f"fault {variant}"))
    return Case(simulation.changed(**values), drawn)


def _editable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _editable(item) for key, item in value.items()}
    return [_editable(item) for item in value] if isinstance(value, list | tuple) else value


def _draw_attitude(initial: dict[str, Any], ranges: Variant, random: Generator) -> Drawn:
    if not (ranges.attitude or ranges.tilt_deg):
        return {}
    if ranges.tilt_deg:
        tilt = random.uniform(*ranges.tilt_deg)
    else:
        tilt = math.degrees(math.acos(random.uniform(-1, 1)))
    initial.pop("quaternion", None)
    initial["euler_313_deg"] = [random.uniform(-180, 180), tilt, random.uniform(-180, 180)]
    return _flat("euler_313_deg", initial["euler_313_deg"])


def _draw_momentum(initial: dict[str, Any], ranges: Variant, random: Generator) -> Drawn:
    cone_deg, own = ranges.momentum_cone_deg, initial.get("momentum_nms", ())
    if ranges.momentum_nms is None and cone_deg is None:
        return {}
    if cone_deg is not None and not any(own):
        raise FieldError("momentum_cone_deg: needs an initial.momentum_nms to be its axis")
    size = random.uniform(*ranges.momentum_nms) if ranges.momentum_nms else math.hypot(*own)
    if cone_deg is None:
        along = _any_direction(random)
    else:
        off_axis = math.acos(random.uniform(math.cos(math.radians(cone_deg)), 1))
        along = _tipped(direction(own), off_axis, random)
    initial.pop("rate_deg_s", None)
    initial["momentum_nms"] = [size * part for part in along]
    return {"momentum_nms": size} | _flat("momentum_nms", initial["momentum_nms"])


def _draw_tumble(initial: dict[str, Any], ranges: Variant, random: Generator) -> Drawn:
    if not ranges.tumble_deg_s:
        return {}
    rates = random.uniform(*ranges.tumble_deg_s, 3) * random.choice((-1, 1), 3)
    initial.pop("momentum_nms", None)
    initial["rate_deg_s"] = rates.tolist()
    return _flat("rate_deg_s", initial["rate_deg_s"])


def _draw_orbit(simulation: Simulation, ranges: OrbitRanges, random: Generator) -> dict[str, float]:
    """The keys of an [orbit]. One whose height is drawn is circular."""
    own = simulation.elements or OrbitKeys().mean_elements(simulation.scenario.epoch.timestamp())
    angles = random.uniform(0, 360, 3).tolist()
    orbit = dict(zip(("node_deg", "perigee_deg", "anomaly_deg"), angles, strict=True))
    orbit["inclination_deg"] = random.uniform(*ranges.inclination_deg or [own.inclination_deg] * 2)
    if ranges.height_km:
        return orbit | dict.fromkeys(("perigee_km", "apogee_km"), random.uniform(*ranges.height_km))
    for key, sign in (("perigee_km", -1), ("apogee_km", 1)):
        radius_m = semi_major_axis_m(own) * (1 + sign * own.eccentricity)
        orbit[key] = round((radius_m - EARTH_RADIUS_M) / 1e3, 6)
    return orbit


def _draw_times(values: dict[str, Any], ranges: Variant, stream: Streams) -> Drawn:
    drawn: Drawn = {}
    if ranges.epoch:
        first, last = ranges.epoch
        seconds = math.floor(stream("epoch").uniform(0, (last - first).total_seconds()))
        values["epoch"] = first + datetime.timedelta(seconds=seconds)
        drawn["epoch"] = values["epoch"].isoformat()
    if ranges.fault_delay_s:
        if not values["fault"]:
            raise FieldError("fault_delay_s: the scenario has no fault to delay")
        if min(fault["at_s"] for fault in values["fault"]) + ranges.fault_delay_s[0] < 0:
            raise FieldError("fault_delay_s: could move a fault to before the start")
        drawn["fault_delay_s"] = delay_s = stream("faults").uniform(*ranges.fault_delay_s)
        for fault in values["fault"]:
            fault |= {key: fault[key] + delay_s for key in ("at_s", "until_s") if key in fault}
    return drawn


def _draw_as_built(truth: dict[str, Any], rows: list[str], stream: Streams) -> Drawn:
    drawn: Drawn = {}
    changes = departures(truth, rows, lambda row: Dice(stream(f"as built {row}")))
    for section, values in changes.items():
        truth[section] |= values
        drawn |= _flat(f"truth.{section}", values, into_sections=True)
    return drawn


def _add_fault(
    values: dict[str, Any], simulation: Simulation, ranges: SingleFault, random: Generator
) -> Drawn:
    """The spacecraft may rightly refuse what the ground sends once the fault has struck."""
    fault, *takeover = faults = draw_single_fault(simulation, ranges, random)
    values["fault"] += faults
    struck_s = faults[-1]["at_s"] - _UPLINK_CYCLES * simulation.spacecraft.boot.period_s
    for entry in (*values["command"], *values["patch"]):
        entry["optional"] |= entry["at_s"] >= struck_s
    drawn = _flat("fault", fault, into_sections=True)
    return drawn | {"fault.takeover": takeover[0]["kind"] if takeover else "none"}


def _draw_inertia(body: dict[str, Any], error: float, random: Generator) -> Drawn:
    """Products of inertia scale with their two moments, so the matrix stays positive definite."""
    if not error:
        return {}
    factors = random.uniform(1 - error, 1 + error, 3)
    inertia = np.array(body["inertia_kg_m2"]) * np.sqrt(np.outer(factors, factors))
    body["inertia_kg_m2"] = inertia.tolist()
    return _flat("inertia_factor", factors.tolist())


def _misalign(kind: Any, value: Any, angle: float, random: Generator) -> Any:
    """`value`, of the annotated type `kind`, with each direction and mounting in it turned."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            if (key := field.alias or name) in value:
                value[key] = _misalign(field.rebuild_annotation(), value[key], angle, random)
        return value
    if _UNIT_LENGTH in getattr(kind, "__metadata__", ()):
        if len(value) == 3:
            return list(_tipped(vec(value), angle, random))
        error = rotation(scaled(_any_direction(random), angle))
        return list(compose(unit_quat(value), error))
    inner, container = getattr(kind, "__args__", ()), getattr(kind, "__origin__", None)
    if container in (list, tuple):
        kinds = inner if len(inner) == len(value) and ... not in inner else inner[:1] * len(value)
        return [_misalign(*pair, angle, random) for pair in zip(kinds, value, strict=True)]
    # An annotated or optional type wraps the one that matters.
    return _misalign(inner[0], value, angle, random) if inner else value


def _any_direction(random: Generator) -> Vec:
    return direction(random.standard_normal(3).tolist())


def _tipped(axis: Vec, angle: float, random: Generator) -> Vec:
    hinge = direction(cross(axis, _any_direction(random)))
    return rotate(rotation(scaled(hinge, angle)), axis)


def _vary(values: dict[str, Any], varied: Varied, random: Generator) -> Drawn:
    holder, key = locate(values, varied.path)
    if varied.one_of:
        value = _editable(varied.one_of[int(random.random() * len(varied.one_of))])
    elif varied.between:
        low, high = map(_numbers, varied.between)
        if low.shape != high.shape or (low > high).any():
            raise FieldError("between: needs two ends of one shape, the low one first")
        value = (low + (high - low) * random.random(low.shape)).tolist()
    else:
        present = _numbers(value_at(holder, key))
        least, most = varied.times or varied.plus or (0, 0)
        change = random.uniform(least, most, present.shape)
        value = (present * change if varied.times else present + change).tolist()
    holder[key] = value
    return _flat(varied.path, value)


def _numbers(value: Any) -> Any:
    try:
        numbers = np.array(value)
    except ValueError as error:
        raise FieldError(f"{value!r:.40} has rows of different lengths") from error
    if numbers.dtype.kind not in "if" or not numbers.size or not np.isfinite(numbers).all():
        raise FieldError(f"{value!r:.40} is not a number or a list of numbers")
    return numbers.astype(float)


def _flat(name: str, value: Any, into_sections: bool = False) -> Drawn:
    if into_sections and isinstance(value, dict):
        inner = (_flat(f"{name}.{key}", item, into_sections) for key, item in value.items())
        return {key: item for part in inner for key, item in part.items()}
    if not isinstance(value, list):
        return {name: value if isinstance(value, int | float) else str(value)}
    parts = (_flat(f"{name}[{number}]", item) for number, item in enumerate(value, start=1))
    return {key: item for part in parts for key, item in part.items()}
