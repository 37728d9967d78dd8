"""An orbit's mean elements from a TLE, or from a CCSDS OMM as JSON, CSV, XML or KVN.

The form is told by the content, since a download may have any name. Each parser is imported
where it is used, since every start imports this module and few read an orbit.
"""

import contextlib
import datetime
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from sunline.describe.errors import InputError
from sunline.describe.spreadsheet import read_named_rows
from sunline.describe.text import parse_json, read_text

EPHEMERIS = "ephemeris"
ORBIT_SUFFIXES = (".tle", ".2le", ".3le", ".omm", ".kvn", ".xml", ".json")

# By the field of table `ephemeris`.
Elements = dict[str, float]

_UNIX_EPOCH_JD, _DAY_S = 2440587.5, 86400.0
_TLE_LINE = re.compile(r"(?m)^[ \t]*+[12] [ \w]{4}\d[ A-Z]")
_KVN_LINE = re.compile(r"(?m)^[ \t]*+(\w++)[ \t]*+=([^\[\n]*+)")
_OMM_MARK = re.compile(r"\bra[_ -]of[_ -]asc[_ -]node\b", re.IGNORECASE)
# Each keyword's field, and its least and greatest value.
_OMM_NUMBERS = {
    "mean_motion": ("mean_motion_rev_day", 0.01, 100),
    "eccentricity": ("eccentricity", 0, 0.999),
    "inclination": ("inclination_deg", 0, 180),
    "ra_of_asc_node": ("node_deg", 0, 360),
    "arg_of_pericenter": ("perigee_deg", 0, 360),
    "mean_anomaly": ("anomaly_deg", 0, 360),
    "bstar": ("bstar", -1, 1),
}
# Celestrak's JSON and CSV leave out the first four. Ephemeris type 4 is SGP4-XP, another theory.
_OMM_MUST_BE = {
    "center_name": ("EARTH",),
    "ref_frame": ("TEME",),
    "time_system": ("UTC",),
    "mean_element_theory": ("SGP4", "SGP/SGP4"),
    "ephemeris_type": ("0", "2"),
}


class _ElementSet(NamedTuple):
    number: str
    name: str
    elements: Elements


def is_orbit_file(path: Path) -> bool:
    if ".toml" in path.name.lower():
        return False
    if path.suffix.lower() in ORBIT_SUFFIXES:
        return True
    text = read_text(path)
    return bool(_OMM_MARK.search(text) or _TLE_LINE.search(text))


def read_elements(path: Path, wanted: str | int | None = None) -> Elements:
    """The newest set in the file. One with several objects needs a name or catalogue number."""
    try:
        sets = list(_element_sets(path, read_text(path)))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error
    if not sets:
        raise InputError(f"{path}: holds no two-line element set and no OMM")
    if wanted is not None:
        word = str(wanted).strip().upper()
        sets = [each for each in sets if word == each.name or word.lstrip("0") == each.number]
        if not sets:
            raise InputError(f"{path}: has no object with the name or number {word!r:.40}")
    objects = list(dict.fromkeys(each.number or each.name for each in sets))
    if len(objects) > 1:
        raise InputError(
            f"{path}: holds {len(objects)} objects, such as {objects[0]!r:.30} and"
            f" {objects[1]!r:.30}; keep one, or in a scenario give its number as orbit.object"
        )
    return max((each.elements for each in sets), key=lambda elements: elements["epoch_s"])


def tle_elements(first: str, second: str) -> Elements:
    """A ValueError says what is wrong with the lines."""
    from sgp4 import io as sgp4_io
    from sgp4.earth_gravity import wgs72

    try:
        tle = sgp4_io.twoline2rv(first, second, wgs72)
    except (ValueError, ArithmeticError, IndexError, TypeError) as error:
        raise ValueError("is not a two-line element set; every column must be in place") from error
    for number, line in enumerate((first, second), start=1):
        if line[68:69].isdigit() and int(line[68]) != sgp4_io.compute_checksum(line):
            raise ValueError(f"line {number} fails its checksum")
    if first[62] == "4":
        raise ValueError("is for SGP4-XP, whose elements SGP4 cannot use")
    if tle.no_kozai <= 0:
        raise ValueError("its mean motion must be above zero")
    return {
        "epoch_s": (tle.jdsatepoch - _UNIX_EPOCH_JD) * _DAY_S,
        "mean_motion_rev_day": tle.no_kozai * 1440 / math.tau,
        "eccentricity": tle.ecco,
        "inclination_deg": math.degrees(tle.inclo),
        "node_deg": math.degrees(tle.nodeo),
        "perigee_deg": math.degrees(tle.argpo),
        "anomaly_deg": math.degrees(tle.mo),
        "bstar": tle.bstar,
    }


