"""`sunline init`."""

from pathlib import Path
from typing import Annotated

import typer

from hal import host
from sunline.cli.new_folder import write_spacecraft
from sunline.describe.errors import InputError
from sunline.describe.spacecraft import SHIPPED_NAMES, shipped_spacecraft
from tlm_cmd.fields import unknown_name


def register(app: typer.Typer) -> None:
    app.command()(init)


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    model: Annotated[
        str, typer.Option("--from", metavar="|".join(SHIPPED_NAMES), help="The spacecraft to copy.")
    ] = "wmap",
) -> None:
    """Start a spacecraft of your own.

    It writes a folder of tables, truth, a rig file and a scenario, for you to edit.
    """
    if model.lower() not in SHIPPED_NAMES:
        raise InputError(f"--from: {unknown_name('spacecraft', model, SHIPPED_NAMES)}")
    write_spacecraft(folder, shipped_spacecraft(model.lower()))
    print(f"Wrote {folder}. Fly it with: sunline run {host.shell_line(folder)}")
