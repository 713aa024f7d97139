"""The likelihood of counts ~ Poisson(hours · rate), and its maximum.

Under the identity link, rate = known + columns · coefficients, with no coefficient negative. Under the log link that
sum is ln(rate). Both likelihoods are concave, and Newton's method takes them to full precision; iteratively reweighted
least squares would step to negative rates.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from scipy import optimize, special

from ergatic.models.spec import Array

Link: TypeAlias = Literal["identity", "log"]


@dataclass(frozen=True)
class Counts:
    events: Array
    hours: Array
    columns: Array
    known: Array
    """The part of each row's sum whose coefficients are held fixed."""
    link: Link

    def rates(self, coefficients: Array) -> Array:
        linear: Array = self.known + self.columns @ coefficients
        return linear if self.link == "identity" else np.exp(np.minimum(linear, 300.0))

    def log_likelihood(self, coefficients: Array) -> float:
        expected = self.hours * self.rates(coefficients)
        return float((special.xlogy(self.events, expected) - expected - special.gammaln(self.events + 1)).sum())

    def holding(self, column: int, value: float) -> "Counts":
        """The same counts with one coefficient held fixed."""
        rest = np.delete(self.columns, column, axis=1)
        return replace(self, columns=rest, known=self.known + value * self.columns[:, column])

    def merged(self) -> "Counts":
        """Rows that differ only in events and hours as one. The likelihood changes by a constant."""
        rows = np.ascontiguousarray(np.column_stack([self.known, self.columns]))
        keys = rows.view(np.dtype((np.void, rows.strides[0])))[:, 0]
        _, first, index = np.unique(keys, return_index=True, return_inverse=True)
        events, hours = np.bincount(index, self.events), np.bincount(index, self.hours)
        return Counts(events.astype(float), hours.astype(float), self.columns[first], self.known[first], self.link)

    def best(self, start: Array | None = None) -> Array:
        """The coefficients of greatest likelihood."""
        if not self.columns.shape[1]:
            return np.zeros(0)
        return self._best_additive(start) if self.link == "identity" else self._best_multiplicative(start)

    def profile(self, column: int, value: float, near: Array) -> float:
        """The greatest log-likelihood with one coefficient at `value`. The search starts from `near`."""
        held = self.holding(column, value)
        return held.log_likelihood(held.best(np.delete(near, column)))

    @cached_property
    def exposure(self) -> Array:
        """For each column, the events that one unit of its coefficient brings under the identity link."""
        exposure: Array = self.hours @ self.columns
        return exposure

    def _best_additive(self, start: Array | None) -> Array:
        """In units of events, b = coefficient · exposure, this minimises Σb − Σ events · ln(rate) over b ≥ 0."""
        seen = (self.events > 0) & self.columns.any(axis=1)
        events, known, columns = self.events[seen], self.known[seen], self.columns[seen] / self.exposure
        size = columns.shape[1]
        if not len(events):
            return np.zeros(size)
        b = np.full(size, events.sum() / size) if start is None else np.maximum(start * self.exposure, 0.1)
        for _ in range(300):
            relative = columns / (known + columns @ b)[:, None]
            gradient = 1 - events @ relative
            curvature = relative.T @ (relative * events[:, None])
            curvature += np.diag(1e-9 * (np.diag(curvature) + 1 / events.sum()))  # few events leave it singular
            root = np.linalg.cholesky(curvature)
            step = optimize.nnls(root.T, root.T @ b - np.linalg.solve(root, gradient), maxiter=100 * size)[0] - b
            change, gain = relative @ step, -gradient @ step
            length = 0.9 / max(-change.min(), 0.9)  # no rate falls to under a tenth in one step
            while gain > 1e-9 and events @ np.log1p(length * change) - length * step.sum() < 1e-4 * length * gain:
                length /= 2
            b = b + length * step
            if gain < 1e-13 and length == 1:
                break
        return b / self.exposure

    def _best_multiplicative(self, start: Array | None) -> Array:
        weights = np.sqrt(self.events + 0.1)
        crude = np.log((self.events + 0.1) / self.hours) - self.known
        scale = np.abs(self.columns).max(axis=0)
        columns = self.columns / scale
        b: Array = np.linalg.lstsq(columns * weights[:, None], crude * weights)[0] / scale
        if start is not None and self.log_likelihood(start) > self.log_likelihood(b):
            b = start
        for _ in range(300):
            expected = self.hours * self.rates(b)
            gradient = (self.events - expected) @ columns
            step = np.linalg.lstsq(columns.T @ (columns * expected[:, None]), gradient, rcond=1e-15)[0]
            change, gain = columns @ step, gradient @ step
            length = 5 / max(np.abs(change).max(), 5)
            while gain > 1e-9 and (
                length * self.events @ change - expected @ np.expm1(length * change) < 1e-4 * length * gain
            ):
                length /= 2
            b = b + length * step / scale
            if gain < 1e-10:  # a coefficient that the data drive to −∞ stops here too
                break
        return b


def profile_limit(counts: Counts, best: Array, column: int, reach: float, drop: float) -> float:
    """Where the likelihood has fallen by `drop`, to the side of `reach`, which is a first guess at the distance.

    Infinite if it never does, and never below 0 under the identity link.
    """
    target = counts.log_likelihood(best) - drop

    def slack(value: float) -> float:
        return max(counts.profile(column, value, best) - target, -1e6)

    inner = float(best[column])
    for _ in range(60):
        outer = float(best[column] + reach)
        if counts.link == "identity":
            outer = max(outer, 0.0)
        elif abs(reach) * np.ptp(np.append(counts.columns[:, column], 0)) > 200 and slack(inner) > 0.999 * drop:
            break
        if slack(outer) < 0:
            return float(optimize.brentq(slack, inner, outer, xtol=1e-10 * abs(outer - inner)))
        if outer == 0 and counts.link == "identity":
            return 0.0
        inner, reach = outer, 2 * reach
    return math.copysign(math.inf, reach)
