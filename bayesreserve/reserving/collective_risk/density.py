"""The compiled log posterior of the collective risk model, with its gradient.

Coordinates come in three runs: the free rows of the prior table; one for each origin, if loss
ratios are pooled; and one for each free share but the reference, if development is by factors.
`target.py` packs the tables named here. A name such as `d_log_elr` is the log density's derivative
in `log_elr`.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.compiled import compiled, unpack
from bayesreserve.distributions.beta_shares import log_shares
from bayesreserve.distributions.compound_poisson import log_density_and_slope
from bayesreserve.distributions.simplex import warp
from bayesreserve.distributions.tweedie import log_density_and_slopes, series_table
from bayesreserve.inference.priors import add_slopes, constrain

# Positions in the packed data.
PRIORS, OPTIONS, ORIGINS, CELLS, BANDS = range(5)
# The next three hold a beta pattern's quadrature, or else the factors and an empty table.
LOG_X, LOG_REST, LOG_WEIGHT = range(5, 8)
SHARES, LAGS = range(5, 7)
# With given severities, each band's series table follows, or for the full likelihood each cell's.
SERIES = 8

# Rows of the prior table. Independent loss ratios follow, one for each origin.
SCALARS = ("level", "spread", "a", "b", "decay", "part_period", "dispersion", "p", "growth")
LEVEL, SPREAD, A, B, DECAY, PART_PERIOD, DISPERSION, POWER, GROWTH, FIRST_ELR = range(10)
# Columns of the options.
PRIOR_WEIGHT, POOLED, BETA, LEARNED, LOG_LEVEL_UNIT, LOG_DISPERSION_UNIT, REFERENCE, FULL = range(8)
# Rows of the origins.
LOG_EXPOSURE, INFORMATION, ROUGH_LOG_ELR = range(3)
# Rows of the cells.
ORIGIN, LOG_AMOUNT = range(2)
# Rows of the bands. The last two are there only with given severities.
FIRST_LAG, LAST_LAG, FIRST_CELL, END_CELL, POSITION, LOG_CLAIM_SIZE, CLAIM_SHAPE = range(7)
# Rows of the free shares and of the lags. `factors.Factors` explains them.
PRIOR_SHAPE, PRIOR_RATE, WARP_SHAPE, OFFSET = range(4)
SHARE_OF_LAG, WEIGHT, DECAY_POWER, PART_POWER = range(4)

# Rows of what `constrain` fills in, `_free_shares` returns and `_log_development` returns.
VALUE = 0
LOG_SHARE, WARP_SLOPE, LOG_JACOBIAN_SLOPE = range(3)
LOG_DEV, FIRST_SLOPE, SECOND_SLOPE = range(3)

# Handing a `Point` from kernel to kernel would add about 2% to the time.
_built_in = partial(compiled, inline="always")


@compiled
def _pooled(
    level: float, spread: float, information: float, rough_log_elr: float
) -> tuple[float, float, float]:
    """Return, roughly, an origin's credibility and the mean and sd of its log loss ratio.

    Its coordinate is measured from that mean in those sds. It is then near a standard normal
    whether the data pin the origin down or leave it to the others, and there is no funnel.
    """
    credibility = information * spread**2 / (1 + information * spread**2)
    mean = level + credibility * (rough_log_elr - level)
    sd = spread / math.sqrt(1 + information * spread**2)
    return credibility, mean, sd


@compiled
def _log_loss_ratios(z: Array, data: Array, values: Array) -> Array:
    """Return each origin's log loss ratio: from its coordinate if pooled, or else its value."""
    options = unpack(data, OPTIONS)[0]
    origins = unpack(data, ORIGINS)
    log_elr = np.empty(origins.shape[1])
    for i in range(log_elr.size):
        if options[POOLED]:
            level = math.log(values[LEVEL]) + options[LOG_LEVEL_UNIT]
            _, mean, sd = _pooled(
                level, values[SPREAD], origins[INFORMATION, i], origins[ROUGH_LOG_ELR, i]
            )
            log_elr[i] = mean + sd * z[i]
        else:
            log_elr[i] = math.log(values[FIRST_ELR + i]) + options[LOG_LEVEL_UNIT]
    return log_elr


