"""`sunline xtce`."""

from typing import Annotated

import typer

from sunline.describe.spacecraft import SPACECRAFT_VARIABLE, find_spacecraft


def register(app: typer.Typer) -> None:
    app.command()(xtce)


def xtce(
    spacecraft: Annotated[
        str,
        typer.Argument(
            envvar=SPACECRAFT_VARIABLE, help="A shipped name, or a spacecraft's folder."
        ),
    ],
    verifiers: Annotated[
        bool, typer.Option("--verifiers", help="Add command verifiers, as scripts for Yamcs.")
    ] = False,
) -> None:
    """Print the commands and telemetry as XTCE."""
    from sunline.operate.yamcs.database import database_text

    text = database_text(find_spacecraft(spacecraft), verifiers)
    # Character references keep an extension's words whole in any locale.
    print(text.encode("ascii", "xmlcharrefreplace").decode())
