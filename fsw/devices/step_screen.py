"""Keeps wild samples out of a smoothly changing vector. It needs no model and no attitude."""

from fsw.maths.vectors import ZERO, Vector, add_scaled, distance, norm, subtract

# How long a prediction may stand in for a reading.
BRIDGE_CYCLES = 8
# The smooth run of readings that is believed with no prediction.
_RUN_AT_START, _RUN_AFTERWARDS = 2, 6
# The gate in medians of the second difference, which is 9 sigma of white noise on three axes.
_GATE_MEDIANS = 2.5
# The gate follows that median by growing or shrinking by this factor in each cycle.
_MEDIAN_STEP = 1.05
# The first gate, as a multiple of the least: wide, until the noise is known.
_FIRST_GATE = 3.0
# The slope takes up this share of each miss.
_SLOPE_GAIN = 0.15
# A prediction may miss by this share of its own travel.
_SLOPE_TOLERANCE = 0.5


class StepScreen:
    """A reading is believed if it continues the believed ones, or ends a smooth run of its own.

    So a spike is never believed, nor is noise that fills the range. A lasting step is, after
    `BRIDGE_CYCLES`. `fresh` says that `value` is this cycle's reading, and believed. Otherwise
    `value` is a short extrapolation, an unchecked reading from the first cycles, or None.
    """

    def __init__(self) -> None:
        self.value: Vector | None = None
        self.fresh = False
        self._believed: Vector | None = None
        self._slope = self._last_miss = ZERO
        self._age = 0
        self._last: Vector | None = None
        self._last_step: Vector | None = None
        self._run = 0
        self._gate = 0.0

    def update(self, reading: Vector | None, least_gate: float, most_gate: float) -> None:
        """The gate follows the sensor's noise, between these bounds."""
        self._gate = min(max(self._gate or _FIRST_GATE * least_gate, least_gate), most_gate)
        self._age += 1
        self._follow(reading)
        believed, age = self._believed, self._age
        self.fresh = False
        if believed is not None and age <= BRIDGE_CYCLES:
            self.value = add_scaled(believed, self._slope, age)
            if reading is not None and self._continue(reading, subtract(reading, self.value)):
                return
        else:
            self.value = reading if believed is None and age <= _RUN_AT_START + 1 else None
        starting = believed is None and age <= BRIDGE_CYCLES
        if reading is not None and self._run >= (_RUN_AT_START if starting else _RUN_AFTERWARDS):
            self._believe(reading, self._last_step or ZERO)

    def _continue(self, reading: Vector, miss: Vector) -> bool:
        """Believe the reading, if it is near enough to the prediction."""
        age, slope, last_miss = self._age, self._slope, self._last_miss
        smooth = age == 1 and self._run >= _RUN_AFTERWARDS
        if smooth or norm(miss) <= self._gate + _SLOPE_TOLERANCE * age * norm(slope):
            self._believe(reading, add_scaled(slope, miss, _SLOPE_GAIN / age))
            self._last_miss = miss if age == 1 else ZERO
        elif norm(add_scaled(miss, last_miss, 1 + age * _SLOPE_GAIN)) <= self._gate:
            # It fits the prediction without the last reading, a spike that just passed the gate.
            self._believe(reading, add_scaled(slope, last_miss, -_SLOPE_GAIN))
        return self.fresh

    def _believe(self, reading: Vector, slope: Vector) -> None:
        self.value = self._believed = reading
        self.fresh, self._slope, self._age, self._last_miss = True, slope, 0, ZERO

    def _follow(self, reading: Vector | None) -> None:
        """Count the run of readings, believed or not, whose second difference is in the gate."""
        last, last_step = self._last, self._last_step
        step = None if reading is None or last is None else subtract(reading, last)
        self._last, self._last_step = reading, step
        if step is None or last_step is None:
            self._run = 0
            return
        bend = distance(step, last_step)
        self._run = self._run + 1 if bend <= self._gate else 0
        self._gate *= _MEDIAN_STEP if _GATE_MEDIANS * bend > self._gate else 1 / _MEDIAN_STEP
