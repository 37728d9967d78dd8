"""The flights that are timed. Each has a check, so that a broken one cannot pass for a fast one."""

import sys

from sunline.simulate.runs.bench import Bench
from sunline.simulate.scenario.library import simulation_from

SUNLINE = (sys.executable, "-m", "sunline")
_SCANNING_FROM_S = 1020


def scan_bench(duration_s: int) -> Bench:
    """WMAP with its shipped tables."""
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
    return Bench(simulation_from(values))


def hold_bench(duration_s: int) -> Bench:
    """`cubesat` holds the attitude that it starts in."""
    values = {
        "spacecraft": "cubesat",
        "duration_s": duration_s,
        "initial": {"euler_313_deg": [0, 0, 0]},
        "command": [{"at_s": 10, "name": "set_mode", "args": {"mode": "inertial"}}],
        "check": [
            {"metric": "mode", "from_s": 11, "equals": "inertial"},
            {"metric": "rate_deg_s", "from_s": 60, "max": 0.05},
        ],
    }
    return Bench(simulation_from(values))


def nadir_bench(duration_s: int) -> Bench:
    """`leo_6u` finds the Sun, and then points at the Earth."""
    values = {
        "spacecraft": "leo_6u",
        "duration_s": duration_s,
        "epoch": "2027-03-01T00:00:00Z",
        "orbit": {"perigee_km": 500, "apogee_km": 510, "inclination_deg": 97.4},
        "command": [{"at_s": 120, "name": "set_mode", "args": {"mode": "nadir"}}],
        "check": [
            {"metric": "mode", "from_s": 121, "equals": "nadir"},
            {"metric": "nadir_error_deg", "from_s": 400, "statistic": "mean", "max": 5},
        ],
    }
    return Bench(simulation_from(values))


def require_success(failures: list[str]) -> None:
    if failures:
        raise RuntimeError(f"the benchmark's flight failed: {failures[0]}")
