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

# How well two rules must agree. The finer is then right to about the square of that.
EXACT = 5e-6
QUICK = 1e-2

LEAST_SHAPE = 1e-12
GREATEST_SHAPE = 1e4

# The rows of what `integrate` returns.
LOG_INTEGRAL, MEAN_LOG_T, MEAN_LOG_REST, MEAN_LOG_FAR, MEAN_REST = range(5)

_BLOCK = 256
"""Rows are taken in blocks, each node for all of them at once, so that the loops vectorise."""
# Where each of a block's vectors starts: five arguments, a log scale, and five sums.
_SHARED, _SMALL, _LARGE, _Z, _GAP, _SCALE = range(0, 6 * _BLOCK, _BLOCK)
_SUM, _SUM_LOG_T, _SUM_LOG_REST, _SUM_LOG_FAR, _SUM_REST = range(6 * _BLOCK, 11 * _BLOCK, _BLOCK)
_BLOCK_SIZE = 11 * _BLOCK
_DEPTH = 23.0
_MOST_HALVINGS = 9
_NEAR_TIE = 0.02


@compiled
def _node(w: float) -> tuple[float, float]:
    """Return the logit at a place on the lattice, and its slope."""
    return 0.8 * w + 0.12 * math.sinh(0.6 * w), 0.8 + 0.072 * math.cosh(0.6 * w)


@compiled
def _window(block: Array, count: int) -> tuple[int, int]:
    """Return the lattice's ends, beyond which every row's integrand is negligible."""
    left = 0.0
    right = 0.0
    odds_left = 1.0
    odds_right = 1.0
    for i in range(count):
        shared = block[_SHARED + i]
        small = block[_SMALL + i]
        large = block[_LARGE + i]
        left = max(left, _DEPTH / shared)
        odds_left = max(odds_left, (small + large) / shared)
        right = max(right, _DEPTH / small)
        odds_right = max(odds_right, (shared + block[_Z + i]) / small)
        if large < 1:  # near a tie, the integrand can rise until 1 - t is as small as the gap
            odds_right = max(odds_right, 1 / block[_GAP + i])
    first = 0
    last = 0
    while _node(first)[0] > -left - math.log(odds_left) - 1:
        first -= 1
    while _node(last)[0] < right + math.log(odds_right) + 1:
        last += 1
    return first, last


@compiled
def _add_node(block: Array, count: int, w: float, scale_only: bool) -> None:
    """Add one node to each row's sums or, with `scale_only`, to its largest log integrand."""
    logit, slope = _node(w)
    log_t = -softplus(-logit)
    log_rest = -softplus(logit)
    rest = logistic(-logit)
    log_slope = math.log(slope)
    t = 1 - rest
    if scale_only:
        for i in range(count):
            value = block[_SHARED + i] * log_t + block[_SMALL + i] * log_rest - block[_Z + i] * rest
            value += (block[_LARGE + i] - 1) * simd.log(rest + block[_GAP + i] * t)
            block[_SCALE + i] = max(block[_SCALE + i], value)
        return
    for i in range(count):
        log_far = simd.log(rest + block[_GAP + i] * t)
        value = block[_SHARED + i] * log_t + block[_SMALL + i] * log_rest - block[_Z + i] * rest
        weight = simd.exp(value + (block[_LARGE + i] - 1) * log_far + log_slope - block[_SCALE + i])
        block[_SUM + i] += weight
        block[_SUM_LOG_T + i] += weight * log_t
        block[_SUM_LOG_REST + i] += weight * log_rest
        block[_SUM_LOG_FAR + i] += weight * log_far
        block[_SUM_REST + i] += weight * rest


@compiled
def _integrate_block(block: Array, rows: Array, agreement: float, results: Array) -> None:
    """Halve the step for the rows that have not settled, moving them up as the others leave."""
    count = rows.size
    step = 1.0
    coarse_sum = np.empty(_BLOCK)
    coarse_sum_rest = np.empty(_BLOCK)
    first, last = _window(block, count)
    for scale_only in (True, False):
        for w in range(first, last + 1):
            _add_node(block, count, float(w), scale_only)
    for halvings in range(1, _MOST_HALVINGS + 1):
        for i in range(count):
            coarse_sum[i] = block[_SUM + i]
            coarse_sum_rest[i] = block[_SUM_REST + i]
        for k in range(round((last - first) / step)):
            _add_node(block, count, first + (k + 0.5) * step, False)
        step /= 2
        unsettled = 0
        for i in range(count):
            total = block[_SUM + i]
            # Two sums are compared, as one alone can agree by the luck of where its nodes fall.
            rest = block[_SUM_REST + i] / total
            before = coarse_sum_rest[i] / coarse_sum[i]
            sharpness = math.sqrt((1 + block[_SMALL + i]) / (rest * (1 - rest) ** 2 + 1e-3) / rest)
            change = abs(2 * coarse_sum[i] / total - 1) + min(sharpness * abs(rest - before), 1.0)
            # A near tie puts a faint bend far out, where the nodes are sparse and gain slowly.
            change *= 1.0 if block[_GAP + i] > _NEAR_TIE else 3000.0
            if change > agreement and halvings < _MOST_HALVINGS:
                for start in range(0, block.size, _BLOCK):
                    block[start + unsettled] = block[start + i]
                rows[unsettled] = rows[i]
                unsettled += 1
                continue
            row = rows[i]
            results[LOG_INTEGRAL, row] = block[_SCALE + i] + math.log(total * step)
            results[MEAN_LOG_T, row] = block[_SUM_LOG_T + i] / total
            results[MEAN_LOG_REST, row] = block[_SUM_LOG_REST + i] / total
            results[MEAN_LOG_FAR, row] = block[_SUM_LOG_FAR + i] / total
            results[MEAN_REST, row] = rest
        count = unsettled
        if count == 0:
            return


