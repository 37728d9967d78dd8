"""Generated pages are current, and links lead somewhere."""

import re

import pytest

from tools.results_page import ROOT, pages

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_results_pages_are_current():
    for path, text in pages().items():
        assert path.read_text() == text, "run `make docs`"
    assert "; 0 pass-or-fail tests" not in (ROOT / "docs/results.md").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [
        page.name for page in (ROOT / "docs").glob("*.md") if f"docs/{page.name}" not in readme
    ] == []
