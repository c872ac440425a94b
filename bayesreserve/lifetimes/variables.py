"""The common shock model's variables in PyMC, and how they follow from the quantities."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.inference.priors import AnyPrior, Beta, Fixed, LogNormal
from bayesreserve.inference.variables import Coords, Dims, Draws
from bayesreserve.lifetimes.censoring import censoring_ages
from bayesreserve.lifetimes.data import Lifetimes
from bayesreserve.lifetimes.density import log_parameters_of
from bayesreserve.lifetimes.quadrature import DISPERSION_AT, SHOCK_MEAN_AT
from bayesreserve.lifetimes.replicates import Entrants, ages_at_death
from bayesreserve.lifetimes.spec import CommonShockSpec

_IF_BOUNDED = " Where its prior has other bounds than usual, it is before the shift and stretch."
DESCRIPTIONS = {
    "theta": "The canonical parameter, which the shock shares with each life's own part.",
    "lambda0": "The index of a pool's shock.",
    "lambda": "The index of a life's own part.",
    "correlation": "The correlation of two lifetimes of a pool, at the groups' mean lambda.",
    "sd": "The sd of lifetimes within a pool, at the groups' mean lambda." + _IF_BOUNDED,
    "greatest_correlation": "The correlation in the group with the shortest lives." + _IF_BOUNDED,
    "mean": "Each group's mean lifetime, before any truncation." + _IF_BOUNDED,
    "exit_age": "Each life's age at death, or its censoring age if it was still alive then.",
    "deaths": "The number of deaths in each pool.",
}


@dataclass(frozen=True, eq=False)
class CommonShockVariables:
    """The `Variables` of the common shock model. Its free variables are those with priors."""

    lives: Lifetimes
    spec: CommonShockSpec
    priors: Mapping[str, AnyPrior]
    """Of "sd", "greatest_correlation" and "mean"."""
    log_parameters: Callable[[Draws], Array]
    in_papers_terms: Callable[[Any], dict[str, Any]]

    @property
    def coords(self) -> Coords:
        # Lives have no labels, which would be as large as the data.
        return {"group": self.lives.group_names}

    @property
    def dims(self) -> Dims:
        return {"mean": ("group",), "exit_age": ("life",)}

    @cached_property
    def censoring_ages(self) -> Array:
        return censoring_ages(self.lives)

    def free(self, draws: Draws) -> Draws:
        parameters = np.exp(self.log_parameters(draws))
        individual_means = parameters[:, :SHOCK_MEAN_AT]
        shock_mean = parameters[:, SHOCK_MEAN_AT]
        means = individual_means + shock_mean[:, None]
        values = {
            "sd": np.sqrt(parameters[:, DISPERSION_AT] * individual_means.mean(axis=1)),
            "greatest_correlation": shock_mean / means.min(axis=1),
            "mean": means,
        }
        free = {}
        for name, prior in self.priors.items():
            if not isinstance(prior, Fixed):
                shift, stretch = _shift_and_stretch(prior)
                free[name] = (values[name] - shift) / stretch
        return free

    def quantities(self, free: Draws) -> Draws:
        count = len(next(iter(free.values())))
        columns = []
        for name, prior in self.priors.items():
            if isinstance(prior, Fixed):
                width = len(self.lives.group_names) if name == "mean" else 1
                columns.append(np.full((count, width), prior.value, dtype=float))
            else:
                shift, stretch = _shift_and_stretch(prior)
                columns.append(shift + stretch * free[name])
        judged = np.ascontiguousarray(np.column_stack(columns))
        return self.in_papers_terms(np.exp(log_parameters_of(judged)))

    def observed(self) -> Draws:
        return {"exit_age": self.lives.exit_age}

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Draws:
        lives = self.lives
        parameters = np.exp(self.log_parameters(draws))
        entrants = Entrants(lives.pool_index, lives.group_index, lives.entry_age)
        ages = ages_at_death(self.spec.power, self.spec.selection, parameters, entrants, rng)
        deaths = [
            np.bincount(lives.pool_index[died], minlength=len(lives.pools))
            for died in ages < self.censoring_ages
        ]
        exit_ages = np.minimum(ages, self.censoring_ages, out=ages)
        return {"exit_age": exit_ages, "deaths": np.array(deaths)}


def _shift_and_stretch(prior: AnyPrior) -> tuple[float, float]:
    """Return what takes a prior's variable in PyMC to the value that the prior is of."""
    lower, upper = prior.support
    if isinstance(prior, Beta):
        return lower, upper - lower
    if isinstance(prior, LogNormal):
        return lower, 1.0
    return 0.0, 1.0
