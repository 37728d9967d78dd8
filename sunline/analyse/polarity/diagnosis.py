"""The fewest mistakes that clear the contradictions, and those that the data cannot rule out."""

from collections.abc import Sequence
from typing import NamedTuple

from sunline.analyse.hardware import Hardware
from sunline.analyse.polarity.evidence import Evidence
from sunline.analyse.polarity.readings import Readings
from sunline.analyse.polarity.stages import Recorded
from sunline.analyse.polarity.wiring import Mistake, Wiring, mistakes_in, wiring_of

# One pair of devices that move clearly and oppositely, in one stage, costs 2.4.
DECISIVE = 1.5

_MOST_MISTAKES = 6


class Diagnosis(NamedTuple):
    """`wiring` has the `named` mistakes in it. One of `ambiguous` is there too, if there are any.

    `response` is the body's turn under the wheels' pulses, over what the tables predict.
    """

    named: list[Mistake]
    ambiguous: list[Mistake]
    undecided: list[Mistake]
    ruled_out: int
    unexplained: bool
    silent: list[str]
    wiring: Wiring
    response: float | None

    @property
    def is_sound(self) -> bool:
        wrong = self.named or self.ambiguous or self.unexplained or self.silent
        return not wrong and self.ruled_out > 0


def diagnose(hardware: Hardware, recorded: Sequence[Recorded]) -> Diagnosis:
    readings = Readings(hardware, recorded)
    evidence, wiring = Evidence(hardware, readings), wiring_of(hardware)
    named: list[Mistake] = []
    ambiguous: list[Mistake] = []
    while True:
        cost = evidence.cost(wiring)
        costs = {
            each: evidence.cost(each.made_in(wiring)) for each in mistakes_in(hardware, wiring)
        }
        ranked = sorted(costs, key=costs.__getitem__)
        if not ranked or cost - costs[ranked[0]] < DECISIVE or len(named) == _MOST_MISTAKES:
            break
        rivals = _rivals(evidence, wiring, costs, ranked[0])
        if rivals:
            ambiguous, cost = [ranked[0], *rivals], costs[ranked[0]]
            break
        named.append(ranked[0])
        wiring = ranked[0].made_in(wiring)
    unexplained = cost >= 2 * DECISIVE
    if unexplained:
        # A mistake that leaves contradictions may only be the nearest thing to the real one.
        ambiguous, named, wiring = [*named, *ambiguous], [], wiring_of(hardware)
    undecided = (
        []
        if ambiguous or unexplained
        else [each for each in costs if costs[each] - cost < DECISIVE]
    )
    return Diagnosis(
        named,
        ambiguous,
        undecided,
        len(costs) - len(undecided),
        unexplained,
        readings.silent,
        wiring,
        evidence.wheel_response(wiring),
    )


def _rivals(
    evidence: Evidence, wiring: Wiring, costs: dict[Mistake, float], best: Mistake
) -> list[Mistake]:
    """Those that do as well as the best. One that still helps after it is a second mistake."""
    mended = best.made_in(wiring)
    return [
        each
        for each, cost in costs.items()
        if each != best
        and cost - costs[best] < DECISIVE
        and costs[best] - evidence.cost(each.made_in(mended)) < DECISIVE
    ]
