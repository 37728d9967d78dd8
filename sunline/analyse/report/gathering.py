"""One pass over a run's truth and one over its telemetry, feeding every panel."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fsw.handover import SafeholdStatus
from fsw.services.status import Attitude
from sunline.analyse.report import selection
from sunline.analyse.report.budget import Budget
from sunline.analyse.report.frames import Frames
from sunline.analyse.report.hardware import read_hardware
from sunline.analyse.report.history import Events, Spans, TimeAxis
from sunline.analyse.report.panels import FromMetric, FromPacket, FromTruth, Line, Map, Panel
from sunline.analyse.report.sphere import Coverage, project
from sunline.analyse.report.summary import Summary
from sunline.analyse.report.thinning import ThinnedLine, ThinnedPath
from sunline.analyse.report.truth_log import read_truth
from sunline.analyse.telemetry.log import Batch, TelemetryLog
from sunline.describe.errors import InputError
from sunline.simulate.judging.judge import MODE
from sunline.simulate.judging.metrics import metrics_of
from sunline.simulate.judging.truth import Array, Truth
from sunline.simulate.judging.verdict import Verdict
from sunline.simulate.scenario.model import COUNTED, TARGET_KEYS, Check
from tlm_cmd.declarations import EventReport


class Series:
    """One of a panel's lines, which may have several columns."""

    def __init__(self, line: Line) -> None:
        self.line = line
        self.columns: dict[int, ThinnedLine] = defaultdict(ThinnedLine)

    def add(self, times: Array, values: Array) -> None:
        for number, column in enumerate(values.T):
            if number in self.columns or np.isfinite(column).any():
                self.columns[number].add(times, column)


