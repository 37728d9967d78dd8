"""Fly a bench over a link, and write what happened."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from fsw.executive.pacer import Pacer
from hal.interface import HalError
from sunline.fly.assembly import Attachment
from sunline.fly.logs import RecordingAttachment
from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.links import Link, fly_direct
from sunline.simulate.runs.outcome import Outcome
from sunline.simulate.runs.outputs import SUMMARY, log_bench, prepare_folder

INTERRUPTED = "interrupted"


def fly(
    bench: Bench,
    link: Link = fly_direct,
    out: Path | None = None,
    speed: float | None = None,
    parts: Sequence[Attachment] = (),
) -> Outcome:
    """`speed` is a multiple of real time. A run that is cut short is still judged and written."""
    if speed:
        bench.on_cycle.append(Pacer(bench.period_s / speed).wait)
    if out:
        prepare_folder(out)
        parts = [*parts, RecordingAttachment(out)]
    with ExitStack() as stack:
        logs = log_bench(bench, out, stack) if out else []
        interruption = ""
        try:
            link(bench, parts)
        except HalError as error:
            interruption = str(error)
        except KeyboardInterrupt:
            interruption = INTERRUPTED
        outcome = bench.outcome(interruption)
    if any(log.dropped for log in logs):
        outcome = replace(
            outcome,
            problems=[*outcome.problems, f"logs in {out} are incomplete; is the disk full?"],
        )
    if out:
        outcome.write(out / SUMMARY)
    return outcome
