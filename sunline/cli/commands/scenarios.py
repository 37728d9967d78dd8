"""`sunline scenarios`."""

import typer

from sunline.describe.text import read_toml
from sunline.simulate.scenario.library import shipped_scenarios


def register(app: typer.Typer) -> None:
    app.command()(scenarios)


def scenarios() -> None:
    """List the shipped scenarios."""
    shipped = shipped_scenarios()
    width = max(map(len, shipped))
    for name, path in shipped.items():
        print(f"{name:<{width}}  {read_toml(path)['description']}")
