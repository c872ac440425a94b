"""The likelihood of a severity, its gradient, and the EM of Verbelen and others (2015).

Weights are those of the components as truncated. A Pareto tail is one more, and the last.
"""

import math

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.compiled import compiled, unpack
from bayesreserve.distributions.incomplete_gamma import log_between, mean_between
from bayesreserve.distributions.mixing import (
    add_dirichlet,
    add_multiple,
    dot,
    to_memberships,
    to_weights,
)
from bayesreserve.distributions.special import logistic

# The tables of packed data. The search has the first four.
POINTS, CENSORED, EXCESSES, RANGE, SHAPES, PRIORS = range(6)
# The rows of the expected sums. The last two are of one loss, in scales, whatever the data.
COUNT, AMOUNTS, LOGS, MEAN, LOG_INSIDE = range(5)
MOST_TAIL_SHAPE = 0.99
"""At 1 the mean is infinite."""


@compiled
def expected_sums(
    shapes: Array, weights: Array, scale: float, data: Array, members: Array
) -> tuple[float, Array]:
    """The log likelihood but for the Pareto's own term. `members` gets each point's."""
    points, censored, ends = unpack(data, POINTS), unpack(data, CENSORED), unpack(data, RANGE)[0]
    low, high, count, size = ends[0] / scale, ends[1] / scale, shapes.size, points.shape[1]
    sums, densities, spare = np.zeros((5, weights.size)), np.empty(size), np.empty(size)
    for g in range(count):
        inside = sums[LOG_INSIDE, g] = log_between(shapes[g], low, high)
        sums[MEAN, g] = mean_between(shapes[g], low, high, inside)
        norm = math.lgamma(shapes[g]) + shapes[g] * math.log(scale) + inside
        members[g].fill(math.log(max(weights[g], 1e-300)) - norm)
        add_multiple(members[g], shapes[g] - 1, points[1])
        add_multiple(members[g], -1 / scale, points[0])
    to_memberships(members, size, densities, spare)
    loglik = dot(densities, points[2])
    for g in range(count):
        for row, weighted in ((COUNT, 2), (AMOUNTS, 3), (LOGS, 4)):
            sums[row, g] = dot(members[g], points[weighted])
    if weights.size > count:
        sums[COUNT, count] = unpack(data, EXCESSES)[1].sum()
        loglik += sums[COUNT, count] * math.log(weights[count])
    for i in range(censored.shape[1]):
        loglik += _add_censored(shapes, weights, scale, censored[0, i], censored[1, i], high, sums)
    return loglik, sums


@compiled
def _add_censored(
    shapes: Array,
    weights: Array,
    scale: float,
    limit: float,
    times: float,
    high: float,
    sums: Array,
) -> float:
    logs, means, total = np.empty((weights.size, 1)), np.empty(shapes.size), np.empty(1)
    for g in range(weights.size):
        logs[g, 0] = math.log(max(weights[g], 1e-300))
        if g < shapes.size:
            beyond = log_between(shapes[g], limit / scale, high)
            means[g] = scale * mean_between(shapes[g], limit / scale, high, beyond)
            logs[g, 0] += beyond - sums[LOG_INSIDE, g]
    to_memberships(logs, logs.shape[1], total, np.empty(1))
    for g in range(weights.size):
        sums[COUNT, g] += times * logs[g, 0]
        if g < shapes.size:
            sums[AMOUNTS, g] += times * logs[g, 0] * means[g]
            sums[LOGS, g] += times * logs[g, 0] * math.log(means[g])  # only to propose shapes
    return times * total[0]


@compiled
def most_shape(top: float) -> float:
    """Under an upper end, in scales. One far beyond it is a spike on any tie at that end."""
    return top + 3 * math.sqrt(top) + 2


