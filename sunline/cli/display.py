"""Progress and verdicts in the terminal."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Column, Table
from rich.text import Text

from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.outcome import Outcome

# Wide enough for an event's whole message. Tables take what they need.
_PIPE_WIDTH = 240
_PROGRESS_STEPS = 200
_LEAST_WRAPPED_WIDTH = 12


def console(stderr: bool = False) -> Console:
    """Markup is off, so that users' text stays text."""
    screen = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not screen.is_terminal:
        screen.width = _PIPE_WIDTH
    return screen


def print_table(headings: Sequence[str], rows: Sequence[Sequence[Text]], wraps: str) -> None:
    """Nothing is ever cut. On a narrow terminal the column `wraps` gives way first."""
    screen = console()
    columns = [Column(name, overflow="fold") for name in headings]
    table = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False)
    for row in rows:
        table.add_row(*row)
    needed = screen.measure(table, options=screen.options.update_width(sys.maxsize)).maximum
    if not screen.is_terminal:
        screen.width = needed
    elif needed > screen.width:
        at = headings.index(wraps)
        widest = max((row[at].cell_len for row in rows), default=0)
        columns[at].max_width = max(widest - (needed - screen.width), _LEAST_WRAPPED_WIDTH)
    screen.print(table)


@contextmanager
def showing_progress(bench: Bench) -> Iterator[None]:
    """A bar on a terminal, and a line for each change of mode anywhere."""
    screen = console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    with Progress(
        *columns, console=screen, transient=True, disable=not screen.is_terminal
    ) as progress:
        task, shown = progress.add_task("starting", total=bench.ticks), ""
        stride = max(bench.ticks // _PROGRESS_STEPS, 1)

        def update() -> None:
            nonlocal shown
            tick, mode = bench.simulator.tick, bench.station.mode
            if mode != shown:
                shown = mode
                screen.print(f"{max(tick - 1, 0) * bench.period_s:9g} s  {mode}")
            if tick % stride == 0:
                progress.update(task, completed=tick, description=f"{tick * bench.period_s:9g} s")

        bench.on_cycle.append(update)
        yield


def print_outcome(outcome: Outcome) -> None:
    screen = console()
    first = 0 if any(check.requirement for check in outcome.checks) else 1
    rows = []
    for check in outcome.checks:
        mark = Text("pass", "green") if check.passed else Text("FAIL", "bold red")
        cells = (check.requirement, check.title, check.measured_text, check.limit_text)
        rows.append([mark, *map(Text, cells[first:])])
    if rows:
        print_table(["", *("Id", "Check", "Measured", "Limit")[first:]], rows, wraps="Check")
    for problem in outcome.problems:
        screen.print(Text.assemble(("FAIL ", "bold red"), problem), soft_wrap=True)
    passed = sum(check.passed for check in outcome.checks)
    verdict = Text("passed", "green") if outcome.passed else Text("FAILED", "bold red")
    screen.print(
        Text.assemble(
            f"{outcome.scenario} ", verdict, f": {passed} of {len(outcome.checks)} checks hold"
        )
    )
