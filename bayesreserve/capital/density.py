"""The mixture's likelihood, and its gradient by Fisher's identity: equations 9 to 11.

A gamma's log density is linear in x and log x, so one pass over the rows gives the sums from which
EM, the gradient and its mini-batch estimates all follow.
"""

import math

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.compiled import compiled, unpack
from bayesreserve.distributions.incomplete_gamma import log_tails, mean_between
from bayesreserve.distributions.mixing import (
    add_dirichlet,
    add_multiple,
    dot,
    to_memberships,
    to_weights,
)
from bayesreserve.distributions.special import digamma, logistic

# The tables of packed data. A sample has the first four.
FEATURES, ZERO_LINES, CENSORED, LIMITS, LAYOUT, PRIORS = range(6)
# The rows of the expected sums: the positive amounts, their logs and themselves.
COUNT, LOGS, AMOUNTS = range(3)
_BLOCK = 256


@compiled
def _linear_form(
    weights: Array, shapes: Array, scales: Array, zeros: Array, zero_lines: Array
) -> tuple[Array, Array, Array]:
    """Each component's constant and coefficients, and each gamma's log normalising constant."""
    count, lines = shapes.shape
    constants, norms = np.empty(count), np.empty((count, lines))
    slopes = np.empty((count, 2 * lines + zero_lines.size))
    for g in range(count):
        constants[g] = math.log(max(weights[g], 1e-300))
        for j in range(lines):
            norms[g, j] = -math.lgamma(shapes[g, j]) - shapes[g, j] * math.log(scales[g, j])
            slopes[g, j], slopes[g, lines + j] = shapes[g, j] - 1, -1 / scales[g, j]
            constants[g] += norms[g, j]
        for k in range(zero_lines.size):
            j = int(zero_lines[k])
            positive = math.log1p(-zeros[g, j])
            constants[g] += positive
            slopes[g, 2 * lines + k] = math.log(zeros[g, j]) - positive - norms[g, j]
    return constants, slopes, norms


@compiled
def _beyond(shape: float, scale: float, limit: float) -> tuple[float, float, float]:
    """The log probability of exceeding a limit, and the mean log and the mean given that."""
    x, nudge = limit / scale, 1e-4 * min(shape, math.sqrt(shape))
    above = log_tails(shape, x)[1]
    slope = (log_tails(shape + nudge, x)[1] - log_tails(shape - nudge, x)[1]) / (2 * nudge)
    mean = scale * mean_between(shape, x, math.inf, above)
    return above, slope + digamma(shape) + math.log(scale), mean


@compiled
def expected_sums(
    weights: Array,
    shapes: Array,
    scales: Array,
    zeros: Array,
    data: Array,
    start: int,
    end: int,
    each: Array,
) -> tuple[float, Array, Array]:
    """Of some rows: the log likelihood, each component's rows, and its sums by line.

    If `each` has room, it gets each row's memberships, and last its log density.
    """
    features, zero_lines = unpack(data, FEATURES), unpack(data, ZERO_LINES)[0]
    cells, limits = unpack(data, CENSORED), unpack(data, LIMITS)[0]
    count, lines = shapes.shape
    constants, slopes, norms = _linear_form(weights, shapes, scales, zeros, zero_lines)
    block = min(_BLOCK, end - start)
    logs, densities, spare = np.empty((count, block)), np.empty(block), np.empty(block)
    beyond, known = np.empty((limits.size, count, 3)), np.zeros(limits.size)
    loglik, rows, totals = 0.0, np.zeros(count), np.zeros(slopes.shape)
    ones, cell = np.ones(block), np.searchsorted(cells[0], start)
    for first in range(start, end, block):
        size, first_cell = min(block, end - first), cell
        for g in range(count):
            logs[g].fill(constants[g])
            for f in range(len(features)):
                add_multiple(logs[g], slopes[g, f], features[f, first : first + size])
        while cell < cells.shape[1] and cells[0, cell] < first + size:
            i, j, k = int(cells[0, cell]) - first, int(cells[1, cell]), int(cells[2, cell])
            for g in range(count):
                if not known[k]:
                    found = _beyond(shapes[g, j], scales[g, j], limits[k])
                    beyond[k, g, 0], beyond[k, g, 1], beyond[k, g, 2] = found
                logs[g, i] += beyond[k, g, 0] - norms[g, j]
            known[k], cell = 1, cell + 1
        to_memberships(logs, size, densities, spare)
        loglik += dot(densities, ones[:size])
        for g in range(count):
            rows[g] += dot(logs[g], ones[:size])
            for f in range(len(features)):
                totals[g, f] += dot(logs[g], features[f, first : first + size])
            for c in range(first_cell, cell):
                i, j, k = int(cells[0, c]) - first, int(cells[1, c]), int(cells[2, c])
                totals[g, j] += logs[g, i] * beyond[k, g, 1]
                totals[g, lines + j] += logs[g, i] * beyond[k, g, 2]
        for g in range(len(each)):
            for i in range(size):
                each[g, first + i] = logs[g, i] if g < count else densities[i]
    return loglik, rows, _by_line(rows, totals, zero_lines, lines)


