"""The report of one run: verdicts first, then the timeline, the playback and the plots."""

import datetime
from pathlib import Path
from xml.etree.ElementTree import Element

from sunline.analyse.report import figures, playback
from sunline.analyse.report.gathering import Gathered, Series
from sunline.analyse.report.history import MAX_SPANS
from sunline.analyse.report.page import badge, element, hint, plot, row, section, table, write_page
from sunline.analyse.report.panels import Panel
from sunline.analyse.report.summary import Summary, read_summary
from sunline.analyse.report.thinning import MAX_LINE_POINTS
from sunline.analyse.telemetry.log import TelemetryLog, UnnamedSpacecraftError
from sunline.simulate.judging.verdict import Verdict
from sunline.simulate.runs.outputs import REPORT, SUMMARY, TRUTH

_EVENT_WINDOW_S = 60
_EVENTS_SHOWN_OPEN = 12
_TIMELINE = "timeline"


def write_report(source: Path, out: Path | None = None, spacecraft: str | None = None) -> Path:
    """From a run's folder, which need hold only telemetry, or from a telemetry file alone."""
    summary = read_summary(source / SUMMARY) if (source / SUMMARY).is_file() else None
    try:
        log = TelemetryLog(source, spacecraft)
    except UnnamedSpacecraftError:
        if summary is None:
            raise
        log = TelemetryLog(source, summary.spacecraft)
    run = Gathered(log, source / TRUTH if (source / TRUTH).is_file() else None, summary)
    out = out or (source / REPORT if source.is_dir() else source.with_name(f"{source.name}.html"))
    write_page(
        out,
        summary.scenario if summary else source.resolve().name,
        _header(run, log, summary),
        *([_verdicts(run, summary)] if summary else []),
        *_notes(run, log),
        _timeline(run, summary),
        *playback.sections(run),
        *_plots(run),
        scripts=playback.SCRIPTS,
    )
    return out


def _header(run: Gathered, log: TelemetryLog, summary: Summary | None) -> list[Element]:
    start = datetime.datetime.fromtimestamp(run.axis.epoch_s or 0, datetime.UTC)
    duration_s = summary.duration_s if summary else run.axis.end_s
    facts = f"{duration_s:.8g} s from {start:%Y-%m-%d %H:%M:%S} UTC"
    if summary is None:
        return [element("p", f"{log.spacecraft.name} · {facts}")]
    # The summary names only the family, which is all that is known of a released spacecraft.
    name = summary.spacecraft if log.spacecraft.software.is_released else log.spacecraft.name
    held = sum(check.passed for check in summary.checks)
    return [
        element("p", summary.description),
        element(
            "p",
            badge(summary.passed, "passed" if summary.passed else "failed"),
            f"{held} of {len(summary.checks)} checks hold · {name} · seed {summary.seed} · {facts}",
        ),
    ]


def _verdicts(run: Gathered, summary: Summary) -> Element:
    plot_ids = {
        check.metric: f"plot-{number}"
        for number, (panel, _) in reversed(list(enumerate(run.panels)))
        for check in run.checks_on(panel)
    }
    rows = [
        _verdict_row(check, plot_ids.get(check.metric, _TIMELINE))
        for check in sorted(summary.checks, key=lambda check: check.passed)
    ]
    return section(
        "Verdicts",
        *[element("p", problem, class_="problem") for problem in summary.problems],
        hint(
            "Judged on the simulator's truth. Click a check to see its window in the plots."
            if rows
            else "The scenario has no checks."
        ),
        table(["", "Id", "Check", "Measured", "Limit", "Window (s)"], rows) if rows else "",
    )


def _verdict_row(check: Verdict, plot_id: str) -> Element:
    return row(
        badge(check.passed),
        check.requirement,
        check.title,
        check.measured_text,
        check.limit_text,
        f"{check.from_s:.8g} to {check.until_s:.8g}",
        data_from=str(check.from_s),
        data_until=str(max(check.until_s, check.from_s + 1)),
        data_plot=plot_id,
    )


def _notes(run: Gathered, log: TelemetryLog) -> list[Element]:
    notes = log.notes()
    if not run.has_truth:
        notes.insert(0, "There is no truth: every line is the spacecraft's own telemetry.")
    if run.hardware.axes is None:
        notes.append("Its tables are not known. Give its folder as --spacecraft to see its axes.")
    if run.axis.clock_changes:
        notes.append(f"The time axis runs on across {run.axis.clock_changes} jumps of the clock.")
    if run.modes.overflowed or run.submodes.overflowed:
        notes.append(f"The timeline follows only the first {MAX_SPANS} changes of mode or submode.")
    if run.events.count > len(run.events.kept):
        notes.append(f"Of {run.events.count} events, the {len(run.events.kept)} worst are shown.")
    items = [element("li", note) for note in notes]
    return [section("About this data", element("ul", *items))] if notes else []


def _timeline(run: Gathered, summary: Summary | None) -> Element:
    rows = [
        row(
            f"{event.time_s:.8g}",
            event.severity.name.lower(),
            event.message,
            class_=event.severity.name.lower(),
            data_from=str(event.time_s - _EVENT_WINDOW_S),
            data_until=str(event.time_s + _EVENT_WINDOW_S),
        )
        for event in run.events.kept
    ]
    events = element(
        "details",
        element("summary", f"Events ({len(rows)})"),
        table(["Time (s)", "Severity", "Event"], rows),
        **({"open": ""} if 0 < len(rows) <= _EVENTS_SHOWN_OPEN else {}),
    )
    figure = figures.timeline(run, summary.faults if summary else [])
    return section("Timeline", plot("Modes and events", figure, id=_TIMELINE), events)


def _plots(run: Gathered) -> list[Element]:
    maps = [
        plot(chart.title, figures.map_plot(chart, tracks), chart.caption)
        for chart, tracks in run.maps
    ]
    plots: list[Element] = []
    budget = run.budget.tables()
    for number, (panel, series) in enumerate(run.panels):
        home = budget if panel in run.budget.panels else plots
        home.append(_time_plot(run, panel, series, f"plot-{number}"))
    main = section(
        "Plots",
        hint(
            "Drag to zoom, and double-click to go back: all time plots follow. The ribbon under "
            f"each shows the mode, and grey an eclipse. A line of over {MAX_LINE_POINTS} samples "
            "keeps the lowest and highest of each stretch."
        ),
        element("button", "Show the whole run", id="whole-run", hidden=""),
        *plots,
        element("div", *maps, class_="grid"),
    )
    return [main, section("Momentum budget", *budget)] if budget else [main]


def _time_plot(run: Gathered, panel: Panel, series: list[Series], plot_id: str) -> Element:
    figure = plot(panel.title, figures.time_plot(run, panel, series), panel.caption, id=plot_id)
    if panel.close_up:
        # What broke a limit must not be off the scale.
        state = {"checked": ""} if all(check.passed for check in run.checks_on(panel)) else {}
        figure[0].append(element("label", element("input", type="checkbox", **state), " close-up"))
    return figure
