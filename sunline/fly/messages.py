"""Words for the terminal. It may be a file on a full disk, which must not end the flight."""

import contextlib
import sys


def say(message: str) -> None:
    with contextlib.suppress(OSError):
        print(message, flush=True)


def warn(message: str) -> None:
    with contextlib.suppress(OSError):
        sys.stderr.write(f"sunline: warning: {message}\n")
        sys.stderr.flush()
