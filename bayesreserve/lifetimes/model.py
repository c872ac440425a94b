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
from bayesreserve.lifetimes import density
from bayesreserve.lifetimes.data import Lifetimes
from bayesreserve.lifetimes.likelihood import Likelihood, likelihood_of
from bayesreserve.lifetimes.moment_engine import MomentSolution, solve
from bayesreserve.lifetimes.quadrature import DISPERSION_AT, LOG, SHOCK_MEAN_AT
from bayesreserve.lifetimes.spec import CommonShockSpec
from bayesreserve.lifetimes.variables import DESCRIPTIONS, CommonShockVariables
from bayesreserve.threads import workers

_LEAST_SHOCK = 1e-8
"""As a share of a life's own part. An estimate at or below zero is valued as this."""
_MOST_PLAIN_LIVES = 100
"""With more, NUTS on plain PyTensor takes many minutes."""


@dataclass(frozen=True, eq=False)
class CommonShock:
    """Each lifetime is its pool's shock plus an individual part, both of one Tweedie family.

    Its parameters take three forms. The priors' is described in `density`, the likelihood's
    (`log_parameters`) in `quadrature`, and the paper's (theta and the lambdas) are the draws.
    """

    lives: Lifetimes
    spec: CommonShockSpec
    bayesian: bool = True
    stand_in: Likelihood | None = None
    """A quicker or a finer likelihood to use in place of the usual one."""

    headline = "correlation"
    observed_name = "deaths"
    label_bound = ()
    descriptions = DESCRIPTIONS

    def __post_init__(self) -> None:
        lives = self.lives
        ages_at_death = lives.exit_age[lives.died]
        if not ages_at_death.size or np.ptp(ages_at_death) == 0:
            raise InputError(
                f"{lives.source}: a fit needs deaths at two different ages or more. Add more lives."
            )
        if self.spec.power and ages_at_death.min() <= 0:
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
    def by_moments(self) -> MomentSolution:
        """The estimates of the paper's Algorithms 1 and 2."""
        return solve(self.lives, self.spec)

    @cached_property
    def _guesses(self) -> list[float]:
        """A rough value for each of the priors."""
        mean = float(self.lives.exit_age[self.lives.died].mean())
        sd = 0.15 * mean
        correlation = 0.1
        return [sd, correlation] + [mean for _ in self.lives.group_names]

    @cached_property
    def priors(self) -> list[AnyPrior]:
        """The priors of the sd, the correlation, and each group's mean."""
        given = self.spec.priors
        priors = [given.sd, given.correlation] + [given.mean for _ in self.lives.group_names]
        return list(map(centred, priors, self._guesses))

    def target(self) -> Target:
        data = pack(*self.likelihood.tables, prior_table(self.priors), self.bayesian)
        start = np.concatenate(list(map(unconstrain, self.priors, self._guesses)))
        # Groups with equal means would start on the crease that their least mean makes.
        start += 1e-3 * np.arange(start.size)
        return Target(density.log_posterior, data, start, costly=True)

    def log_parameters_at(self, x: Array) -> Array:
        """Return the likelihood's log parameters for each row of coordinates."""
        judged = constrained(prior_table(self.priors), np.array(x, order="C"))
        return density.log_parameters_of(judged)

    def quantities(self, x: Array) -> Draws:
        return self.in_papers_terms(np.exp(self.log_parameters_at(x)))

    def in_papers_terms(self, parameters: Any) -> dict[str, Any]:
        """Return the paper's parameters from the likelihood's, unlogged. They may be symbolic."""
        individual_means = parameters[..., :SHOCK_MEAN_AT]
        shock_mean = parameters[..., SHOCK_MEAN_AT]
        theta = self.family.theta(parameters[..., DISPERSION_AT])
        unit_mean = self.family.kappa(theta, 1)
        lambdas = individual_means / unit_mean[..., None]
        return {
            "theta": theta,
            "lambda0": shock_mean / unit_mean,
            "lambda": lambdas if self.lives.groups else lambdas[..., 0],
            "correlation": shock_mean / (shock_mean + individual_means.mean(axis=-1)),
        }

    def log_parameters(self, draws: Draws) -> Array:
        """Return the likelihood's log parameters for each draw of the paper's."""
        theta = draws["theta"]
        lambdas = draws["lambda"].reshape(theta.size, -1)
        lambda0 = np.maximum(draws["lambda0"], _LEAST_SHOCK * lambdas[:, 0])
        means = np.column_stack([lambdas, lambda0]) * self.family.kappa(theta, 1)[:, None]
        return np.log(np.column_stack([means, self.family.dispersion(theta)]))

    def variables(self) -> CommonShockVariables:
        priors = {
            "sd": self.priors[density.SD],
            "greatest_correlation": self.priors[density.CORRELATION],
            "mean": self.priors[density.MEANS],
        }
        return CommonShockVariables(
            self.lives, self.spec, priors, self.log_parameters, self.in_papers_terms
        )

    @property
    def is_plain_in_pymc(self) -> bool:
        """Whether the PyMC model's likelihood is in plain PyTensor, and not the compiled one."""
        if self.stand_in is not None:
            return False
        if self.spec.pymc_likelihood == "auto":
            return len(self.lives) <= _MOST_PLAIN_LIVES
        return self.spec.pymc_likelihood == "plain"

    def pymc_model(self) -> Any:
        from bayesreserve.lifetimes.in_pymc import build

        return build(self.variables(), None if self.is_plain_in_pymc else self.likelihood)

    def sample_prior(self, size: int, rng: np.random.Generator) -> Draws:
        judged = np.column_stack([prior.sample(size, rng) for prior in self.priors])
        return self.in_papers_terms(np.exp(density.log_parameters_of(judged)))

    def observed(self) -> tuple[Sequence[str], Array]:
        """Return the pools and their deaths. Pools are independent, so each is one observation."""
        return self.lives.pools, self.lives.pool_deaths

    def log_likelihood(self, draws: Draws) -> Array:
        likelihood = self.likelihood

        def of_each_pool(log_parameters: Array) -> Array:
            # A copy lets the other columns be freed.
            return likelihood.by_pool(log_parameters)[:, LOG].copy()

        with workers() as threads:
            return np.array(list(threads.map(of_each_pool, self.log_parameters(draws))))
