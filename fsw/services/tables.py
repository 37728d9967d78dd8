"""The set of active tables."""

from collections.abc import Mapping
from typing import Any, Self, cast

from tlm_cmd.declarations import Table
from tlm_cmd.images import AnyTable, ImageError, Images, decode_image


class Tables(dict[type[Table], Any]):
    """Tables by class: `tables.of(ScanTable)`. Each is immutable, so a swap is whole or nothing."""

    @classmethod
    def from_images(cls, kinds: Mapping[str, type[Table]], images: Images) -> Self:
        tables = cls()
        for name, kind in kinds.items():
            if name not in images:
                raise ImageError(f"there is no image of table '{name}'")
            tables[kind] = decode_image(kind, images[name])
        return tables

    def __missing__(self, kind: type[Table]) -> Table:
        """A kind of device that the spacecraft lacks reads as a table of none."""
        return kind.empty()

    def named(self, name: str) -> Any:
        """For a table such as `fdc`, whose class is made for each spacecraft."""
        return next(table for table in self.values() if table.table_name == name)

    def of(self, kind: type[AnyTable]) -> AnyTable:
        return cast("AnyTable", self[kind])

    def with_table(self, table: Table) -> "Tables":
        return Tables({**self, type(table): table})
