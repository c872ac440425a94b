"""The moment estimators of Alai, Landsman and Sherris (2013), section 3.

Each works on arrays of samples' moments at once. A truncation age `tau` of minus infinity is none.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from scipy import optimize

from bayesreserve.arrays import Array, BoolArray, IntArray
from bayesreserve.distributions.additive_tweedie import AdditiveTweedie

MOST_ROUNDS = 2000
_STABLE = 1e-8


class Outcome(IntEnum):
    CONVERGED = 0
    UNSETTLED = 1
    LEFT = 2
    """It left the parameter space."""


@dataclass(frozen=True, eq=False)
class SampleMoments:
    """a1, and the adjusted central moments m2 and m3. Too small a sample has none."""

    count: Array
    mean: Array
    second: Array
    third: Array

    @classmethod
    def by_pool(cls, ages: Array, pool: IntArray) -> "SampleMoments":
        count = np.bincount(pool).astype(float)
        mean = np.bincount(pool, ages) / count
        deviations = ages - mean[pool]
        powers = deviations**2
        squares = np.bincount(pool, powers)
        powers *= deviations
        less_one, less_two = (np.where(count > k, count - k, np.nan) for k in (1, 2))
        third = np.bincount(pool, powers) * count / (less_one * less_two)
        return cls(count, mean, squares / less_one, third)

    def __getitem__(self, chosen: Any) -> "SampleMoments":
        return SampleMoments(*(values[chosen] for values in vars(self).values()))

    def combined(self) -> tuple[float, float]:
        """a1 and m2 of all the samples as one."""
        mean = np.average(self.mean, weights=self.count)
        squares = np.nansum((self.count - 1) * self.second) + self.count @ (self.mean - mean) ** 2
        return float(mean), float(squares / (self.count.sum() - 1))


@dataclass(frozen=True, eq=False)
class Iterated:
    values: Array
    """Two rows. Where an iteration left the parameter space, its last values inside."""
    outcome: IntArray
    rounds: IntArray


def _iterate(
    step: Callable[[Array, IntArray], Any],
    start: Array,
    scale: Array,
    inside: Callable[[Array], BoolArray],
) -> Iterated:
    """Step each column until it moves by a negligible share of `scale`."""
    values, rounds = start.copy(), np.zeros(start.shape[1], dtype=int)
    outcome = np.where(inside(start), Outcome.UNSETTLED, Outcome.LEFT)
    for _ in range(MOST_ROUNDS):
        if not (moving := np.flatnonzero(outcome == Outcome.UNSETTLED)).size:
            break
        with np.errstate(all="ignore"):
            new = np.array(step(values[:, moving], moving))
            stable = np.all(np.abs(new - values[:, moving]) <= _STABLE * scale[:, moving], axis=0)
            valid = inside(new) & np.all(np.abs(new) < 1e3 * scale[:, moving], axis=0)
        outcome[moving[stable]] = Outcome.CONVERGED
        outcome[moving[~valid]] = Outcome.LEFT
        values[:, moving[valid]] = new[:, valid]
        rounds[moving] += 1
    return Iterated(values, outcome, rounds)


def _adjustments(family: AdditiveTweedie, tau: Any, theta: Any, index: Any) -> tuple[Any, Any]:
    """What truncation adds to the mean and to the variance."""
    if np.all(tau == -np.inf):
        return 0.0, 0.0
    g1, g2, _ = family.adjustments(tau, theta, index)
    return g1, g2 - g1**2


def algorithm_1(family: AdditiveTweedie, tau: float, mean: Array, variance: Array) -> Iterated:
    """Theta and the total lambda, from the moments of all pools together."""

    def untruncated(mean: Array, variance: Array) -> Array:
        theta = family.theta(variance / mean)
        return np.array([theta, mean / family.kappa(theta, 1)])

    def step(values: Array, moving: IntArray) -> Array:
        to_mean, to_variance = _adjustments(family, tau, *values)
        return untruncated(mean[moving] - to_mean, variance[moving] - to_variance)

    with np.errstate(all="ignore"):
        start = untruncated(mean, variance)
    return _iterate(step, start, np.abs(start), lambda values: family.allows(*values))


def algorithm_2(
    family: AdditiveTweedie, tau: float, theta: float, pools: SampleMoments
) -> Iterated:
    """Each pool's lambda and shock, given theta."""
    unit_mean, unit_variance = family.kappa(theta, 1), family.kappa(theta, 2)

    def step(values: Array, moving: IntArray) -> tuple[Array, Array]:
        index, above = values[0], tau - values[1]
        to_variance = _adjustments(family, above, theta, index)[1]
        new = (pools.second[moving] - to_variance) / unit_variance
        to_mean = _adjustments(family, above, theta, np.where(new > 0, new, index))[0]
        return new, pools.mean[moving] - new * unit_mean - to_mean

    index = pools.second / unit_variance
    start = np.array([index, pools.mean - index * unit_mean])
    scale = np.array([index, np.abs(pools.mean)])
    return _iterate(step, start, scale, lambda values: family.allows(theta, values[0]))


def third_moment_estimates(family: AdditiveTweedie, pools: SampleMoments) -> Array:
    """Section 3.1: rows of each untruncated pool's own theta, lambda and shock.

    They are not numbers where the skewness has the wrong sign, or for the normal, which has none.
    """
    with np.errstate(all="ignore"):
        theta = (family.alpha - 2) * pools.second / pools.third
        theta = np.where(np.isfinite(theta) & (theta < 0), theta, np.nan)
        index = pools.second / family.kappa(theta, 2) + 0 * theta
    return np.array([theta, index, pools.mean - index * family.kappa(theta, 1)])


def general_estimates(family: AdditiveTweedie, tau: float, pools: SampleMoments) -> Array:
    """The same under truncation, by solving equations (4) to (6). Not numbers without a root.

    A normal pool's shock and own mean cannot be told apart, so its equations have no single one.
    """
    estimates = third_moment_estimates(family, pools)
    if tau == -np.inf or family.power == 0:
        return estimates
    for j in range(pools.count.size):
        wanted = np.array([pools.mean[j], pools.second[j], pools.third[j]])
        estimates[:, j] = _solve(family, tau, wanted) if np.all(wanted > 0) else np.nan
    return estimates


def _solve(family: AdditiveTweedie, tau: float, wanted: Array) -> Array:
    sd = np.sqrt(wanted[1])

    def parameters(x: Array) -> Array:
        """From the total mean, the sd, and the log of the coefficient of variation."""
        own_sd = sd * np.exp(np.clip(x[1], -3, 3))
        own_mean = own_sd / np.exp(np.clip(x[2], -3.5, 1.5))
        theta = family.theta(own_sd**2 / own_mean)
        shock = wanted[0] + sd * np.clip(x[0], -20, 20) - own_mean
        return np.array([theta, own_mean / family.kappa(theta, 1), shock])

    def misfit(x: Array) -> Array:
        theta, index, shock = parameters(x)
        moments = family.truncated_moments(tau - shock, theta, index) + np.array([shock, 0, 0])
        return np.nan_to_num((moments - wanted) / sd ** np.arange(1, 4), nan=10, posinf=10)

    with np.errstate(all="ignore"):
        root = optimize.root(misfit, [0.0, 0.0, np.log(sd / wanted[0])], tol=1e-10)
    return parameters(root.x) if np.abs(root.fun).max() < 1e-6 else np.full(3, np.nan)
