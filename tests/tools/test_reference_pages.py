import re

import pytest

from fsw.catalogue import COMMON
from sunline.describe.spacecraft import SHIPPED_NAMES, shipped_spacecraft
from tools.reference import inventory
from tools.reference.cells import PAGE_OF
from tools.reference_pages import FOLDER, pages


@pytest.fixture(scope="module")
def written():
    return pages()


def section(page, heading):
    return page.partition(f"# {heading}\n")[2].partition("\n#")[0]


def test_the_reference_pages_are_current(written):
    on_disk = {path.name: path.read_text(encoding="utf-8") for path in FOLDER.glob("*.md")}
    stale = [name for name, text in written.items() if on_disk.pop(name, None) != text]
    assert not stale + list(on_disk), "run `python -m tools.reference_pages`"


@pytest.mark.parametrize("name", SHIPPED_NAMES)
def test_every_declaration_is_there_with_each_field_at_its_offset(written, name):
    spacecraft = shipped_spacecraft(name)
    own_page = written.get(f"{spacecraft.family}.md", "")
    for item in inventory.declared_by(spacecraft):
        kind, called = inventory.label(item)
        common_page = written[f"{PAGE_OF[kind]}.md"]
        if kind == "event":
            assert f"| {item.number} | `{called}` |" in own_page + common_page
            continue
        text = section(own_page, f"{kind.capitalize()} `{called}`")
        text = text or section(common_page, f"`{called}`")
        assert re.search(rf"Spacecraft: (all|.*\b{name}\b)", text)
        offsets = {key: cell for cell, key in re.findall(r"^\| (.*?) \| `(\w+)` \|", text, re.M)}
        for key, field in item.fields.items():
            if field.vacant:
                assert key not in offsets or name not in offsets[key]
            elif "Limit's field" not in text or "_limit" in key:
                assert re.search(rf"\b{item.offsets[key]}($| \([^)]*\b{name}\b)", offsets[key])


def test_every_part_is_there_and_a_mode_has_what_it_follows(written):
    assert all(section(written["parts.md"], f"`{name}`") for group in COMMON for name in group)
    assert re.search(r"\| `observing` \|.*wheels \| `inertial` \|", written["parts.md"])
    assert "`blind_gain`" not in written["tables.md"]


def test_a_part_that_no_shipped_spacecraft_has_is_there_too(monkeypatch):
    monkeypatch.setattr(inventory, "SHIPPED_NAMES", ("wmap", "sampex"))
    written = pages()
    assert re.search(r"\| `nadir` \|.*orbit.*`inertial`.*\| none \|", written["parts.md"])
    assert "Spacecraft: none" in section(written["commands.md"], "`point_at_ground`")
    assert "| varies | `orbit_lost_limit` |" in written["tables.md"]


def test_links_between_the_pages_lead_to_headings(written):
    for page, anchor in set(re.findall(r"\]\((\w+\.md)#([\w-]+)\)", "".join(written.values()))):
        headings = re.findall(r"^#+ (.*)", written[page], re.M)
        assert anchor in [each.replace("`", "").replace(" ", "-").lower() for each in headings]
