"""Which of a tachometer's readings to believe. All values are momenta, in Nms."""

# The first reading may itself be the wild one, so the speed is known once this many agree.
_CONFIRMING_READINGS = 3
_MOST_LEAPS = 5
# Garbage gives this many steady readings in a row too seldom to matter.
_STEADY_RUN = 5


class TachometerScreen:
    """Once the speed is known, a reading that leaps from it is disbelieved until it comes back.

    A wheel that is never dropped for this needs two more ways back, each by a steady run:
    - the run began within the prediction's own error, which grows by `drift` in each cycle;
    - it outlasts all that were believed, while those are fewer than `probation`.

    `unproven` is the part of the reading that was there from the first, and may be an offset.
    """

    def __init__(self, probation: int = 0) -> None:
        self.believed = False
        self.unproven = 0.0
        self._probation = probation
        self._started = False
        self._agreeing = self._believed_count = self._leaps = self._run = 0
        self._last = self._prediction_error = 0.0
        self._run_began_in_reach = self._run_began_too_fast = False

    @property
    def known(self) -> bool:
        """Whether enough readings have agreed for the next to be judged by the prediction."""
        return self._agreeing >= _CONFIRMING_READINGS

    def take(
        self, reading: float | None, predicted: float, gate: float, most: float, drift: float = 0.0
    ) -> None:
        """`reading` is None in a cycle with no answer. No wheel holds `most`."""
        if reading is None:
            self.believed = False
            self._agreeing = self._leaps = self._run = 0
            return
        known, miss = self._agreeing >= _CONFIRMING_READINGS, abs(reading - predicted)
        if known and not self._leaps and miss < gate and abs(reading) < most:
            self.believed = True
        else:
            self._prediction_error += drift
            self.believed = self._judge(reading, miss, gate, most)
        self._last = reading
        if self.believed:
            self._believed_count += 1
            self._run, self._prediction_error = 0, 0.0
            if not self._started or abs(reading) < abs(self.unproven):
                self.unproven = reading
            self._started = known

    def _judge(self, reading: float, miss: float, gate: float, most: float) -> bool:
        steady, error = abs(reading - self._last) < gate, self._prediction_error
        if not (steady and self._run):
            self._run = 0
            self._run_began_in_reach = error > 0 and miss < gate + error
            self._run_began_too_fast = abs(reading) >= most
        self._run += 1
        on_probation = self._believed_count < self._probation
        possible = abs(reading) < most and not (on_probation and self._run_began_too_fast)
        if not self.known:
            agrees = possible and (steady or not self._agreeing)
            self._agreeing = self._agreeing + 1 if agrees else 1
            return agrees
        if possible and miss < gate:
            # Garbage comes near the truth by chance, so a run of leaps takes a run to make good.
            self._leaps = max(self._leaps - 1, 0)
            return self._leaps <= 1
        outlasts = on_probation and self._run > self._believed_count
        if possible and self._run >= _STEADY_RUN and (self._run_began_in_reach or outlasts):
            self._leaps = 0
            return True
        self._leaps = min(self._leaps + 1, _MOST_LEAPS)
        return False
