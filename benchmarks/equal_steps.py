"""PRF-5: against Basilisk, with flight code and dynamics both at 0.1 s."""

from benchmarks.figures import Figure
from benchmarks.flights import hold_bench
from benchmarks.race import ROUNDS, race

DURATION_S = 500

METHOD = f"""\
`cubesat` holds an attitude for {DURATION_S} s, with all three logs on disk. Basilisk flies the loop
of PRF-1 with all of its modules at 0.1 s. The steps are equal, and the work in a step is not:
Sunline's also has coarse Sun sensors, wheel friction, the screening of every sample, FDC, packets
and the files. The two take turns {ROUNDS} times in one run, and figures are medians. The profile is
flat. Most of the compiled cycle's time goes in the Python runtime, on the floats, tuples and dicts
that pass between tasks."""


def measure() -> list[Figure]:
    speeds, unit = race(hold_bench, DURATION_S, their_flight_step_s=0.1), "x real time"
    ratio = "`cubesat` over Basilisk, all at 0.1 s"
    return [
        Figure("PRF-5", "Basilisk: flight code 0.1 s, dynamics 0.1 s", speeds.basilisk, unit),
        Figure("PRF-5", "Compiled: flight code 0.1 s, dynamics 0.1 s", speeds.compiled, unit),
        Figure("PRF-5", "Plain Python, at the same steps", speeds.plain, unit),
        Figure(
            "PRF-5", f"{ratio}, compiled", speeds.compiled_ratio, "", at_least=0.7, headline=True
        ),
        Figure("PRF-5", f"{ratio}, plain", speeds.plain_ratio, "", at_least=0.25, headline=True),
    ]
