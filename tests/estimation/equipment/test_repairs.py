import math

import numpy as np
import pytest

from ergatic.estimation.equipment.repairs import fit_repair_mix, likely_mixes, repair_survival, repair_tail


def drawn(count, shares, means, seed=1):
    rng = np.random.default_rng(seed)
    return rng.exponential(rng.choice(means, count, p=shares))


def aic(repairs, mix):
    means = [kind["times"] * repairs.mean() for kind in mix]
    density = sum(kind["share"] / mean * np.exp(-repairs / mean) for kind, mean in zip(mix, means, strict=True))
    return 2 * (2 * len(mix) - 1) - 2 * np.log(density).sum()


def aic_by_em(repairs, kinds, rng):
    """The best of several starts."""
    shares, means = np.full((6, kinds, 1), 1 / kinds), repairs.mean() * rng.lognormal(0, 1.5, (6, kinds, 1))
    for _ in range(250):
        parts = shares / means * np.exp(-repairs / means) + 1e-300
        density = parts.sum(axis=1, keepdims=True)
        shares = (parts / density).mean(axis=2, keepdims=True)
        means = (parts / density * repairs).mean(axis=2, keepdims=True) / shares
    return 2 * (2 * kinds - 1) - 2 * np.log(density).sum(axis=(1, 2)).max()


@pytest.mark.parametrize("seed", range(8))
def test_no_mixture_that_em_finds_has_less_aic(seed):
    rng = np.random.default_rng(seed)
    repairs = rng.lognormal(0, 0.6 + seed / 4, 150)
    mix = fit_repair_mix(repairs)
    assert aic(repairs, mix) <= min(aic_by_em(repairs, kinds, rng) for kinds in (1, 2, 3)) + 1e-6
    assert (sum(k["share"] for k in mix), sum(k["share"] * k["times"] for k in mix)) == pytest.approx((1, 1), rel=1e-12)


def test_many_repairs_give_back_their_three_kinds_shortest_first():
    shares, means = np.array([0.6, 0.35, 0.05]), np.array([0.2, 2, 20])
    mix = fit_repair_mix(drawn(200_000, shares, means))
    assert [kind["share"] for kind in mix] == pytest.approx(shares, rel=0.05)
    assert [kind["times"] for kind in mix] == pytest.approx(means / (shares @ means), rel=0.05)


@pytest.mark.parametrize("repairs", [[2.0], [2.0] * 5000, np.linspace(1, 3, 50), drawn(3000, [1], [2])], ids=len)
def test_a_tail_that_is_no_longer_than_the_exponential_is_one_kind(repairs):
    assert fit_repair_mix(np.array(repairs)) == [{"share": 1, "times": 1}]


def test_one_repair_of_a_year_among_minutes():
    assert fit_repair_mix(np.array([0.1] * 99 + [8760.0]))[1]["share"] == pytest.approx(0.01, rel=0.01)


def test_the_repair_tail():
    repairs = np.array([1.0] * 90 + [21.0] * 10)
    tail = repair_tail(repairs, 8)
    assert (tail["repairs"], tail["observed"], tail["longer"]) == (10, 1.3, True)
    assert tail["modelled"] == pytest.approx(3 * math.exp(-8 / 3))
    mixed = repair_tail(repairs, 8, [{"share": 0.9, "times": 1}, {"share": 0.1, "times": 21}])
    assert (mixed["modelled"], mixed["longer"]) == (pytest.approx(0.9 * math.exp(-8) + 2.1 * math.exp(-8 / 21)), False)


def test_exponential_repairs_seldom_seem_to_have_a_long_tail():
    rng = np.random.default_rng(1)
    alarms = [
        repair_tail(rng.exponential(2, n), a)["longer"] for n in (5, 50, 500) for a in (1, 4, 8) for _ in range(100)
    ]
    assert np.mean(alarms) < 0.02


def test_the_share_that_lasts_longer():
    assert repair_survival(np.array([4.0, 1, 1, 2])) == {"hours": [0, 1, 2], "observed": [1, 0.5, 0.25]}


def test_the_doubt_about_a_mix_shrinks_with_the_repairs():
    def tails(count):
        repairs = drawn(count, [0.9, 0.1], [1, 10])
        likely = likely_mixes(repairs, fit_repair_mix(repairs))
        assert (likely.shares * likely.times).sum(axis=1) == pytest.approx(1)
        return np.quantile(likely.beyond(10), [0.02, 0.98])

    (low, high), (lower, higher) = tails(50_000), tails(100)
    assert lower < low < math.exp(-1) < high < min(higher, 1.3 * low)


def test_one_kind_leaves_room_for_a_slow_one_that_was_not_seen():
    repairs = np.array([1.0, 2, 3])
    likely = likely_mixes(repairs, fit_repair_mix(repairs))
    assert likely.shares.shape == (200, 2)
    assert np.median(likely.beyond(10)) > 2 * math.exp(-5)
