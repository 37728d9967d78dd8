"""A Yamcs display of the spacecraft's state, in the OPI format of CS-Studio."""

from typing import Any
from xml.etree import ElementTree

from sunline.describe.spacecraft import Spacecraft
from sunline.operate.limits import monitor_names
from sunline.operate.readouts import Readout, readouts_of
from sunline.operate.yamcs.database import state_parameters

FILE_NAME = "state.opi"

Colour = tuple[int, int, int]
_INK, _GREY, _GRID, _PAPER = (32, 33, 36), (110, 114, 120), (228, 230, 233), (255, 255, 255)
_TRACES = ((0, 114, 178), (213, 94, 0), (0, 158, 115), (204, 121, 167), (230, 159, 0), _GREY)
_MARGIN, _ROW, _LABEL, _CELL = 12, 20, 105, 72
_LEFT_WIDTH, _RIGHT_WIDTH, _CHART_HEIGHT = 590, 350, 160
_CHARTED = ("Sun angle", "Rates")
_CHART_SAMPLES = 3000
_DEVICE_COLUMNS, _MONITOR_ROW = 4, 16
_LEFT, _RIGHT = 0, 2
_DECIMAL = 1


def display_text(spacecraft: Spacecraft) -> str:
    page = _Page(f"/{spacecraft.family}")
    readouts = readouts_of(spacecraft.software.dictionary.telemetry, spacecraft.software.parts)
    y = _figures(page, spacecraft, readouts)
    for readout in readouts:
        if readout.label in _CHARTED:
            page.chart(y, readout, state_parameters(spacecraft, readout))
            y += _CHART_HEIGHT
    height = max(_devices(page, spacecraft, y + _MARGIN), _monitors(page, spacecraft))
    return page.text(_LEFT_WIDTH + _RIGHT_WIDTH + 2 * _MARGIN, height + _MARGIN)


def _figures(page: "_Page", spacecraft: Spacecraft, readouts: list[Readout]) -> int:
    x, y = _MARGIN + _LABEL, _MARGIN + _ROW
    page.label(_MARGIN, _MARGIN, _LEFT_WIDTH, spacecraft.name, bold=True)
    page.label(_MARGIN, y, _LABEL, "Mode")
    page.value(x, y, 2 * _CELL, "state/mode", bold=True)
    page.value(x + 2 * _CELL, y, 2 * _CELL, "state/submode")
    for readout in readouts:
        y += _ROW
        names = state_parameters(spacecraft, readout)
        # One with no unit is a flag.
        places = readout.places if readout.unit else None
        page.label(_MARGIN, y, _LABEL, readout.label)
        for column, name in enumerate(names):
            page.value(x + column * _CELL, y, _CELL, f"state/{name}", places)
        page.label(x + len(names) * _CELL + 6, y, _CELL, readout.unit)
    return y + _ROW + _MARGIN


def _devices(page: "_Page", spacecraft: Spacecraft, top: int) -> int:
    page.label(_MARGIN, top, _LABEL, "Devices", bold=True)
    y = top
    for number, name in enumerate(spacecraft.device_names):
        row, column = divmod(number, _DEVICE_COLUMNS)
        x, y = _MARGIN + column * 2 * _CELL, top + (row + 1) * _ROW
        page.label(x, y, _CELL - 16, name)
        page.value(x + _CELL - 16, y, _CELL, f"devices/{name}")
    return y + _ROW


def _monitors(page: "_Page", spacecraft: Spacecraft) -> int:
    x, y = _MARGIN + _LEFT_WIDTH, _MARGIN
    for offset, heading in ((0, "Monitor"), (150, "State"), (235, "Measure"), (305, "Trips")):
        page.label(x + offset, y, _CELL, heading, bold=True)
    for name in monitor_names(spacecraft):
        y += _MONITOR_ROW
        page.label(x, y, 150, name)
        page.value(x + 150, y, 65, f"monitors/{name}")
        page.value(x + 215, y, 75, f"monitors/{name}-value", 3)
        page.value(x + 290, y, 45, f"monitors/{name}-trips", 0)
    return y + _ROW


