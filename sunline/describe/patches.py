"""Values for one table, from TOML, an ephemeris's TLE or OMM, or a quaternion table's CSV."""

from pathlib import Path
from typing import Any

from sunline.describe.errors import InputError, blaming
from sunline.describe.orbit_files import EPHEMERIS, is_orbit_file, read_elements
from sunline.describe.spreadsheet import read_columns
from sunline.describe.text import read_toml
from tlm_cmd.declarations import Table

SPREADSHEET_SUFFIXES = (".csv", ".tsv", ".txt")

_PROFILE_COLUMNS = ("time_s", "q_x", "q_y", "q_z", "q_w")


def read_patch(path: Path, kind: type[Table]) -> dict[str, Any]:
    """Each value is checked by itself. Rules across fields wait until the whole table is known."""
    spreadsheet = path.suffix.lower() in SPREADSHEET_SUFFIXES
    if kind.table_name == EPHEMERIS and (spreadsheet or is_orbit_file(path)):
        values: dict[str, Any] = {"loaded": True, **read_elements(path)}
    elif not spreadsheet:
        values = read_toml(path)
    elif kind.table_name == "quaternions":
        rows = read_columns(path, _PROFILE_COLUMNS)
        values = {"times_s": [row[0] for row in rows], "q_body_from_gci": [row[1:] for row in rows]}
    else:
        raise InputError(
            f"{path}: only table quaternions is read from CSV; use TOML for {kind.table_name}"
        )
    with blaming(path):
        return kind.parse_some(values)
