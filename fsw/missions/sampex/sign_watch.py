"""Finds a stuck DSS sign bit while the Sun error is still too small for the vote to see.

Normal control holds the Sun on the boresight, where a sound sign bit keeps changing. One that
has stopped, while the reading's mirror image fits the models better than the reading, is stuck.
A magnetometer's bias can favour the mirror image of a small reading, so only larger ones count.
"""

from fsw.environment.surroundings import Surroundings
from fsw.maths.units import DEGREE
from fsw.maths.vectors import Vector
from fsw.missions.sampex.sun_vote import VoteTable


class SignWatch:
    """For one of the DSS's two axes: 0 for x, or 2 for z."""

    def __init__(self, axis: int) -> None:
        self._axis = axis
        self._positive = False
        self._unchanged_s = self._evidence_s = 0.0

    def forget(self) -> None:
        self._unchanged_s = self._evidence_s = 0.0

    def evidence_s(self, table: VoteTable) -> float:
        """The net time for which the mirror image has fitted better, once the bit seems stuck."""
        return self._evidence_s if self._unchanged_s > table.sign_patience_s else 0.0

    def update(
        self,
        table: VoteTable,
        dss: Vector,
        field_body: Vector,
        surroundings: Surroundings,
        step_s: float,
    ) -> None:
        x, y, z = dss
        reading, mirrored = (z, (x, y, -z)) if self._axis else (x, (-x, y, z))
        if (reading > 0) != self._positive:
            self._positive = not self._positive
            self.forget()
        self._unchanged_s += step_s
        margin, least = table.sign_margin_deg * DEGREE, table.sign_least_deg * DEGREE
        if abs(reading) > least:
            misfit = surroundings.angle_misfit(dss, field_body)
            mirrored_misfit = surroundings.angle_misfit(mirrored, field_body)
            if abs(misfit - mirrored_misfit) > margin and max(misfit, mirrored_misfit) > least:
                self._evidence_s += step_s if mirrored_misfit < misfit else -step_s
                self._evidence_s = max(self._evidence_s, 0.0)