class Track:
    """One of a map's lines. Each three columns are a path."""

    def __init__(self, line: Line) -> None:
        self.line = line
        self.columns: dict[int, ThinnedPath] = defaultdict(ThinnedPath)
        self.coverage = Coverage()

    def add(self, times: Array, values: Array) -> None:
        for number in range(values.shape[1] // 3):
            points = project(values[:, 3 * number : 3 * number + 3])
            if number in self.columns or np.isfinite(points).any():
                self.columns[number].add(points)
                self.coverage.add(points)


class Gathered:
    """All that a report shows of a run, in memory that does not grow with the run."""

    def __init__(self, log: TelemetryLog, truth: Path | None, summary: Summary | None) -> None:
        self.has_truth = truth is not None
        self.checks = summary.checks if summary else []
        self.axis = TimeAxis(summary.epoch.timestamp() if summary else None)
        self.modes, self.submodes, self.events = Spans(), Spans(), Events()
        self.eclipses = Spans()
        spacecraft = log.spacecraft
        # Telemetry alone needs no metric, and so can do without the tables.
        self._metrics = metrics_of(spacecraft, epoch_s=self.axis.epoch_s) if truth else {}
        self.hardware = read_hardware(spacecraft)
        self.budget, self.frames = Budget(self.hardware), Frames(selection.CUES)
        listed = selection.panels_for(spacecraft.software.parts, self.hardware.axes, self.budget)
        panels = [each for each in listed if isinstance(each, Panel)]
        self._panels = [
            (panel, [Series(line) for line in panel.lines])
            for panel in [*panels, *self._panels_for_other_checks(panels)]
        ]
        self._maps = [(m, [Track(line) for line in m.lines]) for m in listed if isinstance(m, Map)]
        self._conditions = {p.shown_if: Series(Line("", p.shown_if)) for p in panels if p.shown_if}
        self._sinks: list[Series | Track] = [*self._conditions.values()]
        self._sinks += [each for _, series in self._panels for each in series]
        self._sinks += [track for _, tracks in self._maps for track in tracks]
        with np.errstate(all="ignore"):
            try:
                for chunk in read_truth(truth) if truth else ():
                    self._take_truth(chunk)
            except ValueError as error:
                raise InputError(f"{truth}: lacks a column: {error}") from error
            for batch in log.batches(self.axis.place(log.packets())):
                self._take_telemetry(batch)

    @property
    def panels(self) -> list[tuple[Panel, list[Series]]]:
        """Those that have something to show."""
        return [
            (panel, series)
            for panel, series in self._panels
            if any(each.columns for each in series)
            and (self._is_relevant(panel) or self._is_first_to_check(panel))
        ]

    @property
    def maps(self) -> list[tuple[Map, list[Track]]]:
        return [
            (chart, tracks)
            for chart, tracks in self._maps
            if self._flew(chart.modes) and any(track.columns for track in tracks)
        ]

    def checks_on(self, panel: Panel) -> list[Verdict]:
        sources = [line.source for line in panel.lines]
        names = {*panel.limits, *[each.name for each in sources if isinstance(each, FromMetric)]}
        return [check for check in self.checks if check.metric in names]

    def _is_first_to_check(self, panel: Panel) -> bool:
        earlier = itertools.takewhile(lambda other: other[0] is not panel, self._panels)
        shown = {check.metric for other, _ in earlier for check in self.checks_on(other)}
        return any(check.metric not in shown for check in self.checks_on(panel))

    def _flew(self, modes: Sequence[str]) -> bool:
        return not modes or any(mode in self.modes.labels for mode in modes)

    def _is_relevant(self, panel: Panel) -> bool:
        if panel.shown_if is None:
            return self._flew(panel.modes)
        lines = self._conditions[panel.shown_if].columns.values()
        return self._flew(panel.modes) and any((line.values > 0).any() for line in lines)

    def _panels_for_other_checks(self, panels: list[Panel]) -> list[Panel]:
        shown = {MODE, *COUNTED, *[c.metric for panel in panels for c in self.checks_on(panel)]}
        others = [c.metric for c in self.checks if c.metric not in shown]
        meanings = {name: each.meaning.replace("`", "") for name, each in self._metrics.items()}
        return [selection.metric_panel(n, meanings.get(n, "")) for n in dict.fromkeys(others)]

    def _take_truth(self, truth: Truth) -> None:
        times = truth["time_s"]
        self.modes.add(times, truth.modes)
        self.axis.end_s = float(times[-1])
        if "eclipse" in truth.columns:
            self._take_eclipses(times, truth["eclipse"])
        self.frames.take_truth(truth)
        self.budget.take_truth(truth)
        for sink in self._sinks:
            source = sink.line.source
            if isinstance(source, FromTruth) and source.needs in truth.columns:
                self._feed(sink, times, source.compute(truth))
            elif isinstance(source, FromMetric):
                self._feed(sink, times, self._metric(source.name, truth))

    def _metric(self, name: str, truth: Truth) -> Array:
        metric, times = self._metrics.get(name), truth["time_s"]
        values = np.full(len(times), np.nan)
        if metric is None:
            return truth[name] if name in truth.columns else values
        if metric.needs not in truth.columns:
            return values
        if not metric.needs_target:
            return metric.compute(truth, Check(metric=name, max=0))
        for check in self.checks:
            target = {key: getattr(check, key) for key in TARGET_KEYS[metric.target]}
            rows = (times >= check.from_s) & (times <= check.until_s)
            given = any(value is not None for value in target.values())
            if check.metric == name and given and rows.any():
                asked = Check.model_validate({"metric": name, "max": 0, **target})
                values[rows] = metric.compute(truth, asked)[rows]
        return values

    def _take_telemetry(self, batch: Batch) -> None:
        if not self.has_truth:
            self._take_modes(batch)
            self.budget.take_telemetry(batch)
            self._take_onboard_eclipses(batch)
        self.frames.take_telemetry(batch, self.has_truth)
        if attitude := batch.get(Attitude.packet_name):
            self.submodes.add(attitude.time_s, attitude.text("submode"))
        if events := batch.get(EventReport.packet_name):
            self.events.add(events)
        for sink in self._sinks:
            source = sink.line.source
            if isinstance(source, FromPacket) and not (source.stand_in and self.has_truth):
                rows = source.rows_in(batch)
                if rows:
                    self._feed(sink, rows.time_s, source.compute(rows))

    def _take_onboard_eclipses(self, batch: Batch) -> None:
        for source in selection.ECLIPSES:
            if rows := source.rows_in(batch):
                self._take_eclipses(rows.time_s, source.compute(rows))
                return

    def _take_eclipses(self, times: Array, hidden_share: Array) -> None:
        self.eclipses.add(times, np.where(hidden_share > 0.5, "eclipse", ""))

    def _take_modes(self, batch: Batch) -> None:
        """Where both processes name the mode of a cycle, Safehold has the last word."""
        names = (SafeholdStatus.packet_name, Attitude.packet_name)
        if found := [batch[name] for name in names if name in batch]:
            times, firsts = np.unique(np.concatenate([r.time_s for r in found]), return_index=True)
            self.modes.add(times, np.concatenate([rows.text("mode") for rows in found])[firsts])

    def _feed(self, sink: Series | Track, times: Array, values: Array) -> None:
        columns = np.asarray(values, dtype=float).reshape(len(times), -1)
        if sink.line.modes:
            shown = self.modes.within(sink.line.modes, times)
            for check in self.checks:
                if sink.line.source == FromMetric(check.metric) and check.within is None:
                    shown |= (times >= check.from_s) & (times <= check.until_s)
            columns = np.where(shown[:, None], columns, np.nan)
        sink.add(times, columns)
