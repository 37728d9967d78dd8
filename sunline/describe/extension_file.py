"""Loads the Python file that a spacecraft's folder names as its extension."""

import runpy
import traceback
from pathlib import Path
from typing import TypeVar

from fsw.design import Design
from fsw.extension import CustomMode, CustomMonitor
from fsw.extension_part import extended
from fsw.flight_software import FlightSoftware
from sunline.describe.errors import InputError
from sunline.describe.registry import flight_software
from tlm_cmd.declarations import Table
from tlm_cmd.fields import FieldError

_MODULE_NAME = "sunline_extension"

Base = TypeVar("Base")


def extended_software(design: Design, path: Path | None) -> FlightSoftware:
    """The flight software, with every mode, monitor and table that the file defines."""
    base = flight_software(design)
    if path is None:
        return base
    try:
        defined = list(runpy.run_path(str(path), run_name=_MODULE_NAME).values())
        software = extended(
            base,
            _subclasses(CustomMode, defined),
            _subclasses(CustomMonitor, defined),
            _subclasses(Table, defined),
        )
    except Exception as error:
        lines = [
            f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)
        ]
        where = f"line {lines[-1]}: " if lines else ""
        kind = "" if isinstance(error, FieldError) else f"{type(error).__name__}: "
        raise InputError(f"{path}: {where}{kind}{error}") from error
    return software


def _subclasses(base: type[Base], values: list[object]) -> list[type[Base]]:
    return [
        value
        for value in values
        if isinstance(value, type) and issubclass(value, base) and value.__module__ == _MODULE_NAME
    ]
