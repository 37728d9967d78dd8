"""Values as an operator types them on a command line, and as they are shown back."""

import datetime
import json
import math
import re
import time
from collections.abc import Sequence
from typing import Any

from fsw.services.clock import FIRST_DATE_S, LAST_DATE_S
from sunline.describe.errors import InputError
from sunline.describe.text import MAX_WORD_CHARACTERS, parse_toml
from tlm_cmd.fields import Field, FieldError, unknown_name
from tlm_cmd.record import Record

_WORD = re.compile(r"""\s*("[^"]*"|'[^']*'|[^\[\],\s]+)\s*""")
_DELAY_UNITS_S = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def parse_assignments(kind: type[Record], assignments: Sequence[str]) -> dict[str, Any]:
    """NAME=VALUE pairs, each checked by itself. Quotes and a list's outer brackets are optional."""
    values: dict[str, Any] = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        key = name.strip().lower()
        if not equals:
            raise FieldError(f"{assignment!r:.40} is not NAME=VALUE")
        if key not in kind.fields:
            raise FieldError(unknown_name("key", name, kind.fields))
        if key in values:
            raise FieldError(f"{key}: is given twice")
        values[key] = _value(key, kind.fields[key], text.strip())
    return kind.parse_some(values)


def parse_when(text: str) -> datetime.datetime | datetime.timedelta:
    """A date (ISO 8601, or Unix seconds), or a delay such as +90, +15m or +2h."""
    delay = re.fullmatch(r"\+(\d{1,9}(?:\.\d*)?) ?([a-z]*)", text.strip().lower())
    if delay and delay[2] in _DELAY_UNITS_S:
        return datetime.timedelta(seconds=float(delay[1]) * _DELAY_UNITS_S[delay[2]])
    date_s = _date_s(text)
    if date_s is None or not FIRST_DATE_S <= date_s <= LAST_DATE_S:
        raise FieldError(
            f"{text!r:.40} is neither a date from 1990 to 2049, such as 2001-10-01T00:10:00Z, "
            "nor a delay, such as +90 or +15m"
        )
    return datetime.datetime.fromtimestamp(date_s, datetime.UTC)


def show_value(value: Any) -> str:
    """As TOML, which reads back to the same value."""
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(show_value, value))}]"
    if isinstance(value, bytes):
        return f'"{value.hex()}"'
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return repr(value)


def show_date(time_s: float) -> str:
    if not (math.isfinite(time_s) and 0 <= time_s < 1 << 34):
        return "unknown"
    date = datetime.datetime.fromtimestamp(round(time_s, 3), datetime.UTC).replace(tzinfo=None)
    return f"{date.isoformat(timespec='milliseconds' if date.microsecond else 'seconds')}Z"


def printable(text: str) -> str:
    """Text from the link, with nothing that a terminal would act on."""
    return "".join(each if each.isprintable() else "\ufffd" for each in text)


def _value(key: str, field: Field, text: str) -> Any:
    depth = len(field.shape) + bool(field.up_to)
    if not depth:
        return _single(key, field, text)
    # Each word is quoted, so that TOML reads the brackets and the field's kind reads the words.
    quoted = _WORD.sub(lambda word: json.dumps(word[1]), text)
    try:
        nested = parse_toml(f"value = {quoted if text.startswith('[') else f'[{quoted}]'}", key)
    except InputError as error:
        raise FieldError(f"{key}: {text!r:.40} is not a list such as [1, 2, 3]") from error

    def read(item: Any) -> Any:
        return (
            [read(each) for each in item] if isinstance(item, list) else _single(key, field, item)
        )

    return read(nested["value"])


def _single(key: str, field: Field, text: str) -> Any:
    """What cannot be read is left as text, for the field to refuse in its own words."""
    text = text.strip("\"'")
    if field.kind == "flag":
        return {"true": True, "false": False, "1": True, "0": False}.get(text.lower(), text)
    if field.kind == "blob":
        try:
            return bytes.fromhex(text)
        except ValueError as error:
            raise FieldError(f"{key}: needs hexadecimal bytes") from error
    if field.kind not in ("real", "integer"):
        return text
    if field.high == LAST_DATE_S and (date_s := _date_s(text)) is not None:
        return date_s
    if len(text) > MAX_WORD_CHARACTERS:
        raise FieldError(f"{key}: is a number of over {MAX_WORD_CHARACTERS} characters")
    try:
        # A CRC is shown in hexadecimal, so it is read that way.
        return int(text, 16) if key == "crc" or text.lower().startswith("0x") else _number(text)
    except ValueError:
        return text


def _number(text: str) -> float:
    return int(text) if text.lstrip("+-").isdigit() else float(text)


def _date_s(text: str) -> float | None:
    text = text.strip().upper()
    if text == "NOW":
        return time.time()
    try:
        return float(text)
    except ValueError:
        pass
    try:
        date = datetime.datetime.fromisoformat(text)
    except ValueError:
        return None
    return date.replace(tzinfo=date.tzinfo or datetime.UTC).timestamp()
