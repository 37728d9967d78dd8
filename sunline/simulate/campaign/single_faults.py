"""One fault drawn at random: any device, kind, size, time and length."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from numpy.random import Generator

from hal.records import device_kind
from sim_bridge.assembly import build_devices
from sim_bridge.devices.base import Device
from sunline.fly.processor_faults import PROCESSOR, PROCESSOR_FAULTS
from sunline.simulate.campaign.ranges import SingleFault
from sunline.simulate.scenario.faults import fault_kinds
from sunline.simulate.scenario.library import Simulation
from sunline.simulate.scenario.start import start_of
from sunline.simulate.scenario.truth import flown_truth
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


def draw_single_fault(
    simulation: Simulation, ranges: SingleFault, random: Generator
) -> list[Entry]:
    """As `[[fault]]` entries: the fault, then any processor fault whose takeover it falls in."""
    period_s, duration_s = simulation.spacecraft.boot.period_s, simulation.scenario.duration_s
    first_s, last_s = ranges.at_s or (0.0, duration_s / 2)
    if last_s >= duration_s:
        raise FieldError("at_s: could put the fault after the end of the run")
    groups = build_devices(flown_truth(simulation), start_of(simulation))
    devices = {device.name: device for group in groups for device in group.devices}
    device, kind = _draw_device(simulation, devices, ranges.devices, random)
    fault: Entry = {"device": device, "kind": kind}
    fault |= _draw_size(kind, devices[device].full_scale if device in devices else 1.0, random)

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


def _draw_device(
    simulation: Simulation, devices: Mapping[str, Device], wanted: Sequence[str], random: Generator
) -> tuple[str, str]:
    """Each kind of fault in each kind of device is as likely: twelve eyes count as one gyro."""
    kinds = fault_kinds(devices)
    known = list(dict.fromkeys([*map(device_kind, kinds), *kinds]))
    for name in wanted:
        if name not in known:
            raise FieldError(f"devices: {unknown_name('device', name, known)}")
    faulty = {fault.device for fault in simulation.scenario.fault}
    names = [
        name
        for name in kinds
        if name not in faulty and (not wanted or name in wanted or device_kind(name) in wanted)
    ]
    if not names:
        raise FieldError("devices: the scenario already has a fault in each of them")
    pairs = dict.fromkeys((device_kind(name), kind) for name in names for kind in kinds[name])
    chosen_kind, kind = _pick(list(pairs), random)
    return _pick([name for name in names if device_kind(name) == chosen_kind], random), kind


def _draw_size(kind: str, full_scale: float, random: Generator) -> Entry:
    # One in five is at full scale exactly, where a reading saturates.
    share = 1.0 if random.random() < 0.2 else LEAST_SHARE ** random.random()
    signed = share * _pick((-1, 1), random)
    match kind:
        case "bias":
            return {"value": signed * full_scale}
        case "tach_scale":
            return {"value": 1 + 2 * signed}
        case "runaway":
            return {"value": signed}
        case "stuck_open":
            return {"value": share}
        case "stuck_bit":
            return {"bit": int(random.integers(1, 9)), "value": _pick((0, 1), random)}
    return {}
