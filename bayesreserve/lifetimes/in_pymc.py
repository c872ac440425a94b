"""The common shock model in PyMC. Importing this imports PyMC.

The shocks are integrated out, as NUTS cannot sample one with an atom at zero, and selection by
pool needs the integral anyway. So the observed exit ages have one log density for each pool.
"""

from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesreserve.arrays import Array, IntArray
from bayesreserve.lifetimes.likelihood import Likelihood
from bayesreserve.lifetimes.quadrature_pymc import Lives, log_likelihoods
from bayesreserve.lifetimes.replicates import Entrants, ages_at_death
from bayesreserve.lifetimes.shortcut_pymc import compiled_log_likelihoods
from bayesreserve.lifetimes.variables import CommonShockVariables


def build(variables: CommonShockVariables, shortcut: Likelihood | None) -> pm.Model:
    """Return the PyMC model. Its likelihood is in plain PyTensor, unless given a compiled one."""
    lives = variables.lives
    spec = variables.spec
    priors = variables.priors
    if shortcut is None:
        by_pool = partial(log_likelihoods, spec.power, spec.selection)
    else:
        by_pool = partial(compiled_log_likelihoods, shortcut, lives)

    with pm.Model(coords=variables.coords) as built:
        pool = pm.Data("pool_index", lives.pool_index.astype("int32"), dims="life")
        group = pm.Data("group_index", lives.group_index.astype("int32"), dims="life")
        entry_age = pm.Data("entry_age", np.array(lives.entry_age), dims="life")
        censoring_age = pm.Data("censoring_age", np.array(variables.censoring_ages), dims="life")
        exit_age = pm.Data("fitted_exit_age", np.array(lives.exit_age), dims="life")

        sd = priors["sd"].in_pymc(pm, "sd")
        greatest_correlation = priors["greatest_correlation"].in_pymc(pm, "greatest_correlation")
        # Without a shape, PyMC 5 takes a fit's `constant_data.group` for this dimension's length,
        # finds that changed, and draws the means from their prior.
        group_count = len(lives.group_names)
        means = priors["mean"].in_pymc(pm, "mean", dims="group", shape=group_count)
        # A fixed prior gives one number, which the ones spread over the groups.
        means = means * np.ones(group_count)

        shock_mean = greatest_correlation * means.min()
        individual_means = means - shock_mean
        dispersion = sd**2 / individual_means.mean()
        parameters = pt.concatenate([individual_means, pt.stack([shock_mean, dispersion])])
        for name, value in variables.in_papers_terms(parameters).items():
            pm.Deterministic(name, value, dims="group" if value.ndim else None)

        pm.CustomDist(
            "exit_age",
            parameters,
            pool,
            group,
            entry_age,
            censoring_age,
            logp=partial(_log_density, by_pool),
            random=partial(_random, spec.power, spec.selection),
            signature="(parameter),(life),(life),(life),(life)->(life)",
            observed=exit_age,
            dims="life",
        )
    return built


def _log_density(
    by_pool: Any,
    exit_age: Any,
    parameters: Any,
    pool: Any,
    group: Any,
    entry_age: Any,
    censoring_age: Any,
) -> Any:
    """Return a term for each pool. As in `pm.Censored`, a life at its censoring age is alive."""
    lives = Lives(pool, group, entry_age, exit_age, died=exit_age < censoring_age)
    is_possible = pt.all((entry_age <= exit_age) & (exit_age <= censoring_age))
    return pt.switch(is_possible & pt.all(parameters > 0), by_pool(parameters, lives), -np.inf)


def _random(
    power: float,
    selection: str,
    parameters: Array,
    pool: IntArray,
    group: IntArray,
    entry_age: Array,
    censoring_age: Array,
    rng: np.random.Generator,
    size: Any,
) -> Array:
    entrants = Entrants(pool, group, entry_age)
    (ages,) = ages_at_death(power, selection, parameters[None], entrants, rng)
    return np.minimum(ages, censoring_age)
