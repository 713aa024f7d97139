"""Exposure from spells, against sums over each hour."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ergatic.estimation.equipment.exposure import YEAR, Phases, Spells
from ergatic.estimation.equipment.failure_log import FailureLog, Watch
from ergatic.estimation.equipment.trend import site_trends

WINDOW = {"from_": "2024-01-01", "to": "2024-12-31"}
HOURS = 8784
WORKS = Phases(np.array([0, 0, 1]), np.array([-np.inf, 2400, -np.inf]))


@pytest.fixture
def log(table):
    def read(hours, **columns):
        starts = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.round(np.asarray(hours) * 3600), "s")
        return FailureLog(table("failures", pd.DataFrame({"start": starts, **columns}).to_csv(index=False), **WINDOW))

    return read


@pytest.fixture
def two_sites(log):
    rows = log([100, 2390, 2400, 5000, 7000], site=list("aaaab"), duration_hours=[4, 30, 2, 6, 8], id=range(5))
    return rows.experience("all", [Watch("a", 10), Watch("b", 5)])


@pytest.mark.parametrize("seed", range(5))
def test_spells_against_a_sum_over_hours(seed):
    rng = np.random.default_rng(seed)
    start = rng.integers(0, 60, 12).astype(float)
    spells = Spells(rng.integers(0, 3, 12), start, start + rng.integers(1, 40, 12), rng.uniform(0.5, 3, 12))
    phases = Phases(np.array([0, 0, 0, 1, 2, 2, 3]), np.array([-np.inf, 20, 50, -np.inf, -np.inf, 35, -np.inf]))
    factors, hour = rng.uniform(0.2, 2, 7), np.arange(100.0)
    units = np.zeros((4, 100))
    for i in range(12):
        units[spells.place[i]] += spells.units[i] * ((spells.start[i] <= hour) & (hour < spells.end[i]))
    for place in range(4):
        own = phases.place == place
        units[place] *= factors[own][np.searchsorted(phases.start[own], hour, side="right") - 1]
    scaled, passed = spells.scaled(phases, factors), units.cumsum(axis=1)
    assert scaled.totals(4) == pytest.approx(passed[:, -1])
    assert scaled.before_edges(4, hour + 1) == pytest.approx(passed)
    assert scaled.before(4, np.repeat(np.arange(4), 100), np.tile(hour + 1, 4)) == pytest.approx(passed.ravel())


def test_works_cut_the_hours_the_failures_and_a_repair_that_spans_them(two_sites):
    assert two_sites.failures_in(WORKS).tolist() == [2, 2, 1]
    assert two_sites.hours_in(WORKS).tolist() == [24_000 - 4 - 10, 10 * (HOURS - 2400) - 20 - 2 - 6, 5 * HOURS - 8]


def test_an_option_counts_once_in_the_hours_and_in_the_repairs(two_sites):
    bare, plain = two_sites.exposed(WORKS, np.array([1, 0.5, 1]), np.array([1, 0.25, 1])), two_sites.hours_in(WORKS)
    assert bare.hours.tolist() == [plain[0] + 0.5 * plain[1], plain[2]]
    assert bare.repairs.tolist() == [4, 30, 8, 24, 8]
    assert bare.positions[3] == pytest.approx((2400 + 0.5 * 2600) / (2400 + 0.5 * 6384))


def test_time_under_a_set_tells_nothing_of_the_bare_value(two_sites):
    unknown = np.array([1, np.nan, 1])
    bare = two_sites.exposed(WORKS, unknown)
    assert (bare.failures.tolist(), bare.hours[0], len(bare.repairs)) == ([2, 1], 24_000 - 14, 5)
    assert sum(bare.periods["failures"]) == 3
    assert two_sites.exposed(WORKS, None, unknown).repairs.tolist() == [4, 30, 8]


def test_counts_are_all_under_the_options_of_today(table):
    counts = FailureLog(table("failures", "site,failures,hours\na,3,100\na,1,60\nb,2,50\n"))
    bare = counts.experience("all", [Watch("a", 1), Watch("b", 1)], channels=2).exposed(WORKS, np.array([1, 0.5, 1]))
    assert (bare.failures.tolist(), bare.hours.tolist(), bare.periods) == ([4, 2], [160, 100], None)


def test_a_repair_under_way_at_the_start_takes_hours_but_is_no_failure(log):
    found = log([-100, 500], duration_hours=[130, 2]).experience("all", [Watch("all", 1)])
    assert (found.failures[0], found.hours[0], found.repairs.tolist()) == (1, HOURS - 30 - 2, [2])


def test_a_register_is_cut_to_the_window(log):
    service = Spells(np.zeros(3, int), np.array([-np.inf, 4000, -900]), np.array([np.inf, np.inf, -5]), np.ones(3))
    found = log([4000]).experience("all", [Watch("all", None)], service=service)
    assert (found.hours[0], found.positions[0]) == (2 * HOURS - 4000, pytest.approx(4000 / (2 * HOURS - 4000)))
    assert found.spans.tolist() == [[0, HOURS]]


def test_a_repair_takes_no_hours_after_its_asset_was_removed(table):
    rows = table("failures", "start,duration_hours\n2024-01-02,240\n2024-03-01,1\n2024-04-01,5\n", **WINDOW)
    rows.frame["asset"] = [0, 1, -1]
    service = Spells(np.zeros(2, int), np.zeros(2), np.array([48, np.inf]), np.ones(2), asset=np.arange(2))
    found = FailureLog(rows).experience("all", [Watch("all", None)], service=service)
    assert found.hours[0] == 48 + HOURS - 24 - 1 - 5


def test_wear_explains_the_trend_that_it_makes(log):
    """A unit that is new at the start, with a shape of 3."""
    hours = HOURS * ((np.arange(300) + 0.5) / 300) ** (1 / 3)
    service = Spells(np.zeros(1, int), np.zeros(1), np.full(1, np.inf), np.ones(1), born=np.zeros(1))
    plain = log(hours).experience("all", [Watch("all", None)], service=service)
    worn = plain.exposed(wear_shape=3)
    assert worn.hours[0] == pytest.approx(YEAR * (HOURS / YEAR) ** 3)
    assert stats.kstest(worn.positions, "uniform").statistic < 0.02
    assert worn.periods["expected"] == pytest.approx(worn.periods["failures"], abs=1)
    assert site_trends(plain)[1][0] < 1e-9 < 0.3 < site_trends(worn)[1][0]


def test_a_log_that_ends_earlier(two_sites):
    earlier = two_sites.until(2400)
    assert (earlier.failures.tolist(), earlier.hours.tolist()) == ([2, 0], [24_000 - 14, 12_000])
    assert earlier.periods["edges"][-1] == "2024-04-10"
