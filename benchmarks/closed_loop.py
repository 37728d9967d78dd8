"""PRF-1: a whole scan against Basilisk's, each with the steps that it would be flown at."""

from benchmarks.figures import Figure
from benchmarks.flights import scan_bench
from benchmarks.race import ROUNDS, race

DURATION_S = 3600

METHOD = f"""\
The steps are not equal: Basilisk's dynamics take ten for each of Sunline's. Sunline flies
{DURATION_S} s of WMAP over the `direct` link, with every sensor model, the filter, FDC, telemetry
and all three logs on disk. Basilisk flies the same scan with its own modules: a tracker, an IMU, an
unscented filter, guidance, control and recorders. The two take turns {ROUNDS} times in one run.
Speeds and ratios are medians over the rounds, of wall time without set-up. On a shared machine a
ratio moves by a tenth or so from run to run."""


def measure() -> list[Figure]:
    speeds, unit = race(scan_bench, DURATION_S, their_flight_step_s=1.0), "x real time"
    ratio = "WMAP at 1 s over Basilisk with dynamics at 0.1 s"
    return [
        Figure("PRF-1", "Basilisk: flight code 1 s, dynamics 0.1 s", speeds.basilisk, unit),
        Figure("PRF-1", "Compiled: flight code 1 s, dynamics up to 1 s", speeds.compiled, unit),
        Figure("PRF-1", "Plain Python, at the same steps", speeds.plain, unit, at_least=1500),
        Figure("PRF-1", f"{ratio}, compiled", speeds.compiled_ratio, "", at_least=1, headline=True),
        Figure("PRF-1", f"{ratio}, plain", speeds.plain_ratio, "", headline=True),
    ]
