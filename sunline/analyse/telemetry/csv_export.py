"""Telemetry as CSV, with a file for each kind of packet."""

import csv
import datetime
import math
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TextIO

from sunline.analyse.telemetry.log import TelemetryLog
from sunline.analyse.telemetry.rows import Rows
from sunline.describe.errors import InputError
from sunline.describe.spreadsheet import inert
from tlm_cmd.columns import Column, columns_of
from tlm_cmd.declarations import EventReport, Severity, Telemetry

_HEADER_COLUMNS = ("utc", "unix_time_s", "apid", "sequence_count")
_SEVERITIES = {int(severity): severity.name.lower() for severity in Severity}


def write_folder(log: TelemetryLog, folder: Path) -> Counter[str]:
    """Returns the rows written, by packet name. Files of an earlier decoding are replaced."""
    kinds = log.spacecraft.software.dictionary.telemetry
    earlier = [path for name in kinds if (path := folder / f"{name}.csv").exists()]
    for path in earlier:
        with path.open("rb") as file:
            if not ",".join(_HEADER_COLUMNS).encode().startswith(file.read(16)):
                raise InputError(f"{path}: is not decoded telemetry, and would be overwritten")
    for path in earlier:
        path.unlink()
    folder.mkdir(parents=True, exist_ok=True)
    counts: Counter[str] = Counter()
    with ExitStack() as stack:
        writers = {}
        for batch in log.batches():
            for name, rows in batch.items():
                if name not in writers:
                    path = folder / f"{name}.csv"
                    stream = stack.enter_context(path.open("w", encoding="utf-8", newline=""))
                    writers[name] = _start(stream, rows.kind)
                writers[name].writerows(_records(rows))
                counts[name] += len(rows.packets)
    return counts


def write_one(log: TelemetryLog, kind: type[Telemetry], stream: TextIO) -> None:
    writer = _start(stream, kind)
    for batch in log.batches():
        if rows := batch.get(kind.packet_name):
            writer.writerows(_records(rows))


def _start(stream: TextIO, kind: type[Telemetry]) -> Any:
    writer = csv.writer(stream, lineterminator="\n")
    severity = ["severity"] if kind is EventReport else []
    writer.writerow([*_HEADER_COLUMNS, *severity, *[column.name for column in columns_of(kind)]])
    return writer


def _records(rows: Rows) -> Iterator[tuple[Any, ...]]:
    cells: list[list[Any]] = [
        [_utc(packet.time_s) for packet in rows.packets],
        [round(packet.time_s, 5) for packet in rows.packets],
        [packet.apid for packet in rows.packets],
        [packet.sequence for packet in rows.packets],
    ]
    if rows.kind is EventReport:
        cells.append([_SEVERITIES.get(each.subtype, each.subtype) for each in rows.packets])
    return zip(*cells, *[_cells(rows, column) for column in columns_of(rows.kind)], strict=True)


def _cells(rows: Rows, column: Column) -> list[Any]:
    """A cell is empty where the packet has no value."""
    key, field, slot = column.key, column.field, column.slot
    if slot is None:
        counts = zip(rows.counts(key).tolist(), rows.sent(key), strict=True)
        return [count if sent else "" for count, sent in counts]
    if field.kind == "blob":
        blobs = zip(rows.slots(key)[:, 0].tolist(), rows.counts(key).tolist(), strict=True)
        # The prefix stops a spreadsheet from reading 1e10 as a number.
        return [
            f"0x{data.ljust(size, bytes(1))[:size].hex()}" if size else "" for data, size in blobs
        ]
    if field.kind in ("text", "choice"):
        texts = rows.text(key).reshape(len(rows.packets), -1)[:, slot]
        return [inert(text) for text in texts.tolist()]
    number = float if field.kind == "real" else int
    values = rows[key].reshape(len(rows.packets), -1)[:, slot]
    return ["" if math.isnan(value) else number(value) for value in values.tolist()]


def _utc(time_s: float) -> str:
    moment = datetime.datetime.fromtimestamp(round(time_s, 3), datetime.UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
