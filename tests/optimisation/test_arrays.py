import numpy as np
import pytest

from ergatic.optimisation.arrays import undominated
from ergatic.optimisation.clock import Clock
from ergatic.optimisation.search import knapsack
from ergatic.optimisation.search.blocks import Columns, pooled


@pytest.mark.parametrize("rows", [0, 1, 60, 700])
@pytest.mark.parametrize("risks", [1, 4])
def test_each_row_that_is_dropped_is_matched_or_beaten_by_one_that_is_kept(rows, risks):
    rng = np.random.default_rng(rows)
    owner, figures = np.sort(rng.integers(0, 3, rows)), rng.integers(0, 5, (rows, 2 + risks)).astype(float)
    keep = undominated(owner, figures[:, 0], figures[:, 1], figures[:, 2:])
    covers = (owner[keep, None] == owner) & (figures[keep, None] <= figures).all(axis=2)
    assert covers.any(axis=0).all()
    assert rows > 60 or (covers[:, keep].sum(axis=0) == 1).all()


@pytest.mark.parametrize("width", [1, 3, 3000])
def test_the_knapsack_finds_the_least_cost_however_narrow_its_first_pass(monkeypatch, width):
    monkeypatch.setattr(knapsack, "_FIRST_WIDTH", width)
    for seed in range(20):
        rng = np.random.default_rng(seed)
        capital = rng.integers(0, 100, (7, 4)) * [0.0, 1, 1, 1]
        cost = 200 - capital + rng.uniform(0, 10, capital.shape)
        pool = pooled(Columns(np.arange(7).repeat(4), capital.ravel(), cost.ravel(), np.zeros((28, 1), int)))
        price, bound, start = knapsack.best_price(pool, 200.5)
        packed = knapsack.pack(knapsack.core_at(pool, price, 200.5), start, 0.0, Clock(60))
        least = sum(np.ix_(*cost))[sum(np.ix_(*capital)) <= 200.5].min()
        assert pool.capital[packed.plan].sum() <= 200.5
        assert (pool.cost[packed.plan].sum(), bound + packed.least_excess) == pytest.approx((least, least), rel=1e-12)
