"""Values for one table, from TOML or, for a quaternion table, from a spreadsheet's CSV."""

from pathlib import Path
from typing import Any

from sunline.describe.errors import InputError, blaming
from sunline.describe.spreadsheet import read_columns
from sunline.describe.text import read_toml
from tlm_cmd.declarations import Table

_PROFILE_COLUMNS = ("time_s", "q_x", "q_y", "q_z", "q_w")


def read_patch(path: Path, kind: type[Table]) -> dict[str, Any]:
    """Each value is checked by itself. Rules across fields wait until the whole table is known."""
    if path.suffix.lower() not in (".csv", ".tsv", ".txt"):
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
