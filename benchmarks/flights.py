"""The flight that the benchmarks share."""

import sys

from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import mission_from

SUNLINE = (sys.executable, "-m", "sunline")
_SCANNING_FROM_S = 1020


def scan_bench(duration_s: int) -> Bench:
    """WMAP with its shipped tables. The check keeps a broken scan from passing for a fast one."""
    values = {
        "spacecraft": "wmap",
        "duration_s": duration_s,
        "initial": {"momentum_nms": [0.5, -0.5, 0.5]},
        "command": [
            {"at_s": 100, "name": "set_mode", "args": {"mode": "inertial"}},
            {"at_s": 120, "name": "set_mode", "args": {"mode": "observing"}},
        ],
        "check": [
            {"metric": "sun_angle_deg", "from_s": _SCANNING_FROM_S, "min": 22.45, "max": 22.55}
        ],
    }
    return Bench(mission_from(values))


def require_success(failures: list[str]) -> None:
    if failures:
        raise RuntimeError(f"the benchmark's flight failed: {failures[0]}")
