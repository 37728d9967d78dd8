"""The momentum budget: what changed the system momentum, and how full the wheels became.

Over a cycle, |H1| - |H0| = (H1 - H0) . (H0 + H1) / (|H0| + |H1|), exactly. So each source's
impulse, taken along that vector, is its share of the change, and the shares add up.
"""

from xml.etree.ElementTree import Element

import numpy as np

from fsw.devices.wheels.part import WheelStatus
from fsw.services.status import Attitude
from sunline.analyse.report.hardware import Hardware
from sunline.analyse.report.page import element, hint, row, table
from sunline.analyse.report.panels import XYZ, FromMetric, FromPacket, FromTruth, Line, Panel
from sunline.analyse.telemetry.log import Batch
from sunline.simulate.judging.truth import Array, Truth

SOURCES = ("environment", "torquers", "thrusters")

_MOMENTUM, _WHEEL = "momentum_{}_nms", "rwa{}_nms"
_METHOD = (
    "From the truth. The torquers' torque is their dipole across the field. A cycle in which "
    "thrusters fire is theirs. The environment is the rest: gravity, drag, light and the "
    "residual dipole. Impulse is the integral of the torque's size."
)


class Budget:
    """`gained_nms` and `impulse_nms` have a running total for each of SOURCES."""

    def __init__(self, hardware: Hardware) -> None:
        self._hardware = hardware
        self._first: Truth | None = None
        self._last: Truth | None = None
        self._present = np.array([True, False, False])
        self._history: Array = np.empty((0, len(SOURCES)))
        self.gained_nms = np.zeros(len(SOURCES))
        self.impulse_nms = np.zeros(len(SOURCES))
        # By wheel number: the largest momentum, and when.
        self.wheel_peaks: dict[int, tuple[float, float]] = {}
        sources = Panel(
            "Momentum gained, by source",
            "Nms",
            [Line(SOURCES, FromTruth(lambda truth: self._history))],
            "Since the start. They add up to the change in the system momentum",
        )
        self.panels = (sources, *_PANELS)

    def take_truth(self, truth: Truth) -> None:
        self._take_wheels(truth["time_s"], truth.numbered(_WHEEL))
        # The last row of the stretch before begins this one's first cycle.
        before = (self._last.values if self._last else truth.values)[:1]
        rows = Truth(truth.columns, np.vstack([before, truth.values]), [])
        self._first = self._first or Truth(truth.columns, before.copy(), [])
        self._last = Truth(truth.columns, truth.values[-1:], [])
        momentum, impulses = rows.vector(_MOMENTUM), np.nan_to_num(self._impulses(rows))
        size = np.linalg.norm(momentum, axis=1, keepdims=True)
        along = (momentum[1:] + momentum[:-1]) / np.maximum(size[1:] + size[:-1], 1e-300)
        totals = self.gained_nms + np.nancumsum(np.sum(impulses * along, axis=2), axis=1).T
        self.gained_nms, self._history = totals[-1], np.where(self._present, totals, np.nan)
        self.impulse_nms += np.linalg.norm(impulses, axis=2).sum(axis=1)

    def take_telemetry(self, batch: Batch) -> None:
        rows, inertia = batch.get(WheelStatus.packet_name), self._hardware.wheel_inertia_kg_m2
        if rows and inertia:
            self._take_wheels(rows.time_s, inertia * rows["speed_rad_s"])

    def tables(self) -> list[Element]:
        return [*self._source_table(), *self._wheel_table()]

    def _impulses(self, rows: Truth) -> Array:
        """In GCI, by source and cycle."""
        change = np.diff(rows.vector(_MOMENTUM), axis=0)
        dipoles, on_times = rows.numbered("mtb{}_a_m2")[:-1], rows.numbered("rem{}_s")[:-1]
        axes, torquers = self._hardware.torquer_axes, np.zeros_like(change)
        self._present[2] = bool(on_times.size)
        if axes is not None and len(axes) == dipoles.shape[1] and "field_x_t" in rows.columns:
            self._present[1] = True
            # The dipole is held through a cycle while the body turns: take both ends' mean.
            for end in (rows.values[:-1], rows.values[1:]):
                state = Truth(rows.columns, end, [])
                torque = np.cross(state.to_gci(dipoles @ axes), state.vector("field_{}_t"))
                torquers += torque * np.diff(rows["time_s"])[:, None] / 2
        thrusters = (change - torquers) * (on_times.sum(axis=1, keepdims=True) > 0)
        return np.array([change - torquers - thrusters, torquers, thrusters])

    def _take_wheels(self, times: Array, momenta: Array) -> None:
        for number, sizes in enumerate(np.abs(momenta).T, start=1):
            if np.isfinite(sizes).any():
                at = np.argmax(np.where(np.isfinite(sizes), sizes, -1))
                if sizes[at] > self.wheel_peaks.get(number, (-1.0, 0.0))[0]:
                    self.wheel_peaks[number] = float(sizes[at]), float(times[at])

    def _source_table(self) -> list[Element]:
        if self._first is None or self._last is None:
            return []
        start, end = (np.linalg.norm(each.vector(_MOMENTUM)) for each in (self._first, self._last))
        duration_s = max(self._last["time_s"][0] - self._first["time_s"][0], 1e-9)
        shares = zip(SOURCES, self.gained_nms, self.impulse_nms, self._present, strict=True)
        rows = [
            row("At the start", f"{start:.4g}", "", ""),
            *[
                row(name.title(), f"{gain:+.4g}", f"{impulse:.3g}", f"{impulse / duration_s:.3g}")
                for name, gain, impulse, present in shares
                if present
            ],
            row("At the end", f"{end:.4g}", "", ""),
        ]
        headings = ["", "System momentum (Nms)", "Impulse (Nms)", "Mean torque (Nm)"]
        return [hint(_METHOD), table(headings, rows)]

    def _wheel_table(self) -> list[Element]:
        capacity = self._hardware.wheel_capacity_nms
        rows = [
            row(f"rwa{number}", f"{peak:.4g}", f"{time_s:.8g}", _gauge(peak, capacity))
            for number, (peak, time_s) in sorted(self.wheel_peaks.items())
        ]
        return [table(["Wheel", "Peak (Nms)", "At (s)", "Of its capacity"], rows)] if rows else []


def _gauge(peak: float, capacity: float | None) -> Element | str:
    if not capacity:
        return "not known"
    meter = element("meter", value=f"{peak / capacity:.3f}", high="0.8", optimum="0")
    return element("span", meter, f" {peak / capacity:.0%} of {capacity:g} Nms")


_PANELS = (
    Panel(
        "System momentum",
        "Nms",
        [
            Line(
                "on board",
                FromPacket(Attitude, lambda rows: np.linalg.norm(rows["momentum_nms"], axis=1)),
            ),
            Line("true", FromMetric("momentum_nms"), "dashed"),
        ],
        "Of the body and any wheels together",
    ),
    Panel(
        "System momentum in the body frame",
        "Nms",
        [Line(XYZ, FromPacket(Attitude, lambda rows: rows["momentum_nms"]))],
        "As computed on board",
    ),
)
