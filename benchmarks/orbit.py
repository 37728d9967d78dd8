"""What an orbit of `leo_6u` costs, which sets the size of a low-orbit campaign."""

from benchmarks.figures import Figure
from benchmarks.flights import nadir_bench
from benchmarks.race import seconds_apart

ORBIT_S = 5683

METHOD = f"""\
`leo_6u` flies one orbit of {ORBIT_S:,} s at its own 5 Hz, pointing at nadir from the third minute.
Each figure is one flight's wall time, without set-up. A campaign's case writes no logs, and of
the periodic packets it builds only `attitude`, which the checks read."""


def measure() -> list[Figure]:
    def figure(how: str, compiled: bool, logs: bool) -> Figure:
        time_s = seconds_apart(nadir_bench, ORBIT_S, compiled, logs)
        return Figure("PRF-5", f"An orbit of `leo_6u`, {how}", time_s, "s", headline=not logs)

    return [
        figure("compiled, with logs", compiled=True, logs=True),
        figure("compiled, as a campaign's case", compiled=True, logs=False),
        figure("plain, as a campaign's case", compiled=False, logs=False),
    ]