@compiled
def integrate(arguments: Array, agreement: float) -> Array:
    """Return the log integral, and the means under it of log t, log(1 - t), log(1 - r t) and 1 - t.

    `arguments` has rows of alpha3, the smaller's alpha, the larger's, z, and 1 - r, which must
    not be zero.
    """
    results = np.empty(arguments.shape)
    block = np.empty(_BLOCK_SIZE)
    for start in range(0, arguments.shape[1], _BLOCK):
        rows = np.arange(start, min(start + _BLOCK, arguments.shape[1]))
        block[:] = 0.0
        block[_SCALE:_SUM] = -np.inf
        for k in range(5):
            for i in range(rows.size):
                block[k * _BLOCK + i] = arguments[k, start + i]
        _integrate_block(block, rows, agreement, results)
    return results


def log_density_and_means(y1: ArrayLike, y2: ArrayLike, shapes: Array, rate: ArrayLike) -> Array:
    """Return the log density and, given the pair, the means of log X1, log X2, log X3 and X3.

    Arguments broadcast, with alpha1 to alpha3 along the last axis of `shapes`. At an exact tie
    the density is infinite if alpha1 + alpha2 is at most 1.
    """
    # The integral and the constant must have the same floor, as each goes as 1 / shape.
    shapes = np.where(shapes > 0, np.maximum(shapes, LEAST_SHAPE), shapes)
    y1, y2, a1, a2, a3, rate = np.broadcast_arrays(y1, y2, *np.moveaxis(shapes, -1, 0), rate)
    small = np.minimum(y1, y2)
    large = np.maximum(y1, y2)
    tied = y1 == y2
    a_small = np.where(y1 <= y2, a1, a2)
    a_large = np.where(y1 <= y2, a2, a1)
    with np.errstate(all="ignore"):
        # At a tie r is 1, so the powers of 1 - t and of 1 - r t merge into one.
        merged = np.where(tied, a1 + a2 - 1, a_small)
        gap = np.where(tied, 1, (large - small) / large)
        arguments = np.array([a3, merged, np.where(tied, 1, a_large), rate * small, gap])
        usable = np.all((arguments > 0) & (arguments < np.inf), axis=0) & (small > 0)
        safe = np.where(usable, arguments, 1.0).reshape(5, -1)
        safe[:3] = np.maximum(safe[:3], LEAST_SHAPE)
        integral, log_t, log_rest, log_far, rest = integrate(safe, EXACT).reshape(arguments.shape)
        log_small = np.log(small)
        log_large = np.log(large)
        value = integral + (a3 + a_small - 1) * log_small + (a_large - 1) * log_large - rate * large
        value += (a1 + a2 + a3) * np.log(rate) - special.gammaln(shapes).sum(axis=-1)
    lesser = log_small + log_rest
    greater = log_large + np.where(tied, log_rest, log_far)
    if_unusable = np.where(small <= 0, -np.inf, np.where(tied & (merged <= 0), np.inf, np.nan))
    logs = np.where(y1 <= y2, [lesser, greater], [greater, lesser])
    value = np.where(usable, value, if_unusable)
    return np.array([value, *logs, log_small + log_t, small * (1 - rest)])


def log_density(y1: ArrayLike, y2: ArrayLike, shapes: Array, rate: ArrayLike) -> Array:
    """Return the log density of each pair. Arguments broadcast."""
    return log_density_and_means(y1, y2, shapes, rate)[0]


def slopes(y1: Array, y2: Array, shapes: Array, rate: Array) -> Array:
    """Return rows of the log density's derivatives in alpha1, alpha2, alpha3 and beta."""
    _, *logs, shared = log_density_and_means(y1, y2, shapes, rate)
    by_shape = [log + np.log(rate) - special.digamma(shapes[..., k]) for k, log in enumerate(logs)]
    return np.array([*by_shape, shapes.sum(axis=-1) / rate - (y1 + y2 - shared)])


def moments(shapes: Array, rate: Array) -> tuple[Array, Array, Array]:
    """Return the two means and variances, along a last axis, and the covariance: equation 3."""
    means = (shapes[..., :2] + shapes[..., 2:]) / rate[..., None]
    return means, means / rate[..., None], shapes[..., 2] / rate**2


def sample(shapes: Array, rate: Array, rng: np.random.Generator) -> Array:
    """Return one random pair for each rate, along a last axis."""
    parts = rng.standard_gamma(shapes) / rate[..., None]
    return parts[..., :2] + parts[..., 2:]