def _element_sets(path: Path, text: str) -> Iterator[_ElementSet]:
    # A page's no-break spaces come along when its lines are copied.
    text = text.replace("\u00a0", " ")
    start = text.lstrip()[:2]
    if start.startswith("<"):
        messages = _xml_messages(text)
    elif start.startswith(("[", "{")) and not _TLE_LINE.search(text):
        messages = _json_messages(text, str(path))
    elif not _OMM_MARK.search(text):
        return _tle_sets(text)
    elif re.search(r"(?im)^[ \t]*+epoch[ \t]*+=", text):
        messages = _kvn_messages(text)
    else:
        rows = read_named_rows(path, ("epoch", *_OMM_NUMBERS))
        # A row of units has no number of two digits.
        messages = [row for row in rows if re.search(r"\d\d", " ".join(row.values()))]
    return map(_from_omm, messages)


def _tle_sets(text: str) -> Iterator[_ElementSet]:
    """A name may stand above each pair of lines. Space-Track puts a 0 before it."""
    lines = ((number, line.strip()) for number, line in enumerate(text.split("\n"), start=1))
    filled, name = (pair for pair in lines if pair[1]), ""
    for number, line in filled:
        if not _TLE_LINE.match(line):
            name = line.removeprefix("0 ").upper()
            continue
        try:
            elements = tle_elements(line, next(filled, (0, ""))[1])
        except ValueError as error:
            raise ValueError(f"the set at line {number}: {error}") from error
        yield _ElementSet(line[2:7].lstrip(" 0"), name, elements)
        name = ""


def _json_messages(text: str, source: str) -> list[dict[str, str]]:
    """Celestrak's numbers are numbers, and Space-Track's are strings."""
    try:
        document = parse_json(text, source)
    except ValueError as error:
        raise ValueError(f"is not valid JSON: {error}") from error
    records = document if isinstance(document, list) else [document]
    if not all(isinstance(record, dict) for record in records):
        raise ValueError("needs an OMM's keywords in an object, or a list of such objects")
    return [
        {key.strip().lower(): str(value) for key, value in record.items() if value is not None}
        for record in records
    ]


def _xml_messages(text: str) -> list[dict[str, str]]:
    from xml.etree import ElementTree

    def name(element: ElementTree.Element) -> str:
        return element.tag.rpartition("}")[2].lower()

    if "<!ENTITY" in text:
        raise ValueError("declares an XML entity, which no OMM needs")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise ValueError(f"is not valid XML: {error}") from error
    messages: list[dict[str, str]] = []
    for element in root.iter():
        if name(element) == "omm":
            messages.append({})
        elif messages:
            messages[-1][name(element)] = element.text or ""
    return messages


def _kvn_messages(text: str) -> list[dict[str, str]]:
    """A keyword that comes again begins the next message. A unit in brackets is left out."""
    messages: list[dict[str, str]] = [{}]
    for keyword, value in _KVN_LINE.findall(text):
        key = keyword.lower()
        if key in messages[-1] and key != "comment":
            messages.append({})
        messages[-1][key] = value
    return messages


def _from_omm(message: dict[str, str]) -> _ElementSet:
    values = {key: value.strip().upper() for key, value in message.items() if value.strip()}
    for key in ("epoch", *_OMM_NUMBERS):
        if key not in values:
            raise ValueError(f"{key.upper()}: is missing")
    for key, allowed in _OMM_MUST_BE.items():
        if values.get(key, allowed[0]).removesuffix(".0") not in allowed:
            raise ValueError(f"{key.upper()}: is {values[key]!r:.40}, and SGP4 needs {allowed[0]}")
    elements = {"epoch_s": _unix_s(values["epoch"])}
    for key, (field, low, high) in _OMM_NUMBERS.items():
        elements[field] = _number(values[key])
        if not low <= elements[field] <= high:
            raise ValueError(
                f"{key.upper()}: {values[key]!r:.40} is not a number from {low} to {high}"
            )
    number = values.get("norad_cat_id", "").lstrip("0")
    return _ElementSet(number, values.get("object_name", ""), elements)


def _number(text: str) -> float:
    """No element reaches a thousand, so a comma can only be a decimal mark."""
    try:
        return float(text.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return math.nan


def _unix_s(text: str) -> float:
    """CCSDS allows a day of the year in place of the month and day."""
    with contextlib.suppress(ValueError, OverflowError):
        date = text
        if found := re.fullmatch(r"(\d{4}-\d{3})(T.*)", text):
            date = f"{datetime.datetime.strptime(found[1], '%Y-%j').date()}{found[2]}"
        # A second is 7.5 km of orbit, so a date that a spreadsheet has cut short will not do.
        if re.search(r"[T ]\d\d:\d\d:\d\d", date):
            moment = datetime.datetime.fromisoformat(date)
            return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()
    raise ValueError(f"EPOCH: {text!r:.40} is not a date such as 2026-03-01T12:30:05.25")
