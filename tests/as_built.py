"""Spacecraft as built, and random single faults, drawn as a campaign draws them."""

import zlib

import numpy as np

from sunline.simulate.campaign.ranges import SingleFault
from sunline.simulate.campaign.single_faults import draw_single_fault
from sunline.simulate.scenario.as_built import ROWS, departures
from sunline.simulate.scenario.dice import Dice, ExtremeDice
from sunline.simulate.scenario.library import simulation_from
from sunline.simulate.scenario.truth import whole_truth


def _simulation(spacecraft, duration_s=1):
    return simulation_from({"spacecraft": spacecraft, "duration_s": duration_s})


def as_built(spacecraft, seed, rows="all", extreme=False):
    """A scenario's `truth`. `rows` is a name or a list, such as ["all", "bending"].

    With `extreme`, each value is at one end of its range.
    """
    dice = ExtremeDice if extreme else Dice
    return departures(
        whole_truth(_simulation(spacecraft)),
        [rows] if isinstance(rows, str) else rows,
        lambda row: dice(np.random.default_rng([seed, zlib.crc32(row.encode())])),
    )


def rows_of(spacecraft):
    """The rows that it has the parts for. Only WMAP bends."""
    truth, dice = whole_truth(_simulation(spacecraft)), Dice(np.random.default_rng(0))
    return [
        name
        for name, row in ROWS.items()
        if row(truth, dice) and (name != "bending" or spacecraft == "wmap")
    ]


def single_fault(spacecraft, seed, duration_s, **ranges):
    """A scenario's `fault`: the fault, then any processor fault whose takeover it falls in.

    `ranges` are `at_s=(first, last)`, `devices=["tara", "rwa2"]`, `boot_share`, `takeover_share`.
    """
    simulation = _simulation(spacecraft, duration_s)
    return draw_single_fault(simulation, SingleFault(**ranges), np.random.default_rng(seed))
