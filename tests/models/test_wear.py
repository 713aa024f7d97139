import math

import mpmath
import numpy as np
import pytest

from ergatic.models import wear
from ergatic.models.wear import Ages, Fleet, weight

SITES = [[(0, 1), (12.5, 2), (30, 0.5)], [(14, 3)], [(3, 1), (40, 4)]]
AGES = [Ages(*np.array(site, float).T) for site in SITES]


@pytest.mark.parametrize("age", [0, 1e-12, 0.3, 25, 1000])
@pytest.mark.parametrize("shape", [1e-6, 0.5, 1, 2.6, 20])
def test_a_unit_weighs_its_failures_in_the_coming_year(age, shape):
    with mpmath.workdps(60):
        want = float((mpmath.mpf(age) + 1) ** shape - mpmath.mpf(age) ** shape)
    assert weight(np.float64(age), shape) == pytest.approx(want, rel=1e-12, abs=0)


def factor(site, shape, year, older_than, life, bought_in):
    def w(t):
        return (t + 1) ** shape - t**shape

    def then(t):
        return life ** (shape - 1) if bought_in <= year and t + bought_in >= older_than else w(t + year)

    return sum(n * then(t) for t, n in site) / sum(n * w(t) for t, n in site)


@pytest.mark.parametrize(
    "case", [(0, math.inf, 1, 0), (4, math.inf, 1, 0), (0, 14, 30, 0), (3, 15, 30, 1), (1, 5, 9, 2)]
)
def test_a_fleet_s_factors_are_those_of_its_units_one_by_one(case, monkeypatch):
    monkeypatch.setattr(wear, "_BLOCK_CELLS", 12)
    shapes = np.array([[2.6, 1, 0.7], [2, 3, 4], [1.1, 1.2, 1.3]])
    want = [[factor(site, shape, *case) for shape in row] for site, row in zip(SITES, shapes, strict=True)]
    np.testing.assert_allclose(Fleet.of(AGES).rate_factor(shapes, *case), want, rtol=1e-12)
    np.testing.assert_allclose(Fleet.of(AGES).rate_factor(2.6, *case)[0], want[0][:1], rtol=1e-12)


def test_each_placement_may_have_its_own_renewal():
    cases = [(2, 10, 30, 0), (0, math.inf, 1, 0), (1, 4, 20, 1)]
    want = [[factor(site, 2.5, *case)] for site, case in zip(SITES, cases, strict=True)]
    np.testing.assert_allclose(Fleet.of(AGES).rate_factor(2.5, *np.array(cases).T), want, rtol=1e-12)


def test_units_come_of_age_for_a_renewal():
    for year, want in enumerate([[0.5, 0, 4], [0.5, 3, 4], [0.5, 3, 4], [2.5, 3, 4]]):
        assert Fleet.of(AGES).renewed(15, year).tolist() == [ages.renewed(15, year) for ages in AGES] == want
    assert Fleet.of(AGES).renewed(14).tolist() == [0.5, 3, 4]
