"""Starts the Safehold process as a fresh interpreter, free of the command line's imports."""

import contextlib
import fcntl
import os
import pickle
import signal
import subprocess
import sys
import tempfile
from typing import IO, TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    # The rig's guard starts through this module, and needs none of the flight code.
    from sunline.fly.assembly import Launch

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

# Six-by-six matrices gain nothing from threads, which cost memory and jitter.
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def python_command(module: str, *arguments: str) -> list[str]:
    """-P keeps the working directory off the path, where a user's `hal` could shadow ours."""
    return [sys.executable, "-P", "-m", module, *arguments]


def main_command(arguments: list[str]) -> list[str]:
    return python_command("sunline.fly.main_process", *arguments)


def spawn(launch: "Launch") -> "subprocess.Popen[bytes]":
    """As a child in its own session, so that Ctrl-C reaches only the parent, which ends it."""
    with _handed_over(launch) as file:
        return subprocess.Popen(
            _command(file, launch),
            pass_fds=[file.fileno()],
            stdin=subprocess.DEVNULL,
            env=os.environ | _ENVIRONMENT,
            start_new_session=True,
        )


def become(launch: "Launch") -> NoReturn:
    """In place of this process, keeping its id."""
    file = _handed_over(launch)
    os.set_inheritable(file.fileno(), True)
    sys.stdout.flush()
    # They wait until the new interpreter is ready for them.
    signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    os.execve(sys.executable, _command(file, launch), os.environ | _ENVIRONMENT)


def _command(file: IO[bytes], launch: "Launch") -> list[str]:
    return python_command(
        "sunline.fly.safehold_process", str(file.fileno()), *launch.main_arguments()
    )


def _handed_over(launch: "Launch") -> IO[bytes]:
    """In a pipe if one can hold it all, so that a full disk does not prevent a flight."""
    data, (reader, writer) = pickle.dumps(launch), os.pipe()
    with os.fdopen(writer, "wb") as pipe, contextlib.suppress(OSError, AttributeError):
        if fcntl.fcntl(writer, fcntl.F_SETPIPE_SZ, len(data)) >= len(data):
            pipe.write(data)
            return os.fdopen(reader, "rb")
    os.close(reader)
    file = tempfile.TemporaryFile()  # noqa: SIM115
    file.write(data)
    file.seek(0)
    return file
