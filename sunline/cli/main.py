"""Gathers the commands, and turns errors into one message and an exit status."""

import importlib
import os
import pkgutil
import signal
import sys

import typer

from hal import host
from hal.interface import HalError
from sunline.cli import commands
from sunline.cli.encoding import write_in_any_locale
from sunline.describe.errors import InputError
from sunline.fly.fast.cache import use_compiled

_SIMULATING = ("run", "sim", "campaign")
_INTERRUPTED = 130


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


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    write_in_any_locale()
    # SIGTERM, or Ctrl-Break on Windows, then cleans up as Ctrl-C does.
    signal.signal(host.TERMINATE, signal.default_int_handler)
    command = sys.argv[1] if len(sys.argv) > 1 else ""
    if command in _SIMULATING:
        use_compiled()
    try:
        build_app(command)(prog_name="sunline")
    except (InputError, HalError) as error:
        print(f"sunline: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        print(f"sunline: {error.filename or 'error'}: {error.strerror or error}", file=sys.stderr)
        sys.exit(2)
    except UnicodeEncodeError as error:
        cause = f"cannot be named in {error.encoding}; use a UTF-8 locale, or set PYTHONUTF8=1"
        print(f"sunline: {error.object:.200}: {cause}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
