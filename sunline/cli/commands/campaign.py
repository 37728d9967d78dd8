"""`sunline campaign`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sunline.cli import flying
from sunline.cli.campaign_display import counting_cases, print_results
from sunline.describe.errors import InputError, warn_about_design
from sunline.simulate.campaign.cases import Campaign
from sunline.simulate.campaign.fdc_off import without_fdc
from sunline.simulate.campaign.journal import CASES, MAX_RUNS, REPORT, run_campaign
from sunline.simulate.campaign.ranges import NOMINAL
from sunline.simulate.campaign.summary import write_csv
from sunline.simulate.campaign.workers import WorkerLostError, cluster_workers, local_workers
from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.links import fly_direct
from sunline.simulate.scenario.library import load_simulation

MAX_WORKERS = 256


def register(app: typer.Typer) -> None:
    app.command()(campaign)


def campaign(
    scenario: flying.ScenarioArgument,
    runs: Annotated[
        int | None, typer.Option(min=1, max=MAX_RUNS, metavar="N", help="Fly cases 1 to N.")
    ] = None,
    case: Annotated[
        int | None,
        typer.Option(min=1, max=MAX_RUNS, metavar="N", help="Fly case N alone, as `run` would."),
    ] = None,
    variant: Annotated[
        str, typer.Option(metavar="NAME", help="Which of the scenario's sets of ranges.")
    ] = NOMINAL,
    workers: Annotated[
        int | None,
        typer.Option(min=1, max=MAX_WORKERS, metavar="N", help="Processes.  [default: all cores]"),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Fly on this Dask cluster.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where results go.  [default: runs/SCENARIO-VARIANT]"),
    ] = None,
    seed: flying.SeedOption = None,
    restart: Annotated[
        bool, typer.Option("--restart", help="Discard the cases already flown there.")
    ] = False,
    no_fdc: Annotated[
        bool, typer.Option("--no-fdc", help="With --case: disable every failure monitor.")
    ] = False,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write no HTML.")] = False,
) -> None:
    """Fly many cases drawn from a scenario's ranges. Run it again to resume."""
    if (runs is None) == (case is None):
        raise InputError("give either --runs N or --case N")
    if no_fdc and case is None:
        raise InputError("--no-fdc goes with --case N")
    if workers and scheduler is not None:
        raise InputError("give --workers or --scheduler, and not both")
    simulation = load_simulation(scenario)
    plan = Campaign(simulation if seed is None else simulation.changed(seed=seed), variant.lower())
    warn_about_design(simulation.spacecraft.name, simulation.spacecraft.warnings)
    if runs is None:
        drawn = plan.case(case or 1).simulation
        bench = Bench(without_fdc(drawn) if no_fdc else drawn)
        flying.fly_and_report(bench, fly_direct, out, None, no_report)
        return
    out = (out or Path("runs") / plan.name).resolve()
    crew = local_workers(workers) if scheduler is None else cluster_workers(scheduler)
    try:
        with counting_cases(plan, runs) as count:
            results = run_campaign(plan, runs, out, crew, count, restart)
    except (KeyboardInterrupt, WorkerLostError) as error:
        advice = "run it again without --restart" if restart else "run it again"
        print(f"sunline: {str(error) or 'interrupted'}; {advice} to resume", file=sys.stderr)
        raise typer.Exit(1 if isinstance(error, WorkerLostError) else 130) from error
    write_csv(out / CASES, plan, results)
    print_results(plan, results)
    print(f"Cases: {out / CASES}")
    if not no_report:
        # The plotting library is slow to import.
        from sunline.analyse.report.campaign_page import write_report

        write_report(out / REPORT, plan, results)
        print(f"Report: {out / REPORT}")
    raise typer.Exit(0 if all(result.passed for result in results) else 1)
