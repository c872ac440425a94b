"""The credibility ladder's log density and its gradient. `equations.py` is the same, on arrays."""

import math

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.compiled import compiled, compiled_inline, unpack
from bayesreserve.distributions.mixing import add_multiple, dot
from bayesreserve.distributions.special import logistic

STEPS, YEARS, SIZES, CONSTANTS, CENTRE, PRECISION = range(6)
TRAITS = ("trend", "peer_weight", "noise", "noise_slope", "shock")
CASE_TRAITS = ("payout", "payout_slope", "saving", "pass_through", "case_noise", "case_noise_slope")
TREND, PEER, NOISE, SLOPE, SHOCK, PAYOUT, PAYOUT_SLOPE, SAVING, PASS, CASE, CASE_SLOPE = range(11)
SMALL_GROWTH = 0.003
"""A year's. Growth is learned on a log scale above this, and may be negative through it."""
LEAST_NOISE = 0.001
"""Of the amount developed, in a year. Without it, exact zeros would outweigh all other cells."""
LEAST_BASE, MOST_SHOCK = 1e-6, 0.3
BOUNDS = (0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 0.5, 0.0, 0.0, 1.0)
"""A trait with one is that times the tanh of its coordinate. Beyond it, futures could explode."""


@compiled_inline
def _skewed_t(
    error: float, scale: float, skew: float, mean: float, freedom: float
) -> tuple[float, float, float]:
    """The log density but for a constant, and its slopes in the expected value and the scale."""
    from_mode = error / scale + mean
    squeeze = 1 / skew if from_mode > 0 else skew
    z = from_mode * squeeze
    pull = (freedom + 1) / (freedom + z * z) * z * squeeze / scale
    return (
        -(freedom + 1) / 2 * math.log1p(z * z / freedom) - math.log(scale),
        pull,
        (pull * error - 1) / scale,
    )


@compiled
def _log_links(x: Array, years: Array) -> tuple[Array, Array]:
    """Their running sum, and each one's slope in its coordinate."""
    sums, slopes = np.zeros(years.size + 1), np.empty(years.size)
    for j in range(years.size):
        up, down = (
            SMALL_GROWTH * years[j] * math.exp(x[j]),
            SMALL_GROWTH * years[j] / math.exp(x[j]),
        )
        sums[j + 1] = sums[j] + math.log((1 + up) / (1 + down))
        slopes[j] = up / (1 + up) + down / (1 + down)
    return sums, slopes


@compiled_inline
def _add_link_slopes(in_sums: Array, slopes: Array, gradient: Array) -> None:
    later = 0.0
    for j in range(slopes.size - 1, -1, -1):
        later += in_sums[j + 1]
        gradient[j] += later * slopes[j]


@compiled
def _autoregressive(innovations: Array, persistence: float) -> Array:
    path = innovations.copy()
    for i in range(1, path.size):
        path[i] = persistence * path[i - 1] + math.sqrt(1 - persistence**2) * innovations[i]
    return path


@compiled_inline
def _add_innovation_slopes(in_path: Array, persistence: float, gradient: Array) -> None:
    later = 0.0
    for i in range(in_path.size - 1, -1, -1):
        later = in_path[i] + persistence * later
        gradient[i] += later * (math.sqrt(1 - persistence**2) if i else 1.0)


