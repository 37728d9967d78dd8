"""What a benchmark reports. Each module has `measure() -> list[Figure]`, and a METHOD text."""

from typing import NamedTuple


class Figure(NamedTuple):
    """One with no limit is there to explain the others. A `headline` also opens the page."""

    requirement: str
    what: str
    value: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None
    headline: bool = False

    @property
    def passed(self) -> bool:
        return (self.at_most is None or self.value <= self.at_most) and (
            self.at_least is None or self.value >= self.at_least
        )

    def cells(self) -> tuple[str, str, str, str, str]:
        ends = (("at least", self.at_least), ("at most", self.at_most))
        target = ", ".join(f"{word} {end:g}" for word, end in ends if end is not None)
        number = f"{self.value:,.0f}" if abs(self.value) >= 100 else f"{self.value:.3g}"
        verdict = "" if not target else "pass" if self.passed else "FAIL"
        return self.requirement, self.what, f"{number} {self.unit}".strip(), target, verdict


class UnavailableError(Exception):
    """This machine cannot run the benchmark. The text says what it lacks."""
