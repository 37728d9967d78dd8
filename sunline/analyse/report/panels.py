"""How a report's plots are declared. `selection.py` lists them.

A line with no value is left out, and so is a panel with no line: a panel that needs a column of
the truth, or a packet that was never sent, needs no guard of its own.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from fsw.services.status import Attitude
from sunline.analyse.telemetry.log import Batch
from sunline.analyse.telemetry.rows import Rows
from sunline.simulate.judging.truth import Array, Truth
from tlm_cmd.declarations import Telemetry

XYZ = ("x", "y", "z")


@dataclass(frozen=True)
class FromTruth:
    """It has a value only in a run whose truth has the column `needs`."""

    compute: Callable[[Truth], Array]
    needs: str = "time_s"


@dataclass(frozen=True)
class FromMetric:
    """A check's metric, or a column of the truth. Its checks' limits are drawn with it."""

    name: str


@dataclass(frozen=True)
class FromPacket:
    """A `stand_in` is drawn only for a run that has no truth."""

    packet: type[Telemetry]
    compute: Callable[[Rows], Array]
    stand_in: bool = False

    def rows_in(self, batch: Batch) -> Rows | None:
        """A mission may have a packet of its own under a common one's name."""
        rows = batch.get(self.packet.packet_name)
        return rows if rows and rows.kind is self.packet else None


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
    A panel with `parts` is only for a spacecraft that has them all.
    """

    title: str
    unit: str
    lines: Sequence[Line]
    caption: str = ""
    limits: Sequence[str] = ()
    close_up: bool = False
    modes: Sequence[str] = ()
    shown_if: Source | None = None
    parts: Sequence[str] = ()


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
    parts: Sequence[str] = ()


def on_board(compute: Callable[[Rows], Array], modes: tuple[str, ...] = ()) -> Line:
    """A stand-in for the truth, from the attitude packet."""
    return Line("on board", FromPacket(Attitude, compute, stand_in=True), modes=modes)
