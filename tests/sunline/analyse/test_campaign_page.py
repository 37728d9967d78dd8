"""A campaign's report draws what passed as passing."""

import math

from hypothesis import given
from hypothesis import strategies as st

from sunline.analyse.report.campaign_page import write_report
from sunline.analyse.report.histogram import histogram
from sunline.simulate.campaign.cases import Campaign
from tests.flights import simulation_from
from tests.sunline.analyse.report_page import Page

NUMBERS = st.integers(-5, 5).map(float) | st.integers(-5000, 5000).map(lambda n: n / 1000)


def test_a_campaign_with_no_alarms_has_no_worst_case(tmp_path):
    check = {"metric": "events", "contains": "tripped", "max": 0, "title": "Alarms"}
    plan = Campaign(simulation_from({"spacecraft": "wmap", "duration_s": 2, "check": [check]}))
    write_report(tmp_path / "campaign.html", plan, [plan.fly(1), plan.fly(2)])
    page = Page(tmp_path / "campaign.html")
    (bar,) = page.figures["Alarms"]["data"]
    assert (bar["name"], bar["x"], bar["y"]) == ("pass", [0], [2])
    assert {shape["x0"] for shape in page.figures["Alarms"]["layout"]["shapes"]} == {0.5}
    assert "All cases passed alike." in page.text
    assert plan.command(1) not in page.text


@given(st.lists(NUMBERS, max_size=30), NUMBERS, st.booleans())
def test_each_bar_lies_on_its_own_side_of_the_limit(values, limit, is_upper):
    figure = histogram(values, *((None, limit) if is_upper else (limit, None)))
    line, sign = figure["layout"]["shapes"][0]["x0"], 1 if is_upper else -1
    counts = {"pass": 0, "fail": 0}
    for bars in figure["data"]:
        counts[bars["name"]] += sum(bars["y"])
        for x in bars["x"]:
            assert (sign * (x - line) > 0) == (bars["name"] == "fail")
            assert abs(x - line) >= bars["width"] / 2
            assert math.prod(x - end for end in figure["layout"]["xaxis"]["range"]) < 0
    failing = sum(sign * (value - limit) > 0 for value in values)
    assert counts == {"pass": len(values) - failing, "fail": failing}
