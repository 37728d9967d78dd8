"""A patch that a command writes. It replaces only an earlier patch of the same command."""

from collections.abc import Sequence
from pathlib import Path

from hal import host
from sunline.describe.errors import InputError
from sunline.describe.table_files import Patches
from sunline.describe.typed_values import show_value


class PatchFile:
    """Building one refuses a path that holds anything else, before any work is done."""

    def __init__(self, path: Path, command: str, what: str) -> None:
        self._path = path
        self._heading = (
            f"# Written by `sunline {command}`. Uplink it with `sunline table patch FILE`.\n"
        )
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{path}: is not a file in a folder that exists")
        if path.is_file():
            with path.open(encoding="utf-8", errors="replace") as file:
                if file.read(len(self._heading)) != self._heading:
                    raise InputError(f"{path}: is not an earlier {what}, and would be overwritten")

    def write(self, sections: Sequence[str]) -> None:
        if sections:
            self._path.write_text("\n".join([self._heading, *sections]), encoding="utf-8")
            quoted = host.shell_line(str(self._path))
            print(f"Patch: {self._path}\nUplink it with: sunline table patch {quoted}")


def as_sections(patches: Patches) -> list[str]:
    return [
        f"[{table}]\n" + "".join(f"{key} = {show_value(value)}\n" for key, value in values.items())
        for table, values in patches.items()
    ]
