"""How the results page shows limits, their absence, and the papers' figures."""

import json

import pytest

from tools import results_page


@pytest.mark.parametrize(
    ("at_least", "at_most", "cells"),
    [
        (None, None, "| 1.5 to 4 | none |"),
        (None, 5, "| 4 | ≤ 5 |"),
        (1, None, "| 1.5 | ≥ 1 |"),
        (1, 5, "| 1.5 to 4 | 1 to 5 |"),
    ],
)
def test_a_figure_is_shown_with_the_limits_that_it_has(
    tmp_path, monkeypatch, at_least, at_most, cells
):
    row = {"requirement": "OBS-1", "what": "Error", "lowest": 1.5, "highest": 4, "cases": 2}
    rows = {"test": [row | {"at_least": at_least, "at_most": at_most}]}
    (tmp_path / "one.json").write_text(json.dumps(rows))
    monkeypatch.setattr(results_page, "MEASURED", tmp_path)
    (line,) = [line for line in results_page._results().splitlines() if "**OBS-1**" in line]
    assert cells in line
    assert "(*exact truth only*) | Limit: 0.25°, 5 %, 5 %. Flight: " in line


def test_measure_needs_a_limit(measure):
    with pytest.raises(AssertionError, match="record_figure"):
        measure("OBS-1", "Error", 1)


def test_a_recorded_figure_is_a_number(record_figure):
    with pytest.raises(AssertionError, match="nan"):
        record_figure("OBS-1", "Error", [1, float("nan")])
