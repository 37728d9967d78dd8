"""The test bench: the simulator, its faults and the ground station, as one plant."""

import struct
from collections.abc import Callable

import numpy as np

from hal.records import ActuatorFrame, Sample, SensorFrame
from sim_bridge.dynamics import BodyFactory, RigidBody
from sunline.describe.errors import blaming
from sunline.fly.processor_faults import PROCESSOR
from sunline.simulate.judging.conduct import COUNTS, Conduct
from sunline.simulate.judging.judge import Judge
from sunline.simulate.judging.metrics import metrics_of
from sunline.simulate.judging.truth import Truth
from sunline.simulate.runs.outcome import Outcome
from sunline.simulate.runs.station import Station
from sunline.simulate.scenario.faults import FaultSchedule
from sunline.simulate.scenario.library import Simulation
from sunline.simulate.scenario.start import build_simulator
from sunline.simulate.scenario.truth import noise_warnings
from sunline.simulate.scenario.uplink import Transmission, first_tick_at, transmissions
from tlm_cmd.fields import FieldError, unknown_name

CHUNK_ROWS = 512


class Bench:
    """Building one checks the whole scenario, so that bad input is refused before anything runs."""

    def __init__(self, simulation: Simulation, dynamics: BodyFactory = RigidBody) -> None:
        self.simulation = simulation
        self.period_s = simulation.spacecraft.boot.period_s
        self.simulator = simulator = build_simulator(simulation, dynamics)
        self.ticks = first_tick_at(simulation.scenario.duration_s, self.period_s)
        self.columns = ["time_s", *simulator.columns, *(f"est_q_{axis}" for axis in "xyzw")]
        self._epoch_s = simulation.scenario.epoch.timestamp()
        self._faults = FaultSchedule(simulation, simulator)
        self._fault_ticks = self._faults.ticks
        self._processor_fault: Sample | None = None
        self._judge = _build_judge(simulation, self.columns)
        plan = transmissions(simulation)
        self._conduct = _build_conduct(simulation, plan, self._judge)
        dictionary = simulation.spacecraft.software.dictionary
        self.station = Station(dictionary, plan, self.period_s, self._take_event)
        self.station.mode = simulation.spacecraft.software.boot_mode
        # Packed at once, since a chunk of Python floats would crowd the processor's cache.
        self._pack_row = struct.Struct(f"{len(self.columns)}d").pack
        self._rows: list[bytes] = []
        self._modes: list[str] = []
        self.on_truth: list[Callable[[Truth], None]] = [self._judge.take]
        if self._conduct:
            self.on_truth.append(self._conduct.take)
        self.on_downlink: list[Callable[[bytes], None]] = []
        self.on_cycle: list[Callable[[], object]] = []

    @property
    def warnings(self) -> list[str]:
        """The spacecraft's own, and any device that only its tables or only its truth has."""
        flown, simulated = self.simulation.spacecraft.device_names, self.simulator.devices
        unsimulated = ", ".join(name for name in flown if name not in simulated)
        unflown = ", ".join(name for name in simulated if name not in flown)
        return [
            *self.simulation.spacecraft.warnings,
            *noise_warnings(self.simulation),
            *([f"the tables have {unsimulated}, and the truth does not"] if unsimulated else []),
            *([f"the truth has {unflown}, and the tables do not"] if unflown else []),
        ]

    def sense(self) -> SensorFrame | None:
        tick = self.simulator.tick
        if tick >= self.ticks:
            return None
        for listener in self.on_cycle:
            listener()
        if tick in self._fault_ticks:
            self._processor_fault = self._faults.apply(tick)
        samples = self.simulator.read()
        if self._processor_fault is not None:
            samples[PROCESSOR] = self._processor_fault
        return SensorFrame(
            tick, self._epoch_s + tick * self.period_s, samples, self.station.uplink(tick)
        )

    def act(self, frame: ActuatorFrame) -> None:
        station, time_s = self.station, self.simulator.world.time_s
        station.downlink(time_s, frame.downlink)
        for listener in self.on_downlink:
            listener(b"".join(frame.downlink))
        truth = self.simulator.advance(frame.commands)
        self._rows.append(self._pack_row(time_s, *truth, *station.estimate))
        self._modes.append(station.mode)
        if len(self._rows) >= CHUNK_ROWS:
            self._flush()

    def outcome(self, interruption: str = "") -> Outcome:
        """The verdicts on what has been flown."""
        self._flush()
        scenario, flown_s = self.simulation.scenario, self.simulator.world.time_s
        ended = [f"the run ended at {flown_s:g} s: {interruption}"] if interruption else []
        return Outcome(
            scenario=self.simulation.name,
            description=scenario.description,
            spacecraft=self.simulation.spacecraft.family,
            seed=scenario.seed,
            epoch=scenario.epoch.isoformat(),
            duration_s=flown_s,
            checks=self._judge.verdicts(),
            problems=ended + self.station.problems(),
            events=self.station.events,
            faults=[fault.model_dump(exclude_none=True) for fault in scenario.fault],
        )

    def _take_event(self, time_s: float, message: str) -> None:
        self._judge.take_event(time_s, message)
        if self._conduct:
            self._conduct.take_event(time_s, message)

    def _flush(self) -> None:
        if self._rows:
            values = np.frombuffer(bytearray().join(self._rows)).reshape(len(self._rows), -1)
            truth = Truth(self.columns, values, self._modes)
            self._rows, self._modes = [], []
            for listener in self.on_truth:
                listener(truth)


def _build_conduct(
    simulation: Simulation, plan: list[Transmission], judge: Judge
) -> Conduct | None:
    scenario, software = simulation.scenario, simulation.spacecraft.software
    if not any(check.metric in COUNTS for check in scenario.check):
        return None
    prompts_s = [each.at_s for each in plan if software.is_hazardous(each.commands[-1])]
    period_s = simulation.spacecraft.boot.period_s
    return Conduct(scenario.fault, prompts_s, software.boot_mode, period_s, judge.count)


def _build_judge(simulation: Simulation, columns: list[str]) -> Judge:
    spacecraft, scenario = simulation.spacecraft, simulation.scenario
    metrics = metrics_of(spacecraft, epoch_s=scenario.epoch.timestamp())
    judge = Judge(metrics, columns, scenario.duration_s, spacecraft.boot.period_s)
    for number, check in enumerate(scenario.check, start=1):
        with blaming(f"{simulation.source}: check[{number}]"):
            for mode in (check.equals, check.where.equals if check.where else None):
                if mode is not None and mode not in spacecraft.software.modes:
                    raise FieldError(
                        f"equals: {unknown_name('mode', mode, spacecraft.software.modes)}"
                    )
            judge.add_check(check)
    return judge
