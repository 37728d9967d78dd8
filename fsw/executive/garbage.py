"""Garbage collection in the slack after a cycle, where it cannot delay a command.

A flight process starts with collection off, since nearly all that imports make is there to stay.
"""

import gc

_NEW_OBJECTS = 2000


def resume_collection() -> None:
    """The interpreter's own, for a process that may have no slack, as in lockstep."""
    gc.freeze()
    gc.enable()


def take_over_collection() -> None:
    """What exists by now lives for the whole flight, so later collections need not scan it."""
    gc.disable()
    gc.freeze()


def collect_in_slack() -> None:
    if gc.get_count()[0] > _NEW_OBJECTS:
        gc.collect()
