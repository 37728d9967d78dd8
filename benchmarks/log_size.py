"""PRF-6: the size of the logs."""

import tempfile
from pathlib import Path

from benchmarks.figures import Figure
from benchmarks.flights import require_success
from sunline.fly.logs import INPUTS, TELEMETRY
from sunline.simulate.runs.bench import Bench
from sunline.simulate.runs.runner import fly
from sunline.simulate.scenario.library import load_simulation

MAX_BYTES = 500

METHOD = """\
The `cubesat` scenario flies at 10 Hz with its shipped telemetry periods. Each figure is a file's
whole size over the number of cycles, so the recording's includes its starting tables."""


def measure() -> list[Figure]:
    bench = Bench(load_simulation("cubesat"))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        require_success(fly(bench, out=folder).failures)
        telemetry, recording = (
            (folder / log).stat().st_size / bench.ticks for log in (TELEMETRY, INPUTS)
        )
    both = telemetry + recording
    return [
        Figure("PRF-6", "Telemetry", telemetry, "bytes a cycle"),
        Figure("PRF-6", "The recording", recording, "bytes a cycle"),
        Figure("PRF-6", "Both logs at 10 Hz", both, "bytes a cycle", MAX_BYTES, headline=True),
    ]
