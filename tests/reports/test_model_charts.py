import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

from ergatic.config.calc.calculations import parse_calculations
from ergatic.config.documents import read_document
from ergatic.reports.charts import models as model_charts
from ergatic.reports.charts.canvas import canvas

EXAMPLES = Path(__file__).parents[2] / "examples"


def example(name):
    return parse_calculations(read_document(EXAMPLES / f"{name}.yaml"))[0]


def texts(cli, path, flags=""):
    """The texts of the picture, which matplotlib notes in comments."""
    assert cli("calc", path, "--plot", "m.svg", *flags.split()).code == 0
    return set(re.findall(r"<!-- (.*?) -->", Path("m.svg").read_text(encoding="utf-8")))


def test_states_end_at_the_probabilities_of_the_mission():
    duplex = example("duplex")
    want = duplex.outputs()["mission"]["states"]
    with canvas() as figure:
        axes = figure.add_subplot()
        model_charts.draw_states(axes, duplex.model.graph(duplex.parameters), list(want), 8760.0)
    np.testing.assert_allclose([line.get_ydata()[-1] for line in axes.lines], list(want.values()), rtol=1e-10)
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")


def test_the_training_curve_of_a_role_passes_through_its_factor():
    operator = example("operator")
    role = {key: value for key, value in operator.parameters.items() if key != "model"} | {"error_cost": 1.0}
    with canvas() as figure:
        model_charts.draw_training_curve(axes := figure.add_subplot(), role)
    assert axes.lines[0].get_ydata()[2] == pytest.approx(float(operator.outputs()["factors"]["training"]))


def test_danger_peaks_just_before_the_repair():
    with canvas() as figure:
        model_charts.draw_danger(axes := figure.add_subplot(), example("papers/danger-surfaces").parameters)
    assert axes.lines[0].get_xydata()[-1] == pytest.approx([13, -math.expm1(-0.2 * 13)])


@pytest.mark.parametrize(
    ("name", "flags", "wanted"),
    [
        ("duplex", "--vary failure_rate=1e-7:1e-3", {"hazard_rate (per hour)", "1e-7", "1e-6", "1e-8"}),
        ("duplex", "--vary test_hours=1:9 --output states", {"latent", "dangerous"}),
        ("duplex", "--vary test_hours=9:1 --vary common_cause=0,1 --output repair_hours", {"repair_hours"}),
        ("monitored", "--vary accident_cost=0:1e5 --output worthwhile", {"yes", "no"}),
        ("papers/training-curves", "", {"slow course", "usual course, with forgetting"}),
        ("papers/information", "--vary uncertainty_degree=0:0.99", {"error_free", "routine task"}),
        ("papers/information", "", {"uncertain information", "0.008"}),
        (
            "papers/danger-surfaces",
            "--vary staff.count=1:20 --vary staff.rate=1e-6:1e-2 --vary at_hours=1,12 --points 4",
            {"at_hours = 1", "at_hours = 12", "1e-4"},
        ),
    ],
)
def test_pictures_say_what_they_show(cli, name, flags, wanted):
    assert wanted <= texts(cli, EXAMPLES / f"{name}.yaml", flags)


def test_awkward_models_and_names_are_drawn(cli):
    names = ["_first", "$a$ \\frac", "Стрелка"]
    ring = [{"from": a, "to": b, "rate": 1} for a, b in zip(names, [*names[1:], names[0]], strict=True)]
    safe = read_document(EXAMPLES / "safety-of-use.yaml").data
    models = [
        {"model": "chain", "states": dict.fromkeys(names, "up"), "transitions": ring},
        {"model": "chain", "states": {"still": "up"}, "transitions": [], "mission_hours": 0},
        {"model": "operator", "shift_hours": 8},
        {"model": "operator", "shift_hours": 8, "training": {"per_cycle": [1]}, "training_cycles": 3},
        safe | {"elements": dict.fromkeys(safe["elements"], 0), "repair_hours": 0, "fault_at_hours": 0, "at_hours": 0},
    ]
    Path("m.json").write_text(json.dumps(models))
    assert {*names, "still", "3. operator"} <= texts(cli, "m.json")
