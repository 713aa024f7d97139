import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ergatic.config.calc.calculations import calculate
from ergatic.config.documents import read_document
from ergatic.models.registry import MODELS

EXAMPLES = Path(__file__).parents[2] / "examples"
DUPLEX, OPERATOR = EXAMPLES / "duplex.yaml", EXAMPLES / "operator.yaml"
SURFACES = EXAMPLES / "papers" / "danger-surfaces.yaml"


def varied(cli, path, *requests, more=()):
    return cli("calc", path, "--json", *(f"--vary={request}" for request in requests), *more).json


@pytest.mark.parametrize("model", MODELS)
def test_each_model_has_an_example_with_a_table_and_a_picture(cli, model):
    path = EXAMPLES / f"{model}.yaml"
    assert cli("calc", path, "--json").json == calculate(read_document(path).data)
    shown = cli("calc", path, "--plot", "m.png")
    assert (shown.code, shown.err) == (0, "")
    assert shown.out.split()[0] == model
    assert Path("m.png").read_bytes().startswith(b"\x89PNG")


def test_the_table_keeps_tiny_figures_and_gives_units(cli):
    Path("m.yaml").write_text("{model: duplex, failure_rate: 1e-9, test_hours: 1e-4, repair_hours: 4}")
    shown = cli("calc", "m.yaml")
    rows = [line.split() for line in shown.out.splitlines()]
    assert ["hazard_rate", "2e-22", "per", "hour"] in rows
    assert ["availability", "0.999999992"] in rows
    assert "common_cause is 0" in shown.err


def test_a_sweep_equals_its_points_one_by_one(cli):
    got = varied(cli, DUPLEX, "failure_rate=1e-7:1e-4:4", "common_cause=0,1")
    assert got["vary"] == {"failure_rate": [1e-7, 1e-6, 1e-5, 1e-4], "common_cause": [0, 1]}
    for i, j in np.ndindex(4, 2):
        one = calculate(read_document(DUPLEX).data | {"failure_rate": 10.0 ** (i - 7), "common_cause": j})
        assert got["hazard_rate"][i][j] == pytest.approx(one["hazard_rate"], rel=1e-12, abs=0)
        assert got["mission"]["states"]["latent"][i][j] == pytest.approx(one["mission"]["states"]["latent"], rel=1e-11)
        assert (got["sil_band"][i][j], got["repair_hours"][i][j] is None) == (one["sil_band"], j == 1)


def test_the_published_surfaces(cli):
    got = varied(cli, SURFACES, "at_hours=1,3,6,8,12", "staff.count=1:20", "elements.staff=1e-6:1e-2")
    assert got["vary"]["elements.staff.count"] == list(range(1, 21))
    hours, people, rate = np.ix_(*got["vary"].values())
    np.testing.assert_allclose(got["dangerous_probability"], -np.expm1(-hours * people * rate), rtol=1e-12)
    assert np.max(got["dangerous_probability"]) == pytest.approx(0.909, abs=5e-4)


def test_varying_one_share_of_a_row_moves_the_others_in_proportion(cli):
    got = varied(cli, OPERATOR, "training.start.0=0.1,1", "training_cycles=0,1")
    assert [level[0][0] for level in got["levels"]] == pytest.approx([0.1, 0.6, 0.3])


def test_the_degree_of_uncertainty_takes_the_place_of_bits(cli):
    got = varied(cli, OPERATOR, "uncertainty_degree=0,0.75", "noise=0:30", more=["--points=4", "--output=factors"])
    assert list(got) == ["model", "vary", "factors", "warnings"]
    assert got["vary"]["conditions.noise"] == [0, 10, 20, 30]
    assert got["factors"]["information"][1][0] == pytest.approx(math.exp(-0.002 * 2 * 12))


def test_a_sweep_for_people(cli):
    shown = cli("calc", SURFACES, "--vary=staff.count=10,20", "--vary=staff.rate=1e-3,1e-2", "--vary=at_hours=6,12")
    assert "at at_hours = 12" in shown.out
    assert shown.out.splitlines()[-1].split() == ["20", "0.21337", "0.909282"]


@pytest.mark.parametrize(
    ("path", "flags", "words"),
    [
        (DUPLEX, "--vary failure_rat=1:2", "did you mean failure_rate?"),
        (DUPLEX, "--vary failure_rate", "NAME=FROM:TO"),
        (DUPLEX, "--vary failure_rate=1:nan", "NAME=FROM:TO"),
        (DUPLEX, "--vary failure_rate=1:1", "FROM and TO apart"),
        (DUPLEX, "--vary failure_rate=1,1", "two different values"),
        (DUPLEX, "--vary test_hours=0:24", "test_hours: must be a number above 0"),
        (DUPLEX, "--vary common_cause=0:2", "common_cause: must be a number from 0 up to 1"),
        (DUPLEX, "--vary test_hours=1:2 --vary test_hours=3:4", "twice"),
        (DUPLEX, "--vary test_hours=1:2 " * 4, "the limit is 3"),
        (DUPLEX, "--vary test_hours=1:2 --points 1", "from 2 to"),
        (DUPLEX, "--vary test_hours=1:2 --vary repair_hours=1:2 --points 1000", "more than the limit of 100,000"),
        (DUPLEX, "--vary test_hours=1:2 --output hazard", "did you mean hazard_rate?"),
        (DUPLEX, "--output hazard_rate", "goes with --vary"),
        (DUPLEX, "--plot m.jpg", ".png or .svg"),
        (DUPLEX, "--plot nowhere/m.png", "name a file in a folder"),
        (OPERATOR, "--vary training_cycles=0,1.5,3", "whole numbers only"),
        (EXAMPLES / "safety-of-use.yaml", "--vary count=1:5", "give the whole name"),
        (
            EXAMPLES / "papers" / "information.yaml",
            "--vary per_bit=0:1 --output cycles_needed",
            "needs training_target",
        ),
        (SURFACES, "--vary staff.count=1:3 --vary staff.rate=0:1 --vary repair_hours=1:2 --plot m.png", "limit of 12"),
        ("missing.yaml", "", "cannot be read"),
    ],
)
def test_bad_requests_are_named(cli, path, flags, words):
    shown = cli("calc", path, *flags.split())
    assert (shown.code, shown.out) == (2, "")
    assert words in shown.err


def test_a_calculation_imports_nothing_slow():
    code = (
        f"import sys, json, ergatic.cli.main as m; m.main(['calc', {str(DUPLEX)!r}]); print(json.dumps([*sys.modules]))"
    )
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"scipy", "pandas", "matplotlib", "statsmodels", "prefect"} & set(json.loads(printed.splitlines()[-1]))
