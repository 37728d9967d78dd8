"""A campaign's identity, and the flying of one of its cases."""

import hashlib
import importlib
import json
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

from hal import host
from sunline.describe.errors import InputError
from sunline.simulate.campaign.draws import Case, Drawn, draw_case
from sunline.simulate.campaign.fdc_off import fly_compared
from sunline.simulate.campaign.ranges import NOMINAL, Variant, variant_named
from sunline.simulate.judging.verdict import Verdict
from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.outcome import Outcome
from sunline.simulate.runs.runner import INTERRUPTED, fly
from sunline.simulate.scenario.library import Simulation, shipped_scenarios, simulation_from
from sunline.simulate.scenario.truth import truth_values
from sunline.simulate.scenario.uplink import transmissions
from tlm_cmd.dictionary import command_bytes

# The code that decides a case's result.
_FLOWN_PACKAGES = (
    *("fsw", "hal", "sim_bridge", "tlm_cmd"),
    *(
        "sunline.fly",
        "sunline.simulate.judging",
        "sunline.simulate.runs",
        "sunline.simulate.scenario",
    ),
)
_CASE_MODULES = ("draws.py", "fdc_off.py", "single_faults.py")


class CaseResult(NamedTuple):
    number: int
    drawn: Drawn
    checks: list[Verdict]
    problems: list[str]

    @property
    def passed(self) -> bool:
        return not self.problems and not any(check.fails_run for check in self.checks)


@dataclass(frozen=True)
class Campaign:
    simulation: Simulation
    variant: str = NOMINAL

    @property
    def name(self) -> str:
        return f"{self.simulation.name}-{self.variant}"

    @cached_property
    def ranges(self) -> Variant:
        return variant_named(self.simulation, self.variant)

    @cached_property
    def fingerprint(self) -> str:
        """Changes with anything that could change a result: scenario, truth, tables or code."""
        simulation = self.ranges.laid_on(self.simulation)
        ignored = {"description", "spacecraft", "campaign", "check"}
        parts = [
            simulation.scenario.model_dump(exclude=ignored),
            self.ranges.model_dump(),
            truth_values(simulation),
            simulation.elements,
            simulation.spacecraft.family,
            simulation.spacecraft.extension and simulation.spacecraft.extension.read_bytes(),
            dict(simulation.spacecraft.boot.images),
            [list(map(command_bytes, each.commands)) for each in transmissions(simulation)],
            _code_digest(),
        ]
        return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()

    def bench(self, number: int) -> tuple[Bench, Drawn]:
        case = self.case(number)
        return Bench(case.simulation), case.drawn

    def case(self, number: int) -> Case:
        source = f"{self.simulation.source}, case {number}"
        simulation = replace(self.simulation, name=f"{self.name}-{number}", source=source)
        return draw_case(simulation, self.ranges, number, self.variant)

    def fly(self, number: int) -> CaseResult:
        simulation, drawn = self.case(number)
        compared = self.ranges.compare_fdc_off
        outcome = fly_compared(simulation, _fly) if compared else _fly(Bench(simulation))
        return CaseResult(number, drawn, outcome.checks, outcome.problems)

    def command(self, number: int) -> str:
        """What flies that case again, from any folder."""
        variant = [] if self.variant == NOMINAL else ["--variant", self.variant]
        case = ["--seed", str(self.simulation.scenario.seed), "--case", str(number)]
        return host.shell_line("sunline", "campaign", self._scenario_argument, *variant, *case)

    @cached_property
    def _scenario_argument(self) -> str:
        path = Path(self.simulation.source).resolve()
        names = {file.resolve(): name for name, file in shipped_scenarios().items()}
        return names.get(path, str(path))

    def order(self) -> "Order":
        simulation = self.simulation
        values = simulation.scenario.model_dump(exclude_none=True)
        return Order(values, simulation.name, simulation.folder, simulation.source, self.variant)


def _fly(bench: Bench) -> Outcome:
    try:
        outcome = fly(bench)
    except (ArithmeticError, ValueError) as error:
        # A simulation that diverges fails its case, and leaves the others to fly.
        outcome = bench.outcome(f"the simulator failed with {error!r}")
    if any(problem.endswith(INTERRUPTED) for problem in outcome.problems):
        raise KeyboardInterrupt
    return outcome


class Order(NamedTuple):
    """A campaign as plain values, for a worker to build again."""

    values: dict[str, Any]
    name: str
    folder: Path
    source: str
    variant: str


_built: dict[str, Campaign] = {}


def fly_ordered(number: int, order: Order, fingerprint: str) -> CaseResult:
    """Run on a worker, which must hold the same release and spacecraft as the one who asked."""
    campaign = _built.get(fingerprint)
    if campaign is None:
        simulation = simulation_from(order.values, order.name, order.folder, order.source)
        campaign = Campaign(simulation, order.variant)
        if campaign.fingerprint != fingerprint:
            raise InputError(
                f"{order.source}: a worker has other code, tables or truth than this campaign; "
                "install the same release and files there, and restart it"
            )
        _built[fingerprint] = campaign
    return campaign.fly(number)


@cache
def _code_digest() -> str:
    digest = hashlib.sha256()
    for name in _CASE_MODULES:
        digest.update(Path(__file__).with_name(name).read_bytes())
    for package in _FLOWN_PACKAGES:
        for path in sorted(Path(importlib.import_module(package).__path__[0]).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()