@compiled
def _pooled_slopes(
    z: Array, data: Array, values: Array, d_log_elr: Array, d_values: Array, d_z: Array
) -> float:
    """Carry derivatives in the log loss ratios back, and return their log prior."""
    options = unpack(data, OPTIONS)[0]
    origins = unpack(data, ORIGINS)
    level = math.log(values[LEVEL]) + options[LOG_LEVEL_UNIT]
    spread = values[SPREAD]
    log_prior = 0.0
    for i in range(d_log_elr.size):
        rough_log_elr = origins[ROUGH_LOG_ELR, i]
        credibility, mean, sd = _pooled(level, spread, origins[INFORMATION, i], rough_log_elr)
        score = (mean + sd * z[i] - level) / spread
        log_prior += math.log(sd / spread) - 0.5 * (score**2 + math.log(2 * math.pi))
        # The slope of likelihood and prior together, and how far the log of the spread moves it.
        pull = d_log_elr[i] - score / spread
        moved = (1 - credibility) * (2 * credibility * (rough_log_elr - level) + sd * z[i])
        d_z[i] = pull * sd
        d_values[LEVEL] += (pull * (1 - credibility) + score / spread) / values[LEVEL]
        d_values[SPREAD] += (pull * moved + score**2 - credibility) / spread
    return log_prior


@compiled
def _free_shares(x: Array, data: Array) -> Array:
    """Return rows of each free share's log, and of the two slopes that `warp` gives."""
    table = unpack(data, SHARES)
    reference = unpack(data, OPTIONS)[0, REFERENCE]
    shares = np.zeros((3, table.shape[1]))
    total = 1.0
    for k in range(table.shape[1]):
        if k != reference:
            coordinate = k - 1 if k > reference else k
            log_gamma, slope, log_jacobian_slope = warp(x[coordinate], table[WARP_SHAPE, k])
            shares[LOG_SHARE, k] = log_gamma + table[OFFSET, k]
            shares[WARP_SLOPE, k] = slope
            shares[LOG_JACOBIAN_SLOPE, k] = log_jacobian_slope
            total += math.exp(shares[LOG_SHARE, k])
    for k in range(table.shape[1]):
        shares[LOG_SHARE, k] -= math.log(total)
    return shares


@compiled
def _log_development(x: Array, data: Array, values: Array) -> Array:
    """Return rows of each lag's log share of the ultimate, and of its slopes in two scalars.

    Those are a and b for a beta pattern, and decay and part_period for factors.
    """
    if unpack(data, OPTIONS)[0, BETA]:
        log_x = unpack(data, LOG_X)
        log_rest = unpack(data, LOG_REST)
        return log_shares(values[A], values[B], log_x, log_rest, unpack(data, LOG_WEIGHT))

    # See `Factors` for how lags divide their free share.
    log_free_shares = _free_shares(x, data)[LOG_SHARE]
    lags = unpack(data, LAGS)
    decay = values[DECAY]
    part_period = values[PART_PERIOD]
    result = np.empty((3, lags.shape[1]))
    sums = np.zeros((3, log_free_shares.size))  # of the parts, and of each times its two powers
    for j in range(lags.shape[1]):
        k = int(lags[SHARE_OF_LAG, j])
        part = lags[WEIGHT, j] * decay ** lags[DECAY_POWER, j] * part_period ** lags[PART_POWER, j]
        result[LOG_DEV, j] = part  # until its share's sum is known
        sums[LOG_DEV, k] += part
        sums[FIRST_SLOPE, k] += part * lags[DECAY_POWER, j]
        sums[SECOND_SLOPE, k] += part * lags[PART_POWER, j]
    for j in range(lags.shape[1]):
        k = int(lags[SHARE_OF_LAG, j])
        all_parts = sums[LOG_DEV, k]
        mean_decay_power = sums[FIRST_SLOPE, k] / all_parts
        mean_part_power = sums[SECOND_SLOPE, k] / all_parts
        result[LOG_DEV, j] = log_free_shares[k] + math.log(result[LOG_DEV, j] / all_parts)
        result[FIRST_SLOPE, j] = (lags[DECAY_POWER, j] - mean_decay_power) / decay
        result[SECOND_SLOPE, j] = (lags[PART_POWER, j] - mean_part_power) / part_period
    return result


