"""Bad input, which ends a command with status 2, and doubtful input, which is warned of."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from hal.interface import HalError
from tlm_cmd.fields import FieldError
from tlm_cmd.images import ImageError


class InputError(Exception):
    """Bad input. The text names the file, the key and the cause."""


# What is explained to the user in one line. Anything else is a bug, and gets a traceback.
USER_ERRORS = (InputError, HalError, OSError, UnicodeEncodeError)


def report_error(error: Exception) -> int:
    """Print one of USER_ERRORS, and give the exit status."""
    message = str(error)
    if isinstance(error, OSError):
        message = f"{error.filename or 'error'}: {error.strerror or error}"
    elif isinstance(error, UnicodeEncodeError):
        cause = f"cannot be named in {error.encoding}; use a UTF-8 locale, or set PYTHONUTF8=1"
        message = f"{error.object:.200}: {cause}"
    print(f"sunline: {message}", file=sys.stderr)
    return 1 if isinstance(error, HalError) else 2


@contextmanager
def blaming(source: object) -> Iterator[None]:
    """Turn a complaint about a field or an image into bad input from `source`."""
    try:
        yield
    except (FieldError, ImageError) as error:
        raise InputError(f"{source}: {error}") from error


def missing_extra(feature: str, extra: str) -> InputError:
    return InputError(f"{feature}: needs the `{extra}` extra: pip install 'sunline[{extra}]'")


def warn_about_design(name: str, warnings: list[str]) -> None:
    for warning in warnings:
        print(f"sunline: warning: {name}: {warning}", file=sys.stderr)
