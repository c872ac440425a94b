"""EM for real shapes, which the search uses to try many starts quickly."""

import math

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.capital.components import Components
from bayesreserve.capital.density import AMOUNTS, COUNT, LOGS, expected_sums
from bayesreserve.capital.sample import Sample
from bayesreserve.compiled import compiled
from bayesreserve.distributions.special import digamma, inverse_digamma, trigamma

MOST_SHAPE = 1e8
_EMPTY, _LEAST_ZERO = 1e-3, 1e-7


@compiled
def approximate_shape(gap: float) -> float:
    """From the log of the mean less the mean of the logs: step 2 of the paper's section 3.1."""
    gap = max(gap, 0.5 / MOST_SHAPE)
    return (3 - gap + math.sqrt((3 - gap) ** 2 + 24 * gap)) / (12 * gap)


@compiled
def _own_scales(sums: Array, j: int, shapes: Array, scales: Array) -> None:
    for g in range(len(shapes)):
        if sums[COUNT, g, j] > _EMPTY:
            mean = sums[AMOUNTS, g, j] / sums[COUNT, g, j]
            gap = math.log(mean) - sums[LOGS, g, j] / sums[COUNT, g, j]
            a = approximate_shape(gap)
            if a < 1000:
                a -= (math.log(a) - digamma(a) - gap) / (1 / a - trigamma(a))
            shapes[g, j], scales[g, j] = a, mean / a


@compiled
def _shared_scale(sums: Array, j: int, shapes: Array, scales: Array) -> None:
    """Newton's method on the equation of the means, with each shape at its best for the scale."""
    scale = scales[0, j]
    for step in range(4):
        excess, slope = 0.0, 0.0
        for g in range(len(shapes)):
            n = sums[COUNT, g, j]
            if n > _EMPTY:
                a = min(inverse_digamma(sums[LOGS, g, j] / n - math.log(scale)), MOST_SHAPE)
                excess += n * a * scale - sums[AMOUNTS, g, j]
                slope += n * (a - 1 / trigamma(a))
                shapes[g, j] = a
            scales[g, j] = scale
        if step < 3:
            scale = min(max(scale - excess / slope, scale / 4), 4 * scale)


@compiled
def _run(
    weights: Array,
    shapes: Array,
    scales: Array,
    zeros: Array,
    data: Array,
    size: int,
    by_component: bool,
    cycles: int,
    tolerance: float,
) -> float:
    before = loglik = -math.inf
    for cycle in range(cycles + 1):
        loglik, rows, sums = expected_sums(
            weights, shapes, scales, zeros, data, 0 * size, size, np.empty((0, 0))
        )
        if cycle == cycles or not loglik - before > tolerance:
            break
        before = loglik
        for j in range(shapes.shape[1]):
            if by_component:
                _own_scales(sums, j, shapes, scales)
            else:
                _shared_scale(sums, j, shapes, scales)
            for g in range(weights.size):
                weights[g] = max(rows[g], 1e-10) / size
                if zeros[g, j] > 0 and rows[g] > _EMPTY:
                    share = 1 - sums[COUNT, g, j] / rows[g]
                    zeros[g, j] = min(max(share, _LEAST_ZERO), 1 - _LEAST_ZERO)
    return loglik


def run_em(
    sample: Sample, start: Components, by_component: bool, cycles: int, tolerance: float = 1e-3
) -> tuple[Components, float]:
    """The mixture, and its log likelihood in the sample's units."""
    mixture = Components(*(np.array(values, dtype=float, order="C") for values in start))
    loglik = _run(*mixture, sample.data, len(sample), by_component, cycles, tolerance)
    return mixture, loglik if math.isfinite(loglik) else -math.inf
