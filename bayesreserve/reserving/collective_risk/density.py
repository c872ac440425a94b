"""The compiled log posterior of the collective risk model, with its gradient.

Coordinates come in three runs: the free rows of the prior table; one for each origin, if loss
ratios are pooled; and one for each free share but the reference, if development is by factors.
`setup.py` prepares the tables named here.
"""

import math

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.compiled import compiled, unpack
from bayesreserve.distributions.beta_shares import log_shares
from bayesreserve.distributions.simplex import warp
from bayesreserve.distributions.tweedie import log_density_and_slopes, series_table
from bayesreserve.inference.priors import add_slopes, constrain

# Positions in the packed data. With given severities, each band's series table follows.
PRIORS, OPTIONS, ORIGINS, CELLS, BANDS, DEVELOPMENT = range(6)
SERIES = DEVELOPMENT + 3
# Columns of the options.
PRIOR_WEIGHT, POOLED, BETA, LEARNED, LOG_LEVEL_UNIT, LOG_DISPERSION_UNIT, REFERENCE = range(7)
# Rows of the prior table. Independent loss ratios follow, one for each origin.
SCALARS = ("level", "spread", "a", "b", "decay", "part_period", "dispersion", "p", "growth")
LEVEL, SPREAD, A, B, DECAY, PART_PERIOD, DISPERSION, POWER, GROWTH, FIRST_ELR = range(10)


@compiled
def _pooled(level: float, spread: float, weight: float, own: float) -> tuple[float, float, float]:
    """Roughly, an origin's credibility, and the mean and sd of its log loss ratio.

    Its coordinate is measured from that mean in those sds. It is then near a standard normal
    whether the data pin the origin down or leave it to the others, and there is no funnel.
    """
    credibility = weight * spread**2 / (1 + weight * spread**2)
    return (
        credibility,
        level + credibility * (own - level),
        spread / math.sqrt(1 + weight * spread**2),
    )


@compiled
def _log_loss_ratios(z: Array, data: Array, values: Array) -> Array:
    options, origins = unpack(data, OPTIONS)[0], unpack(data, ORIGINS)
    log_elr = np.empty(origins.shape[1])
    for i in range(log_elr.size):
        if options[POOLED]:
            level = math.log(values[LEVEL]) + options[LOG_LEVEL_UNIT]
            _, mean, sd = _pooled(level, values[SPREAD], origins[1, i], origins[2, i])
            log_elr[i] = mean + sd * z[i]
        else:
            log_elr[i] = math.log(values[FIRST_ELR + i]) + options[LOG_LEVEL_UNIT]
    return log_elr


@compiled
def _pooled_slopes(
    z: Array, data: Array, values: Array, by_elr: Array, by_value: Array, by_z: Array
) -> float:
    """Carry slopes in the log loss ratios back, and return their log prior."""
    options, origins = unpack(data, OPTIONS)[0], unpack(data, ORIGINS)
    level, spread = math.log(values[LEVEL]) + options[LOG_LEVEL_UNIT], values[SPREAD]
    total = 0.0
    for i in range(by_elr.size):
        credibility, mean, sd = _pooled(level, spread, origins[1, i], origins[2, i])
        score = (mean + sd * z[i] - level) / spread
        total += math.log(sd / spread) - 0.5 * (score**2 + math.log(2 * math.pi))
        pull = by_elr[i] - score / spread
        moved = (1 - credibility) * (2 * credibility * (origins[2, i] - level) + sd * z[i])
        by_z[i] = pull * sd
        by_value[LEVEL] += (pull * (1 - credibility) + score / spread) / values[LEVEL]
        by_value[SPREAD] += (pull * moved + score**2 - credibility) / spread
    return total


