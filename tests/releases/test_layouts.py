"""Every table, command, packet and event of the first release keeps its place on the wire."""

import re

import pytest

from sunline.describe.spacecraft import shipped_spacecraft
from tests.paths import SAMPLES

RELEASED = [line.split() for line in (SAMPLES / "layouts-1.txt").read_text().splitlines()[1:]]


def _assert_begins_with(kind, released_fields):
    assert len(kind.fields) >= len(released_fields)
    for (key, field), released in zip(kind.fields.items(), released_fields, strict=False):
        layout, choices = re.fullmatch(r"(.*?)(?:\[(.*)\])?", released).groups("")
        assert f"{key}:{field.code}*{field.slots}" == layout
        assert ",".join(field.choices).startswith(choices)


@pytest.mark.parametrize("spacecraft", ["wmap", "cubesat", "sampex"])
def test_released_layouts_are_kept(spacecraft):
    chosen = shipped_spacecraft(spacecraft)
    dictionary = chosen.software.dictionary
    lines = [line[1:] for line in RELEASED if line[0] == chosen.family]
    assert len(lines) > 50
    for what, name, identifiers, *fields in lines:
        if what == "event":
            assert dictionary.events[int(identifiers)].name == name
        elif what == "table":
            kind = dictionary.tables[name]
            _assert_begins_with(kind, fields)
            assert all(
                field.default is not None for field in [*kind.fields.values()][len(fields) :]
            )
        else:
            kind = dictionary.commands[name] if what == "command" else dictionary.telemetry[name]
            structure = f"/{kind.structure}" if what == "packet" else ""
            assert f"{kind.service}/{kind.subtype}{structure}" == identifiers
            # The first release's tools refuse a packet of another length.
            assert len(kind.fields) == len(fields)
            _assert_begins_with(kind, fields)
