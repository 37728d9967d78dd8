"""Gathers the commands."""

import importlib
import pkgutil

import typer

from sunline.cli import commands


def build_app(command: str = "") -> typer.Typer:
    """Each command is a module of `commands`, with a `register(app)`.

    Only the one in use is imported, since `sunline fly` must be commanding within a second.
    """
    app = typer.Typer(
        help="Spacecraft attitude control: flight software, its simulator and its ground tools.",
        epilog="To see it fly: sunline run demo",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [command] if command in names else names:
        importlib.import_module(f"{commands.__name__}.{name}").register(app)
    return app


def _show_version(asked: bool) -> None:
    if asked:
        print("sunline", importlib.import_module("importlib.metadata").version("sunline"))
        raise typer.Exit


def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Print the version."
    ),
) -> None:
    pass
