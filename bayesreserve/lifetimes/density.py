"""The compiled log posterior, and the map from the priors' terms to the likelihood's.

The priors are on what an actuary can judge, and the same for every power: the sd within a pool,
the correlation, and each group's mean lifetime.
"""

import math

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.compiled import compiled, unpack
from bayesreserve.inference.priors import add_slopes, constrain
from bayesreserve.lifetimes.quadrature import log_likelihood

_PRIORS, _PRIOR_WEIGHT = 3, 4
"""Packed after the likelihood's tables."""
_SD, _CORRELATION, _MEANS = range(3)


@compiled
def _values(judged: Array) -> Array:
    """The logs of each group's individual mean, the shock's mean, and the dispersion."""
    groups = judged.size - _MEANS
    shock = judged[_CORRELATION] * judged[_MEANS:].min()
    values = np.empty(groups + 2)
    for group in range(groups):
        values[group] = math.log(judged[_MEANS + group] - shock)
    values[groups] = math.log(shock)
    values[groups + 1] = math.log(judged[_SD] ** 2 / (judged[_MEANS:].mean() - shock))
    return values


@compiled
def log_posterior(x: Array, data: Array, gradient: Array) -> float:
    priors, prior_weight = unpack(data, _PRIORS), unpack(data, _PRIOR_WEIGHT)[0, 0]
    both = np.empty((2, len(priors)))
    total = prior_weight * constrain(priors, x, both, gradient)[0]
    gradient *= prior_weight
    judged, slopes, groups = both[0], np.empty(len(priors)), len(priors) - _MEANS
    total += log_likelihood(_values(judged), data, slopes)

    shortest = _MEANS + judged[_MEANS:].argmin()
    shock = judged[_CORRELATION] * judged[shortest]
    by_average = -slopes[groups + 1] / (judged[_MEANS:].mean() - shock)
    by_judged, by_shock = np.empty(len(priors)), slopes[groups] / shock - by_average
    for group in range(groups):
        by_own = slopes[group] / (judged[_MEANS + group] - shock)
        by_judged[_MEANS + group] = by_own + by_average / groups
        by_shock -= by_own
    by_judged[_SD] = 2 * slopes[groups + 1] / judged[_SD]
    by_judged[_CORRELATION] = by_shock * judged[shortest]
    by_judged[shortest] += by_shock * judged[_CORRELATION]
    add_slopes(priors, both, by_judged, gradient)
    return total


@compiled
def values_of(judged: Array) -> Array:
    """`_values` for each row."""
    values = np.empty_like(judged)
    for i in range(len(judged)):
        for j, value in enumerate(_values(judged[i])):
            values[i, j] = value
    return values
