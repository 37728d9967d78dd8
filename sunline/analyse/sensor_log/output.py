"""The estimates as a CSV file, and their residuals as a page."""

from pathlib import Path

import numpy as np

from sunline.analyse.report.page import COLOURS, Figure, element, packed, plot, section, write_page
from sunline.analyse.sensor_log.filtering import Estimates
from sunline.analyse.sensor_log.reading import Array

HEADER = "time_s,q_x,q_y,q_z,q_w,known,sigma_deg"

# A longer line is drawn by the least and the greatest of each of this many stretches.
_STRETCHES = 4000


def write_estimates(path: Path, estimates: Estimates) -> None:
    lines = [HEADER]
    columns = (estimates.time_s, estimates.q_body_from_lab, estimates.known, estimates.sigma_deg)
    for time_s, q, known, sigma_deg in zip(*(each.tolist() for each in columns), strict=True):
        attitude = ",".join(f"{each:.9f}" for each in q)
        lines.append(f"{round(time_s, 9)!r},{attitude},{int(known)},{sigma_deg:.4f}")
    path.write_text("\n".join([*lines, ""]), encoding="utf-8")


def write_residuals(path: Path, title: str, summary: str, estimates: Estimates) -> None:
    panels = (
        (
            "Tilt residual",
            "deg",
            estimates.tilt_residual_deg,
            "From the estimate's up to the accelerometer's. Motion scatters it; an offset that "
            "changes with the attitude is the accelerometer's.",
        ),
        (
            "Heading residual",
            "deg",
            estimates.heading_residual_deg,
            "From the estimate's north to the field's. If it follows the heading, the magnetometer "
            "has an offset.",
        ),
        (
            "Field disturbance",
            "nT",
            estimates.disturbance_nt,
            "From the room's usual strength and dip. The heading then rests on the gyro.",
        ),
        ("Gyro bias", "deg/s", estimates.gyro_bias_deg_s, "Beyond the table's."),
        ("Attitude sigma", "deg", estimates.sigma_deg, "It leaves out where north truly is."),
    )
    time_s = estimates.time_s - estimates.time_s[0]
    plots = [
        plot(name, _figure(time_s, values, unit), caption)
        for name, unit, values, caption in panels
        if np.isfinite(values).any()
    ]
    write_page(path, title, [element("p", summary)], section("Residuals and estimates", *plots))


def _figure(time_s: Array, values: Array, unit: str) -> Figure:
    traces = []
    for axis, column in enumerate(np.atleast_2d(values.T)):
        rows = _extremes(column)
        line = {"color": COLOURS[axis], "width": 1}
        points = {"x": packed(time_s[rows], "f8"), "y": packed(column[rows])}
        traces.append({"mode": "lines", "name": "xyz"[axis], "line": line, **points})
    layout = {
        "showlegend": values.ndim > 1,
        "xaxis": {"title": {"text": "time from the first row (s)"}},
        "yaxis": {"title": {"text": unit}},
    }
    return {"data": traces, "layout": layout}


def _extremes(values: Array) -> list[int]:
    if len(values) <= 2 * _STRETCHES:
        return list(range(len(values)))
    sized = np.nan_to_num(values)
    stretches = np.array_split(np.arange(len(values)), _STRETCHES)
    return sorted(
        {int(rows[pick(sized[rows])]) for rows in stretches for pick in (np.argmin, np.argmax)}
    )
