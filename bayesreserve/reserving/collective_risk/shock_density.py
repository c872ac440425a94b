"""The compiled log posterior of the collective risk model with shocks, and its gradient.

Coordinates come in three runs: the free rows of the shocks' prior table; the standard normal
innovations of each walk in turn; and then all those of `density.py`. `shocks.py` has the same
equations on arrays, and `target.py` packs the tables named here.
"""

import math
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.compiled import compiled, compiled_inline, unpack
from bayesreserve.inference.priors import VALUE, add_slopes, constrain
from bayesreserve.reserving.collective_risk.density import (
    BANDS,
    CELLS,
    END_CELL,
    FIRST_CELL,
    FIRST_LAG,
    LAST_LAG,
    LOG_DEV,
    ORIGIN,
    POWER,
    carry_back,
    log_likelihood,
    point_at,
)

# Positions in the packed data. The first holds all the data of `density.py`.
PLAIN, PRIORS, YEARS_FROM_MIDDLE, CALENDAR_YEARS, FIRST_WEIGHTS = range(5)
# Rows of the prior table. Each walk's weights are as far from the first as its sd is.
SCALARS = ("calendar_sd", "speed_sd", "level_sd", "speed_trend", "level_trend")
CALENDAR, SPEED, LEVEL, SPEED_TREND, LEVEL_TREND = range(5)


class Payments(NamedTuple):
    """What sets the share of each origin's ultimate that is paid in each lag."""

    log_dev: Array
    paid: Array
    """The share that the common pattern has paid at the start of each lag, and at the end."""
    log_speed: Array
    speed: Array
    """By origin."""
    calendar_shock: Array
    calendar_years: Array


@compiled
def _walk(data: Array, scalars: Array, kind: int, innovations: Array) -> Array:
    """Return one kind of shock, from the innovations at the start of this vector."""
    weights = unpack(data, FIRST_WEIGHTS + kind)
    shocks = np.zeros(weights.shape[1])
    for k in range(weights.shape[0]):
        for t in range(shocks.size):
            shocks[t] += scalars[kind] * innovations[k] * weights[k, t]
    return shocks


@compiled
def _walk_slopes(
    data: Array,
    scalars: Array,
    kind: int,
    innovations: Array,
    d_shocks: Array,
    d_scalars: Array,
    d_innovations: Array,
) -> float:
    """Carry derivatives in one kind of shock back, and return its innovations' log prior."""
    weights = unpack(data, FIRST_WEIGHTS + kind)
    log_prior = 0.0
    for k in range(weights.shape[0]):
        pull = 0.0
        for t in range(d_shocks.size):
            pull += d_shocks[t] * weights[k, t]
        log_prior -= 0.5 * (innovations[k] ** 2 + math.log(2 * math.pi))
        d_innovations[k] = pull * scalars[kind] - innovations[k]
        d_scalars[kind] += pull * innovations[k]
    return log_prior


@compiled
def _payments(
    data: Array, trend: float, calendar_shock: Array, speed_shock: Array, log_dev: Array
) -> Payments:
    years_from_middle = unpack(data, YEARS_FROM_MIDDLE)[0]
    log_speed = np.empty(speed_shock.size)
    speed = np.empty(speed_shock.size)
    for i in range(speed.size):
        log_speed[i] = trend * years_from_middle[i] + speed_shock[i]
        speed[i] = math.exp(log_speed[i])
    paid = np.zeros(log_dev.size + 1)
    for j in range(log_dev.size):
        paid[j + 1] = paid[j] + math.exp(log_dev[j])
    return Payments(log_dev, paid, log_speed, speed, calendar_shock, unpack(data, CALENDAR_YEARS))


@compiled_inline
def _log_share(payments: Payments, i: int, j: int) -> float:
    """Return the log of what origin i is expected to pay in lag j, over its ultimate."""
    before = 1 + (payments.speed[i] - 1) * payments.paid[j]
    after = 1 + (payments.speed[i] - 1) * payments.paid[j + 1]
    shock = payments.calendar_shock[int(payments.calendar_years[i, j])]
    return payments.log_dev[j] + payments.log_speed[i] - math.log(before * after) + shock


@compiled
def _cell_shares(plain: Array, payments: Payments) -> Array:
    """Return the log of each cell's share of its origin's ultimate."""
    cells = unpack(plain, CELLS)
    bands = unpack(plain, BANDS)
    log_shares = np.empty(cells.shape[1])
    for band in range(bands.shape[1]):
        first = int(bands[FIRST_LAG, band])
        for cell in range(int(bands[FIRST_CELL, band]), int(bands[END_CELL, band])):
            i = int(cells[ORIGIN, cell])
            log_share = _log_share(payments, i, first)
            for j in range(first + 1, int(bands[LAST_LAG, band]) + 1):
                log_share = np.logaddexp(log_share, _log_share(payments, i, j))
            log_shares[cell] = log_share
    return log_shares


