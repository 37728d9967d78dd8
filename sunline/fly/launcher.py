"""The commands that start the flight processes, and starting them for a simulated run."""

import contextlib
import pickle
import subprocess
import sys
from typing import IO, TYPE_CHECKING

from hal import host

if TYPE_CHECKING:
    # The rig's guard starts through this module, and needs none of the flight code.
    from sunline.fly.assembly import Launch

# Six-by-six matrices gain nothing from threads, which cost memory and jitter.
ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
_SELF_STOP_S = 3.0


def python_command(module: str, *arguments: str) -> list[str]:
    """-P keeps the working directory off the path, where a user's `hal` could shadow ours."""
    return [sys.executable, "-P", "-m", module, *arguments]


def main_command(arguments: list[str]) -> list[str]:
    return python_command("sunline.fly.main_process", *arguments)


def spawn(launch: "Launch") -> "subprocess.Popen[bytes]":
    """A Safehold process in its own session, so that Ctrl-C reaches only us, and we end it."""
    with _handed_over(launch) as file:
        command = python_command("sunline.fly.safehold_process", *launch.main_arguments())
        return host.start(command, own_session=True, stdin=file, environment=ENVIRONMENT)


def dismiss(flight: "subprocess.Popen[bytes]") -> None:
    """Windows can only kill it. There it is first given time to find its bridge closed."""
    if host.IS_WINDOWS:
        with contextlib.suppress(subprocess.TimeoutExpired):
            flight.wait(_SELF_STOP_S)
    flight.terminate()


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