@compiled
def run_em(
    shapes: Array,
    weights: Array,
    scale: float,
    data: Array,
    moving: bool,
    cycles: int,
    tolerance: float,
) -> tuple[float, float]:
    """The scale and the log likelihood. Weights, and if `moving` shapes, change in place."""
    members, ends = np.empty((shapes.size, unpack(data, POINTS).shape[1])), unpack(data, RANGE)[0]
    before = loglik = -math.inf
    for cycle in range(cycles + 1):
        loglik, sums = expected_sums(shapes, weights, scale, data, members)
        if cycle == cycles or not abs(loglik - before) > tolerance:
            break
        before, excess, variance, moved, total = loglik, 0.0, 0.0, False, sums[COUNT].sum()
        for g in range(weights.size):
            weights[g] = sums[COUNT, g] / total
        for g in range(shapes.size):
            n, mean, shape = sums[COUNT, g], sums[MEAN, g], shapes[g]
            inside = sums[LOG_INSIDE, g] + math.log(mean / shape)
            excess += sums[AMOUNTS, g] / scale - n * mean
            variance += (
                n
                * mean
                * (mean_between(shape + 1, ends[0] / scale, ends[1] / scale, inside) - mean)
            )
            if moving and cycle % 2 and n > 1e-6:
                # The next shape is likelier while the geometric mean exceeds the component's mean.
                shapes[g] = max(np.ceil(math.exp(sums[LOGS, g] / n) / scale * shape / mean), 1.0)
                shapes[g] = min(shapes[g], np.ceil(most_shape(ends[1] / scale)))
                moved |= shapes[g] != shape
        if not moved and variance > 0:  # a step of Newton's method in the scale's reciprocal
            scale /= min(max(1 - excess / variance, 0.7), 1.4)
    return scale, loglik


@compiled
def pareto_term(x: Array, data: Array, gradient: Array) -> float:
    """Of the excesses over the splice, at the shape's log odds and the log scale."""
    excesses, share = unpack(data, EXCESSES), logistic(min(max(x[0], -20.0), 20.0))
    shape, scale = MOST_TAIL_SHAPE * share, math.exp(x[1])
    value = in_shape = in_scale = 0.0
    for i in range(excesses.shape[1]):
        y, times, exact = excesses[0, i] / scale, excesses[1, i], excesses[2, i]
        spread, power = math.log1p(shape * y), 1 / shape + exact
        value -= times * (power * spread + exact * x[1])
        in_shape += times * (spread / shape - power * shape * y / (1 + shape * y))
        in_scale += times * (power * shape * y / (1 + shape * y) - exact)
    gradient[0], gradient[1] = in_shape * (1 - share), in_scale
    return value


@compiled
def add_normal(x: Array, gradient: Array, i: int, centre: float, sd: float) -> float:
    gradient[i] -= (x[i] - centre) / sd**2
    return -(((x[i] - centre) / sd) ** 2) / 2


@compiled
def log_density(x: Array, data: Array, gradient: Array) -> float:
    """At the weights' log odds and the log scale, and then any tail's two coordinates."""
    shapes, priors = unpack(data, SHAPES)[0], unpack(data, PRIORS)[0]
    tailed = unpack(data, EXCESSES).shape[1] > 0
    at = shapes.size - 1 + tailed
    weights, scale = np.empty(at + 1), math.exp(x[at])
    to_weights(x[:at], weights)
    members = np.empty((shapes.size, unpack(data, POINTS).shape[1]))
    value, sums = expected_sums(shapes, weights, scale, data, members)
    total = sums[COUNT].sum()
    for g in range(at):
        gradient[g] = sums[COUNT, g + 1] - total * weights[g + 1]
    gradient[at] = sums[AMOUNTS].sum() / scale - dot(sums[COUNT], sums[MEAN])
    if tailed:
        value += pareto_term(x[at + 1 :], data, gradient[at + 1 :])
    if priors.size:
        value += add_dirichlet(weights, priors[0], gradient)
        value += add_normal(x, gradient, at, priors[2], priors[1])
    if priors.size and tailed:
        share = logistic(x[at + 1])
        value += priors[4] * math.log(share) + priors[5] * math.log(logistic(-x[at + 1]))
        gradient[at + 1] += priors[4] * (1 - share) - priors[5] * share
        value += add_normal(x, gradient, at + 2, priors[3], priors[1])
    return value