@compiled
def _share_slopes(
    plain: Array, payments: Payments, log_shares: Array, d_log_shares: Array
) -> tuple[Array, Array, Array]:
    """Carry derivatives back to the log devs, log speeds and calendar shocks."""
    cells = unpack(plain, CELLS)
    bands = unpack(plain, BANDS)
    paid = payments.paid
    d_log_dev = np.zeros(payments.log_dev.size)
    d_log_speed = np.zeros(payments.speed.size)
    d_calendar_shock = np.zeros(payments.calendar_shock.size)
    d_paid = np.zeros(paid.size)
    for band in range(bands.shape[1]):
        first = int(bands[FIRST_LAG, band])
        last = int(bands[LAST_LAG, band])
        for cell in range(int(bands[FIRST_CELL, band]), int(bands[END_CELL, band])):
            i = int(cells[ORIGIN, cell])
            speed = payments.speed[i]
            for j in range(first, last + 1):
                slope = d_log_shares[cell]
                if first < last:
                    slope *= math.exp(_log_share(payments, i, j) - log_shares[cell])
                d_log_dev[j] += slope
                d_log_speed[i] += slope
                d_calendar_shock[int(payments.calendar_years[i, j])] += slope
                for edge in range(j, j + 2):
                    d_divisor = -slope / (1 + (speed - 1) * paid[edge])
                    d_log_speed[i] += d_divisor * speed * paid[edge]
                    d_paid[edge] += d_divisor * (speed - 1)

    d_dev = 0.0  # a lag's share is part of what is paid at every later edge
    for j in range(d_log_dev.size - 1, -1, -1):
        d_dev += d_paid[j + 1]
        d_log_dev[j] += d_dev * (paid[j + 1] - paid[j])
    return d_log_dev, d_log_speed, d_calendar_shock


@compiled
def log_density(x: Array, data: Array, gradient: Array) -> float:
    """Return the log posterior, and fill in its gradient."""
    plain = unpack(data, PLAIN)[0]
    priors = unpack(data, PRIORS)
    constrained = np.empty((2, priors.shape[0]))
    log_prior, first_calendar = constrain(priors, x, constrained, gradient)
    scalars = constrained[VALUE]
    first_speed = first_calendar + len(unpack(data, FIRST_WEIGHTS + CALENDAR))
    first_level = first_speed + len(unpack(data, FIRST_WEIGHTS + SPEED))
    first_plain = first_level + len(unpack(data, FIRST_WEIGHTS + LEVEL))

    point = point_at(x[first_plain:], plain, gradient[first_plain:])
    values = point.constrained[VALUE]
    if not 1 < values[POWER] < 2:  # a coordinate was not a number
        return -math.inf
    payments = _payments(
        data,
        scalars[SPEED_TREND],
        _walk(data, scalars, CALENDAR, x[first_calendar:]),
        _walk(data, scalars, SPEED, x[first_speed:]),
        point.development[LOG_DEV],
    )
    years_from_middle = unpack(data, YEARS_FROM_MIDDLE)[0]
    log_elr = _walk(data, scalars, LEVEL, x[first_level:])
    for i in range(log_elr.size):
        log_elr[i] += point.log_elr[i] + scalars[LEVEL_TREND] * years_from_middle[i]
    log_shares = _cell_shares(plain, payments)
    by_cell = log_shares.copy()  # which becomes the derivatives in them
    d_values = np.zeros(values.size)
    of_cells, d_log_elr, _ = log_likelihood(
        plain, values, log_elr, payments.log_dev, d_values, by_cell
    )

    d_log_dev, d_log_speed, d_calendar_shock = _share_slopes(plain, payments, log_shares, by_cell)
    log_prior += carry_back(
        x[first_plain:], plain, point, d_values, d_log_elr, d_log_dev, gradient[first_plain:]
    )
    d_scalars = np.zeros(scalars.size)
    for kind, first, d_shocks in (
        (CALENDAR, first_calendar, d_calendar_shock),
        (SPEED, first_speed, d_log_speed),
        (LEVEL, first_level, d_log_elr),
    ):
        log_prior += _walk_slopes(
            data, scalars, kind, x[first:], d_shocks, d_scalars, gradient[first:]
        )
    for i in range(d_log_speed.size):
        d_scalars[LEVEL_TREND] += d_log_elr[i] * years_from_middle[i]
        d_scalars[SPEED_TREND] += d_log_speed[i] * years_from_middle[i]
    add_slopes(priors, constrained, d_scalars, gradient)
    return of_cells + log_prior
