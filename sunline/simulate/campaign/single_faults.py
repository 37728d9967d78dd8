"""One fault drawn at random: any device, kind, size, time and length."""

import math
from collections.abc import Sequence
from typing import Any, TypeVar

from numpy.random import Generator

from hal.records import device_kind
from sunline.fly.processor_faults import PROCESSOR, PROCESSOR_FAULTS
from sunline.simulate.campaign.ranges import SingleFault
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.as_built import Sections
from sunline.simulate.scenario.library import Mission
from sunline.simulate.scenario.truth import whole_truth
from tlm_cmd.fields import FieldError, unknown_name

# Sizes are log-uniform from this share of full scale.
LEAST_SHARE = 1e-3
ONE_SAMPLE_SHARE, FOR_GOOD_SHARE = 0.2, 0.5
# The main process first takes the patches that open a scenario, such as an ephemeris.
_FIRST_PROCESSOR_TICK = 4
# Safehold has control within this many cycles of a processor fault.
_TAKEOVER_CYCLES = 3

Entry = dict[str, Any]
_Item = TypeVar("_Item")


def draw_single_fault(mission: Mission, ranges: SingleFault, random: Generator) -> list[Entry]:
    """As `[[fault]]` entries: the fault, then any processor fault whose takeover it falls in."""
    period_s, duration_s = mission.craft.boot.period_s, mission.scenario.duration_s
    first_s, last_s = ranges.at_s or (0.0, duration_s / 2)
    if last_s >= duration_s:
        raise FieldError("at_s: could put the fault after the end of the run")
    device, kind = _draw_device(mission, ranges.devices, random)
    fault: Entry = {"device": device, "kind": kind}
    fault |= _draw_size(device_kind(device), kind, whole_truth(mission), random)

    tick, occasion = round(random.uniform(first_s, last_s) / period_s), random.random()
    if occasion < ranges.boot_share:
        tick = 0
    takeover = []
    if device == PROCESSOR:
        tick = max(tick, _FIRST_PROCESSOR_TICK)
    elif occasion >= max(1 - ranges.takeover_share, ranges.boot_share):
        tick = max(tick, _FIRST_PROCESSOR_TICK)
        cause = _pick(list(PROCESSOR_FAULTS), random)
        takeover = [{"device": PROCESSOR, "kind": cause, "at_s": tick * period_s}]
        tick += int(random.integers(_TAKEOVER_CYCLES + 1))
    fault["at_s"] = tick * period_s

    lasting = random.random()
    if lasting >= FOR_GOOD_SHARE:
        cycles_left = max(duration_s / period_s - tick, 1.0)
        cycles = 1 if lasting >= 1 - ONE_SAMPLE_SHARE else round(cycles_left ** random.random())
        fault["until_s"] = (tick + cycles) * period_s
    return [fault, *takeover]


def _pick(items: Sequence[_Item], random: Generator) -> _Item:
    return items[int(random.integers(len(items)))]


def _draw_device(mission: Mission, wanted: Sequence[str], random: Generator) -> tuple[str, str]:
    """Each kind of fault in each kind of device is as likely: twelve eyes count as one gyro."""
    kinds = {name: each.fault_kinds for name, each in Bench(mission).simulator.devices.items()}
    kinds[PROCESSOR] = tuple(PROCESSOR_FAULTS)
    known = list(dict.fromkeys([*map(device_kind, kinds), *kinds]))
    for name in wanted:
        if name not in known:
            raise FieldError(f"devices: {unknown_name('device', name, known)}")
    faulty = {fault.device for fault in mission.scenario.fault}
    names = [
        name
        for name in kinds
        if name not in faulty and (not wanted or name in wanted or device_kind(name) in wanted)
    ]
    if not names:
        raise FieldError("devices: the scenario already has a fault in each of them")
    pairs = dict.fromkeys((device_kind(name), kind) for name in names for kind in kinds[name])
    sort, kind = _pick(list(pairs), random)
    return _pick([name for name in names if device_kind(name) == sort], random), kind


def _draw_size(device: str, kind: str, truth: Sections, random: Generator) -> Entry:
    # One in five is at full scale exactly, where a reading saturates.
    share = 1.0 if random.random() < 0.2 else LEAST_SHARE ** random.random()
    signed = share * _pick((-1, 1), random)
    match kind:
        case "bias":
            return {"value": signed * _full_scale(device, truth)}
        case "tach_scale":
            return {"value": 1 + 2 * signed}
        case "runaway":
            return {"value": signed}
        case "stuck_open":
            return {"value": share}
        case "stuck_bit":
            return {"bit": int(random.integers(1, 9)), "value": _pick((0, 1), random)}
    return {}


def _full_scale(device: str, truth: Sections) -> float:
    """In the unit of the device's `bias`."""
    match device:
        case "tara":
            return math.radians(truth["gyros"]["saturation_deg_s"])
        case "ast":
            return math.pi
        case "dss":
            dss = truth["dss"]
            return math.radians(dss.get("half_field_deg") or 128 * dss["count_deg"])
        case "css":
            return float(truth["css"]["max_counts"] / truth["css"]["full_sun_counts"])
        case "tam":
            return float(32767e-9 * truth["tam"]["count_nt"])
    return float(truth["wheels"]["max_momentum_nms"] / truth["wheels"]["inertia_kg_m2"])
