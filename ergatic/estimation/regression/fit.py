"""The error regression: errors ~ Poisson(hours · rate), with the rate linear in what bears on a shift."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from ergatic.config.distributions import Coefficients, Lognormal
from ergatic.errors import InputError, Notice, listed
from ergatic.estimation.numerics import LEVEL
from ergatic.estimation.posteriors import Posterior
from ergatic.estimation.regression.design import (
    INTERCEPT,
    Design,
    column_faults,
    dependent_columns,
    design_of,
    nearly_collinear,
    separated_columns,
)
from ergatic.estimation.regression.inference import Inference, infer, updated_coefficient
from ergatic.estimation.regression.poisson import Counts, Link
from ergatic.estimation.results import Coefficient, Regression, Rival
from ergatic.formatting import counted, number
from ergatic.models.spec import Array

_ERRORS_PER_COEFFICIENT = 10
_FEW_OPERATORS = 8
_CLEARLY_BETTER_AIC = 10


@dataclass(frozen=True)
class Fit:
    detail: Regression
    law: Coefficients
    """Of the coefficients that are not fixed, in their order."""
    data_shares: dict[str, float]
    notices: list[Notice]


def estimate_errors(
    shifts: pd.DataFrame,
    factors: Sequence[str] = (),
    categories: Sequence[str] = (),
    link: Link = "identity",
    order: Sequence[str] = (),
    level: float = LEVEL,
) -> Fit:
    """The regression on columns that the user names, with no study."""
    design = design_of(shifts, factors, categories, link, order)
    if faults := list(column_faults(design, link)):
        remedy = "leave a column out, or add rows in which it varies by itself"
        negative = "measure it from its least, or use --link log"
        raise InputError(*(f"{why}; {negative if 'below 0' in why else remedy}" for _, why in faults))
    if link == "log" and not design.errors.any():
        raise InputError("there are no errors, so the log link has no estimate; --link identity gives upper limits")
    rival = design_of(shifts, factors, categories, "identity") if link == "log" else design
    return regress(design, link, level, rival=rival)


def regress(design: Design, link: Link, level: float = LEVEL, label: str = "", rival: Design | None = None) -> Fit:
    """Fit a design that has no `column_faults`. A prior on a column that the others add up to is held at its mean."""
    design = _holding_idle_priors(design)
    names, counts = design.free, design.counts(link)
    merged = counts.merged()
    best = merged.best()
    inference = infer(counts, merged, best, design.operators, level) if names else None
    posteriors: dict[str, Posterior] = {}
    for j, name in enumerate(names):
        if inference and name in design.priors:
            posteriors[name] = updated_coefficient(merged, best, j, design.priors[name], inference, level)
    if posteriors:
        means = {name: posterior.estimate for name, posterior in posteriors.items()}
        rest = iter(replace(design, fixed={**design.fixed, **means}).counts(link).merged().best())
        best = np.array([means[name] if name in means else next(rest) for name in names])

    expected, likelihood = counts.hours * counts.rates(best), counts.log_likelihood(best)
    if not math.isfinite(likelihood):
        raise InputError(
            f"{label}there are errors in shifts for which the given coefficients leave a rate of 0; "
            "give base_rate a number above 0, or let it be `estimate`"
        )
    freedom = len(expected) - len(names)
    pearson = ((counts.events - expected)[expected > 0] ** 2 / expected[expected > 0]).sum()
    detail: Regression = {
        "link": link,
        "shifts": len(expected),
        "hours": float(design.hours.sum()),
        "errors": float(design.errors.sum()),
        "clusters": None if design.operators is None else int(design.operators.max()) + 1,
        "coefficients": {name: _coefficient(design, name, best, inference, posteriors) for name in design.columns},
        "bases": dict(design.bases),
        "deviance": 2 * float(special.kl_div(counts.events, expected).sum()),
        "log_likelihood": likelihood,
        "aic": 2 * len(names) - 2 * likelihood,
        "dispersion": float(pearson / freedom) if freedom > 0 else None,
        "rival": _rival(rival or design, "log" if link == "identity" else "identity"),
    }
    laws = [posteriors[name].law if name in posteriors else None for name in names]
    law = Coefficients(
        means=best.tolist(),
        covariance=inference.covariance.tolist() if inference else [],
        sigmas=[one.sigma if isinstance(one, Lognormal) else 0.0 for one in laws],
    )
    shares = {name: posteriors[name].data_share if name in posteriors else 1.0 for name in names}
    notices = [replace(n, message=label + n.message) for n in _troubles(design, merged, detail, expected)]
    return Fit(detail, law, shares, notices)


def _holding_idle_priors(design: Design) -> Design:
    names = sorted(design.free, key=lambda name: name in design.priors)
    idle = {name: design.priors[name].prior for name in dependent_columns(design, names)} if design.priors else {}
    return replace(design, fixed={**design.fixed, **idle})


def _coefficient(
    design: Design, name: str, best: Array, inference: Inference | None, posteriors: dict[str, Posterior]
) -> Coefficient:
    column = design.columns[name]
    found: Coefficient = {
        "estimate": design.fixed.get(name, 0.0),
        "se": None,
        "robust_se": None,
        "interval": None,
        "range": [float(column.min()), float(column.max())],
        "mean": float(np.average(column, weights=design.hours)),
        "fixed": name in design.fixed,
    }
    if inference and name not in design.fixed:
        j = design.free.index(name)
        low, high = posteriors[name].interval if name in posteriors else inference.intervals[j]
        found["estimate"], found["se"] = float(best[j]), float(inference.se[j])
        found["robust_se"] = None if inference.robust_se is None else float(inference.robust_se[j])
        found["interval"] = [float(x) if math.isfinite(x) else None for x in (min(low, best[j]), max(high, best[j]))]
    return found


def _rival(design: Design, link: Link) -> Rival | None:
    """Coefficients that are given belong to one link, so the rival fits every column that it can."""
    columns = {INTERCEPT: np.ones(len(design.hours)), **design.columns}
    whole = Design(design.errors, design.hours, columns)
    idle = dependent_columns(whole, list(columns))
    counts = replace(whole, columns={name: columns[name] for name in columns if name not in idle}).counts(link)
    if not design.errors.any() or (link == "identity" and counts.columns.min() < 0):
        return None
    likelihood = counts.log_likelihood(counts.merged().best())
    return {"link": link, "log_likelihood": likelihood, "aic": 2 * counts.columns.shape[1] - 2 * likelihood}


def _troubles(design: Design, merged: Counts, detail: Regression, expected: Array) -> Iterator[Notice]:
    names, errors = design.free, int(detail["errors"])
    if not errors:
        seen = f"no errors in {number(detail['hours'])} hours"
        yield Notice("data", f"{seen}, so the shifts give only upper limits; check that errors are recorded", True)
        return
    if errors < _ERRORS_PER_COEFFICIENT * len(names):
        yield Notice(
            "data",
            f"too few errors for firm coefficients: {errors:,} for {counted(len(names), 'coefficient')}, where about "
            f"{_ERRORS_PER_COEFFICIENT} each are needed; go by the intervals, or fit fewer",
            True,
        )
    if names and (apart := [names[j] for j in separated_columns(merged)]):
        yield Notice(
            "model",
            f"the shifts are separated by {listed(_quiet_values(design) or apart)}: on one side there are no errors "
            "at all, so the fit takes the rate there as low as it can go; go by the upper limits, or merge values",
            True,
        )
    if close := nearly_collinear(design, names):
        yield Notice("model", f"{listed(close)} are nearly collinear, so their effects are hard to tell apart", True)
    if detail["link"] == "identity" and (zero := [n for n in names if detail["coefficients"][n]["estimate"] == 0]):
        yield Notice(
            "model",
            f"the shifts show no errors due to {listed(zero)}: the estimate is 0, the least allowed, and the "
            "interval gives an upper limit",
        )
    if scatter := _overdispersion(design, expected):
        yield Notice("model", f"overdispersion: {scatter}; the intervals allow for it, but a cause may be missing")
    if detail["clusters"] and detail["clusters"] < _FEW_OPERATORS:
        yield Notice("data", f"the shifts are those of only {detail['clusters']} operators, so the intervals are wide")
    rival = detail["rival"]
    if rival and rival["aic"] < detail["aic"] - _CLEARLY_BETTER_AIC:
        how = "multiply rather than add" if rival["link"] == "log" else "add rather than multiply"
        given = ", or the coefficients that are given are off" if design.fixed else ""
        yield Notice(
            "model",
            f"the {rival['link']} link fits clearly better (AIC {rival['aic']:,.1f} against {detail['aic']:,.1f}): "
            f"the effects seem to {how}{given}",
            rival["link"] == "log",
        )


def _quiet_values(design: Design) -> list[str]:
    """The values of categories, bases included, that have no errors."""
    quiet = []
    for category, base in design.bases.items():
        errors = {name: design.errors @ x for name, x in design.columns.items() if name.startswith(f"{category}=")}
        errors[f"{category}={base}"] = design.errors.sum() - sum(errors.values())
        quiet += [name for name, count in errors.items() if not count]
    return quiet


def _overdispersion(design: Design, expected: Array) -> str | None:
    """Dean and Lawless's score test at 1%, over operators and over rows. Unlike Pearson's it holds for small counts."""
    groupings = {"shifts": (design.errors, expected)}
    if design.operators is not None:
        totals = (np.bincount(design.operators, x).astype(float) for x in (design.errors, expected))
        groupings["operators"] = (next(totals), next(totals))
    for between, (seen, mean) in groupings.items():
        excess = float(((seen - mean) ** 2 - seen).sum())
        if excess > 2.33 * math.sqrt(2 * (mean**2).sum()) and excess > 0.1 * mean.sum():
            return f"errors vary {number(1 + excess / mean.sum(), 2)} times as much between {between} as by chance"
    return None
