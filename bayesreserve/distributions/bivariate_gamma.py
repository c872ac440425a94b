"""The bivariate gamma of Hu, Murphy and O'Hagan (2019), section 2.

Y1 = X1 + X3 and Y2 = X2 + X3, for independent gammas of shapes alpha1 to alpha3 and one rate,
beta. The density is an integral over t, the share of the smaller amount that is X3:

    t^(alpha3 - 1) (1 - t)^(smaller's alpha - 1) (1 - r t)^(larger's alpha - 1) exp(-z (1 - t))

where r is the smaller amount over the larger, and z is beta times the smaller. Along the logit of
t it has no singularity. The trapezoidal rule there, on nodes that spread out exponentially to
reach the long tails of small shapes, doubles its digits each time its step is halved.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from bayesreserve.arrays import Array
from bayesreserve.compiled import compiled
from bayesreserve.distributions import simd
from bayesreserve.distributions.special import logistic, softplus

EXACT, QUICK = 5e-6, 1e-2
"""How well two rules must agree. The finer is then right to about the square of that."""
LEAST_SHAPE, GREATEST_SHAPE = 1e-12, 1e4

_BLOCK = 256
"""Rows are taken in blocks, each node for all of them at once, so that the loops vectorise."""
# Where each of a block's vectors starts: five arguments, a log scale, and five sums.
_SHARED, _SMALL, _LARGE, _Z, _GAP, _SCALE, _SUMS = (k * _BLOCK for k in range(7))
_DEPTH, _MOST_HALVINGS, _NEAR_TIE = 23.0, 9, 0.02


@compiled
def _node(w: float) -> tuple[float, float]:
    """The logit at a place on the lattice, and its slope."""
    return 0.8 * w + 0.12 * math.sinh(0.6 * w), 0.8 + 0.072 * math.cosh(0.6 * w)


@compiled
def _window(block: Array, count: int) -> tuple[int, int]:
    """The lattice's ends, beyond which every row's integrand is negligible."""
    left = right = 0.0
    odds_left = odds_right = 1.0
    for i in range(count):
        shared, small, large = block[_SHARED + i], block[_SMALL + i], block[_LARGE + i]
        left, odds_left = max(left, _DEPTH / shared), max(odds_left, (small + large) / shared)
        right, odds_right = (
            max(right, _DEPTH / small),
            max(odds_right, (shared + block[_Z + i]) / small),
        )
        if large < 1:  # near a tie, the integrand can rise until 1 - t is as small as the gap
            odds_right = max(odds_right, 1 / block[_GAP + i])
    first = last = 0
    while _node(first)[0] > -left - math.log(odds_left) - 1:
        first -= 1
    while _node(last)[0] < right + math.log(odds_right) + 1:
        last += 1
    return first, last


@compiled
def _add_node(block: Array, count: int, w: float, scale_only: bool) -> None:
    logit, slope = _node(w)
    log_t, log_rest, rest = -softplus(-logit), -softplus(logit), logistic(-logit)
    log_slope, t = math.log(slope), 1 - rest
    if scale_only:
        for i in range(count):
            value = block[_SHARED + i] * log_t + block[_SMALL + i] * log_rest - block[_Z + i] * rest
            value += (block[_LARGE + i] - 1) * simd.log(rest + block[_GAP + i] * t)
            block[_SCALE + i] = max(block[_SCALE + i], value)
        return
    for i in range(count):
        log_large = simd.log(rest + block[_GAP + i] * t)
        value = block[_SHARED + i] * log_t + block[_SMALL + i] * log_rest - block[_Z + i] * rest
        weight = simd.exp(
            value + (block[_LARGE + i] - 1) * log_large + log_slope - block[_SCALE + i]
        )
        block[_SUMS + i] += weight
        block[_SUMS + _BLOCK + i] += weight * log_t
        block[_SUMS + 2 * _BLOCK + i] += weight * log_rest
        block[_SUMS + 3 * _BLOCK + i] += weight * log_large
        block[_SUMS + 4 * _BLOCK + i] += weight * rest


@compiled
def _integrate_block(block: Array, rows: Array, agreement: float, results: Array) -> None:
    """Halve the step for the rows that have not settled, moving them up as the others leave."""
    count, step, coarse = rows.size, 1.0, np.empty((2, _BLOCK))
    first, last = _window(block, count)
    for scale_only in (True, False):
        for w in range(first, last + 1):
            _add_node(block, count, float(w), scale_only)
    for halvings in range(1, _MOST_HALVINGS + 1):
        for i in range(count):
            coarse[0, i], coarse[1, i] = block[_SUMS + i], block[_SUMS + 4 * _BLOCK + i]
        for k in range(round((last - first) / step)):
            _add_node(block, count, first + (k + 0.5) * step, False)
        step, unsettled = step / 2, 0
        for i in range(count):
            total = block[_SUMS + i]
            # Two sums are compared, as one alone can agree by the luck of where its nodes fall.
            rest, before = block[_SUMS + 4 * _BLOCK + i] / total, coarse[1, i] / coarse[0, i]
            sharpness = math.sqrt((1 + block[_SMALL + i]) / (rest * (1 - rest) ** 2 + 1e-3) / rest)
            change = abs(2 * coarse[0, i] / total - 1) + min(sharpness * abs(rest - before), 1.0)
            # A near tie puts a faint bend far out, where the nodes are sparse and gain slowly.
            change *= 1.0 if block[_GAP + i] > _NEAR_TIE else 3000.0
            if change > agreement and halvings < _MOST_HALVINGS:
                for start in range(0, block.size, _BLOCK):
                    block[start + unsettled] = block[start + i]
                rows[unsettled], unsettled = rows[i], unsettled + 1
                continue
            results[0, rows[i]] = block[_SCALE + i] + math.log(total * step)
            for k in range(1, 5):
                results[k, rows[i]] = block[_SUMS + k * _BLOCK + i] / total
        if not (count := unsettled):
            return


@compiled
def integrate(arguments: Array, agreement: float) -> Array:
    """The log integral, then the means under it of log t, log(1 - t), log(1 - r t) and 1 - t.

    `arguments` has rows of alpha3, the smaller's alpha, the larger's, z, and 1 - r, which must
    not be zero.
    """
    results, block = np.empty(arguments.shape), np.empty(_SUMS + 5 * _BLOCK)
    for start in range(0, arguments.shape[1], _BLOCK):
        rows = np.arange(start, min(start + _BLOCK, arguments.shape[1]))
        block[:] = 0.0
        block[_SCALE:_SUMS] = -np.inf
        for k in range(5):
            for i in range(rows.size):
                block[k * _BLOCK + i] = arguments[k, start + i]
        _integrate_block(block, rows, agreement, results)
    return results


def log_density_and_means(y1: ArrayLike, y2: ArrayLike, shapes: Array, rate: ArrayLike) -> Array:
    """Rows: the log density; then, given the pair, the means of log X1, log X2, log X3 and X3.

    Arguments broadcast, with alpha1 to alpha3 along the last axis of `shapes`. At an exact tie
    the density is infinite if alpha1 + alpha2 is at most 1.
    """
    y1, y2, a1, a2, a3, rate = np.broadcast_arrays(y1, y2, *np.moveaxis(shapes, -1, 0), rate)
    small, large, tied = np.minimum(y1, y2), np.maximum(y1, y2), y1 == y2
    a_small, a_large = np.where(y1 <= y2, a1, a2), np.where(y1 <= y2, a2, a1)
    with np.errstate(all="ignore"):
        merged = np.where(tied, a1 + a2 - 1, a_small)
        arguments = np.array(
            [a3, merged, np.where(tied, 1, a_large), rate * small, (large - small) / large + tied]
        )
        usable = np.all((arguments > 0) & (arguments < np.inf), axis=0) & (small > 0)
        safe = np.where(usable, arguments, 1.0).reshape(5, -1)
        safe[:3] = np.maximum(safe[:3], LEAST_SHAPE)
        integral, log_t, log_rest, log_far, rest = integrate(safe, EXACT).reshape(arguments.shape)
        log_small, log_large = np.log(small), np.log(large)
        value = integral + (a3 + a_small - 1) * log_small + (a_large - 1) * log_large - rate * large
        value += (a1 + a2 + a3) * np.log(rate) - special.gammaln(shapes).sum(axis=-1)
    lesser, greater = log_small + log_rest, log_large + np.where(tied, log_rest, log_far)
    beyond = np.where(small <= 0, -np.inf, np.where(tied & (merged <= 0), np.inf, np.nan))
    logs = np.where(y1 <= y2, [lesser, greater], [greater, lesser])
    return np.array([np.where(usable, value, beyond), *logs, log_small + log_t, small * (1 - rest)])


def log_density(y1: ArrayLike, y2: ArrayLike, shapes: Array, rate: ArrayLike) -> Array:
    return log_density_and_means(y1, y2, shapes, rate)[0]


def slopes(y1: Array, y2: Array, shapes: Array, rate: Array) -> Array:
    """Rows: the log density's derivatives in alpha1, alpha2, alpha3 and beta."""
    _, *logs, shared = log_density_and_means(y1, y2, shapes, rate)
    by_shape = [log + np.log(rate) - special.digamma(shapes[..., k]) for k, log in enumerate(logs)]
    return np.array([*by_shape, shapes.sum(axis=-1) / rate - (y1 + y2 - shared)])


def moments(shapes: Array, rate: Array) -> tuple[Array, Array, Array]:
    """The two means and the two variances, along a last axis, and the covariance: equation 3."""
    means = (shapes[..., :2] + shapes[..., 2:]) / rate[..., None]
    return means, means / rate[..., None], shapes[..., 2] / rate**2


def sample(shapes: Array, rate: Array, rng: np.random.Generator) -> Array:
    """One pair for each rate, along a last axis."""
    parts = rng.standard_gamma(shapes) / rate[..., None]
    return parts[..., :2] + parts[..., 2:]
