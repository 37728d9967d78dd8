"""The same case with no failure monitor running, and whether FDC made its outcome worse."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from fsw.services.tables import Tables
from sunline.describe.spacecraft import Spacecraft
from sunline.simulate.judging.verdict import Verdict
from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.outcome import Outcome
from sunline.simulate.scenario.library import Simulation
from sunline.simulate.scenario.model import MODES_LOST, SOUND_DROPPED, Check
from tlm_cmd.declarations import Table

TITLE = "Ways in which FDC made it worse"

# Compared whether or not the scenario checks them.
_HARMS = [Check(metric=metric, max=0) for metric in (SOUND_DROPPED, MODES_LOST)]


class _Unmonitored(Spacecraft):
    """By its tables, since a command would leave the monitors on for the first cycle."""

    @cached_property
    def tables(self) -> Tables:
        return Tables({kind: _disabled(table) for kind, table in super().tables.items()})


def _disabled(table: Table) -> Table:
    monitors = (key.removesuffix("_action") for key in table.fields if key.endswith("_action"))
    switches = [key for name in monitors if (key := f"{name}_enabled") in table.fields]
    return table.replace(dict.fromkeys(switches, False)) if switches else table


def without_fdc(simulation: Simulation) -> Simulation:
    spacecraft = simulation.spacecraft
    unmonitored = _Unmonitored(
        spacecraft.design, spacecraft.format, spacecraft.folder, spacecraft.extension
    )
    return replace(simulation, spacecraft=unmonitored)


def fly_compared(simulation: Simulation, fly: Callable[[Bench], Outcome]) -> Outcome:
    """The outcome with FDC, and one more verdict. A flight with nothing wrong needs no twin."""
    simulation = simulation.changed(check=[*simulation.scenario.check, *_HARMS])
    outcome = fly(Bench(simulation))
    flawless = outcome.passed and all(check.passed for check in outcome.checks)
    worse = [] if flawless else _worse(outcome, fly(Bench(without_fdc(simulation))))
    verdict = replace(
        outcome.checks[-1],
        requirement="ROB-2",
        title=TITLE,
        metric="fdc_off",
        passed=not worse,
        measured=len(worse),
        margin=-len(worse),
        note="; ".join(worse),
    )
    return replace(outcome, checks=[*outcome.checks[: -len(_HARMS)], verdict])


def _worse(with_fdc: Outcome, without: Outcome) -> list[str]:
    def is_worse(check: Verdict, twin: Verdict) -> bool:
        if check.metric in (SOUND_DROPPED, MODES_LOST):
            return not check.passed and (check.measured or 0) > (twin.measured or 0)
        return twin.passed and not check.passed

    pairs = zip(with_fdc.checks, without.checks, strict=True)
    titles = dict.fromkeys(check.title for check, twin in pairs if is_worse(check, twin))
    return [*titles, *([] if without.problems else with_fdc.problems)]
