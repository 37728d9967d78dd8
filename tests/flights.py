"""Flying scenarios in tests, and looking at what happened."""

import datetime
import subprocess
import sys
from dataclasses import dataclass

import numpy as np

from sunline.simulate.judging.metrics import metrics_of
from sunline.simulate.judging.truth import Truth
from sunline.simulate.runs.arrays import fly_in_memory
from sunline.simulate.runs.outcome import Outcome
from sunline.simulate.scenario.library import Simulation, simulation_from
from sunline.simulate.scenario.model import Check

SUNLINE = [sys.executable, "-m", "sunline"]


@dataclass
class Flight:
    simulation: Simulation
    outcome: Outcome
    truth: Truth
    downlink: list

    def metric(self, name, from_s=0, until_s=np.inf, **target):
        """A metric or a truth column, over a window."""
        metrics = metrics_of(
            self.simulation.spacecraft, epoch_s=self.simulation.scenario.epoch.timestamp()
        )
        check = Check(metric=name, max=0, **target)
        values = metrics[name].compute(self.truth, check) if name in metrics else self.truth[name]
        return values[(self.truth["time_s"] >= from_s) & (self.truth["time_s"] <= until_s)]

    def settling_s(self, name, within, from_s=0, until_s=np.inf, **target):
        """Time from `from_s` until the metric is within the level for good; infinite if never."""
        outside = ~(self.metric(name, from_s, until_s, **target) <= within)
        if outside[-1]:
            return np.inf
        return (
            (np.flatnonzero(outside)[-1] + 1) * self.simulation.spacecraft.boot.period_s
            if outside.any()
            else 0
        )

    def mode_changes(self):
        """(time, mode) at the start and at each change."""
        modes, times = self.truth.modes, self.truth["time_s"]
        return [
            (float(times[i]), str(modes[i]))
            for i in [0, *np.flatnonzero(modes[1:] != modes[:-1]) + 1]
        ]

    def modes(self):
        return [mode for _, mode in self.mode_changes()]

    def events(self, containing=""):
        return [event for event in self.outcome.events if containing in event.message]

    def alarms(self):
        return [(event.time_s, event.message) for event in self.events("tripped")]

    def telemetry(self, kind):
        """(time since the epoch, record) for each packet of one class."""
        found = self.simulation.spacecraft.software.dictionary.find(kind, self.downlink)
        return [
            (each.time_s - self.simulation.scenario.epoch.timestamp(), each.record)
            for each in found
        ]


def fly_simulation(simulation, **options):
    return Flight(simulation, *fly_in_memory(simulation, **options))


def fly_scenario(duration_s, spacecraft="wmap", **keys):
    """The keys are those of a scenario file. No command may be rejected unexpectedly."""
    flight = fly_simulation(
        simulation_from({"spacecraft": spacecraft, "duration_s": duration_s, **keys})
    )
    assert not flight.outcome.problems
    return flight


def command(at_s, name, **args):
    return {"at_s": at_s, "name": name, "args": args}


def set_mode(at_s, mode):
    return command(at_s, "set_mode", mode=mode)


def patch(at_s, table, **values):
    return {"at_s": at_s, "table": table, "values": values}


def fault(at_s, device, kind, **more):
    return {"at_s": at_s, "device": device, "kind": kind, **more}


def rejected(entry):
    return entry | {"expect_rejected": True}


def random_direction(rng, size=3):
    vector = rng.standard_normal(size)
    return vector / np.linalg.norm(vector)


def random_date(rng):
    return datetime.datetime(1990, 1, 1) + datetime.timedelta(days=rng.uniform(0, 59.9 * 365.25))


def sunline(*arguments, **options):
    """The command, as a user runs it."""
    return subprocess.run(
        [*SUNLINE, *map(str, arguments)],
        capture_output=True,
        text=True,
        **{"timeout": 120} | options,
    )
