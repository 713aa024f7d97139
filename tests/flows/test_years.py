"""Three years of a made-up railway, as its planner would live them: run, record the plan, add a year, run again."""

import csv
from datetime import datetime, timedelta

import numpy as np
import pytest

from ergatic.cli.main import main
from ergatic.flows import steps
from ergatic.flows.pipeline import run_workspace

TRUE_FACTOR, UNITS = 0.4, 60
RATES = {f"site-{i:02}": rate for i, rate in enumerate(np.random.default_rng(1).gamma(8, 1.5e-4 / 8, 12))}
STUDY = """\
economics: {years: 15, discount_rate: 0.04}
limits: {budget: 250000}
uncertainty: {draws: 50, replans: 0}
equipment:
  points:
    model: monitored
    failure_rate: estimate
    stoppage_share: 0.9995
    repair_hours: 2
    choices:
      heating:
        heaters: {capital: 1000, scale: {failure_rate: {prior: 0.7, error_factor: 1.6}}}
      diagnostics:
        sensor: {capital: 900, scale: {repair_hours: 0.9}}
site_defaults: {downtime_cost: 300, accident_cost: 2000000}
data:
  assets: data/assets.csv
  failures: {files: data/log-*.csv, from: 2020-01-01, to: latest}
"""


def add_year(folder, year, rng):
    works = folder / "data/works.csv"
    rows = csv.DictReader(works.read_text("utf-8-sig").splitlines()) if works.exists() else ()
    heated = {row["site"] for row in rows if row["option"] == "heaters"}
    start, hours = datetime(year, 1, 1), (datetime(year + 1, 1, 1) - datetime(year, 1, 1)) / timedelta(hours=1)
    lines = [
        f"{site},points,{start + timedelta(hours=at):%Y-%m-%d %H:%M:%S}\n"
        for site, rate in RATES.items()
        for at in rng.uniform(0, hours, rng.poisson(UNITS * hours * rate * (TRUE_FACTOR if site in heated else 1)))
    ]
    (folder / f"data/log-{year}.csv").write_text("site,equipment,start\n" + "".join(lines))


def live(folder):
    """Each year's run, and the run straight after its plan was recorded."""
    (folder / "config").mkdir()
    (folder / "data").mkdir()
    (folder / "config/study.yaml").write_text(STUDY)
    (folder / "data/assets.csv").write_text("site,equipment,count\n" + "".join(f"{s},points,{UNITS}\n" for s in RATES))
    rng, years = np.random.default_rng(2), []
    for year in (2020, 2021, 2022):
        add_year(folder, year, rng)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(steps, "report", lambda run, earlier, folder: None)
        for year in (2023, 2024, 2025):
            planned = run_workspace(folder, direct=True)
            assert main(["record", "--run", "latest", "--date", f"{year}-01-01", "--workspace", str(folder)]) == 0
            years.append((planned, run_workspace(folder, direct=True)))
            add_year(folder, year, rng)
        return years, run_workspace(folder, direct=True)


@pytest.fixture(scope="module")
def lived(tmp_path_factory):
    return live(tmp_path_factory.mktemp("years"))


def test_nothing_is_bought_twice_and_diff_knows_what_was_carried_out(lived):
    years, last = lived
    bought = [p["pin"] for result in [*(planned for planned, _ in years), last] for p in result["plan"]["purchases"]]
    assert len(set(bought)) == len(bought) >= len(RATES)
    for planned, recorded in years:
        done = {(d["site"], d["choice"], d["after"]) for d in recorded["changes"]["carried_out"]}
        assert done == {(p["site"], p["choice"], p["option"]) for p in planned["plan"]["purchases"]}
        assert all(decision["before"] is None for decision in recorded["changes"]["decisions"])


def test_todays_hazard_falls_to_what_the_plan_promised(lived):
    for planned, recorded in lived[0]:
        promised = planned["plan"]["hazard_rate"]
        assert promised < planned["plan"]["today"]["hazard_rate"]
        assert recorded["plan"]["today"]["hazard_rate"] == pytest.approx(promised, rel=1e-9)


def test_a_prior_on_an_effect_moves_toward_the_truth(lived):
    years, last = lived
    effects = [run["effects"]["points"]["heating"]["heaters"]["failure_rate"] for run in (years[1][0], last)]
    assert [effect["assumed"] for effect in effects] == [0.7, 0.7]
    assert effects[0]["used"] < 0.55
    assert effects[1]["used"] == pytest.approx(TRUE_FACTOR, abs=0.03)
    assert effects[1]["interval"][1] - effects[1]["interval"][0] < effects[0]["interval"][1] - effects[0]["interval"][0]


def test_each_run_says_how_the_last_forecast_fared(lived):
    forecast = lived[1]["changes"]["forecast"]
    assert "2024-12-25" < forecast["first_day"] <= "2025-01-01" < "2025-12-25" < forecast["last_day"]
    points = forecast["equipment"]["points"]
    assert points["observed"] == pytest.approx(points["expected"], rel=0.15)
