"""`sunline scenarios`."""

import typer

from sunline.files.text import read_toml
from sunline.scenario.library import shipped_scenarios


def register(app: typer.Typer) -> None:
    app.command()(scenarios)


def scenarios() -> None:
    """List the shipped scenarios."""
    shipped = shipped_scenarios()
    width = max(map(len, shipped))
    for name, path in shipped.items():
        print(f"{name:<{width}}  {read_toml(path)['description']}")
