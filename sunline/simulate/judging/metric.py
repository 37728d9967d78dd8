"""What a metric is, and what it knows besides the truth log."""

from collections.abc import Callable
from typing import NamedTuple

from sunline.simulate.judging.truth import Array, Truth
from sunline.simulate.scenario.model import Check


class Metric(NamedTuple):
    """`compute` gives a value for each cycle, from a truth log that has the column `needs`.

    `target` is the kind that the check must give: one of TARGET_KEYS, or none. One that rests on a
    packet has a value only once in `cycles_apart`.
    """

    meaning: str
    compute: Callable[[Truth, Check], Array]
    target: str = ""
    needs: str = "time_s"
    cycles_apart: int = 1

    @property
    def needs_target(self) -> bool:
        return bool(self.target)


def needing(column: str, metrics: dict[str, Metric]) -> dict[str, Metric]:
    return {name: metric._replace(needs=column) for name, metric in metrics.items()}
