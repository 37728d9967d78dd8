"""Text, TOML and JSON files, however an editor saved them."""

import codecs
import json
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from sunline.describe.errors import InputError

MAX_FILE_BYTES = 1 << 20
MAX_NESTING = 8
MAX_WORD_CHARACTERS = 100

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DOS_END_OF_FILE = "\x1a"
# Closing quotes are optional, so that an unclosed string is scanned only once.
_STRING_OR_COMMENT = re.compile(
    r"""
      \"{3} (?: [^"\\] | \\. | "(?!"") )*+ "{0,5}
    | '{3} (?: [^'] | '(?!'') )*+ '{0,5}
    | " (?: [^"\\\n] | \\. )*+ "?
    | ' [^'\n]*+ '?
    | \# [^\n]*+
    """,
    re.VERBOSE | re.DOTALL,
)
# The parsers take time and memory as the square of a dotted key's depth, or of a number's length.
_TOO_LARGE = {
    rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_NESTING}}}": f"is nested more than {MAX_NESTING} deep",
    rf"(?<!\w)\w{{{MAX_WORD_CHARACTERS + 1}}}": (
        f"has a number or a key of over {MAX_WORD_CHARACTERS} characters"
    ),
}


def typed_path(text: str | Path) -> Path:
    """With ~ expanded, unless it names no user."""
    try:
        return Path(text).expanduser()
    except RuntimeError:
        return Path(text)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if len(data) > limit:
        raise InputError(f"{path}: is over the limit of {limit} bytes")
    return data


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """With line ends as \\n.

    What is not Unicode is read as Windows-1252. Names and numbers are ASCII, so another Western
    code page can garble only comments and descriptions.
    """
    data = read_bytes(path, limit)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(
                f"{path}: is not sound {encoding.upper()} at byte {error.start}"
            ) from error
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return re.sub("\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE))


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path), str(path))


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """With every key in lower case."""
    check_sizes(text, source)
    try:
        document = tomllib.loads(text)
    except RecursionError as error:
        raise InputError(f"{source}: is nested more than {MAX_NESTING} deep") from error
    except ValueError as error:
        odd = re.search(r"(?m)^[^#\n\"']*?([\u00a0\u200b\u2018\u2019\u201c\u201d\u2212])", text)
        hint = f"; retype its {unicodedata.name(odd[1]).lower()} in ASCII" if odd else ""
        if re.search("(?m)^```", text):
            hint = "; delete the lines of ``` that were copied with it"
        raise InputError(f"{source}: is not valid TOML: {error}{hint}") from error
    lowered: dict[str, Any] = _lower_keys(document, source, MAX_NESTING)
    return lowered


def parse_json(text: str, source: str) -> Any:
    """Within the same limits as TOML. Bad syntax is a ValueError, for the caller to explain."""
    check_sizes(text, source)
    try:
        return json.loads(text)
    except RecursionError as error:
        raise InputError(f"{source}: is nested too deep") from error


def merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, section by section."""
    return base | {
        key: merged(base[key], value)
        if isinstance(value, dict) and isinstance(base.get(key), dict)
        else value
        for key, value in changes.items()
    }


def check_sizes(text: str, source: str) -> None:
    """For TOML or JSON, before it is parsed."""
    bare = _STRING_OR_COMMENT.sub(lambda found: " s " + "\n" * found[0].count("\n"), text)
    for pattern, cause in _TOO_LARGE.items():
        if found := re.search(pattern, bare):
            line = bare.count("\n", 0, found.start()) + 1
            raise InputError(f"{source}: line {line}: {cause}")


def _lower_keys(value: Any, source: str, depth_left: int) -> Any:
    if not isinstance(value, dict | list):
        return value
    if not depth_left:
        raise InputError(f"{source}: is nested more than {MAX_NESTING} deep")
    if isinstance(value, list):
        return [_lower_keys(item, source, depth_left - 1) for item in value]
    lowered = {}
    for key, item in value.items():
        name = key.strip().lower()
        if name in lowered:
            raise InputError(f"{source}: {name}: is given twice, in different cases")
        lowered[name] = _lower_keys(item, source, depth_left - 1)
    return lowered
