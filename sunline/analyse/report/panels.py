"""What a report plots. Each family lists its panels as `PANELS`, in the module of its name.

A line with no value is left out, and so is a panel with no line: a panel that needs the truth,
or a packet that was never sent, needs no guard of its own.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from sunline.analyse.telemetry.rows import Rows
from sunline.simulate.judging.truth import Array, Truth
from tlm_cmd.declarations import Telemetry

XYZ = ("x", "y", "z")


@dataclass(frozen=True)
class FromTruth:
    compute: Callable[[Truth], Array]


@dataclass(frozen=True)
class FromMetric:
    """One of the family's check metrics, on the truth. Its checks' limits are drawn with it."""

    name: str


@dataclass(frozen=True)
class FromPacket:
    """A `stand_in` is drawn only for a run that has no truth."""

    packet: type[Telemetry]
    compute: Callable[[Rows], Array]
    stand_in: bool = False


Source = FromTruth | FromMetric | FromPacket


@dataclass(frozen=True)
class Line:
    """The source gives a value for each row, or a column for each of several lines.

    Several lines take a label each, or one such as "wheel {}" that numbers them. A `bound` is
    drawn on both sides of zero. With `modes`, only time in those, or under a check, is drawn.
    """

    label: str | Sequence[str]
    source: Source
    style: Literal["solid", "dashed", "dots", "steps", "bound"] = "solid"
    modes: Sequence[str] = ()


@dataclass(frozen=True)
class Panel:
    """Lines against time.

    `limits` names further metrics whose checks belong here. A `close_up` opens scaled to the
    checked or settled part of the run. With `modes`, the panel appears only if one was flown;
    with `shown_if`, only if that is ever above zero. The first to show a check always appears.
    """

    title: str
    unit: str
    lines: Sequence[Line]
    caption: str = ""
    limits: Sequence[str] = ()
    close_up: bool = False
    modes: Sequence[str] = ()
    shown_if: Source | None = None


@dataclass(frozen=True)
class Map:
    """Paths of directions, on an equal-area map about +z. Each line gives rows of (x, y, z).

    With `coverage`, the legend says how much of the sphere each path crossed.
    """

    title: str
    lines: Sequence[Line]
    caption: str = ""
    axes: tuple[str, str] = ("+x", "+y")
    coverage: bool = False
    modes: Sequence[str] = ()
