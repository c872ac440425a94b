"""The counts' likelihood and the paper's EM, and the joint density of counts and severities."""

import math

import numpy as np

from bayesreserve.arrays import Array, IntArray
from bayesreserve.compiled import compiled, unpack
from bayesreserve.distributions.mixing import (
    add_dirichlet,
    add_multiple,
    to_memberships,
    to_weights,
)
from bayesreserve.oprisk.severity import density as severity

# The tables of the counts' packed data.
WAYS, SHAPES, TOTALS, SHARES, PRIORS = range(5)
_MOST_NUDGES = 25


@compiled
def log_ways(shapes: IntArray, counts: IntArray, log_factorials: Array) -> Array:
    """The binomial coefficients of (2.4), by component and period. `counts` is by unit first."""

    def log_factorial(n: int) -> float:
        return log_factorials[n] if n < log_factorials.size else math.lgamma(n + 1.0)

    ways = np.zeros((len(shapes), counts.shape[1]))
    for g in range(len(shapes)):
        for j in range(len(counts)):
            own = log_factorial(shapes[g, j] - 1)
            for i in range(counts.shape[1]):
                n = counts[j, i]
                ways[g, i] += log_factorial(n + shapes[g, j] - 1) - own - log_factorial(n)
    return ways


@compiled
def e_step(
    ways: Array,
    shapes: Array,
    weights: Array,
    scale: float,
    totals: Array,
    shares: Array,
    members: Array,
) -> tuple[float, Array, Array]:
    """Equation 3.8: the log likelihood, each component's periods, and each unit's sum of shapes."""
    size, loglik = ways.shape[1], 0.0
    densities, periods, summed = np.empty(size), np.empty(weights.size), np.zeros(shares.size)
    logs = np.empty(shares.size)
    for j in range(shares.size):
        logs[j] = math.log1p(shares[j] * scale)
        loglik += totals[j] * (math.log(shares[j] * scale) - logs[j])
    for g in range(weights.size):
        constant = math.log(max(weights[g], 1e-300))
        for j in range(shares.size):
            constant -= shapes[g, j] * logs[j]
        members[g].fill(constant)
        add_multiple(members[g], 1.0, ways[g])
    to_memberships(members, size, densities, np.empty(size))
    for g in range(weights.size):
        periods[g] = members[g].sum()
        add_multiple(summed, periods[g], shapes[g])
    return loglik + densities.sum(), periods, summed


@compiled
def scale_equation(
    scale: float, summed: Array, totals: Array, shares: Array
) -> tuple[float, float]:
    """The left of (3.13), and its slope. It rises and is concave, so Newton's method is safe."""
    value = slope = 0.0
    for j in range(shares.size):
        base = 1 + shares[j] * scale
        value += (summed[j] * shares[j] * scale - totals[j]) / base
        slope += shares[j] * (summed[j] + totals[j]) / base**2
    return value, slope


@compiled
def run_em(
    ways: Array, shapes: Array, weights: Array, scale: float, totals: Array, shares: Array,
    members: Array, cycles: int, tolerance: float,
) -> tuple[float, float]:  # fmt: skip
    """The scale and the log likelihood. The weights change in place."""
    before = loglik = -math.inf
    for cycle in range(cycles + 1):
        loglik, periods, summed = e_step(ways, shapes, weights, scale, totals, shares, members)
        if cycle == cycles or not loglik - before > tolerance:
            break
        before = loglik
        for g in range(weights.size):
            weights[g] = periods[g] / ways.shape[1]
        for _ in range(30):
            value, slope = scale_equation(scale, summed, totals, shares)
            scale = max(scale - value / slope, scale / 2)
            if abs(value) < 1e-12 * slope * scale:
                break
    return scale, loglik


@compiled
def _gain(shape: int, counts: IntArray, members: Array, scale: float) -> float:
    """In (3.9), from raising a shape by one."""
    gain = 0.0
    for i in range(counts.size):
        if members[i] > 1e-6:
            gain += members[i] * math.log((1 + counts[i] / shape) / (1 + scale))
    return gain


@compiled
def move_shapes(shapes: IntArray, counts: IntArray, members: Array, scales: Array) -> None:
    """An M-step for the shapes, from each one's estimate by moments."""
    for g in range(len(shapes)):
        for j in range(len(counts)):
            total = 0.0
            for i in range(counts.shape[1]):
                total += members[g, i] * counts[j, i]
            shape = max(int(total / members[g].sum() / scales[j] + 0.5), 1)
            step = 1 if _gain(shape, counts[j], members[g], scales[j]) > 0 else -1
            for _ in range(_MOST_NUDGES):
                lower = min(shape, shape + step)
                if lower < 1 or not step * _gain(lower, counts[j], members[g], scales[j]) > 0:
                    break
                shape += step
            shapes[g, j] = shape


@compiled
def counts_density(x: Array, data: Array, gradient: Array) -> float:
    """At the weights' log odds, and then the log of theta: one, or one for each unit."""
    ways, priors, totals = unpack(data, WAYS), unpack(data, PRIORS), unpack(data, TOTALS)[0]
    at, scales = len(ways) - 1, unpack(data, SHARES)[0].copy()
    weights = np.empty(at + 1)
    to_weights(x[:at], weights)
    for j in range(scales.size):
        scales[j] *= math.exp(x[min(at + j, x.size - 1)])
    value, periods, summed = e_step(
        ways, unpack(data, SHAPES), weights, 1.0, totals, scales, np.empty(ways.shape)
    )
    gradient.fill(0.0)
    for g in range(at):
        gradient[g] = periods[g + 1] - ways.shape[1] * weights[g + 1]
    for j in range(scales.size):
        gradient[min(at + j, x.size - 1)] += (totals[j] - summed[j] * scales[j]) / (1 + scales[j])
    if priors.size:
        value += add_dirichlet(weights, priors[0, 0], gradient)
        for i in range(at, x.size):
            value += severity.add_normal(x, gradient, i, priors[0, 2 + i - at], priors[0, 1])
    return value


@compiled
def log_density(x: Array, data: Array, gradient: Array) -> float:
    """The tables are where each part's coordinates end, the counts' data, and each severity's."""
    ends = unpack(data, 0)[0]
    value = counts_density(x[: int(ends[0])], unpack(data, 1)[0], gradient[: int(ends[0])])
    for k in range(1, ends.size):
        first, end = int(ends[k - 1]), int(ends[k])
        value += severity.log_density(x[first:end], unpack(data, k + 1)[0], gradient[first:end])
    return value
