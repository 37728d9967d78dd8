"""Changes to tables, as an operator reads them."""

import sys
from collections.abc import Iterator, Sequence
from typing import Any

from sunline.describe.typed_values import printable, show_value
from sunline.operate.table_transfer import TableChange
from tlm_cmd.declarations import Table

_WIDEST_VALUE = 72
_MOST_ENTRIES = 8


def print_differences(old: Table, new: Table) -> None:
    for key, field in old.fields.items():
        for where, before, after in _differences(key, getattr(old, key), getattr(new, key)):
            print(printable(f"{old.table_name}.{where}: {before} -> {after} {field.unit}".rstrip()))
    if old.values() == new.values():
        print(f"{old.table_name}: no value differs")


def print_changes(changes: Sequence[TableChange], dry_run: bool = False) -> None:
    for change in changes:
        print_differences(change.old, change.new)
    for warning in changes[0].warnings:
        print(f"sunline: warning: {printable(warning)}", file=sys.stderr)
    for change in changes:
        name = change.new.table_name
        if dry_run:
            print(f"Table {name} would be accepted, as CRC {change.crc:08x}. Nothing was changed.")
        else:
            kept = "stored" if change.stored else "kept until a restart, as there is no --state"
            print(f"Table {name} is active, verified as CRC {change.crc:08x}, and {kept}.")


def _differences(key: str, old: Any, new: Any) -> Iterator[tuple[str, str, str]]:
    """A long list is compared entry by entry, counted from 1."""
    if old == new:
        return
    before, after = show_value(old), show_value(new)
    if max(len(before), len(after)) <= _WIDEST_VALUE or not isinstance(old, tuple):
        yield key, before, after
    elif len(old) != len(new):
        yield key, f"{len(old)} entries", f"{len(new)} entries"
    else:
        changed = [at for at in range(len(old)) if old[at] != new[at]]
        for at in changed[:_MOST_ENTRIES]:
            yield f"{key}[{at + 1}]", show_value(old[at]), show_value(new[at])
        if more := len(changed[_MOST_ENTRIES:]):
            yield key, f"{more} more entries", "new values"
