"""Every panel, in the order of the page. A run shows those for which it has parts and values."""

from collections.abc import Collection

from fsw.axes import AxesTable
from fsw.executive_packets import ExecutiveStatus
from sunline.analyse.report import frames, sampex, wmap, wmap_maps
from sunline.analyse.report.actuator_panels import ACTUATOR_PANELS
from sunline.analyse.report.budget import Budget
from sunline.analyse.report.estimation_panels import estimation_panels
from sunline.analyse.report.lab_panels import LAB_PANELS
from sunline.analyse.report.orbit_panels import ECLIPSE, ORBIT_PANELS
from sunline.analyse.report.panels import FromMetric, FromPacket, Line, Map, Panel
from sunline.analyse.report.pointing_panels import pointing_panels, sun_angle_panel, sun_map

CUES = (*frames.CUES, *sampex.CUES)
ECLIPSES = (ECLIPSE, sampex.ECLIPSE)

_UNITS = {"deg_s": "deg/s", "m_s": "m/s", "rad_s": "rad/s", "nms": "Nms", "a_m2": "A m^2"} | {
    unit: unit for unit in ("deg", "arcsec", "kg", "km", "m", "s")
}

_CYCLE_TIMING = Panel(
    "Cycle timing",
    "ms",
    [
        Line("start", FromPacket(ExecutiveStatus, lambda rows: 1e3 * rows["lateness_s"])),
        Line("end", FromPacket(ExecutiveStatus, lambda rows: 1e3 * rows["busy_s"])),
    ],
    "After the cycle's deadline; the worst of each second",
    shown_if=FromPacket(ExecutiveStatus, lambda rows: rows["real_time"]),
)


def panels_for(parts: Collection[str], axes: AxesTable | None, budget: Budget) -> list[Panel | Map]:
    every: list[Panel | Map] = [
        sun_angle_panel(axes),
        *LAB_PANELS,
        *wmap.PANELS,
        *sampex.PANELS,
        *pointing_panels(axes),
        *estimation_panels(parts),
        *ACTUATOR_PANELS,
        *ORBIT_PANELS,
        *budget.panels,
        _CYCLE_TIMING,
        *wmap_maps.MAPS,
        sun_map(axes),
    ]
    return [panel for panel in every if all(part in parts for part in panel.parts)]


def metric_panel(name: str, caption: str) -> Panel:
    """For a checked metric that no other panel shows. The name ends in the unit."""
    ending = next((ending for ending in _UNITS if name.endswith(f"_{ending}")), "")
    title = name.removesuffix(f"_{ending}").replace("_", " ").capitalize()
    return Panel(title, _UNITS.get(ending, ""), [Line("true", FromMetric(name))], caption)
