"""Fly a scenario from Python, and get arrays back."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sim_bridge.dynamics import BodyFactory, RigidBody
from sunline.describe.errors import InputError, blaming
from sunline.describe.models import validate
from sunline.simulate.judging.judge import check_metrics
from sunline.simulate.judging.metrics import metrics_of
from sunline.simulate.judging.truth import Truth
from sunline.simulate.judging.verdict import Verdict
from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.outcome import Outcome
from sunline.simulate.runs.plain_body import PlainBody
from sunline.simulate.runs.runner import INTERRUPTED, fly
from sunline.simulate.runs.station import LoggedEvent
from sunline.simulate.scenario.library import Simulation, load_simulation, simulation_from
from sunline.simulate.scenario.model import Check
from tlm_cmd.fields import unknown_name

# About 3 GB. Longer runs stream to disk with `sunline run`.
MAX_CYCLES = 3_000_000


class Run:
    """A finished run. `run["q_x"]` is a column of truth.csv, or a metric, for every cycle."""

    def __init__(
        self, simulation: Simulation, outcome: Outcome, truth: Truth, downlink: list[bytes]
    ) -> None:
        self._simulation = simulation
        self._truth = truth
        self._downlink = downlink
        self.passed: bool = outcome.passed
        self.failures: list[str] = outcome.failures
        self.checks: list[Verdict] = outcome.checks
        self.events: list[LoggedEvent] = outcome.events

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._truth.modes if name == "mode" else self.metric(name)

    def metric(self, name: str, **target: Any) -> NDArray[np.float64]:
        """`pointing_error_deg` takes `quaternion=` or `euler_313_deg=`, and others their keys."""
        check = validate(Check, {"metric": name, "max": 0, **target}, "metric")
        simulation = self._simulation
        metrics = metrics_of(simulation.spacecraft, epoch_s=simulation.scenario.epoch.timestamp())
        with blaming(simulation.name):
            check_metrics(check, metrics, self._truth.columns)
        metric = metrics.get(check.metric)
        return metric.compute(self._truth, check) if metric else self._truth[check.metric]

    def telemetry(self, packet: str) -> dict[str, NDArray[Any]]:
        """Each field of one packet as an array, with `time_s` since the epoch."""
        dictionary = self._simulation.spacecraft.software.dictionary
        if packet not in dictionary.telemetry:
            raise InputError(unknown_name("packet", packet, dictionary.telemetry))
        kind, epoch_s = dictionary.telemetry[packet], self._simulation.scenario.epoch.timestamp()
        found = dictionary.find(kind, self._downlink)
        arrays = {key: _array([getattr(each.record, key) for each in found]) for key in kind.fields}
        return arrays | {"time_s": np.array([each.time_s - epoch_s for each in found])}


def run_scenario(
    scenario: str | os.PathLike[str] | Mapping[str, Any],
    *,
    out: str | os.PathLike[str] | None = None,
    body: BodyFactory = RigidBody,
    **changes: Any,
) -> Run:
    """`scenario` is a shipped name, a file, a folder, or the keys of a scenario file.

    `changes` replace its top-level keys, as in `seed=7`. With `out`, the logs are written there.
    `body` is a class that integrates the body and wheels in place of ours.
    """
    simulation = (
        simulation_from(scenario)
        if isinstance(scenario, Mapping)
        else load_simulation(os.fspath(scenario))
    )
    simulation = simulation.changed(**changes)
    dynamics = body if body is RigidBody else lambda setup: PlainBody(body(setup))
    return Run(simulation, *fly_in_memory(simulation, dynamics, out=Path(out) if out else None))


def fly_in_memory(
    simulation: Simulation, body: BodyFactory = RigidBody, packets: bool = True, **options: Any
) -> tuple[Outcome, Truth, list[bytes]]:
    """The outcome, the whole truth, and each cycle's downlink. The options are those of `fly`.

    Without `packets` the flight is the same but quicker, and the downlink is empty.
    """
    bench = Bench(simulation, body)
    if bench.ticks > MAX_CYCLES:
        raise InputError(
            f"{simulation.source}: duration_s: over {MAX_CYCLES} cycles will not fit in memory"
        )
    chunks: list[Truth] = []
    downlink: list[bytes] = []
    bench.on_truth.append(chunks.append)
    if packets:
        bench.on_downlink.append(downlink.append)
    outcome = fly(bench, **options)
    if any(problem.endswith(INTERRUPTED) for problem in outcome.problems):
        raise KeyboardInterrupt
    modes = [mode for chunk in chunks for mode in chunk.modes.tolist()]
    return (
        outcome,
        Truth(bench.columns, np.vstack([chunk.values for chunk in chunks]), modes),
        downlink,
    )


def _array(values: list[Any]) -> NDArray[Any]:
    """A list that changed its length on the way is left as objects."""
    ragged = len({len(value) for value in values if isinstance(value, tuple)}) > 1
    return np.fromiter(values, object) if ragged else np.array(values)
