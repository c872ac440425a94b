"""The common shock model of some lives, as the engines see it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.compiled import pack
from bayesreserve.distributions.additive_tweedie import AdditiveTweedie
from bayesreserve.errors import InputError
from bayesreserve.inference.model import Axes, Draws, Target
from bayesreserve.inference.priors import (
    AnyPrior,
    centred,
    constrained,
    prior_table,
    unconstrain,
)
from bayesreserve.lifetimes import density, quadrature
from bayesreserve.lifetimes.data import Lifetimes
from bayesreserve.lifetimes.likelihood import Likelihood, likelihood_of
from bayesreserve.lifetimes.moment_engine import Solved, solve
from bayesreserve.lifetimes.spec import CommonShockSpec
from bayesreserve.threads import workers

_LEAST_SHOCK = 1e-8
"""As a share of a life's own part. An estimate at or below zero is valued as this."""


@dataclass(frozen=True, eq=False)
class CommonShock:
    lives: Lifetimes
    spec: CommonShockSpec
    bayesian: bool = True
    stand_in: Likelihood | None = None
    """A quicker or a finer likelihood to use in place of the usual one."""

    headline = "correlation"
    observed_name = "deaths"
    label_bound = ()

    def __post_init__(self) -> None:
        lives = self.lives
        at_death = lives.exit_age[lives.died]
        if not at_death.size or np.ptp(at_death) == 0:
            raise InputError(
                f"{lives.source}: a fit needs deaths at two different ages or more. Add more lives."
            )
        if self.spec.power and at_death.min() <= 0:
            raise InputError(
                f"{lives.source}: a death at age 0 has no density under a power above 1. "
                "Give exact ages, or use --power 0."
            )

    @property
    def family(self) -> AdditiveTweedie:
        return AdditiveTweedie(self.spec.power)

    @property
    def axes(self) -> Axes:
        return {"lambda": ("group", self.lives.groups)} if self.lives.groups else {}

    @cached_property
    def likelihood(self) -> Likelihood:
        return self.stand_in or likelihood_of(self.lives, self.spec.power, self.spec.selection)

    @cached_property
    def by_moments(self) -> Solved:
        return solve(self.lives, self.spec)

    @cached_property
    def rough(self) -> list[float]:
        """A guess for each of the priors."""
        age = float(self.lives.exit_age[self.lives.died].mean())
        return [0.15 * age, 0.1, *[age] * len(self.lives._group_names)]

    @cached_property
    def priors(self) -> list[AnyPrior]:
        """Of the sd, the correlation, and each group's mean."""
        given = self.spec.priors
        priors = [given.sd, given.correlation, *[given.mean] * len(self.lives._group_names)]
        return list(map(centred, priors, self.rough))

    def target(self) -> Target:
        data = pack(*self.likelihood.tables, prior_table(self.priors), self.bayesian)
        start = np.concatenate(list(map(unconstrain, self.priors, self.rough)))
        # Groups with equal means would start on the crease that their least mean makes.
        start += 1e-3 * np.arange(start.size)
        return Target(density.log_posterior, data, start, costly=True)

    def values_at(self, x: Array) -> Array:
        """The likelihood's values, for each row of coordinates."""
        return density.values_of(constrained(prior_table(self.priors), np.array(x, order="C")))

    def quantities(self, x: Array) -> Draws:
        return self.named(np.exp(self.values_at(x)))

    def named(self, sizes: Any) -> dict[str, Any]:
        """The paper's parameters, from the likelihood's values unlogged. They may be symbolic."""
        own, shock, theta = sizes[..., :-2], sizes[..., -2], self.family.theta(sizes[..., -1])
        unit = self.family.kappa(theta, 1)
        indices = own / unit[..., None]
        return {
            "theta": theta,
            "lambda0": shock / unit,
            "lambda": indices if self.lives.groups else indices[..., 0],
            "correlation": shock / (shock + own.mean(axis=-1)),
        }

    def values(self, draws: Draws) -> Array:
        """The inverse of `named`, as logs."""
        theta = draws["theta"]
        own = draws["lambda"].reshape(theta.size, -1)
        indices = np.column_stack([own, np.maximum(draws["lambda0"], _LEAST_SHOCK * own[:, 0])])
        means = indices * self.family.kappa(theta, 1)[:, None]
        return np.log(np.column_stack([means, self.family.dispersion(theta)]))

    def pymc_model(self) -> Any:
        from bayesreserve.lifetimes.in_pymc import build

        return build(self)

    def sample_prior(self, size: int, rng: np.random.Generator) -> Draws:
        judged = np.column_stack([prior.sample(size, rng) for prior in self.priors])
        return self.named(np.exp(density.values_of(judged)))

    def observed(self) -> tuple[Sequence[str], Array]:
        """Pools are independent, so each is one observation."""
        return self.lives.pools, self.lives._deaths

    def log_likelihood(self, draws: Draws) -> Array:
        likelihood = self.likelihood
        with workers() as pool:
            rows = pool.map(
                lambda values: likelihood.by_pool(values)[:, quadrature.LOG].copy(),
                self.values(draws),
            )
            return np.array(list(rows))
