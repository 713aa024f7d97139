import numpy as np
import pytest
from scipy import stats

from ergatic.estimation.equipment.outliers import frequent_failers


def test_an_asset_is_held_against_its_own_like_and_hours():
    """The fifth fails as often as the first, but so does its like, and the seventh has no like."""
    group, events = np.array([0, 0, 0, 0, 1, 1, 2]), np.array([14.0, 2, 1, 6, 14, 12, 50])
    (found,) = frequent_failers(group, events, np.array([1.0, 1, 1, 4, 1, 1, 1]))
    assert found == (0, pytest.approx(9.5 / 6), pytest.approx(stats.binom.sf(13, 23, 1 / 7)))


def test_a_small_excess_is_not_named_however_sure():
    assert frequent_failers(np.zeros(3, int), np.array([15_000.0, 10_000, 10_000]), np.ones(3)) == []


@pytest.mark.parametrize("assets", [20, 2000])
def test_like_assets_are_seldom_named_however_many(assets):
    rng = np.random.default_rng(1)
    hours, group = rng.uniform(0.2, 5, assets), np.arange(assets) // 10
    assert np.mean([bool(frequent_failers(group, rng.poisson(hours) * 1.0, hours)) for _ in range(200)]) <= 0.05
