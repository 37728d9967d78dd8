"""The test on the simulator, which places the body for each stage and rocks it as a hand would."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from fsw.devices.trackers import CONVENTIONS
from hal.in_process import InProcessHal
from hal.interface import Hal
from hal.records import ActuatorFrame, Sample, SensorFrame, device_names
from sim_bridge.dynamics import BodyFactory, RigidBody
from sim_bridge.maths import Vec, vec
from sunline.analyse.hardware import Hardware, idle_simulation, unit_rows
from sunline.analyse.held_body import HeldBody
from sunline.analyse.polarity.stages import Driver, Recorded, Stage, gentle_rate, pulse_stages
from sunline.analyse.polarity.wiring import Mistake, wiring_of
from sunline.describe.errors import InputError
from sunline.describe.text import merged
from sunline.simulate.judging.truth import Array
from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.as_built import device_count
from sunline.simulate.scenario.truth import whole_truth
from sunline.simulate.scenario.truth_from_tables import Sections

# Dawn to dusk, so that the eyes are always lit.
_SUNLIT_ORBIT = {"orbit": {"node_deg": 277}, "epoch": "2001-10-01"}
# Swings about x, y and z in one stage of rocking.
_SWINGS, _PHASES = np.array([2, 2, 3]), np.array([0, math.pi / 2, 0])
_ROCKING_S, _LEAST_ROCKING_CYCLES = 30.0, 64
# The Sun is put a little off each axis, so that several eyes are lit and none is at its peak.
_ASIDE = np.array([0.47, 0.38, 0.55])
_TWIST_DEG = 67.0
_TRUTH_KEYS = {
    "wheels": "axes",
    "torquers": "axes",
    "tam": "coil_axes",
    "acc": "axes",
    "css": "normals",
    "gyros": "units",
    "trackers": "q_tracker_from_body",
    "conventions": "conventions",
}


def record_simulated(
    hardware: Hardware, mistakes: Sequence[Mistake] = (), **keys: Any
) -> list[Recorded]:
    """`keys` are a scenario's, such as `seed` and `truth`."""
    simulation = idle_simulation(hardware.spacecraft, **keys)
    if simulation.elements:
        simulation = simulation.changed(**(_SUNLIT_ORBIT | keys))
    truth = merged(simulation.scenario.truth, _mistaken(whole_truth(simulation), mistakes))
    recorded = []
    for number, (stage, sun_body) in enumerate(_placed(hardware)):
        placed = simulation.changed(
            truth=truth,
            seed=simulation.scenario.seed + number,
            duration_s=(stage.cycles + 2) * hardware.period_s + 1,
            initial={"euler_313_deg": _euler_deg(hardware, sun_body, number * _TWIST_DEG)},
        )
        bench = Bench(placed, RigidBody if stage.actuator else _rocked(hardware, stage))
        recorded += Driver(hardware, _Miswired(InProcessHal(bench), hardware, mistakes)).run(
            [stage]
        )
    return recorded


def _placed(hardware: Hardware) -> Iterator[tuple[Stage, Array]]:
    """Each stage, and where the Sun is as it starts."""
    arrays = unit_rows(hardware.value("axes", "sun_axis"))[0] + _ASIDE / 3
    tries = 2 if hardware.has_body_rate else 4
    for stage in pulse_stages(hardware):
        # A bar that lies along the field gives no torque, so each is tried in several attitudes.
        yield from [(stage, arrays)] * (tries if stage.actuator.startswith("mtb") else 1)
    seconds = _ROCKING_S / 4 if hardware.in_a_lab else _ROCKING_S
    rocking = Stage(max(round(seconds / hardware.period_s), _LEAST_ROCKING_CYCLES))
    yield from [(rocking, arrays)] * 3
    eyes = np.unique(hardware.eye_normals.round(3), axis=0)
    for normal, sense in zip(eyes, itertools.cycle((1, -1))):
        yield rocking, normal + sense * (_ASIDE - normal * (normal @ _ASIDE))


