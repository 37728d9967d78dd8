"""The Kalman estimator's commands and events."""

from tlm_cmd.declarations import Command, Event, Severity
from tlm_cmd.fields import choice

RATE_SOURCES = ("iru", "dss_x", "dss_y", "ast", "tam")


class SetRateSource(Command, name="set_rate_source", service=130, subtype=10):
    """Choose where body rates come from."""

    source: str = choice(
        "The gyros, the Sun sensor for x or y, the trackers, or the magnetometer with the eyes",
        RATE_SOURCES,
    )


class ResetFilter(Command, name="reset_filter", service=130, subtype=11):
    """Forget the bias estimates, and start the filter again."""


RATE_SOURCE_CHANGED = Event(
    100, "rate_source_changed", Severity.MEDIUM, "Rates from {source}: {reason}"
)
FILTER_STARTED = Event(
    101, "filter_started", Severity.INFO, "Filter started from {source}: {reason}"
)
