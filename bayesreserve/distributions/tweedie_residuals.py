"""Randomised quantile residuals of Tweedie amounts with 1 < p < 2: Dunn and Smyth (1996).

The distribution function is the `tweedie` package's. It adds a term for every number of claims
from one upwards, in a time that grows as their square, so for many claims we use a saddlepoint.
"""

import numpy as np
from scipy import special

from bayesreserve.arrays import Array

MOST_CLAIMS = 500
"""The expected number of claims up to which the package is used."""
GREATEST_RESIDUAL = 6.0
"""Residuals stop here, since the package's upper tail is lost in rounding soon after."""
_BATCH = 100
_FEWEST_CLAIMS = 1e-100
_LEAST_SAFE = 1e-290


def quantile_residuals(
    amount: Array, mean: Array, claim_size: Array, power: Array, rng: np.random.Generator
) -> Array:
    """Return the normal score of each amount's place in its distribution. All are vectors.

    A zero takes a random place within the probability of zero.
    """
    count = np.maximum(mean / claim_size, _FEWEST_CLAIMS)
    ratio = amount / (count * claim_size)
    residuals = special.ndtri_exp(-rng.exponential(size=amount.size) - count)

    many = (amount > 0) & (count > MOST_CLAIMS)
    residuals[many] = _by_saddlepoint(ratio[many], count[many], power[many])
    few = (amount > 0) & ~many
    below = _distribution_function(ratio[few], count[few], power[few])
    residuals[few] = special.ndtri(np.minimum(below, 1.0))
    return np.clip(residuals, -GREATEST_RESIDUAL, GREATEST_RESIDUAL)


def _distribution_function(ratio: Array, count: Array, power: Array) -> Array:
    """Return the probability of no more than this ratio to the mean, from the package."""
    from tweedie import tweedie

    phi = 1 / (count * (2 - power))
    below = np.empty(ratio.size)
    for batch in _safe_batches(ratio, count, power):
        with np.errstate(divide="ignore"):  # it takes the log of terms that underflow
            below[batch] = tweedie.cdf(ratio[batch], power[batch], 1.0, phi[batch])
    return below


def _safe_batches(ratio: Array, count: Array, power: Array) -> list[list[int]]:
    """Return groups of positions that the package can be given at once.

    It stops when the terms of all the amounts are small and falling. If one amount's terms
    underflow before another's are small, it never stops. So such an amount goes alone.
    """
    shape = (2 - power) / (power - 1)
    in_order = np.argsort(count)
    batches = []
    for start in range(0, count.size, _BATCH):
        batch = in_order[start : start + _BATCH]
        largest = count[batch].max()
        # By this many claims, a Poisson probability is below e^-37 of the greatest.
        most_terms = largest + 9 * np.sqrt(largest) + 30
        last_factor = special.gammainc(most_terms * shape[batch], (ratio * count * shape)[batch])
        is_safe = last_factor > _LEAST_SAFE
        if is_safe.any():
            batches.append(batch[is_safe].tolist())
        batches += [[position] for position in batch[~is_safe].tolist()]
    return batches


def _by_saddlepoint(ratio: Array, count: Array, power: Array) -> Array:
    """Return the deviance residual with its saddlepoint correction, known as r*."""
    log_ratio = np.log(ratio)
    cv = 1 / np.sqrt(count * (2 - power))
    rise = np.expm1((1 - power) * log_ratio) / (1 - power)
    half_deviance = ratio * rise - np.expm1((2 - power) * log_ratio) / (2 - power)
    deviance_residual = np.sign(log_ratio) * np.sqrt(2 * np.maximum(half_deviance, 0)) / cv
    wald_residual = rise * ratio ** (power / 2) / cv

    # At the mean both are zero, and the correction tends to a sixth of the skewness.
    correction = power * cv / 6
    away = np.abs(log_ratio) > 1e-4
    log_excess = np.log(wald_residual[away] / deviance_residual[away])
    correction[away] = log_excess / deviance_residual[away]
    return deviance_residual + correction
