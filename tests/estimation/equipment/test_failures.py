import math

import numpy as np
import pandas as pd
import pytest

from ergatic.errors import InputError
from ergatic.estimation.equipment.failures import estimate_failures
from ergatic.estimation.equipment.trend import trend
from ergatic.estimation.equipment.troubles import failure_troubles

YEAR = {"from_": "2024-01-01", "to": "2024-12-31"}


def log(hours, **columns):
    """CSV text of failures that start so many hours into 2024."""
    starts = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.round(np.asarray(hours) * 3600), "s")
    return pd.DataFrame({"start": starts.strftime("%Y-%m-%d %H:%M:%S"), **columns}).to_csv(index=False)


def said(notices):
    return "\n".join(notice.message for notice in notices)


def test_time_under_repair_is_taken_off_only_up_to_the_end_of_the_window(table):
    rows = table("failures", log([100, 8780], duration_hours=[6, 100]), **YEAR)
    assert estimate_failures(rows, units=2)[0]["equipment"]["all"]["hours"] == 2 * 8784 - 6 - 4
    found = estimate_failures(rows)[0]["equipment"]["all"]
    assert (found["hours"], found["rate"], found["repair_hours"]) == (8784, 2 / 8784, 53)


def test_repairs_with_no_end_or_no_length_are_failures_only(table):
    found, notices = estimate_failures(table("failures", log([10, 20, 30, 40], duration_hours=[3, None, 0, 5]), **YEAR))
    one = found["equipment"]["all"]
    assert (one["failures"], one["repairs"], one["repair_hours"]) == (4, 2, 4)
    assert (one["unfinished_repairs"], one["instant_repairs"]) == (1, 1)
    assert "1 failure with no end" in said(notices)
    assert "1 failure with a repair of no length" in said(notices)


def test_more_repair_than_the_units_have_time_for_is_refused(table):
    with pytest.raises(InputError, match="--units"):
        estimate_failures(table("failures", log([1, 2], duration_hours=[8000, 8000]), **YEAR), units=1)


def test_a_row_with_no_outcome_tells_nothing_of_the_share(table):
    rows = table("failures", log(range(5), outcome=["stoppage", "stoppage", "caught", "accident", ""]), **YEAR)
    one = estimate_failures(rows)[0]["equipment"]["all"]
    assert (one["failures"], one["stoppage_share"]) == (5, 2.5 / 5)


def test_every_site_seen_counts_for_every_equipment(table):
    rows = table("failures", log(range(4), site=list("aabc"), equipment=["p", "p", "p", "q"]), **YEAR)
    sites = estimate_failures(rows, units=3)[0]["equipment"]["p"]["sites"]
    assert {site: (one["failures"], one["hours"]) for site, one in sites.items()} == {
        "a": (2, 3 * 8784),
        "b": (1, 3 * 8784),
        "c": (0, 3 * 8784),
    }
    assert sites["c"]["estimate"] == 3.5 / (9 * 8784)


def test_counts_are_added_up_and_a_site_needs_hours_of_its_own(table):
    rows = table("failures", "site,equipment,failures,hours\na,p,1,10\na,p,2,20\nb,q,0,5\n")
    found, notices = estimate_failures(rows)
    assert list(found["equipment"]["p"]["sites"]) == ["a"]
    assert (found["equipment"]["p"]["rate"], found["equipment"]["q"]["estimate"]) == (0.1, 0.1)
    assert "no failures of q" in said(notices)
    assert "too few failures for a firm rate: p (3)" in said(notices)


def test_a_date_with_no_time_is_noon_in_the_trend(table):
    rows = table("failures", "start\n2024-01-01\n2024-01-08\n", from_="2024-01-01", to="2024-01-10")
    found = estimate_failures(rows)[0]["equipment"]["all"]["trend"]
    assert found["laplace"] == pytest.approx((4 - 5) / (10 / math.sqrt(24)))
    assert found["shape"] == pytest.approx(2 / (math.log(10 / 0.5) + math.log(10 / 7.5)))


def test_a_failure_at_the_first_instant_leaves_the_trend_finite(table):
    assert 0 < estimate_failures(table("failures", log([0, 50]), **YEAR))[0]["equipment"]["all"]["trend"]["shape"] < 1


def test_a_rising_trend_is_a_serious_warning_and_a_falling_one_none(table):
    rising = 8784 * np.random.default_rng(1).random(400) ** 0.5
    found, notices = estimate_failures(table("failures", log(rising), **YEAR))
    assert found["equipment"]["all"]["trend"]["shape"] == pytest.approx(2, rel=0.15)
    assert [notice.serious for notice in notices if "rising trend" in notice.message] == [True]
    assert not trend(1 - rising / 8784)["rising"]


def test_a_steady_log_raises_no_warning(table):
    rng = np.random.default_rng(1)
    rows = table("failures", log(rng.uniform(0, 8784, 500), duration_hours=rng.exponential(3, 500)), **YEAR)
    assert estimate_failures(rows)[1] == []


def test_failures_that_come_in_bursts_are_named(table):
    hours = np.concatenate([np.linspace(0, 8780, 100), np.linspace(4300, 4400, 100)])
    assert "overdispersion" in said(estimate_failures(table("failures", log(hours), **YEAR))[1])


def test_one_sites_rise_is_not_cancelled_by_anothers_fall(table):
    rising = 8784 * np.linspace(0.02, 0.98, 30) ** 0.4
    rows = table("failures", log([*rising, *(8784 - rising)], site=["north"] * 30 + ["south"] * 30), **YEAR)
    found, notices = estimate_failures(rows)
    one = found["equipment"]["all"]
    assert one["sites"]["north"]["trend"] == pytest.approx(trend(rising / 8784), rel=1e-6)
    assert (one["trend"]["rising"], one["sites"]["south"]["trend"]["rising"]) == (False, False)
    assert "rising trend in failures of all at north" in said(notices)
    assert "wear_shape" in said(notices)


def test_among_many_steady_sites_none_is_said_to_rise(table):
    rng = np.random.default_rng(2)
    rows = table("failures", log(rng.uniform(0, 8783, 3000), site=rng.integers(0, 300, 3000)), **YEAR)
    assert "rising" not in said(estimate_failures(rows)[1])


def test_a_long_tail_names_its_remedy_unless_the_study_has_it(table):
    found, notices = estimate_failures(
        table("failures", log(np.arange(100) * 87.5, duration_hours=[1] * 9 * 10 + [21] * 10), **YEAR)
    )
    assert "`repair_mix: estimate`" in said(notices)
    assert "tail" not in said(failure_troubles(found["equipment"], {"all": {"repair_mix"}}))


@pytest.mark.parametrize(
    ("last", "periods"), [("2024-01-10", 10), ("2024-03-31", 13), ("2024-12-15", 12), ("2050-12-31", 27)]
)
def test_the_periods_hold_every_failure(table, last, periods):
    rows = table("failures", log([0, 5, 239]), from_="2024-01-01", to=last, timezone="America/Santiago")
    found = estimate_failures(rows)[0]["equipment"]["all"]["periods"]
    assert (len(found["failures"]), len(found["edges"]), sum(found["failures"])) == (periods, periods + 1, 3)
    assert sum(found["expected"]) == pytest.approx(3)


def test_a_thousand_kinds_give_one_warning_of_each_sort(table):
    rows = table("failures", log(np.linspace(0, 8780, 1000), equipment=[f"k{i}" for i in range(1000)]), **YEAR)
    (notice,) = estimate_failures(rows)[1]
    assert "and 994 more" in notice.message
