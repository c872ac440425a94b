"""The density with logelr, alpha and beta integrated out, as they are normal given the rest.

The coordinates are gamma or rho's log odds, the log odds of each a, and then a standard normal for
each of the integrated, from which it is drawn exactly.
"""

import math

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.compiled import compiled, unpack
from bayesreserve.distributions.mixing import add_multiple, dot
from bayesreserve.distributions.special import logistic

CELLS, SIZES = range(2)
LOG_ELR, VARIANCE, SPEED_SD = -0.4, 10.0, 0.05


@compiled
def _regression(first: float, data: Array) -> tuple[Array, Array]:
    """A row for each cell, with its response last; and those rows' slopes in the first coordinate.

    A cell holds its origin, age, years from the first origin, log loss ratio, and the cell above.
    """
    cells, sizes = unpack(data, CELLS), unpack(data, SIZES)[0]
    origins, ages, correlated = int(sizes[0]), int(sizes[1]), sizes[2] > 0
    rows, slopes = np.zeros((len(cells), origins + ages)), np.zeros((len(cells), origins + ages))
    share = logistic(first)
    for i in range(len(cells)):
        origin, age, years, above = (
            int(cells[i, 0]),
            int(cells[i, 1]),
            cells[i, 2],
            int(cells[i, 4]),
        )
        rows[i, 0], rows[i, origin], rows[i, -1] = 1.0, 1.0, cells[i, 3] - LOG_ELR
        if age < ages - 1:
            rows[i, origins + age] = 1.0 if correlated else (1 - first) ** years
            slopes[i, origins + age] = 0.0 if correlated else -years * (1 - first) ** (years - 1)
        if correlated and above >= 0:
            add_multiple(rows[i], 1 - 2 * share, rows[above])
            add_multiple(slopes[i], 1 - 2 * share, slopes[above])
            add_multiple(slopes[i], -2 * share * (1 - share), rows[above])
    return rows, slopes


@compiled
def _conditional(x: Array, rows: Array, data: Array) -> tuple[Array, Array, Array]:
    """Each age's variance, and the normals' mean and the inverse root of their precision."""
    cells, size = unpack(data, CELLS), rows.shape[1] - 1
    variances = np.zeros(int(unpack(data, SIZES)[0, 1]) + 1)
    for d in range(variances.size - 2, -1, -1):
        variances[d] = variances[d + 1] + logistic(x[1 + d])
    moments = np.zeros((size, size + 1))
    for i in range(len(rows)):
        for j in range(size):
            if rows[i, j]:
                add_multiple(moments[j], rows[i, j] / variances[int(cells[i, 1])], rows[i])
    inverse, mean = np.zeros((size, size)), np.zeros(size)
    for j in range(size):  # the root overwrites the lower triangle
        moments[j, j] += 1 / VARIANCE
        for k in range(j):
            moments[j, k] = (moments[j, k] - dot(moments[j], moments[k, :k])) / moments[k, k]
            add_multiple(inverse[j], -moments[j, k], inverse[k, : k + 1])
        moments[j, j] = np.sqrt(moments[j, j] - dot(moments[j], moments[j, :j]))
        inverse[j, j] = 1.0
        whitened = 0.0
        for k in range(j + 1):
            inverse[j, k] /= moments[j, j]
            whitened += inverse[j, k] * moments[k, size]
        add_multiple(mean, whitened, inverse[j])
    return variances, mean, inverse


@compiled
def log_density(x: Array, data: Array, gradient: Array) -> float:
    cells, (rows, slopes) = unpack(data, CELLS), _regression(x[0], data)
    variances, mean, inverse = _conditional(x, rows, data)
    size, ages = mean.size, variances.size - 1
    covariance, value = np.zeros((size, size)), -dot(mean, mean) / (2 * VARIANCE)
    for j in range(size):
        value += np.log(inverse[j, j])
        for k in range(j + 1):
            add_multiple(covariance[k], inverse[j, k], inverse[j, : j + 1])
    gradient.fill(0.0)
    spread, in_variance = np.empty(size), np.zeros(ages)
    for i in range(len(rows)):
        variance, error = variances[int(cells[i, 1])], rows[i, size] - dot(rows[i], mean)
        spread.fill(0.0)
        for j in range(size):
            if rows[i, j]:
                add_multiple(spread, rows[i, j], covariance[j])
        value -= (math.log(variance) + error**2 / variance) / 2
        in_variance[int(cells[i, 1])] += ((error**2 + dot(rows[i], spread)) / variance - 1) / (
            2 * variance
        )
        gradient[0] -= (
            error * (slopes[i, size] - dot(slopes[i], mean)) + dot(slopes[i], spread)
        ) / variance
    earlier = 0.0
    for d in range(ages):
        a, earlier = logistic(x[1 + d]), earlier + in_variance[d]
        value += math.log(a * logistic(-x[1 + d]))
        gradient[1 + d] = earlier * a * (1 - a) + 1 - 2 * a
    if unpack(data, SIZES)[0, 2] > 0:
        value += 2 * math.log(logistic(x[0]) * logistic(-x[0]))
        gradient[0] += 2 - 4 * logistic(x[0])
    else:
        value, gradient[0] = value - (x[0] / SPEED_SD) ** 2 / 2, gradient[0] - x[0] / SPEED_SD**2
    add_multiple(gradient[1 + ages :], -1.0, x[1 + ages :])
    return value - dot(x[1 + ages :], x[1 + ages :]) / 2


@compiled
def normals(x: Array, data: Array) -> Array:
    """For each row of coordinates: logelr less its prior mean, the alphas and the betas."""
    first = 1 + int(unpack(data, SIZES)[0, 1])
    found = np.zeros((len(x), x.shape[1] - first))
    for i in range(len(x)):
        _, mean, inverse = _conditional(x[i], _regression(x[i, 0], data)[0], data)
        add_multiple(found[i], 1.0, mean)
        for j in range(mean.size):
            add_multiple(found[i], x[i, first + j], inverse[j])
    return found
