"""`sunline report`."""

from pathlib import Path
from typing import Annotated

import typer

from sunline.describe.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(report)


def report(
    source: Annotated[
        Path, typer.Argument(metavar="DIR", help="A run's folder, or a telemetry file.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The page.  [default: DIR/report.html]")
    ] = None,
    spacecraft: Annotated[
        str | None, typer.Option(metavar="NAME", help="For telemetry with no status packet.")
    ] = None,
) -> None:
    """Plot a run, or telemetry alone, in one HTML file."""
    from sunline.analyse.report import write_report

    if out and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out: {out} does not end in .html")
    print(f"Report: {write_report(source, out, spacecraft).resolve()}")
