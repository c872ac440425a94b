"""Drawing the fitted lives' ages at death again, each pool with a new shock.

Each draw is first tried by rejection, which is quick for the usual lives. A prior can make
reaching an entry age all but impossible, so what is left is drawn in a way that cannot fail.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array, IntArray
from bayesreserve.distributions.additive_tweedie import AdditiveTweedie
from bayesreserve.distributions.tweedie_survival import log_survivals
from bayesreserve.lifetimes.likelihood import all_alive_at
from bayesreserve.lifetimes.quadrature import DISPERSION_AT, SHOCK_DRAWN, SHOCK_MEAN_AT

_LIVES_IN_A_BLOCK = 500_000
_MOST_ROUNDS = 200
_MOST_TRIES_PER_LIFE = 10
"""On average. Rejection stops once it has used them."""
_TAIL_POINTS = 2000
_TAIL_LENGTH = 30
"""In units of the sd plus the dispersion, which is the scale of the far tail."""


class Entrants(NamedTuple):
    """What is known of each life at its entry."""

    pool: IntArray
    group: IntArray
    age: Array  # minus infinity where there is no truncation


def ages_at_death(
    power: float, selection: str, parameters: Array, entrants: Entrants, rng: np.random.Generator
) -> Array:
    """Return ages by draw and life. Each row of `parameters` is the likelihood's, unlogged."""
    family = AdditiveTweedie(power)
    pool_count = int(entrants.pool.max()) + 1
    shock_means = np.repeat(parameters[:, SHOCK_MEAN_AT, None], pool_count, axis=1)
    shocks = _sample(family, shock_means, parameters[:, DISPERSION_AT, None], rng)
    if selection == "pool" and np.isfinite(entrants.age).any():
        _select_pools(family, parameters, entrants, shocks, rng)

    # Given the shocks, the lives are independent under either selection.
    ages = np.empty((len(parameters), entrants.pool.size))
    for first in range(0, entrants.pool.size, _LIVES_IN_A_BLOCK):
        block = slice(first, first + _LIVES_IN_A_BLOCK)
        shock = shocks[:, entrants.pool[block]]
        least_parts = entrants.age[block] - shock
        parts = _individual_parts(family, parameters, entrants.group[block], least_parts, rng)
        ages[:, block] = np.maximum(shock + parts, entrants.age[block])
    return ages


def _sample(
    family: AdditiveTweedie, mean: Array, dispersion: Array, rng: np.random.Generator
) -> Array:
    theta = family.theta(dispersion)
    return family.sample(theta, mean / family.kappa(theta, 1), rng)


def _rounds(is_unsettled: np.ndarray) -> Iterator[tuple[IntArray, IntArray]]:
    """Yield the draws and lives that are still unsettled, while the caller settles them."""
    tries_left = _MOST_TRIES_PER_LIFE * is_unsettled.size
    draws, lives = np.nonzero(is_unsettled)
    for _ in range(_MOST_ROUNDS):
        if not 0 < draws.size <= tries_left:
            return
        yield draws, lives
        tries_left -= draws.size
        remains = is_unsettled[draws, lives]
        draws = draws[remains]
        lives = lives[remains]


def _select_pools(
    family: AdditiveTweedie,
    parameters: Array,
    entrants: Entrants,
    shocks: Array,
    rng: np.random.Generator,
) -> None:
    """Change the shocks, in place, to those of pools whose lives all reach their entry ages."""
    is_rejected = np.ones(shocks.shape, dtype=bool)
    is_unsettled = is_rejected[:, entrants.pool]
    for draws, lives in _rounds(is_unsettled):
        pools = entrants.pool[lives]
        of_draw, of_pool = np.nonzero(is_rejected)
        shocks[of_draw, of_pool] = _sample(
            family, parameters[of_draw, SHOCK_MEAN_AT], parameters[of_draw, DISPERSION_AT], rng
        )
        means = parameters[draws, entrants.group[lives]]
        parts = _sample(family, means, parameters[draws, DISPERSION_AT], rng)
        is_dead = shocks[draws, pools] + parts <= entrants.age[lives]
        is_rejected[:] = False
        is_rejected[draws[is_dead], pools[is_dead]] = True
        is_unsettled[draws, lives] = is_rejected[draws, pools]
    if not is_rejected.any():
        return

    # A large pool is seldom all alive. Its shock is drawn from the nodes of the quadrature.
    all_alive = all_alive_at(entrants.age, entrants.group, entrants.pool, family.power)
    for draw in np.flatnonzero(is_rejected.any(axis=1)):
        pools = np.flatnonzero(is_rejected[draw])
        results = all_alive.of_pools(pools).by_pool(
            np.log(parameters[draw]), rng.random(pools.size)
        )
        shocks[draw, pools] = results[:, SHOCK_DRAWN]


def _individual_parts(
    family: AdditiveTweedie,
    parameters: Array,
    group: IntArray,
    least_parts: Array,
    rng: np.random.Generator,
) -> Array:
    """Return each life's own part by draw and life, given that it exceeds its least."""
    parts = np.empty(least_parts.shape)
    is_unsettled = np.ones(least_parts.shape, dtype=bool)
    for draws, lives in _rounds(is_unsettled):
        means = parameters[draws, group[lives]]
        tried = _sample(family, means, parameters[draws, DISPERSION_AT], rng)
        parts[draws, lives] = tried
        is_unsettled[draws, lives] = tried <= least_parts[draws, lives]

    for draw in np.flatnonzero(is_unsettled.any(axis=1)):
        dispersion = parameters[draw, DISPERSION_AT]
        for each in np.unique(group[is_unsettled[draw]]):
            chosen = is_unsettled[draw] & (group == each)
            mean = parameters[draw, each]
            least = least_parts[draw, chosen]
            parts[draw, chosen] = _from_the_tail(family.power, mean, dispersion, least, rng)
    return parts


def _from_the_tail(
    power: float, mean: float, dispersion: float, least: Array, rng: np.random.Generator
) -> Array:
    """Return a value above each least one, by inverting the cumulative hazard."""
    end = max(least.max(), mean) + _TAIL_LENGTH * (np.sqrt(mean * dispersion) + dispersion)
    values = np.linspace(least.min(), end, _TAIL_POINTS)
    hazards = np.maximum.accumulate(-log_survivals(power, mean, dispersion, values))
    at_death = np.interp(least, values, hazards) + rng.standard_exponential(least.size)
    return np.interp(at_death, hazards, values)
