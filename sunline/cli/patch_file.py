"""A patch that a command writes. It replaces only an earlier patch of the same command."""

from collections.abc import Sequence
from pathlib import Path

from hal import host
from sunline.describe.errors import InputError
from sunline.describe.table_files import Patches
from sunline.describe.typed_values import show_value


class PatchFile:
    """Building one refuses a path that holds anything else, before any work is done.

    `use` says what to do with it, if that is not to uplink it.
    """

    def __init__(self, path: Path, command: str, what: str, use: str = "") -> None:
        self._path = path
        self._use = use or f"Uplink it with: sunline table patch {host.shell_line(str(path))}"
        how = use or "Uplink it with `sunline table patch FILE`"
        self._heading = f"# Written by `sunline {command}`. {how}.\n"
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{path}: is not a file in a folder that exists")
        if path.is_file():
            with path.open(encoding="utf-8", errors="replace") as file:
                if file.read(len(self._heading)) != self._heading:
                    raise InputError(f"{path}: is not an earlier {what}, and would be overwritten")

    def write(self, sections: Sequence[str]) -> None:
        if sections:
            self._path.write_text("\n".join([self._heading, *sections]), encoding="utf-8")
            print(f"Patch: {self._path}\n{self._use}")


def as_sections(patches: Patches) -> list[str]:
    return [
        f"[{table}]\n" + "".join(f"{key} = {show_value(value)}\n" for key, value in values.items())
        for table, values in patches.items()
    ]
