"""How long repairs drag on: their tail against the model's, and the mixture of exponentials that fits it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np

from ergatic.estimation.results import FittedRepair, RepairSurvival, RepairTail
from ergatic.models.spec import Array

MOST_KINDS: Final = 3
_MUCH_LONGER: Final = 1.25
_BINS: Final = 2048
"""More repairs than this are fitted as the means of so many narrow bins, which moves a result by about 1e-5."""
_POINTS: Final = 30

_ROWS: Final = 200
_MOVES: Final = 6
_ROUGH_BINS: Final = 64
_PLENTY: Final = 20_000
"""In the doubt about a mix, more repairs count as this many."""
_WORTH: Final = 0.7
"""What a repair counts for there. The priors lie about the fit, so at full worth the data would count twice."""
_PRIOR_SPREAD: Final = 1.4
_UNSEEN_KIND: Final = [(0.85, 0.8), (0.15, 2.4)]
"""The shares and times about which the prior lies, where the repairs show only one kind."""


def repair_tail(repairs: Array, allowed: float, mix: Sequence[FittedRepair] | None = None) -> RepairTail:
    """The mean time beyond `allowed`, against Σ share · r · exp(−allowed/r) for kinds of repair of the means r."""
    mean, beyond = float(repairs.mean()), repairs[repairs > allowed] - allowed
    shares, means = np.array([(kind["share"], kind["times"]) for kind in mix or ()] or [(1.0, 1.0)]).T
    means = means * mean / (shares @ means)
    parts = shares * means * np.exp(-allowed / means)
    observed, modelled = float(beyond.sum()) / len(repairs), float(parts.sum())
    # The variance of their difference, were the model right; the two share the mean, which takes some away.
    together = parts @ (2 * means + allowed) - modelled * mean
    variance = 2 * parts @ means - modelled**2 - together**2 / (2 * shares @ means**2 - mean**2)
    longer = observed > _MUCH_LONGER * modelled and observed - modelled > 3 * math.sqrt(max(variance, 0) / len(repairs))
    return {
        "allowed_hours": allowed,
        "repairs": len(beyond),
        "observed": observed,
        "modelled": modelled,
        "longer": longer and (len(beyond) > 1 or observed > 0.1 * mean),
    }


def repair_survival(repairs: Array) -> RepairSurvival:
    """The share of repairs that last longer than each of some times, from 0 to just short of the longest."""
    ordered = np.sort(repairs)
    longer = np.geomspace(len(ordered), 1, _POINTS).round().astype(int)
    hours = np.unique(np.append(0.0, ordered[np.maximum(len(ordered) - 1 - longer, 0)]))
    shares = 1 - np.searchsorted(ordered, hours, side="right") / len(ordered)
    return {"hours": hours[shares > 0].tolist(), "observed": shares[shares > 0].tolist()}


def fit_repair_mix(repairs: Array) -> list[FittedRepair]:
    """The mixture of one, two or three exponentials with the least AIC, shortest first, with `times` of mean 1.

    A mixture of k has 2k − 1 parameters, so each further kind must raise the log-likelihood by 2.
    """
    sample = _Sample.of(repairs / repairs.mean())
    best = fit = np.zeros((2, 1))
    score = sample.height(fit)
    for kinds in range(2, MOST_KINDS + 1):
        starts = list(sample.starts(fit, score + 2 * (kinds - 1) - sample.height(fit)))
        if not starts:
            break
        fit = max(map(sample.climb, starts), key=sample.height)
        if (penalised := sample.height(fit) - 2 * (kinds - 1)) > score:
            best, score = fit, penalised
    shares, times = np.exp(best[0]) / np.exp(best[0]).sum(), np.exp(-best[1])
    return [{"share": float(shares[k]), "times": float(times[k] / (shares @ times))} for k in np.argsort(times)]


class LikelyMixes(NamedTuple):
    """Equally likely rows. `shares` and `times` have a column a kind, shortest first; `times` have a mean of 1."""

    means: Array
    shares: Array
    times: Array

    def beyond(self, allowed: float) -> Array:
        """The mean hours that a repair lasts beyond `allowed`, in each row."""
        hours = self.means[:, None] * self.times
        found: Array = (self.shares * hours * np.exp(-allowed / hours)).sum(axis=1)
        return found


def likely_mixes(repairs: Array, mix: Sequence[FittedRepair]) -> LikelyMixes:
    """The doubt about a fitted mix and its mean. Where that has one kind there are two, as a few repairs can miss a
    slow kind altogether.

    The logarithms of the kinds' odds and means have wide normal priors about the fit. Rows drawn from those are moved
    to the posterior by sequential Monte Carlo, which takes in the likelihood a part at a time. The seed is fixed.
    """
    rng, sample = np.random.default_rng(0), _Sample.of(repairs / repairs.mean(), _ROUGH_BINS)
    counts = sample.counts * min(_PLENTY / len(repairs), _WORTH)
    kinds = [(kind["share"], kind["times"]) for kind in mix] if len(mix) > 1 else _UNSEEN_KIND
    centre = np.log(kinds).T

    def split(points: Array) -> tuple[Array, Array]:
        odds, means = np.exp(centre + _PRIOR_SPREAD * points).transpose(1, 0, 2)
        return odds / odds.sum(axis=1, keepdims=True), means

    def heights(points: Array) -> Array:
        shares, means = (x[:, :, None] for x in split(points))
        found: Array = np.log((shares / means * np.exp(-sample.lengths / means)).sum(axis=1) + 1e-300) @ counts
        return found

    points = rng.standard_normal((_ROWS, *centre.shape))
    height, taken = heights(points), 0.0
    while taken < 1:
        # The largest part that leaves the weights worth half of the rows.
        parts = (1 - taken) * 0.7 ** np.arange(60)
        weights = np.exp(np.outer(parts, height - height.max()))
        pick = int((weights.sum(axis=1) ** 2 >= _ROWS / 2 * (weights**2).sum(axis=1)).argmax())
        taken = taken + parts[pick] if pick else 1.0
        kept = np.searchsorted(np.cumsum(weights[pick]) / weights[pick].sum(), (np.arange(_ROWS) + 0.5) / _ROWS)
        points, height = points[kept], height[kept]
        for _ in range(_MOVES):  # Metropolis, with steps along the differences between rows
            apart = points[rng.permutation(_ROWS)] - points[rng.permutation(_ROWS)]
            tried = points + apart * rng.uniform(0.05, 0.7, (_ROWS, 1, 1))
            new = heights(tried)
            gain = taken * (new - height) - (tried**2 - points**2).sum(axis=(1, 2)) / 2
            moved = gain > -rng.standard_exponential(_ROWS)
            points[moved], height[moved] = tried[moved], new[moved]
    shares, means = split(points)
    order, mean = means.argsort(axis=1), (shares * means).sum(axis=1)
    shares, means = (np.take_along_axis(x, order, axis=1) for x in (shares, means))
    return LikelyMixes(mean * repairs.mean(), shares, means / mean[:, None])


@dataclass(frozen=True)
class _Sample:
    """Distinct lengths, and how many repairs had each. A mixture has a column a kind: ln(share) over ln(rate)."""

    lengths: Array
    counts: Array

    @classmethod
    def of(cls, repairs: Array, most: int = _BINS) -> "_Sample":
        if len(repairs) <= most:
            lengths, alike = np.unique(repairs, return_counts=True)
            return cls(lengths, alike.astype(float))
        logs = np.log(repairs)
        bins = ((logs - logs.min()) * (most / max(float(np.ptp(logs)), 1e-9))).astype(np.intp)
        counts, sums = np.bincount(bins).astype(float), np.bincount(bins, repairs)
        return cls(sums[counts > 0] / counts[counts > 0], counts[counts > 0])

    def height(self, mixture: Array) -> float:
        """The log-likelihood, less the repairs times the sum of the shares, which is then 1 at any peak."""
        return float(self.counts @ self._densities(mixture)[0] - self.counts.sum() * np.exp(mixture[0]).sum())

    def starts(self, mixture: Array, needed: float) -> Iterator[Array]:
        """Mixtures with one more kind, from which to climb; none if no mixture at all can gain what is `needed`.

        With D the greatest mean of a new kind's density over the present one, the gain is at most n·ln D (Lindsay).
        """
        if len(self.lengths) < 2:
            return
        rates, total = -np.linspace(math.log(self.lengths[0]), math.log(self.lengths[-1]), 48), self.counts.sum()
        logs = rates[:, None] - np.outer(np.exp(rates), self.lengths) - self._densities(mixture)[0]
        ratios = np.exp(np.minimum(logs, 300.0))
        pull = ratios @ self.counts / total
        if total * math.log(pull.max()) < 0.7 * needed:  # the grid may miss a little of the peak
            return
        padded = np.concatenate([[0.0], pull, [0.0]])
        peaks = np.flatnonzero((pull > 1) & (pull >= padded[:-2]) & (pull >= padded[2:]))
        shares = np.geomspace(0.5 / total, 0.5, 12)
        for peak in peaks[np.argsort(-pull[peaks])][:3]:
            share = shares[(np.log1p(np.outer(shares, ratios[peak] - 1)) @ self.counts).argmax()]
            yield np.hstack([mixture + np.array([[math.log1p(-share)], [0]]), [[math.log(share)], [rates[peak]]]])
        for k in range(mixture.shape[1]):
            halves = mixture[:, [k]] + np.array([[-math.log(2)] * 2, [-0.7, 0.7]])
            yield np.hstack([np.delete(mixture, k, axis=1), halves])

    def climb(self, mixture: Array) -> Array:
        """Newton's method, turned uphill where the likelihood is not concave."""
        height, kinds = self.height(mixture), mixture.shape[1]
        for _ in range(200):
            parts, scaled = self._densities(mixture)[1], np.outer(np.exp(mixture[1]), self.lengths)
            scores = np.vstack([parts, parts * (1 - scaled)])
            by_share, by_rate = np.split(scores @ self.counts, 2)
            by_share = by_share - self.counts.sum() * np.exp(mixture[0])
            bend = (parts * ((1 - scaled) ** 2 - scaled)) @ self.counts
            own = np.diag(np.append(by_share, bend)) + np.diag(by_rate, kinds) + np.diag(by_rate, -kinds)
            sizes, axes = np.linalg.eigh((scores * self.counts) @ scores.T - own)
            slope = np.append(by_share, by_rate)
            step = axes @ (slope @ axes / (np.abs(sizes) + 1e-9))
            if slope @ step < 1e-9:
                break
            step = step.reshape(2, -1) / max(np.abs(step).max(), 1.0)
            while (higher := self.height(mixture + step)) < height and np.abs(step).max() > 1e-9:
                step /= 3
            if higher <= height:
                break
            mixture, height = mixture + step, higher
        return mixture

    def _densities(self, mixture: Array) -> tuple[Array, Array]:
        """The log density of each length, and each kind's part of it."""
        logs = mixture.sum(axis=0)[:, None] - np.outer(np.exp(mixture[1]), self.lengths)
        parts = np.exp(logs - (top := logs.max(axis=0)))
        return top + np.log(total := parts.sum(axis=0)), parts / total
