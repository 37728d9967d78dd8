"""The key that the flight software and its ground tools share."""

from pathlib import Path

from sunline.describe.errors import InputError
from sunline.describe.text import read_text

MIN_KEY_CHARACTERS = 32


def read_key(path: Path) -> bytes:
    """One line of text, so that it is the same key however an editor saved it."""
    key = read_text(path).strip()
    if len(key) < MIN_KEY_CHARACTERS or not (key.isascii() and key.isprintable()):
        raise InputError(
            f"{path}: a key is one line of at least {MIN_KEY_CHARACTERS} ASCII characters; "
            "make one with: openssl rand -hex 32"
        )
    return key.encode()
