"""Output that the locale's encoding cannot spell."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "sunline.spell"
_SPELLINGS = {"°": "deg", "±": "+/-", "\u2032": "'", "″": '"', "·": "-", "\ufffd": "?"}
# Python holds each byte of a file name that the locale cannot decode as one of these.
_UNDECODED = range(0xDC80, 0xDD00)


def write_in_any_locale() -> None:
    codecs.register_error(_HANDLER, _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _spell(error: UnicodeError) -> tuple[str | bytes, int]:
    """A file name's own bytes, or the nearest ASCII, or else an escape."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character, after = error.object[error.start], error.start + 1
    if ord(character) in _UNDECODED:
        return character.encode("ascii", "surrogateescape"), after
    parts = unicodedata.normalize("NFKD", character)
    plain = _SPELLINGS.get(character) or "".join(p for p in parts if not unicodedata.combining(p))
    return plain.encode("ascii", "backslashreplace").decode(), after
