"""Transition rates from inspections, which say what state a unit was in but not when it got there."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Final, Generic, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from scipy import linalg

from ergatic.errors import InputError, Notice, listed
from ergatic.estimation.equipment.exposure import YEAR, Indices
from ergatic.estimation.likelihood import Likelihood, joint_chances
from ergatic.estimation.numerics import LEVEL, normal_limit
from ergatic.estimation.posteriors import exact_interval
from ergatic.estimation.rates import FEW_EVENTS
from ergatic.estimation.results import States, Transition
from ergatic.estimation.transitions.visits import Visits
from ergatic.formatting import counted
from ergatic.models.spec import Array

MOST_STATES: Final = 20
MOST_RATES: Final = 40
_NEARLY_NONE: Final = 1e-6
"""Of moves in all the hours between visits. A rate stays above this while it is fitted, and is then taken as 0."""
_PLENTY: Final = 400
"""With evidence worth this many moves, a rate's profile likelihood is as good as normal."""

Key = TypeVar("Key", bound=Hashable)
Move: TypeAlias = tuple[str, str, float]
"""From a state to another, at so many times a rate."""


def estimate_inspections(
    log: pd.DataFrame,
    rates: Mapping[Key, Sequence[Move]],
    known: Mapping[Key, float] | None = None,
    level: float = LEVEL,
    label: str = "",
    factors: Mapping[Key, Array] | None = None,
) -> "InspectionFit[Key]":
    """`rates` has the moves that each rate drives, and is not empty. Those in `known` are held, and the others fitted.

    `factors` has, for a rate, the factor that options put on it from each row's visit to the next; NaN drops that
    pair. The rates that are fitted are then the bare ones.
    """
    named = [state for moves in rates.values() for move in moves for state in move[:2]]
    states = list(dict.fromkeys([*named, *map(str, log["state"].unique())]))
    if all(state.isdecimal() for state in states):
        states.sort(key=int)
    if len(states) > MOST_STATES or len(rates) - len(known or ()) > MOST_RATES:
        raise InputError(
            f"{label}there are {counted(len(states), 'state')} and {counted(len(rates), 'rate')}, and inspections can "
            f"be fitted with up to {MOST_STATES} and {MOST_RATES}; group the states, or allow fewer moves"
        )
    regimes, scales = _regimes(len(log), factors or {})
    patterns = {key: np.zeros((regimes.max(initial=0) + 1, len(states), len(states))) for key in rates}
    for key, moves in rates.items():
        for source, target, times in moves:
            patterns[key][:, states.index(source), states.index(target)] += times * scales.get(key, 1.0)
            patterns[key][:, states.index(source), states.index(source)] -= times * scales.get(key, 1.0)
    return InspectionFit(Visits.of(log, states, regimes), rates, patterns, known or {}, level, label)


