import math
import random
from datetime import date
from xml.etree import ElementTree

import pytest

from ergatic.reports.svg.axes import PanelAxis
from ergatic.reports.svg.panels import Panel, chart, rows


def drawn(panel):
    return ElementTree.fromstring(chart("A chart", [panel], 100))


def test_a_mark_stands_at_the_ticks_of_its_values():
    panel = Panel(PanelAxis(kind="log", low=1e-9, high=1e-5), PanelAxis(low=0, high=40))
    panel.dots([1e-7], [30], "red")
    picture = drawn(panel)
    dot, ticks = picture.find("circle").attrib, {text.text: text.attrib for text in picture.iter("text")}
    assert dot["cx"] == ticks["1e-7"]["x"]
    assert float(dot["cy"]) == pytest.approx(float(ticks["30"]["y"]) - 4)
    assert float(ticks["40"]["y"]) < float(ticks["0"]["y"])


def test_rows_run_from_the_top_and_a_gap_breaks_a_line():
    panel = Panel(PanelAxis(), rows(["<first>", "second"]))
    panel.line([0, 1, math.nan, 3, 4], [0, 1, 1, 1, 0], "red")
    picture = drawn(panel)
    heights = {text.text: float(text.get("y")) for text in picture.iter("text")}
    assert heights["<first>"] < heights["second"]
    assert len(picture.findall("polyline")) == 2


@pytest.mark.parametrize("kind", ["linear", "whole", "share", "log"])
def test_any_values_get_a_few_distinct_ticks(kind):
    rng = random.Random(1)
    for _ in range(300):
        size = 10.0 ** (rng.randint(0, 12) if kind == "whole" else rng.randint(-250, 15))
        values = [size * (1 + rng.choice([0, 1e-14, 1e-6, 1, 1e3]) * rng.random()) for _ in range(3)]
        scale = PanelAxis(kind=kind, low=rng.choice([None, 0])).fitted([*values, math.inf])
        assert 1 <= len({words for _, words in scale.ticks}) == len(scale.ticks) <= 8
        assert all(scale.low <= value <= scale.high for value in values)


@pytest.mark.parametrize(
    ("last", "ticks"),
    [
        ("2020-01-16", ["15 Jan", "16 Jan"]),
        ("2020-12-31", ["Apr 2020", "Jul 2020", "Oct 2020"]),
        ("2031-01-01", ["2022", "2024", "2026", "2028", "2030"]),
    ],
)
def test_days_are_marked_at_round_dates(last, ticks):
    days = [date.fromisoformat(day).toordinal() for day in ("2020-01-15", last)]
    assert [
        words for _, words in PanelAxis(kind="days", most_ticks=4 + (last > "2021") * 3).fitted(days).ticks
    ] == ticks
