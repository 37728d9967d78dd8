"""Bad input, which ends a command with status 2, and doubtful input, which is warned of."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from tlm_cmd.fields import FieldError
from tlm_cmd.images import ImageError


class InputError(Exception):
    """Bad input. The text names the file, the key and the cause."""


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