@compiled
def _factor_slopes(x: Array, data: Array, d_log_dev: Array, d_x: Array) -> float:
    """Carry derivatives in the lags' log shares back, and return the free shares' log prior."""
    options = unpack(data, OPTIONS)[0]
    prior_weight = options[PRIOR_WEIGHT]
    reference = options[REFERENCE]
    table = unpack(data, SHARES)
    share_of_lag = unpack(data, LAGS)[SHARE_OF_LAG]
    shares = _free_shares(x, data)

    d_log_shares = np.zeros(table.shape[1])
    for j in range(d_log_dev.size):
        d_log_shares[int(share_of_lag[j])] += d_log_dev[j]
    log_prior = 0.0
    d_all = 0.0
    for k in range(d_log_shares.size):
        rated = table[PRIOR_RATE, k] * math.exp(shares[LOG_SHARE, k])
        log_prior += table[PRIOR_SHAPE, k] * shares[LOG_SHARE, k] - rated
        d_log_shares[k] += prior_weight * (table[PRIOR_SHAPE, k] - rated)
        d_all += d_log_shares[k]
    for k in range(d_log_shares.size):
        if k != reference:
            log_prior += math.log(shares[WARP_SLOPE, k])
            # The shares sum to one, so raising one lowers them all.
            d_log_gamma = d_log_shares[k] - math.exp(shares[LOG_SHARE, k]) * d_all
            coordinate = k - 1 if k > reference else k
            d_x[coordinate] = (
                d_log_gamma * shares[WARP_SLOPE, k] + prior_weight * shares[LOG_JACOBIAN_SLOPE, k]
            )
    return log_prior if prior_weight else 0.0


@compiled
def log_likelihood(
    data: Array,
    values: Array,
    log_elr: Array,
    log_dev: Array,
    d_values: Array,
    by_cell: Array | None,
) -> tuple[float, Array, Array]:
    """Return equation 5, and its derivatives in the log loss ratios and the log shares.

    With shocks, `by_cell` has a log share for each cell, which takes the place of its band's. It is
    overwritten with the derivative in that share. Numba compiles each case without the other.
    """
    options = unpack(data, OPTIONS)[0]
    origins = unpack(data, ORIGINS)
    cells = unpack(data, CELLS)
    bands = unpack(data, BANDS)
    power = values[POWER]
    shape = (2 - power) / (power - 1)
    # With given severities each band brings its own table, and any array will do until then.
    table = series_table(shape) if options[LEARNED] else cells
    log_central_claim = math.log(values[DISPERSION] * (2 - power)) + options[LOG_DISPERSION_UNIT]

    total = 0.0
    d_log_elr = np.zeros(log_elr.size)
    d_log_dev = np.zeros(log_dev.size)
    for band in range(bands.shape[1]):
        first = int(bands[FIRST_LAG, band])
        last = int(bands[LAST_LAG, band])
        position = bands[POSITION, band]
        log_claim = log_central_claim + values[GROWTH] * position
        if not options[LEARNED]:
            log_claim = bands[LOG_CLAIM_SIZE, band]
            shape = bands[CLAIM_SHAPE, band]
            table = unpack(data, SERIES + band)
        log_share = log_dev[first]
        for j in range(first + 1, last + 1):
            log_share = np.logaddexp(log_share, log_dev[j])

        d_log_share = 0.0
        d_log_claim = 0.0
        d_shape = 0.0
        for cell in range(int(bands[FIRST_CELL, band]), int(bands[END_CELL, band])):
            i = int(cells[ORIGIN, cell])
            if by_cell is not None:
                log_share = by_cell[cell]
            log_mean = origins[LOG_EXPOSURE, i] + log_elr[i] + log_share
            if options[FULL]:
                own_table = unpack(data, SERIES + cell)
                term, mean_slope = log_density_and_slope(log_mean - log_claim, own_table)
            else:
                term, mean_slope, claim_slope, shape_slope = log_density_and_slopes(
                    cells[LOG_AMOUNT, cell], log_mean, log_claim, shape, table
                )
                d_log_claim += claim_slope
                d_shape += shape_slope
            total += term
            d_log_elr[i] += mean_slope
            d_log_share += mean_slope
            if by_cell is not None:
                by_cell[cell] = mean_slope

        if by_cell is None:
            for j in range(first, last + 1):
                d_log_dev[j] += d_log_share * math.exp(log_dev[j] - log_share)
        d_values[DISPERSION] += d_log_claim / values[DISPERSION]
        d_values[GROWTH] += d_log_claim * position
        d_values[POWER] -= d_log_claim / (2 - power) + d_shape / (power - 1) ** 2
    return total, d_log_elr, d_log_dev


