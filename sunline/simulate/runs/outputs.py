"""The files that a run writes, streamed as it goes."""

import re
from contextlib import ExitStack
from pathlib import Path

from pydantic_core import to_json

from fsw.executive.log_file import LogFile
from sunline.describe.errors import InputError
from sunline.fly.logs import INPUTS, TELEMETRY
from sunline.simulate.judging.truth import Truth
from sunline.simulate.runs.bench import Bench

TRUTH = "truth.csv"
SUMMARY = "summary.json"
REPORT = "report.html"


def prepare_folder(folder: Path) -> None:
    """Earlier outputs go, so that none can pass for this run's. Other files are left alone."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in (TRUTH, SUMMARY, REPORT, TELEMETRY, INPUTS):
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from error


def log_bench(bench: Bench, folder: Path, stack: ExitStack) -> list[LogFile]:
    truth_log, telemetry_log = logs = [
        LogFile(folder / name, lockstep=True) for name in (TRUTH, TELEMETRY)
    ]
    for log in logs:
        stack.callback(log.close)
    time, *rest = bench.columns
    truth_log.write(",".join([time, "mode", *rest]).encode() + b"\n")
    bench.on_truth.append(lambda truth: truth_log.write(_csv_rows(truth)))
    bench.on_downlink.append(telemetry_log.write)
    return logs


def _csv_rows(truth: Truth) -> bytes:
    # pydantic's encoder writes floats exactly, and a whole chunk of them in one call.
    numbers = to_json(truth.values[:, 1:].tolist(), inf_nan_mode="constants")[2:-2].split(b"],[")
    modes = truth.modes.tolist()
    names = {mode: re.sub(r"\W", "_", mode).encode() for mode in set(modes)}
    rows = zip(truth["time_s"].tolist(), modes, numbers, strict=True)
    return b"".join([b"%.12g,%s,%s\n" % (time_s, names[mode], row) for time_s, mode, row in rows])