@compiled
def _free_shares(x: Array, data: Array) -> Array:
    """Rows: each free share's log, and the two slopes that `warp` gives."""
    groups, reference = unpack(data, DEVELOPMENT), unpack(data, OPTIONS)[0, REFERENCE]
    shares = np.zeros((3, groups.shape[1]))
    total = 1.0
    for k in range(groups.shape[1]):
        if k != reference:
            log_g, shares[1, k], shares[2, k] = warp(x[k - (k > reference)], groups[2, k])
            shares[0, k] = log_g + groups[3, k]
            total += math.exp(shares[0, k])
    for k in range(groups.shape[1]):
        shares[0, k] -= math.log(total)
    return shares


@compiled
def _log_development(x: Array, data: Array, values: Array) -> Array:
    """Rows: each lag's log share of the ultimate, and its slopes in the pattern's two scalars."""
    if unpack(data, OPTIONS)[0, BETA]:
        log_x, log_rest = unpack(data, DEVELOPMENT), unpack(data, DEVELOPMENT + 1)
        return log_shares(values[A], values[B], log_x, log_rest, unpack(data, DEVELOPMENT + 2))
    shares, lags = _free_shares(x, data)[0], unpack(data, DEVELOPMENT + 1)
    result, sums = np.empty((3, lags.shape[1])), np.zeros((3, shares.size))
    for j in range(lags.shape[1]):  # see `Factors` for how lags divide their free share
        part = lags[1, j] * values[DECAY] ** lags[2, j] * values[PART_PERIOD] ** lags[3, j]
        result[0, j] = part
        for row in range(3):
            sums[row, int(lags[0, j])] += part * (lags[row + 1, j] if row else 1.0)
    for j in range(lags.shape[1]):
        k = int(lags[0, j])
        result[0, j] = shares[k] + math.log(result[0, j] / sums[0, k])
        for row in (1, 2):
            mean_power = sums[row, k] / sums[0, k]
            result[row, j] = (lags[row + 1, j] - mean_power) / values[DECAY + row - 1]
    return result


@compiled
def _factor_slopes(x: Array, data: Array, by_dev: Array, by_x: Array) -> float:
    """Carry slopes in the log shares back, and return the shares' log prior."""
    options, groups = unpack(data, OPTIONS)[0], unpack(data, DEVELOPMENT)
    shares, weight = _free_shares(x, data), options[PRIOR_WEIGHT]
    by_share, by_all, total = np.zeros(groups.shape[1]), 0.0, 0.0
    share_of_lag = unpack(data, DEVELOPMENT + 1)[0]
    for j in range(by_dev.size):
        by_share[int(share_of_lag[j])] += by_dev[j]
    for k in range(by_share.size):
        rated = groups[1, k] * math.exp(shares[0, k])
        total += groups[0, k] * shares[0, k] - rated
        by_share[k] += weight * (groups[0, k] - rated)
        by_all += by_share[k]
    for k in range(by_share.size):
        if k != options[REFERENCE]:
            total += math.log(shares[1, k])
            by_log_g = by_share[k] - math.exp(shares[0, k]) * by_all
            by_x[k - (k > options[REFERENCE])] = by_log_g * shares[1, k] + weight * shares[2, k]
    return total if weight else 0.0


