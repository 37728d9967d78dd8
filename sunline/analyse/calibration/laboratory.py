"""What each half of a bench's calibration cannot show.

On its bearing a platform is free, which shows the inertia, but it hardly tilts. In the hand it
turns right over, which shows the sensors' errors, but the hand's torque is unknown.
"""

import numpy as np

from sunline.analyse.calibration.motion import Motion
from sunline.analyse.calibration.raw_log import LEAST_CYCLES, RawLog
from sunline.analyse.calibration.results import Result

BY_HAND = (
    "with the motors idle, lift it off the bearing, and roll it twice round a level axis and twice "
    "back, in about 30 s. Do that about x, y and z in turn, for 6 min"
)

_NEEDS_TURNING_OVER = ("gyro scales", "magnetometer scales", "magnetometer bias")
_NEEDS_THE_BEARING = (
    "inertia",
    "tachometer scales",
    "gyro bias",
    "Coulomb friction",
    "viscous friction",
)
_NOT_DRIVEN = "No wheel was driven. The manoeuvre on the bearing shows them"
_NOT_TURNED_OVER = (
    "A bearing tilts too little to show the gyro's scales or the magnetometer's errors"
)


def as_a_bench_shows(results: list[Result], raw: RawLog, motion: Motion) -> list[Result]:
    """A record of either half is not faulted for lacking the other. One of neither is."""
    was_driven, was_turned_over = raw.driven.sum() >= LEAST_CYCLES, _was_turned_over(raw, motion)
    advice, notes = f"Record it by hand: {BY_HAND}", []
    lacking = [each.what for each in results if each.what in _NEEDS_TURNING_OVER and each.unknown]
    if was_turned_over and not was_driven:
        results = [each for each in results if each.what not in _NEEDS_THE_BEARING]
        notes.append(Result("inertia, friction and gyro bias", note=_NOT_DRIVEN))
    elif was_driven and not was_turned_over and lacking:
        notes.append(Result("still to find", note=f"{_NOT_TURNED_OVER}. {advice}"))
        advice = ""
    return [
        each._replace(advice=advice) if each.what in lacking else each for each in results
    ] + notes


def _was_turned_over(raw: RawLog, motion: Motion) -> bool:
    """Whether its up axis swung by over 90 degrees in one stretch."""
    up_axis = np.array(raw.hardware.value("platform", "up_axis", (0.0, 0.0, 1.0)))
    ups = [path.attitudes @ up_axis for path in motion.paths]
    return any((each @ each[0]).min() < 0 for each in ups)