class Point(NamedTuple):
    """The parameters at some coordinates."""

    log_prior: float
    """Of the scalars alone."""
    first_origin: int
    first_share: int
    """Where the second and the third run of coordinates start."""
    constrained: Array
    log_elr: Array
    development: Array


@_built_in
def point_at(x: Array, data: Array, gradient: Array) -> Point:
    """Return the parameters, and fill in the slopes of the scalars' log prior."""
    priors = unpack(data, PRIORS)
    constrained = np.empty((2, priors.shape[0]))
    log_prior, first_origin = constrain(priors, x, constrained, gradient)
    log_elr = _log_loss_ratios(x[first_origin:], data, constrained[VALUE])
    first_share = first_origin + (log_elr.size if unpack(data, OPTIONS)[0, POOLED] else 0)
    development = _log_development(x[first_share:], data, constrained[VALUE])
    return Point(log_prior, first_origin, first_share, constrained, log_elr, development)


@_built_in
def carry_back(
    x: Array,
    data: Array,
    point: Point,
    d_values: Array,
    d_log_elr: Array,
    d_log_dev: Array,
    gradient: Array,
) -> float:
    """Complete the gradient from the likelihood's derivatives, and return the whole log prior."""
    options = unpack(data, OPTIONS)[0]
    values = point.constrained[VALUE]
    log_prior = point.log_prior
    if not options[PRIOR_WEIGHT]:
        log_prior = 0.0
        gradient.fill(0.0)

    if options[POOLED]:
        first = point.first_origin
        log_prior += _pooled_slopes(x[first:], data, values, d_log_elr, d_values, gradient[first:])
    else:
        for i in range(d_log_elr.size):
            d_values[FIRST_ELR + i] = d_log_elr[i] / values[FIRST_ELR + i]

    if not options[BETA]:
        first = point.first_share
        log_prior += _factor_slopes(x[first:], data, d_log_dev, gradient[first:])
    first_scalar = A if options[BETA] else DECAY
    second_scalar = B if options[BETA] else PART_PERIOD
    for j in range(d_log_dev.size):
        d_values[first_scalar] += d_log_dev[j] * point.development[FIRST_SLOPE, j]
        d_values[second_scalar] += d_log_dev[j] * point.development[SECOND_SLOPE, j]
    add_slopes(unpack(data, PRIORS), point.constrained, d_values, gradient)
    return log_prior


@compiled
def log_density(x: Array, data: Array, gradient: Array) -> float:
    """Return the log posterior, or the log likelihood alone, and fill in its gradient."""
    point = point_at(x, data, gradient)
    values = point.constrained[VALUE]
    if not 1 < values[POWER] < 2:  # a coordinate was not a number
        return -math.inf
    d_values = np.zeros(values.size)
    of_cells, d_log_elr, d_log_dev = log_likelihood(
        data, values, point.log_elr, point.development[LOG_DEV], d_values, None
    )
    return of_cells + carry_back(x, data, point, d_values, d_log_elr, d_log_dev, gradient)


@compiled
def parameters(points: Array, data: Array, origins: int, lags: int) -> tuple[Array, Array, Array]:
    """Return the scalars, log loss ratios and log shares at each row of coordinates."""
    count = points.shape[0]
    unused_gradient = np.empty(points.shape[1])
    scalars = np.empty((count, FIRST_ELR))
    log_elrs = np.empty((count, origins))
    log_devs = np.empty((count, lags))
    for n in range(count):
        point = point_at(points[n], data, unused_gradient)
        for k in range(FIRST_ELR):
            scalars[n, k] = point.constrained[VALUE, k]
        for i in range(origins):
            log_elrs[n, i] = point.log_elr[i]
        for j in range(lags):
            log_devs[n, j] = point.development[LOG_DEV, j]
    return scalars, log_elrs, log_devs
