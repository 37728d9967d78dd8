"""What one check found, as a run's summary and a campaign's journal hold it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Verdict:
    """`measured` is the value nearest to breaking a limit, or None if there was nothing to measure.

    `lowest` and `highest` are the extremes of a peak check. `margin` is negative past a limit.
    """

    requirement: str
    title: str
    metric: str
    statistic: str
    from_s: float
    until_s: float
    min: float | None
    max: float | None
    within: float | None
    quaternion: tuple[float, ...] | None
    euler_313_deg: tuple[float, ...] | None
    passed: bool
    measured: float | None
    margin: float | None = None
    lowest: float | None = None
    highest: float | None = None
    note: str = ""
    advisory: bool = False
    where: str = ""
    ra_deg: float | None = None
    dec_deg: float | None = None
    latitude_deg: float | None = None
    longitude_deg: float | None = None

    @property
    def fails_run(self) -> bool:
        return not (self.passed or self.advisory)

    @property
    def limit_text(self) -> str:
        low, high = ("" if end is None else figure(end, 6) for end in (self.min, self.max))
        if low and high:
            return low if self.min == self.max else f"{low} to {high}"
        return f"at least {low}" if low else f"at most {high}"

    @property
    def measured_text(self) -> str:
        if self.measured is None:
            return self.note
        if self.lowest is None or self.highest is None or self.min is None or self.max is None:
            return figure(self.measured, 4)
        return f"{figure(self.lowest, 5)} to {figure(self.highest, 5)}"


def figure(value: float, digits: int) -> str:
    """To so many significant digits, or more if the whole number has more."""
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value:.{digits}g}"