def _euler_deg(hardware: Hardware, sun_body: Array, twist_deg: float) -> list[float]:
    if hardware.in_a_lab:
        return [twist_deg % 360, 0.0, 0.0]
    x, y, z = unit_rows(sun_body)[0].tolist()
    return [twist_deg % 360, math.degrees(math.acos(z)), math.degrees(math.atan2(x, y))]


def _rocked(hardware: Hardware, stage: Stage) -> BodyFactory:
    frequencies = math.tau * _SWINGS / (stage.cycles * hardware.period_s)
    peak = gentle_rate(hardware) * (2.0 if hardware.in_a_lab else 0.7)

    def rate_at(time_s: float) -> Vec:
        return vec((peak * np.cos(frequencies * time_s + _PHASES)).tolist())

    return lambda setup: HeldBody(setup, rate_at)


def _mistaken(truth: Sections, mistakes: Sequence[Mistake]) -> Sections:
    """The changes to the truth that make the mistakes of mounting and of convention."""
    changes: Sections = {}
    for mistake in (each for each in mistakes if each.group in _TRUTH_KEYS):
        key = _TRUTH_KEYS[mistake.group]
        section = "trackers" if key == "conventions" else mistake.group
        if (count := device_count(truth, section)) <= max(mistake.rows):
            raise InputError(f"--mistake: {mistake}: the truth has no such device")
        rows = merged(truth, changes)[section][key]
        if key == "conventions":
            rows = [*rows, *[CONVENTIONS[0]] * count][:count]
            rows[mistake.rows[0]] = mistake.kind
        elif key == "units":
            channels = iter(mistake.applied_to(np.vstack(rows)).tolist())
            rows = [[next(channels) for _ in unit] for unit in rows]
        else:
            rows = mistake.applied_to(np.array(rows)).tolist()
        changes.setdefault(section, {})[key] = rows
    return changes


class _Miswired:
    """The mistakes that no key of the truth can hold: in a wheel's leads, or a Sun sensor's."""

    def __init__(self, hal: Hal, hardware: Hardware, mistakes: Sequence[Mistake]) -> None:
        self._hal = hal
        self._wiring = wiring_of(hardware)
        for mistake in mistakes:
            self._wiring = mistake.made_in(self._wiring)
        self._groups = {mistake.group for mistake in mistakes}
        self._wheels = device_names("rwa", len(hardware.wheel_axes))

    def read(self, tick: int) -> SensorFrame | None:
        frame = self._hal.read(tick)
        if frame is None:
            return None
        samples = dict(frame.samples)
        if "tachometers" in self._groups and all(name in samples for name in self._wheels):
            speeds = self._wiring["tachometers"] @ [samples[n].values[0] for n in self._wheels]
            samples |= {n: Sample((v, 1.0)) for n, v in zip(self._wheels, speeds, strict=True)}
        if "dss" in self._groups and "dss" in samples:
            samples["dss"] = self._sun_angles(samples["dss"])
        return frame._replace(samples=samples)

    def write(self, frame: ActuatorFrame) -> None:
        commands: Mapping[str, tuple[float, ...]] = frame.commands
        if "motors" in self._groups:
            torques = [commands.get(name, (0.0,))[0] for name in self._wheels] @ self._wiring[
                "motors"
            ]
            wired = zip(self._wheels, torques.tolist(), strict=True)
            commands = {**commands, **{name: (torque, 1.0) for name, torque in wired}}
        self._hal.write(ActuatorFrame(dict(commands)))

    def close(self) -> None:
        self._hal.close()

    def _sun_angles(self, sample: Sample) -> Sample:
        angles, head = sample.values[:2], sample.values[2:]
        wired = [(angles[np.abs(row).argmax()], row.sum() < 0) for row in self._wiring["dss"]]
        # With no head's number they are Gray codes, which their top bit mirrors.
        values = [(-v if head else int(v) ^ 128) if mirrored else v for v, mirrored in wired]
        return sample._replace(values=(*values, *head))
