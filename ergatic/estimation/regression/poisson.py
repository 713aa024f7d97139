"""The likelihood of counts ~ Poisson(hours · rate), and its maximum.

Under the identity link, rate = known + columns · coefficients, with no coefficient negative. Under the log link that
sum is ln(rate). statsmodels fits both. It knows no bounds, though: with ten errors it gives a negative rate in about
half of all fits, often marked as converged. There, where it does not converge, and for the many fits of a profile,
Newton's method within the bounds takes over. Both likelihoods are concave, so the two find the same peak.
"""

import math
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
from scipy import optimize, special

from ergatic.models.spec import Array

if TYPE_CHECKING:
    from statsmodels.genmod.generalized_linear_model import GLM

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

    def best(self) -> Array:
        """The coefficients of greatest likelihood."""
        found = self.by_statsmodels() if self.columns.shape[1] and self.events.any() else None
        return self.within_bounds() if found is None else found

    def model(self, scale: Array) -> "GLM":
        """statsmodels' model, whose parameters are the coefficients times `scale`."""
        from statsmodels.genmod import families  # slow to import
        from statsmodels.genmod.generalized_linear_model import GLM

        if self.link == "log":
            link, columns, offset = families.links.Log(), self.columns, self.known + np.log(self.hours)
        else:
            link, columns = families.links.Identity(), self.columns * self.hours[:, None]
            offset = self.hours * self.known
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that the identity link can leave the domain
            return GLM(self.events, columns / scale, families.Poisson(link), offset=offset, hasconst=False)

    def by_statsmodels(self) -> Array | None:
        """Its fit. None if that leaves the bounds or does not converge."""
        if self.link == "identity":
            counts, scale = self._quiet_rows_as_one(), self.exposure / self.events.sum()
            start = counts._shared_out() * scale
        else:
            counts, scale = self, np.abs(self.columns).max(axis=0)
            start = self._crude() * scale
        model = counts.model(scale)
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # all that it warns of is checked below
            try:
                fit = model.fit(start, maxiter=20, method="newton", tol=1e-10, disp=False)
            except (ValueError, np.linalg.LinAlgError):
                return None
        found: Array = fit.params / scale
        inside = self.link == "log" or ((found >= 0).all() and (counts.rates(found) > 0).all())
        level = np.abs(model.score(fit.params)).max() < 1e-7 * self.events.sum() if inside else False
        return found if fit.mle_retvals["converged"] and level else None

    def within_bounds(self, start: Array | None = None) -> Array:
        """The same peak by Newton's method, with no coefficient negative under the identity link."""
        if not self.columns.shape[1]:
            return np.zeros(0)
        return self._best_additive(start) if self.link == "identity" else self._best_multiplicative(start)

    def profile(self, column: int, value: float, near: Array) -> float:
        """The greatest log-likelihood with one coefficient at `value`. The search starts from `near`."""
        held = self.holding(column, value)
        return held.log_likelihood(held.within_bounds(np.delete(near, column)))

    @cached_property
    def exposure(self) -> Array:
        """For each column, the events that one unit of its coefficient brings under the identity link."""
        exposure: Array = self.hours @ self.columns
        return exposure

    def _quiet_rows_as_one(self) -> "Counts":
        """Under the identity link, rows with no events enter the likelihood only by the sum of what they expect."""
        seen = self.events > 0
        if seen.all():
            return self
        hours = self.hours[~seen].sum()
        shares = np.where(seen, 0.0, self.hours / hours)
        columns = np.vstack([self.columns[seen], shares @ self.columns])
        known = np.append(self.known[seen], shares @ self.known)
        return Counts(np.append(self.events[seen], 0.0), np.append(self.hours[seen], hours), columns, known, self.link)

    def _shared_out(self) -> Array:
        """A start under the identity link: rounds of giving each event to the columns by their parts of its rate."""
        shared: Array = self.events.sum() / self.exposure / len(self.exposure)
        for _ in range(30):
            shared = shared * (self.events / np.maximum(self.rates(shared), 1e-100) @ self.columns) / self.exposure
        return shared

    def _crude(self) -> Array:
        """A start under the log link: least squares on the logarithms, moved to expect as many events as came."""
        weights, scale = np.sqrt(self.events + 0.1), np.abs(self.columns).max(axis=0)
        columns = self.columns / scale * weights[:, None]
        targets = np.column_stack([np.log((self.events + 0.1) / self.hours) - self.known, np.ones(len(weights))])
        fitted, level = np.linalg.lstsq(columns.T @ columns, columns.T @ (targets * weights[:, None]))[0].T / scale
        excess = (self.hours @ self.rates(fitted)) / (self.events.sum() + 0.1)
        crude: Array = fitted - level * math.log(max(excess, 1e-300))
        return crude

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
        scale = np.abs(self.columns).max(axis=0)
        columns, b = self.columns / scale, self._crude()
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