class _Page:
    """Yamcs stops at a property that is left out, so each widget gives all of its own."""

    def __init__(self, system: str) -> None:
        self._system = system
        self._root = ElementTree.Element("display", typeId="org.csstudio.opibuilder.Display")

    def text(self, width: int, height: int) -> str:
        options = {"grid_space": 6, "show_grid": False, "auto_zoom_to_fit_all": False}
        _fill(self._root, _common("Display", 0, 0, width, height, 0) | options)
        _fill(ElementTree.SubElement(self._root, "macros"), {"include_parent_macros": True})
        return ElementTree.tostring(self._root, "unicode")

    def label(self, x: int, y: int, width: int, text: str, bold: bool = False) -> None:
        colour = {"foreground_color": _INK if bold else _GREY}
        self._add("Label", x, y, width, _ROW, _lettering(text, _LEFT, bold) | colour)

    def value(
        self, x: int, y: int, width: int, name: str, places: int | None = None, bold: bool = False
    ) -> None:
        options = _lettering("", _LEFT if places is None else _RIGHT, bold) | {
            "pv_name": f"{self._system}/{name}",
            "tooltip": f"{self._system}/{name}",
            "forecolor_alarm_sensitive": True,
            "format_type": 0 if places is None else _DECIMAL,
            "precision": places or 0,
            "precision_from_pv": False,
            "show_units": False,
            "rotation_angle": 0,
        }
        self._add("TextUpdate", x, y, width, _ROW, options)

    def chart(self, y: int, readout: Readout, names: list[str]) -> None:
        options: dict[str, Any] = {
            "axis_count": 2,
            "trace_count": len(names),
            "plot_area_background_color": _PAPER,
            "show_legend": len(names) > 1,
            "show_plot_area_border": False,
            "show_toolbar": False,
            "title": "",
            "title_font": _Font(),
        }
        for number, title in enumerate(("", f"{readout.label} ({readout.unit})")):
            options |= {f"axis_{number}_{key}": value for key, value in _axis(title).items()}
        for number, (name, colour) in enumerate(zip(names, _TRACES, strict=False)):
            trace = _trace(f"{self._system}/state/{name}", colour)
            options |= {f"trace_{number}_{key}": value for key, value in trace.items()}
        self._add("xyGraph", _MARGIN, y, _LEFT_WIDTH - 2 * _MARGIN, _CHART_HEIGHT, options)

    def _add(
        self, kind: str, x: int, y: int, width: int, height: int, options: dict[str, Any]
    ) -> None:
        widget = ElementTree.SubElement(
            self._root, "widget", typeId=f"org.csstudio.opibuilder.widgets.{kind}"
        )
        _fill(widget, _common(kind, x, y, width, height, len(self._root)) | options)


class _Font:
    def __init__(self, bold: bool = False) -> None:
        self.style = int(bold)


def _common(kind: str, x: int, y: int, width: int, height: int, number: int) -> dict[str, Any]:
    return {
        "widget_type": {"TextUpdate": "Text Update", "xyGraph": "XY Graph"}.get(kind, kind),
        "name": f"{kind} {number}",
        "wuid": f"widget{number}",
        "x": x,
        "y": y,
        "width": width,
        "height": height,
        "visible": True,
        "transparent": True,
        "background_color": _PAPER,
        "foreground_color": _INK,
        "border_color": _GRID,
        "border_style": 0,
        "border_width": 0,
        "scripts": "",
    }


def _lettering(text: str, alignment: int, bold: bool) -> dict[str, Any]:
    return {
        "text": text,
        "font": _Font(bold),
        "horizontal_alignment": alignment,
        "vertical_alignment": 1,
        "wrap_words": False,
        "auto_size": False,
    }


def _axis(title: str) -> dict[str, Any]:
    """The one with no title is time."""
    return {
        "auto_scale": True,
        "auto_scale_treshold": 0,
        "axis_color": _GREY,
        "axis_title": title,
        "dash_grid_line": False,
        "grid_color": _GRID,
        "log_scale": False,
        "minimum": 0,
        "maximum": 1,
        "scale_font": _Font(),
        "scale_format": "",
        "show_grid": True,
        "time_format": 0 if title else 3,
        "title_font": _Font(),
        "visible": True,
    }


def _trace(parameter: str, colour: Colour) -> dict[str, Any]:
    return {
        "anti_alias": True,
        "buffer_size": _CHART_SAMPLES,
        "concatenate_data": True,
        "line_width": 1,
        "name": parameter.rpartition("_")[2],
        "plot_mode": 0,
        "point_size": 0,
        "point_style": 0,
        "trace_color": colour,
        "trace_type": 0,
        "update_delay": 0,
        "update_mode": 3,
        "visible": True,
        "x_axis_index": 0,
        "x_pv": "",
        "y_axis_index": 1,
        "y_pv": parameter,
    }


def _fill(parent: ElementTree.Element, properties: dict[str, Any]) -> None:
    for key, value in properties.items():
        element = ElementTree.SubElement(parent, key)
        if isinstance(value, tuple):
            red, green, blue = map(str, value)
            ElementTree.SubElement(element, "color", red=red, green=green, blue=blue)
        elif isinstance(value, _Font):
            font = {"fontName": "Liberation Sans", "height": "13", "pixels": "true"}
            ElementTree.SubElement(element, "fontdata", font, style=str(value.style))
        else:
            element.text = str(value).lower() if isinstance(value, bool) else str(value)
