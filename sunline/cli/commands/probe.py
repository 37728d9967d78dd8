"""`sunline probe`."""

import os
from pathlib import Path
from typing import Annotated

import typer
from rich import box
from rich.table import Table
from rich.text import Text

from sunline.cli.display import console
from sunline.describe.craft import MANIFEST, SPACECRAFT_VARIABLE, find_craft
from sunline.fly.rig.loading import FOLDER_RIG, load_rig
from sunline.fly.rig.probing import Finding, probe_rig


def register(app: typer.Typer) -> None:
    app.command()(probe)


def probe(
    rig: Annotated[
        Path, typer.Argument(metavar="RIG", help="A rig file, or a folder with a rig.toml.")
    ],
) -> None:
    """Check each device of a rig without moving it."""
    path = rig / FOLDER_RIG if rig.is_dir() else rig
    in_folder = path.with_name(MANIFEST).is_file()
    folder = str(path.parent.absolute()) if in_folder else os.environ.get(SPACECRAFT_VARIABLE)
    craft = find_craft(folder) if folder else None
    findings = probe_rig(load_rig(path, craft).devices)
    screen = console()
    for port in dict.fromkeys(finding.device.port for finding in findings):
        on_port = [finding for finding in findings if finding.device.port == port]
        size = sum(finding.byte_count for finding in on_port)
        load = f": a read takes {size} bytes, {port.wire_time_s(size) * 1000:.1f} ms on the wire"
        screen.print(f"{port.name} at {port.baud} baud{load if size else ''}", soft_wrap=True)
        screen.print(_table(on_port))
    good = sum(not finding.trouble for finding in findings)
    screen.print(f"{good} of {len(findings)} devices are ready")
    raise typer.Exit(0 if good == len(findings) else 1)


def _table(findings: list[Finding]) -> Table:
    table = Table(box=box.SIMPLE, show_header=False, show_edge=False)
    for width in (4, 9, 4, 9, None):
        table.add_column(min_width=width, overflow="fold")
    for device, trouble, sample, latency_s, _ in findings:
        reading = ""
        if sample:
            reading = " ".join(f"{value:.6g}" for value in sample.values)
            reading += "" if sample.valid else " (marked invalid)"
        table.add_row(
            Text("FAIL", "bold red") if trouble else Text("ok", "green"),
            Text(device.name),
            "" if device.address is None else f"0x{device.address:02X}",
            f"{latency_s * 1000:.1f} ms" if latency_s else "streams" if sample else "",
            Text(trouble or reading),
        )
    return table