@compiled
def _log_likelihood(
    data: Array, values: Array, log_elr: Array, log_dev: Array, by_value: Array
) -> tuple[float, Array, Array]:
    """Equation 5, and its slopes in the log loss ratios and the log shares."""
    options, origins = unpack(data, OPTIONS)[0], unpack(data, ORIGINS)
    cells, bands = unpack(data, CELLS), unpack(data, BANDS)
    power = values[POWER]
    shape = (2 - power) / (power - 1)
    table = series_table(shape) if options[LEARNED] else cells
    log_central = math.log(values[DISPERSION] * (2 - power)) + options[LOG_DISPERSION_UNIT]
    total, by_elr, by_dev = 0.0, np.zeros(log_elr.size), np.zeros(log_dev.size)
    for band in range(bands.shape[1]):
        first, last, position = int(bands[0, band]), int(bands[1, band]), bands[4, band]
        log_claim = log_central + values[GROWTH] * position
        if not options[LEARNED]:
            log_claim, shape, table = bands[5, band], bands[6, band], unpack(data, SERIES + band)
        log_share = log_dev[first]
        for j in range(first + 1, last + 1):
            log_share = np.logaddexp(log_share, log_dev[j])
        by_share, by_claim, by_shape = 0.0, 0.0, 0.0
        for cell in range(int(bands[2, band]), int(bands[3, band])):
            i = int(cells[0, cell])
            log_mean = origins[0, i] + log_elr[i] + log_share
            terms = log_density_and_slopes(cells[1, cell], log_mean, log_claim, shape, table)
            total += terms[0]
            by_elr[i] += terms[1]
            by_share += terms[1]
            by_claim += terms[2]
            by_shape += terms[3]
        for j in range(first, last + 1):
            by_dev[j] += by_share * math.exp(log_dev[j] - log_share)
        by_value[DISPERSION] += by_claim / values[DISPERSION]
        by_value[GROWTH] += by_claim * position
        by_value[POWER] -= by_claim / (2 - power) + by_shape / (power - 1) ** 2
    return total, by_elr, by_dev


@compiled
def _parameters(
    x: Array, data: Array, gradient: Array
) -> tuple[float, int, int, Array, Array, Array]:
    """The scalars' log prior, where the other two runs of coordinates start, and all values."""
    priors = unpack(data, PRIORS)
    values = np.empty((2, priors.shape[0]))
    log_prior, z_start = constrain(priors, x, values, gradient)
    log_elr = _log_loss_ratios(x[z_start:], data, values[0])
    x_start = z_start + (log_elr.size if unpack(data, OPTIONS)[0, POOLED] else 0)
    development = _log_development(x[x_start:], data, values[0])
    return log_prior, z_start, x_start, values, log_elr, development


@compiled
def log_density(x: Array, data: Array, gradient: Array) -> float:
    options = unpack(data, OPTIONS)[0]
    log_prior, z_start, x_start, values, log_elr, development = _parameters(x, data, gradient)
    if not options[PRIOR_WEIGHT]:
        log_prior = 0.0
        gradient.fill(0.0)
    if not 1 < values[0, POWER] < 2:  # a coordinate was not a number
        return -math.inf
    by_value = np.zeros(values.shape[1])
    total, by_elr, by_dev = _log_likelihood(data, values[0], log_elr, development[0], by_value)

    if options[POOLED]:
        by_z = gradient[z_start:]
        log_prior += _pooled_slopes(x[z_start:], data, values[0], by_elr, by_value, by_z)
    else:
        for i in range(by_elr.size):
            by_value[FIRST_ELR + i] = by_elr[i] / values[0, FIRST_ELR + i]
    if not options[BETA]:
        log_prior += _factor_slopes(x[x_start:], data, by_dev, gradient[x_start:])
    for row in range(1, development.shape[0]):
        for j in range(by_dev.size):
            by_value[(A if options[BETA] else DECAY) + row - 1] += by_dev[j] * development[row, j]
    add_slopes(unpack(data, PRIORS), values, by_value, gradient)
    return total + log_prior


@compiled
def parameters(points: Array, data: Array, origins: int, lags: int) -> tuple[Array, Array, Array]:
    """The scalars, log loss ratios and log shares at each row of coordinates."""
    count, unused = points.shape[0], np.empty(points.shape[1])
    scalars = np.empty((count, FIRST_ELR))
    log_elrs, log_devs = np.empty((count, origins)), np.empty((count, lags))
    for n in range(count):
        _, _, _, values, log_elr, development = _parameters(points[n], data, unused)
        for k in range(FIRST_ELR):
            scalars[n, k] = values[0, k]
        for i in range(origins):
            log_elrs[n, i] = log_elr[i]
        for j in range(lags):
            log_devs[n, j] = development[0, j]
    return scalars, log_elrs, log_devs