@compiled
def log_density(x: Array, data: Array, gradient: Array) -> float:
    """At the traits, the growth of paid and any of incurred, and the years' innovations."""
    steps, years, sizes = unpack(data, STEPS), unpack(data, YEARS)[0], unpack(data, SIZES)[0]
    traits, origins, count = int(sizes[0]), int(sizes[1]), int(sizes[2])
    constants, centre, precision = (
        unpack(data, CONSTANTS)[0],
        unpack(data, CENTRE)[0],
        unpack(data, PRECISION),
    )
    power, floor, freedom, skew = constants[0], constants[1], constants[2], constants[3]
    origin_share, origin_memory, calendar_memory = constants[4], constants[5], constants[6]
    with_case, first = traits > PAYOUT, centre.size

    links, slopes = _log_links(x[traits:], years)
    case_links, case_slopes = _log_links(x[first - years.size :], years)
    by_origin = _autoregressive(x[first : first + origins], origin_memory)
    by_year = _autoregressive(x[first + origins :], calendar_memory)
    in_links, in_case_links = np.zeros(links.size), np.zeros(links.size)
    in_origin, in_year = np.zeros(by_origin.size), np.zeros(by_year.size)
    own = x[:traits].copy()
    for k in range(traits):
        own[k] = BOUNDS[k] * math.tanh(x[k]) if BOUNDS[k] else x[k]
    shock, weight, value = MOST_SHOCK * logistic(own[SHOCK]), logistic(own[PEER]), 0.0
    gradient.fill(0.0)
    for i in range(count):
        start, end, span, maturity = int(steps[0, i]), int(steps[1, i]), steps[2, i], steps[3, i]
        origin, year, gap = int(steps[5, i]), int(steps[6, i]), steps[8, i] - abs(steps[7, i])
        base = abs(steps[7, i]) + weight * gap + LEAST_BASE
        shocks = shock * (origin_share * by_origin[origin] + by_year[year])
        level = math.exp(own[TREND] * steps[4, i] + shocks)
        link = math.exp(links[end] - links[start])
        growth, run_off, in_payout = (link - 1) * level, 0.0, 0.0
        if with_case and steps[9, i] > 0:
            hazard = span * math.exp(own[PAYOUT] + own[PAYOUT_SLOPE] * maturity)
            left = steps[9, i] * math.exp(-hazard)
            run_off, in_payout = steps[9, i] - left, left * hazard
        root = math.sqrt(growth * growth + (floor * span) ** 2)
        size = (growth + root + floor * span) / 2
        flow, least = size * base + run_off, LEAST_NOISE * math.sqrt(span)
        spread = math.sqrt(span) * (flow / span) ** power
        noise = spread * math.exp(own[NOISE] + own[SLOPE] * maturity)
        error = steps[10, i] - growth * base - run_off
        term, in_mean, in_scale = _skewed_t(
            error, noise + least * base, skew, constants[9], freedom
        )
        value, in_spread, in_base = value + term, in_scale * noise, in_scale * least
        gradient[NOISE] += in_spread
        gradient[SLOPE] += in_spread * maturity
        in_level = in_run_off = in_shocks = 0.0
        if with_case:
            link_too = math.exp(case_links[end] - case_links[start])
            noise = spread * math.exp(own[CASE] + own[CASE_SLOPE] * maturity)
            emerging, saving = (link_too - 1) * level, own[SAVING] - constants[8] * shocks
            miss = steps[11, i] - emerging * base + saving * run_off - own[PASS] * error
            term, in_miss, in_scale = _skewed_t(
                miss, noise + least * base, constants[7], constants[10], freedom
            )
            value, in_mean = value + term, in_mean - in_miss * own[PASS]
            in_spread += in_scale * noise
            in_base += in_miss * emerging + in_scale * least
            in_level, in_run_off = in_miss * emerging * base, -in_miss * saving
            in_shocks = in_miss * constants[8] * run_off
            in_case_links[end] += in_miss * base * level * link_too
            in_case_links[start] -= in_miss * base * level * link_too
            gradient[SAVING] -= in_miss * run_off
            gradient[PASS] += in_miss * error
            gradient[CASE] += in_scale * noise
            gradient[CASE_SLOPE] += in_scale * noise * maturity
        in_flow = in_spread * power / flow
        in_growth = base * (in_mean + in_flow * (1 + growth / root) / 2)
        in_level += in_growth * growth
        in_shocks += in_level
        if with_case:
            gradient[PAYOUT] += (in_run_off + in_mean + in_flow) * in_payout
            gradient[PAYOUT_SLOPE] += (in_run_off + in_mean + in_flow) * in_payout * maturity
        gradient[PEER] += (
            (in_base + in_mean * growth + in_flow * size) * gap * weight * (1 - weight)
        )
        gradient[TREND] += in_level * steps[4, i]
        gradient[SHOCK] += in_shocks * shocks * (1 - shock / MOST_SHOCK)
        in_origin[origin] += in_shocks * shock * origin_share
        in_year[year] += in_shocks * shock
        in_links[end] += in_growth * level * link
        in_links[start] -= in_growth * level * link
    for k in range(traits):
        gradient[k] *= BOUNDS[k] - own[k] ** 2 / BOUNDS[k] if BOUNDS[k] else 1.0
    _add_link_slopes(in_links, slopes, gradient[traits:])
    _add_link_slopes(in_case_links, case_slopes, gradient[first - years.size :])
    _add_innovation_slopes(in_origin, origin_memory, gradient[first:])
    _add_innovation_slopes(in_year, calendar_memory, gradient[first + origins :])
    return value + _add_priors(x, centre, precision, gradient)


@compiled
def _add_priors(x: Array, centre: Array, precision: Array, gradient: Array) -> float:
    apart, value = np.empty(centre.size), -dot(x[centre.size :], x[centre.size :]) / 2
    for i in range(centre.size):
        apart[i] = x[i] - centre[i]
    for i in range(centre.size):
        pull = dot(precision[i], apart)
        value, gradient[i] = value - pull * apart[i] / 2, gradient[i] - pull
    add_multiple(gradient[centre.size :], -1.0, x[centre.size :])
    return value
