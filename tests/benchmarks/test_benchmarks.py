"""The benchmarks' bookkeeping. What they measure is never asserted by a test."""

import math

from benchmarks import page
from benchmarks.figures import Figure


def test_a_figure_fails_past_its_limit_or_with_no_value():
    verdicts = [Figure("PRF-1", "", value, "", at_least=1).passed for value in (1, 0.99, math.nan)]
    assert verdicts == [True, False, False]


def test_recording_one_benchmark_keeps_the_others(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "DOCS", tmp_path)
    page.record("b", "Slowly.", [Figure("PRF-2", "Cycle", 9, "ms", at_most=1)], ["a", "b"])
    page.record("a", "In turn.", [Figure("PRF-1", "Ratio", 0.5, "", at_least=1)], ["a", "b"])
    page.record("b", "Quickly.", [Figure("PRF-2", "Cycle", 0.25, "ms", at_most=1)], ["a", "b"])
    text = (tmp_path / "performance.md").read_text()
    assert text.index("| Ratio | 0.5 | at least 1 | FAIL |") < text.index(
        "| 0.25 ms | at most 1 | pass |"
    )
    assert "Slowly" not in text


def test_headlines_open_the_page_side_by_side(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "DOCS", tmp_path)
    page.record("b", "", [Figure("PRF-6", "Logs", 9, "B", 10, headline=True)], ["a", "b"])
    figures = [Figure("PRF-1", "Aside", 3, ""), Figure("PRF-1", "Ratio", 2, "", headline=True)]
    page.record("a", "", figures, ["a", "b"])
    opening = (tmp_path / "performance.md").read_text().partition("## ")[0]
    assert "| PRF-1 | Ratio | 2 |  |  |\n| PRF-6 | Logs | 9 B | at most 10 | pass |" in opening
    assert "Aside" not in opening
