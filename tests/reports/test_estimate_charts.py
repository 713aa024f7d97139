import json

import numpy as np
import pytest

from ergatic.config.sources import Source
from ergatic.data.reading import RawFile, read_table
from ergatic.estimation.standalone import TABLE_OF, Request, estimate
from ergatic.reports.charts import estimate_equipment as equipment
from ergatic.reports.charts import estimates as charts
from ergatic.reports.charts.canvas import canvas


def found(kind, text, **request):
    wanted = {"measures": request.get("factors", ()), "categories": request.get("categories", ())}
    table = read_table(TABLE_OF[kind], [RawFile("t.csv", text.encode())], Source(files=["t.csv"]), **wanted)
    return json.loads(json.dumps(estimate(kind, table, Request(**request)), allow_nan=False))


@pytest.fixture
def axes():
    with canvas() as figure:
        yield figure.subplots()


def dots(axes):
    return [line.get_xdata()[0] for line in axes.lines if line.get_marker() == "o"]


def labels(axes):
    return [label.get_text() for label in axes.get_yticklabels()]


def test_failures_over_time(axes):
    failures = found("failures", "start\n2024-01-01\n2024-01-01\n2024-01-03\n")["equipment"]["all"]
    equipment.draw_failures_over_time(axes, "Стрілка $1$", failures)
    assert [bar.get_height() for bar in axes.containers[0]] == [2, 0, 1]
    assert axes.get_title("left") == "Стрілка $1$: 3 failures"


def test_rates_are_ranked_and_cut_short(axes):
    rows = "".join(f"k{i},{i},1000\n" for i in range(30))
    equipment.draw_rates(axes, found("failures", "equipment,failures,hours\n" + rows)["equipment"], 0.9)
    assert (labels(axes)[0], dots(axes)[0], len(dots(axes))) == ("k29", 0.0295, 20)
    assert "first 20 of 30" in axes.get_title("left")


def test_the_repair_tail_beside_the_exponential_and_the_mix(axes):
    rows = "".join(
        f"2024-{1 + i // 10:02}-{1 + 3 * (i % 10):02} 06:00,{40 + i if i % 10 == 0 else 1}\n" for i in range(100)
    )
    equipment.draw_repair_tail(axes, found("failures", "start,duration_hours\n" + rows)["equipment"]["all"])
    observed, plain, mixed = (np.interp(50, *line.get_data()) for line in axes.lines)
    assert 5 * plain < mixed < observed == pytest.approx(0.08)


def test_a_weibull_law_is_a_line_through_its_points(axes):
    ages = 10 * (-np.log(1 - (np.arange(40) + 0.5) / 40)) ** (1 / 3)
    one = found("lifetimes", "age,failed\n" + "".join(f"{age},1\n" for age in ages))["equipment"]["all"]
    equipment.draw_weibull(axes, "all", one)
    slopes = [np.polyfit(*np.log(line.get_data()), 1)[0] for line in axes.lines]
    assert slopes == pytest.approx([3, one["shape"]])


def test_coefficients_are_drawn_over_their_range(axes):
    charts.draw_coefficients(
        axes, found("errors", "hours,errors,noise\n100,20,10\n100,40,30\n", factors=["noise"]), 0.9
    )
    assert labels(axes) == ["intercept", "noise, 10 to 30"]
    assert dots(axes) == pytest.approx([0.1, 0.2])


def test_the_learning_curve(axes):
    training = found("training", "operator,cycle,level\nA,0,1\nA,1,1\nB,0,1\nB,1,2\n")
    charts.draw_learning_curve(axes, training, cycles=2)
    assert list(axes.lines[1].get_ydata()) == [0.5, 0.75, 0.875]
    assert list(axes.lines[2].get_ydata()) == [0, 0.5, 0.75]


@pytest.mark.parametrize(
    ("kind", "text", "asked"),
    [
        ("failures", "start\n2024-01-01\n", {}),
        ("failures", "site,failures,hours\na,0,1e12\n", {}),
        ("errors", "hours,errors\n8,0\n", {}),
        ("errors", "hours,errors\n8,3\n", {"link": "log"}),
        ("errors", "hours,errors,g\n8,3,a\n8,1,a\n8,0,b\n", {"link": "log", "categories": ["g"]}),
        ("training", "operator,cycle,level\nA,0,1\n", {}),
        ("training", "operator,cycle,level\n" + "".join(f"A,{i},{i}\n" for i in range(12)), {}),
        ("states", "unit,time,state\nA,2024-01-01,sound\n", {}),
        ("lifetimes", "age,failed\n5,0\n", {}),
        ("lifetimes", "age,failed,entry\n5,1,4\n", {}),
        ("lifetimes", "age,failed,entry\n5,1,4\n9,1,6\n12,0,7\n", {}),
        ("messages", "sent,received\nx,x\n", {}),
        ("workload", f"function\n{'long <b>name</b> ' * 20}\n", {}),
    ],
)
def test_the_least_data_still_gives_a_picture(tmp_path, kind, text, asked):
    charts.plot(kind, found(kind, text, **asked), 0.9, tmp_path / "p.svg")
    assert (tmp_path / "p.svg").read_text(encoding="utf-8").rstrip().endswith("</svg>")
