"""A campaign's progress and results in the terminal."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.text import Text

from sunline.cli.display import console, print_table
from sunline.simulate.campaign.cases import Campaign, CaseResult
from sunline.simulate.campaign.summary import HEADINGS, failures, summarise

_PIPE_LINES = 10
_BAR_STEPS = 100
_REDRAW_S = 0.25
_FAILURES_SHOWN = 5


@contextmanager
def counting_cases(campaign: Campaign, runs: int) -> Iterator[Callable[[CaseResult], None]]:
    """A bar on a terminal, and a line at each tenth anywhere else."""
    screen = console(stderr=True)
    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    # A thread to redraw it would keep the workers from being forked.
    with Progress(
        *columns, console=screen, auto_refresh=False, transient=True, disable=not screen.is_terminal
    ) as bar:
        task, flown, failed, drawn_s = bar.add_task(campaign.name, total=runs), 0, 0, 0.0

        def count(result: CaseResult) -> None:
            nonlocal flown, failed, drawn_s
            flown, failed = flown + 1, failed + (not result.passed)
            bar.update(task, completed=flown, description=f"{campaign.name}: {failed} failed")
            if flown * _BAR_STEPS % runs < _BAR_STEPS or time.monotonic() > drawn_s + _REDRAW_S:
                bar.refresh()
                drawn_s = time.monotonic()
            if not screen.is_terminal and flown * _PIPE_LINES % runs < _PIPE_LINES:
                screen.print(f"{campaign.name}: {flown} of {runs} flown, {failed} failed")

        yield count


def print_results(campaign: Campaign, results: Sequence[CaseResult]) -> None:
    screen = console()
    rows = [
        [Text(cell, "" if check.passed else "bold red") for cell in check.cells()]
        for check in summarise(results)
    ]
    print_table(HEADINGS, rows, wraps="Check")
    failed = [result for result in results if not result.passed]
    for result in failed[:_FAILURES_SHOWN]:
        screen.print(Text.assemble(("FAIL ", "bold red"), failures(result)[0]), soft_wrap=True)
        screen.print(f"     {campaign.command(result.number)}", soft_wrap=True)
    verdict = Text("FAILED", "bold red") if failed else Text("passed", "green")
    count = f": {len(results) - len(failed)} of {len(results)} cases pass"
    screen.print(Text.assemble(f"{campaign.name} ", verdict, count))
