"""Starts the Safehold process as a fresh interpreter, free of the command line's imports."""

import contextlib
import os
import pickle
import subprocess
import sys
from typing import IO, TYPE_CHECKING, NoReturn

from hal import host

if TYPE_CHECKING:
    # The rig's guard starts through this module, and needs none of the flight code.
    from sunline.fly.assembly import Launch

STANDARD_INPUT = 0

# Six-by-six matrices gain nothing from threads, which cost memory and jitter.
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
_SELF_STOP_S = 3.0


def python_command(module: str, *arguments: str) -> list[str]:
    """-P keeps the working directory off the path, where a user's `hal` could shadow ours."""
    return [sys.executable, "-P", "-m", module, *arguments]


def main_command(arguments: list[str]) -> list[str]:
    return python_command("sunline.fly.main_process", *arguments)


def spawn(launch: "Launch") -> "subprocess.Popen[bytes]":
    """As a child in its own session, so that Ctrl-C reaches only the parent, which ends it."""
    with _handed_over(launch) as file:
        command = _command(STANDARD_INPUT, launch)
        return host.start(command, own_session=True, stdin=file, environment=_ENVIRONMENT)


def dismiss(flight: "subprocess.Popen[bytes]") -> None:
    """Windows can only kill it. There it is first given time to find its bridge closed."""
    if host.IS_WINDOWS:
        with contextlib.suppress(subprocess.TimeoutExpired):
            flight.wait(_SELF_STOP_S)
    flight.terminate()


def become(launch: "Launch") -> NoReturn:
    """In place of this process, keeping its id. With no exec, it keeps its imports too."""
    sys.stdout.flush()
    if host.IS_WINDOWS:
        from sunline.fly.safehold_process import run

        sys.exit(run(launch.main_arguments(), lambda: launch))
    file = _handed_over(launch)
    os.set_inheritable(file.fileno(), True)
    # They wait until the new interpreter is ready for them.
    host.hold_stop_signals(True)
    os.execve(sys.executable, _command(file.fileno(), launch), os.environ | _ENVIRONMENT)


def _command(descriptor: int, launch: "Launch") -> list[str]:
    return python_command("sunline.fly.safehold_process", str(descriptor), *launch.main_arguments())


def _handed_over(launch: "Launch") -> IO[bytes]:
    """In a pipe if one can hold it all, so that a full disk does not prevent a flight."""
    data = pickle.dumps(launch)
    if pipe := host.pipe_holding(data):
        return pipe
    import tempfile

    file = tempfile.TemporaryFile()  # noqa: SIM115
    file.write(data)
    file.seek(0)
    return file