@compiled
def _by_line(rows: Array, totals: Array, zero_lines: Array, lines: int) -> Array:
    sums = np.empty((3, rows.size, lines))
    for g in range(rows.size):
        for j in range(lines):
            sums[COUNT, g, j] = rows[g]
            sums[LOGS, g, j], sums[AMOUNTS, g, j] = totals[g, j], totals[g, lines + j]
        for k in range(zero_lines.size):
            sums[COUNT, g, int(zero_lines[k])] = max(rows[g] - totals[g, 2 * lines + k], 0.0)
    return sums


@compiled
def components_at(
    x: Array, count: int, lines: int, by_component: bool, zero_lines: Array
) -> tuple[Array, Array, Array, Array]:
    """The coordinates are the weights' log odds, log means, log shapes or else each margin's log
    scale, and the log odds of zeros. The likelihood is far rounder in means than in scales.
    """
    weights, zeros = np.empty(count), np.zeros((count, lines))
    shapes, scales = np.empty((count, lines)), np.empty((count, lines))
    to_weights(x[: count - 1], weights)
    spreads, odds = count - 1 + count * lines, x.size - count * zero_lines.size
    for g in range(count):
        for j in range(lines):
            log_mean = x[count - 1 + g * lines + j]
            log_shape = x[spreads + g * lines + j] if by_component else log_mean - x[spreads + j]
            shapes[g, j], scales[g, j] = math.exp(log_shape), math.exp(log_mean - log_shape)
        for k in range(zero_lines.size):
            log_odds = min(max(x[odds + g * zero_lines.size + k], -30.0), 30.0)
            zeros[g, int(zero_lines[k])] = logistic(log_odds)
    return weights, shapes, scales, zeros


@compiled
def rows_likelihood(
    x: Array, data: Array, count: int, by_component: bool, start: int, end: int, gradient: Array
) -> float:
    zero_lines = unpack(data, ZERO_LINES)[0]
    lines = (len(unpack(data, FEATURES)) - zero_lines.size) // 2
    weights, shapes, scales, zeros = components_at(x, count, lines, by_component, zero_lines)
    loglik, rows, sums = expected_sums(
        weights, shapes, scales, zeros, data, start, end, np.empty((0, 0))
    )
    gradient.fill(0.0)
    spreads, odds = count - 1 + count * lines, x.size - count * zero_lines.size
    for g in range(count):
        if g:
            gradient[g - 1] = rows[g] - (end - start) * weights[g]
        for j in range(lines):
            shape, scale, n = shapes[g, j], scales[g, j], sums[COUNT, g, j]
            in_shape = shape * (sums[LOGS, g, j] - n * (math.log(scale) + digamma(shape)))
            in_scale = sums[AMOUNTS, g, j] / scale - n * shape
            gradient[count - 1 + g * lines + j] = in_scale if by_component else in_shape
            if by_component:
                gradient[spreads + g * lines + j] = in_shape - in_scale
            else:
                gradient[spreads + j] += in_scale - in_shape
        for k in range(zero_lines.size):
            j = int(zero_lines[k])
            expected = rows[g] * (1 - zeros[g, j])
            gradient[odds + g * zero_lines.size + k] = expected - sums[COUNT, g, j]
    return loglik


@compiled
def log_density(x: Array, data: Array, gradient: Array) -> float:
    """With a Dirichlet on the weights, and on the rest normals that each end at a soft wall."""
    layout, priors = unpack(data, LAYOUT)[0], unpack(data, PRIORS)
    count, concentration, rows = int(layout[0]), layout[2], unpack(data, FEATURES).shape[1]
    # For a literal 0, Numba would compile the kernel a second time.
    value = rows_likelihood(x, data, count, layout[1] > 0, 0 * rows, rows, gradient)
    if concentration > 0:
        weights = np.empty(count)
        to_weights(x[: count - 1], weights)
        value += add_dirichlet(weights, concentration, gradient)
        for k in range(priors.shape[1]):
            i = count - 1 + k
            standard, wall = (x[i] - priors[0, k]) / priors[1, k], math.exp(x[i] - priors[2, k])
            value -= standard**2 / 2 + wall
            gradient[i] -= standard / priors[1, k] + wall
    return value
