from sunline.describe.registry import FAMILIES, flight_software
from tools.reference_pages import FOLDER, pages


def test_the_reference_pages_are_current():
    on_disk = {path.name: path.read_text(encoding="utf-8") for path in FOLDER.glob("*.md")}
    stale = [name for name, text in pages().items() if on_disk.pop(name, None) != text]
    assert not stale + list(on_disk), "run `python -m tools.reference_pages`"


def test_every_declaration_is_on_its_page():
    written = pages()
    for family in FAMILIES:
        dictionary = flight_software(family).dictionary
        events = [event.name for event in dictionary.events.values()]
        for topic in ("commands", "telemetry", "tables", "events"):
            for name in events if topic == "events" else getattr(dictionary, topic):
                assert f"`{name}`" in written[f"{family}-{topic}.md"]
        assert "| Persistence (s) |" in written[f"{family}-tables.md"]
