"""The laws of uncertain parameters, in a form that a run can store and a later plan can draw from."""

import math
from typing import Annotated, Literal, TypeAlias

import numpy as np
from pydantic import Field

from ergatic.models.spec import Array, BetaPrior, Prior, Spec


class Law(Spec):
    """The joint law of one or more numbers."""

    def sample(self, rng: np.random.Generator, draws: int) -> Array:
        """An array with a row for each draw and a column for each number."""
        raise NotImplementedError


class Lognormal(Law):
    kind: Literal["lognormal"] = "lognormal"
    mean: float
    sigma: float

    def sample(self, rng: np.random.Generator, draws: int) -> Array:
        return rng.lognormal(math.log(self.mean) - self.sigma**2 / 2, self.sigma, (draws, 1))


class Beta(Law):
    kind: Literal["beta"] = "beta"
    a: float
    b: float

    def sample(self, rng: np.random.Generator, draws: int) -> Array:
        return rng.beta(self.a, self.b, (draws, 1))


Distribution: TypeAlias = Annotated[Lognormal | Beta, Field(discriminator="kind")]


class Uncertain(Spec):
    """Numbers of a calibrated study that are not known exactly, and are drawn together."""

    label: str
    """What they are, in a planner's words: "failure rate of points at north"."""
    paths: list[tuple[str | int, ...]]
    """Where each column of a draw goes in the study. A site inherits a number that it does not override."""
    distribution: Distribution


def law_of(prior: Prior) -> Lognormal | Beta:
    """The law of a parameter that no data has updated."""
    if isinstance(prior, BetaPrior):
        return Beta(a=prior.prior * prior.weight, b=(1 - prior.prior) * prior.weight)
    return Lognormal(mean=prior.prior, sigma=prior.sigma)
