"""`sunline xtce`."""

from typing import Annotated

import typer

from sunline.craft import find_craft


def register(app: typer.Typer) -> None:
    app.command()(xtce)


def xtce(
    spacecraft: Annotated[str, typer.Argument(help="A shipped name, or a spacecraft's folder.")],
) -> None:
    """Print the commands and telemetry as XTCE."""
    from tlm_cmd.xtce import xtce_text

    craft = find_craft(spacecraft)
    print(xtce_text(craft.family, craft.spacecraft.dictionary))
