"""A scenario's faults, switched on and off in the simulator at their times."""

from collections import defaultdict
from collections.abc import Mapping

from hal.records import Sample
from sim_bridge.devices.base import Device, Fault
from sim_bridge.simulator import Simulator
from sunline.describe.errors import blaming
from sunline.fly.processor_faults import PROCESSOR, PROCESSOR_FAULTS
from sunline.simulate.scenario.library import Simulation
from sunline.simulate.scenario.model import FaultEntry
from sunline.simulate.scenario.uplink import first_tick_at
from tlm_cmd.fields import FieldError, unknown_name

_NEEDS_VALUE = ("bias", "tach_scale", "stuck_bit")
# The range of a `value` that is a share of full torque or thrust. Left out, it is 1.
_SHARES = {"runaway": (-1, 1), "stuck_open": (0, 1)}


def fault_kinds(devices: Mapping[str, Device]) -> dict[str, tuple[str, ...]]:
    """By device, with the processor last."""
    kinds = {name: device.fault_kinds for name, device in devices.items()}
    return kinds | {PROCESSOR: tuple(PROCESSOR_FAULTS)}


class FaultSchedule:
    """A processor fault strikes once, or in every cycle up to its `until_s`."""

    def __init__(self, simulation: Simulation, simulator: Simulator) -> None:
        self._simulator = simulator
        self._changes: defaultdict[int, list[tuple[FaultEntry, bool]]] = defaultdict(list)
        self._active: list[FaultEntry] = []
        for number, entry in enumerate(simulation.scenario.fault, start=1):
            with blaming(f"{simulation.source}: fault[{number}]"):
                self._check(entry)
            start = first_tick_at(entry.at_s, simulator.period_s)
            self._changes[start].append((entry, True))
            if entry.until_s is not None or entry.device == PROCESSOR:
                end = first_tick_at(entry.until_s or 0.0, simulator.period_s)
                self._changes[max(end, start + 1)].append((entry, False))

    @property
    def ticks(self) -> set[int]:
        """Those at which a fault starts or ends."""
        return set(self._changes)

    def apply(self, tick: int) -> Sample | None:
        """Returns the processor's fault from now on, as the sample that carries it."""
        for entry, starts in self._changes[tick]:
            (self._active.append if starts else self._active.remove)(entry)
        processor = None
        for device in self._simulator.devices.values():
            device.faults.clear()
        for entry in self._active:
            if entry.device == PROCESSOR:
                processor = Sample((PROCESSOR_FAULTS[entry.kind],))
            else:
                fault = Fault(
                    entry.kind, 1.0 if entry.value is None else entry.value, entry.bit or 0
                )
                self._simulator.devices[entry.device].faults[entry.kind] = fault
        return processor

    def _check(self, entry: FaultEntry) -> None:
        kinds = fault_kinds(self._simulator.devices)
        if entry.device not in kinds:
            raise FieldError(f"device: {unknown_name('device', entry.device, kinds)}")
        if entry.kind not in kinds[entry.device]:
            raise FieldError(
                f"kind: {unknown_name(f'{entry.device} fault', entry.kind, kinds[entry.device])}"
            )
        if entry.kind in _SHARES:
            low, high = _SHARES[entry.kind]
            if entry.value is not None and not low <= entry.value <= high:
                raise FieldError(f"value: {entry.value:g} is outside {low} to {high}")
        elif (entry.value is None) == (entry.kind in _NEEDS_VALUE):
            raise FieldError(
                f"value: goes with the kinds {', '.join(_NEEDS_VALUE)}, "
                f"may go with {' and '.join(_SHARES)}, and goes with no other"
            )
        if (entry.bit is None) == (entry.kind == "stuck_bit"):
            raise FieldError("bit: goes with the kind stuck_bit, and no other")
        if entry.kind == "stuck_bit" and entry.value not in (0, 1):
            raise FieldError("value: a bit sticks at 0 or 1")
