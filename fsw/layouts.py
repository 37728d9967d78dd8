"""The `fdc` and `telemetry` tables, which have a row for each monitor and each packet.

Patches address a table by byte offset, so the rows of the first release keep their places,
vacant where a spacecraft lacks the part. Any other row follows them.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from fsw.services.monitors import REPORT_ONLY, Monitor, Rule, rule_fields, rules_table
from tlm_cmd.declarations import Table, Telemetry, make_table
from tlm_cmd.fields import Field, real


class Layouts(NamedTuple):
    """`family` is the name by which the status packet and the stores know these layouts.

    Each monitor is given with its unit. `actions` are the responses, mildest first.
    `omitted` are monitors of common parts whose work a released one already does.
    """

    family: str
    monitors: dict[str, str]
    actions: tuple[str, ...]
    packets: tuple[str, ...]
    omitted: tuple[str, ...] = ()


COMMON = Layouts(
    family="wmap",
    monitors={
        "gyro_silent": "",
        "optics_silent": "",
        "actuator_silent": "",
        "gyro_frozen": "s",
        "tracker_frozen": "s",
        "tracker_sign": "",
        "dss_frozen": "s",
        "css_frozen": "s",
        "gyro_wild": "deg/s",
        "gyro_rate": "deg/s",
        "gyro_pair": "deg/s",
        "gyro_bias": "deg/h",
        "tracker_pair": "deg",
        "tracker_gated": "",
        "tracker_sun": "deg",
        "dss_residual": "deg",
        "css_outlier": "",
        "filter_unaided": "s",
        "filter_divergence": "deg",
        "wheel_torque": "Nm",
        "wheel_tach": "Nm",
        "wheel_wild": "",
        "wheel_speed": "",
        "thruster_response": "Nm",
        "sun_angle": "deg",
        "attitude_error": "deg",
        "thruster_error": "deg",
        "system_momentum": "Nms",
        "scan_momentum": "Nms",
        "burn_time": "",
        "acquisition_time": "s",
        "overruns": "",
        "attitude_lost": "",
        "rate_lost": "",
        "wheels_lost": "",
        "thrusters_lost": "",
    },
    actions=("drop", "end_burn", "sun_acquisition", "shut_valve", "safehold"),
    packets=(
        *("devices", "monitors", "status", "attitude", "filter"),
        *("wheels", "control", "sensors", "thrusters", "backups"),
    ),
)

_NO_RULE = Rule(0.0, 0.0, REPORT_ONLY, enabled=False)


def fdc_table(layouts: Layouts, monitors: Sequence[Monitor]) -> type[Table]:
    present = {monitor.name: monitor for monitor in monitors}
    fields: dict[str, Field] = {}
    for name, unit in layouts.monitors.items():
        monitor = present.pop(name, None)
        row = rule_fields(monitor or Monitor(name, unit, "", rule=_NO_RULE), layouts.actions)
        fields |= {key: replace(field, vacant=monitor is None) for key, field in row.items()}
    for monitor in present.values():
        row = rule_fields(monitor, layouts.actions)
        fields |= {key: replace(field, added=bool(monitor.rule)) for key, field in row.items()}
    return _of_rows(rules_table("fdc", fields))


def telemetry_table(layouts: Layouts, packets: Sequence[type[Telemetry]]) -> type[Table]:
    periods_s = {packet.packet_name: packet.period_s for packet in packets}
    fields = {
        f"{name}_period_s": replace(
            real(f"Time between `{name}` packets; 0 for none", "s", 0, 86400),
            default=periods_s.get(name, 0.0),
            added=name not in layouts.packets,
            vacant=name not in periods_s,
        )
        for name in (*layouts.packets, *periods_s)
    }
    meaning = "How often each housekeeping packet is sent."
    return _of_rows(make_table("telemetry", meaning, fields, deliberate=True))


def _of_rows(kind: type[Table]) -> type[Table]:
    kind.has_rows = True
    return kind
