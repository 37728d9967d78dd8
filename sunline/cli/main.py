"""The program's entry point. It turns errors into one message and an exit status."""

import os
import signal
import sys
from typing import TYPE_CHECKING

from hal import host
from sunline.cli.encoding import write_in_any_locale
from sunline.describe.errors import USER_ERRORS, report_error
from sunline.fly.command_line import ReadyToFly, fly_from_command_line
from sunline.fly.fast.cache import use_compiled

if TYPE_CHECKING:
    from sunline.fly.assembly import Launch

_SIMULATING = ("run", "sim", "campaign")
_INTERRUPTED = 130


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    write_in_any_locale()
    # SIGTERM, or Ctrl-Break on Windows, then cleans up as Ctrl-C does.
    signal.signal(host.TERMINATE, signal.default_int_handler)
    command = next((word for word in sys.argv[1:] if word != "--"), "")
    if command in _SIMULATING:
        use_compiled()
    try:
        if command == "fly":
            sys.exit(fly_from_command_line(lambda: _run(command)))
        _run(command)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)


def _run(command: str) -> "Launch":
    """Only `fly` returns. Any other command, and any error, exits."""
    # Imported here, so that the Safehold process does without typer.
    from sunline.cli.app import build_app

    try:
        sys.exit(build_app(command)(prog_name="sunline"))
    except ReadyToFly as ready:
        return ready.launch
    except USER_ERRORS as error:
        sys.exit(report_error(error))
