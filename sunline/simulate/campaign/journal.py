"""The results so far, a line of JSON for each case, so that an interrupted campaign can go on."""

import dataclasses
import json
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any, BinaryIO

from hal import host
from sunline.describe.errors import InputError
from sunline.describe.text import parse_json
from sunline.simulate.campaign.cases import Campaign, CaseResult
from sunline.simulate.campaign.workers import Workers
from sunline.simulate.judging.verdict import Verdict

FORMAT_VERSION = 1
MAX_RUNS = 20_000
JOURNAL, CASES, REPORT = "cases.jsonl", "cases.csv", "campaign.html"


class ChangedCampaignError(InputError):
    """The folder holds the results of something else."""


def run_campaign(
    campaign: Campaign,
    runs: int,
    folder: Path,
    workers: Workers,
    on_result: Callable[[CaseResult], None] = lambda result: None,
    restart: bool = False,
) -> list[CaseResult]:
    """Cases 1 to `runs`, in order. `on_result` hears first of those that the folder holds."""
    if not campaign.ranges.check:
        raise InputError(f"{campaign.simulation.source}: has no [[check]] to judge its cases by")
    # Bad input is refused before anything in the folder is touched.
    campaign.bench(1)
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / JOURNAL).open("a+b") as file:
        try:
            host.lock(file.fileno())
        except BlockingIOError as error:
            raise InputError(f"{folder}: another campaign is running there") from error
        if restart:
            file.truncate(0)
        results = {each.number: each for each in _resume(file, campaign) if each.number <= runs}
        for name in (CASES, REPORT):
            (folder / name).unlink(missing_ok=True)
        for result in results.values():
            on_result(result)
        if wanted := [number for number in range(1, runs + 1) if number not in results]:
            with closing(workers(campaign, wanted)) as flown:
                for result in flown:
                    checks = list(map(dataclasses.asdict, result.checks))
                    _append(file, result._asdict() | {"checks": checks})
                    results[result.number] = result
                    on_result(result)
    return [results[number] for number in sorted(results)]


def read_journal(file: BinaryIO) -> tuple[str, list[CaseResult]]:
    """The campaign's fingerprint, and its results."""
    try:
        header = _parse(file.readline())
        if header["format"] != FORMAT_VERSION:
            raise ValueError(f"it has format {header['format']}, not {FORMAT_VERSION}")
        return header["fingerprint"], [
            CaseResult(**row | {"checks": [Verdict(**check) for check in row["checks"]]})
            for row in map(_parse, file)
        ]
    except (ValueError, KeyError, TypeError, InputError) as error:
        raise InputError(f"{file.name}: cannot be read ({error}); --restart discards it") from error


def _parse(line: bytes) -> Any:
    return parse_json(line.decode(), "a row")


def _resume(file: BinaryIO, campaign: Campaign) -> list[CaseResult]:
    file.seek(0)
    # A last line that was cut short is flown again.
    whole = sum(len(line) for line in file if line.endswith(b"\n"))
    file.truncate(whole)
    if not whole:
        _append(file, {"format": FORMAT_VERSION, "fingerprint": campaign.fingerprint})
    file.seek(0)
    fingerprint, results = read_journal(file)
    if fingerprint == campaign.fingerprint:
        return results
    if results:
        raise ChangedCampaignError(
            f"{file.name}: its {len(results)} cases were flown with another scenario, seed, "
            "spacecraft or release; give another --out, or --restart to discard them"
        )
    file.truncate(0)
    return _resume(file, campaign)


def _append(file: BinaryIO, row: object) -> None:
    file.write(json.dumps(row).encode() + b"\n")
    file.flush()