@dataclass(frozen=True)
class InspectionFit(Generic[Key]):
    visits: Visits
    moves: Mapping[Key, Sequence[Move]]
    patterns: Mapping[Key, Array]
    """What one unit of each rate adds to the generator of each regime. The first regime is the bare one."""
    known: Mapping[Key, float]
    level: float
    label: str

    @cached_property
    def untold(self) -> list[Key]:
        """The rates that the visits cannot tell from others, or to which they set no upper limit."""
        return [key for key in self._free if key not in self._limits]

    @cached_property
    def evidence(self) -> dict[Key, tuple[float, float]]:
        """For each of the rest, the moves and hours of an exact log that would give the same rate and as wide an
        interval. So it is estimated, and a prior on it updated, as any other rate is.
        """
        fall = normal_limit(self.level) ** 2 / 2
        found = {}
        for key, (low, high) in self._limits.items():
            moves = _as_many_moves((high - low) / rate, fall) if (rate := self._best[key]) else 0.0
            found[key] = moves, moves / rate if moves else fall / high
        return found

    def chances(self, rows: int) -> dict[Key, Array]:
        """For each rate in `evidence`, the chances at which to take its quantiles, so that they vary together."""
        scale = np.sqrt(np.maximum(np.diag(self._information), 1e-300))
        covariance = np.linalg.inv(self._information / np.outer(scale, scale) + 1e-6 * np.eye(len(scale)))
        columns = joint_chances(covariance.astype(float), rows).T if self._free else ()
        return {key: column for key, column in zip(self._free, columns, strict=True) if key in self._limits}

    def expected_pairs(self, rates: Mapping[Key, float]) -> dict[tuple[str, str], tuple[float, float]]:
        """For a state at one visit and a state at the next: how many pairs these rates predict, and how many came."""
        counts, states = self.visits.counts, self.visits.states
        chances = self.visits.chances(self._generator({**self._best, **rates}))
        expected, seen = (chances * counts.sum(axis=2, keepdims=True)).sum(axis=0), counts.sum(axis=0)
        pairs = np.argwhere(expected + seen > 0)
        return {(states[i], states[j]): (float(expected[i, j]), float(seen[i, j])) for i, j in pairs}

    @cached_property
    def detail(self) -> States:
        states = self.visits.states
        allowed = self._generator(dict.fromkeys(self.patterns, 1.0))[0] > 0
        transitions = [self._transition(i, j) for i, j in np.argwhere(allowed)]
        rates: dict[str, dict[str, float | None]] = {}
        for move in transitions:
            rates.setdefault(move["source"], {})[move["target"]] = move["rate"]
        year = np.clip(linalg.expm(self._generator(self._best)[0] * YEAR), 0.0, 1.0)
        return {
            "units": self.visits.units,
            "hours": dict(zip(states, np.diag(self._slope.sum(axis=0)).tolist(), strict=True)),
            "rates": rates,
            "transitions": transitions,
            "inspections": True,
            "pairs": int(self._usable.counts.sum()),
            "one_year": None if self.untold else {"states": states, "matrix": year.tolist()},
        }

    @property
    def notices(self) -> list[Notice]:
        return [Notice("data", self.label + message, serious) for message, serious in self._troubles()]

    @cached_property
    def _free(self) -> list[Key]:
        return [key for key in self.patterns if key not in self.known]

    def _generator(self, rates: Mapping[Key, float]) -> Array:
        return np.tensordot([rates[key] for key in self.patterns], list(self.patterns.values()), 1)

    @cached_property
    def _usable(self) -> Visits:
        """Without the pairs that no run of the moves could bring about."""
        steps = self._generator({key: float(self.known.get(key, 1.0) > 0) for key in self.patterns}) > 0
        reached = np.linalg.matrix_power(steps | np.eye(steps.shape[1], dtype=bool), steps.shape[1])
        return replace(self.visits, counts=self.visits.counts * reached[self.visits.regimes])

    @cached_property
    def _hours(self) -> float:
        return float(self._usable.gaps @ self._usable.counts.sum(axis=(1, 2)))

    @cached_property
    def _likelihood(self) -> Likelihood:
        """In ln(1 + rate · all the hours), which is a logarithm that can reach a rate of 0."""
        visits, patterns = self._usable, np.array([self.patterns[key] for key in self._free])
        held = self._generator({key: self.known.get(key, 0.0) for key in self.patterns})

        def function(logs: Array) -> tuple[float, Array]:
            height, slope = visits.likelihood(held + np.tensordot(np.expm1(logs) / self._hours, patterns, 1))
            return height, (patterns * slope).sum(axis=(1, 2, 3)) * np.exp(logs) / self._hours

        shares = visits.gaps @ visits.counts.sum(axis=2) / self._hours
        crude = ((patterns[:, 0] > 0) * visits.counts.sum(axis=0)).sum(axis=(1, 2)) + 0.5
        start = np.log1p(crude / np.maximum(patterns[:, 0].clip(0).sum(axis=2) @ shares, 0.02))
        most = math.log1p(1000 * visits.counts.sum())  # a thousand moves between two visits
        return Likelihood(function, start, np.full(len(start), _NEARLY_NONE), np.full(len(start), most))

    def _rate(self, log: float) -> float:
        return math.expm1(log) / self._hours if log > 100 * _NEARLY_NONE else 0.0

    @cached_property
    def _best(self) -> dict[Key, float]:
        logs = self._likelihood.peak[1] if self._free and self._hours else np.zeros(len(self._free))
        return {**self.known, **{key: self._rate(log) for key, log in zip(self._free, logs, strict=True)}}

    @cached_property
    def _slope(self) -> Array:
        least = dict.fromkeys(self._free, _NEARLY_NONE / max(self._hours, 1.0))
        rates = {key: rate or least.get(key, 0.0) for key, rate in self._best.items()}
        return np.maximum(self._usable.likelihood(self._generator(rates))[1], 0.0)

    @cached_property
    def _information(self) -> Array:
        """Fisher's, on the logarithms of the rates. One at 0 is taken as half a move in all the hours."""
        if not self._hours:
            return np.zeros((len(self._free),) * 2)
        rates = {**self._best, **{key: self._best[key] or 0.5 / self._hours for key in self._free}}
        generator, visits = self._generator(rates), self._usable
        weights = np.sqrt(visits.counts.sum(axis=2, keepdims=True) / np.maximum(visits.chances(generator), 1e-12))
        slopes = np.empty((len(self._free), weights.size))
        for j, key in enumerate(self._free):
            step = 1e-4 * rates[key] * self.patterns[key]
            slopes[j] = (weights * (visits.chances(generator + step) - visits.chances(generator - step))).ravel() / 2e-4
        return slopes @ slopes.T

    @cached_property
    def _limits(self) -> dict[Key, tuple[float, float]]:
        """The profile likelihood's interval of each rate that can be told."""
        own = np.diag(self._information)
        scale = np.sqrt(np.maximum(own, 1e-300))
        sizes, axes = np.linalg.eigh(self._information / np.outer(scale, scale))
        hidden = (own < 1e-12) | (np.abs(axes[:, sizes < 1e-10]).max(axis=1, initial=0.0) > 1e-3)
        errors = np.sqrt((axes**2 / np.maximum(sizes, 1e-10)).sum(axis=1)) / scale
        found = {}
        for j in np.flatnonzero(~hidden):
            rate, reach = self._best[self._free[j]], normal_limit(self.level) * float(errors[j])
            if errors[j] ** -2 > _PLENTY:
                found[self._free[j]] = rate * math.exp(-reach), rate * math.exp(reach)
            elif math.isfinite(high := self._likelihood.limit(int(j), 1, self.level, min(reach, 1.0))):
                low = self._likelihood.limit(int(j), -1, self.level, min(reach, 1.0))
                found[self._free[j]] = self._rate(low), self._rate(high)
        return found

    def _transition(self, i: int, j: int) -> Transition:
        """The interval spans the profile likelihood's and, for few moves, the exact one of the same evidence."""
        times = {key: float(pattern[0, i, j]) for key, pattern in self.patterns.items() if pattern[0, i, j] > 0}
        rate = sum(share * self._best[key] for key, share in times.items())
        found: Transition = {
            "source": self.visits.states[i],
            "target": self.visits.states[j],
            "moves": round(float(self._generator(self._best)[:, i, j] @ self._slope[:, i, j])),
            "hours": float(self._slope[:, i, i].sum()),
            "rate": None if times.keys() & self.untold else rate,
            "interval": None,
            "estimate": None,
        }
        if len(times) == 1 and (key := next(iter(times))) in self._limits:
            (moves, hours), (low, high) = self.evidence[key], self._limits[key]
            least, most = exact_interval(np.array([moves]), np.array([hours]), self.level)[0].tolist()
            found["interval"] = [times[key] * min(low, least), times[key] * max(high, most)]
            found["estimate"] = times[key] * (moves + 0.5) / hours
        return found

    def _troubles(self) -> Iterator[tuple[str, bool]]:
        def named(key: Key) -> str:
            return " and ".join(f"{source} → {target}" for source, target, _ in self.moves[key])

        states, lost = self.visits.states, (self.visits.counts - self._usable.counts).sum(axis=0)
        if pairs := [f"{states[i]} → {states[j]} ({lost[i, j]:,.0f})" for i, j in np.argwhere(lost)]:
            yield (
                f"no run of the allowed moves leads from one visit to the next for {listed(pairs)}, so those pairs "
                "are left out, which may bias the rates; allow such moves, or mend the rows",
                True,
            )
        if not self.visits.counts.any():
            yield "no unit was visited twice, so the inspections tell nothing of any rate", True
        elif self.untold:
            yield (
                f"the visits cannot tell {listed(map(named, self.untold))} apart from other rates, or from any higher "
                "rate, so none is given; allow fewer moves, give one of the rates, or add visits closer together",
                True,
            )
        if few := [named(key) for key, (moves, _) in self.evidence.items() if moves < FEW_EVENTS]:
            yield f"too few moves between visits for a firm rate: {listed(few)}; go by the intervals", False
        if self.visits.clashes:
            yield (
                f"{counted(self.visits.clashes, 'visit')} found another state at the very time of the one before",
                False,
            )


def _regimes(rows: int, factors: Mapping[Key, Array]) -> tuple[Indices, dict[Key, Array]]:
    """A number for each row's set of factors, from 1, and each rate's factor in each regime, the bare one first."""
    if not factors:
        return np.zeros(rows, np.intp), {}
    table = np.column_stack(list(factors.values()))
    kept, regimes = ~np.isnan(table).any(axis=1), np.full(rows, -1)
    distinct, codes = np.unique(table[kept], axis=0, return_inverse=True)
    regimes[kept] = codes + 1
    return regimes, {key: np.append(1.0, column) for key, column in zip(factors, distinct.T, strict=True)}


def _as_many_moves(width: float, fall: float) -> float:
    """The Poisson count n whose likelihood has fallen by `fall` at two rates that are `width` times its own apart.

    With x = rate·hours/n, the fall is n·(x − 1 − ln x). That is equal at x and x + width where x = width/(e^width − 1).
    """
    log_low = math.log(width) - width - math.log(-math.expm1(-width))
    return fall / (math.expm1(log_low) - log_low)
