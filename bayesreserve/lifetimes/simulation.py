"""Simulating pools of lives: Alai, Landsman and Sherris (2013), section 2."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from bayesreserve.arrays import Array, IntArray
from bayesreserve.distributions.additive_tweedie import AdditiveTweedie
from bayesreserve.errors import InputError, unknown_name
from bayesreserve.lifetimes.data import MOST_GROUPS, Lifetimes

SELECTIONS = ("life", "pool")
_MOST_LIVES, _MOST_ROUNDS, _MOST_REDRAWS = 100_000_000, 20_000, 200


def simulate_lifetimes(
    sizes: ArrayLike,
    *,
    power: float,
    theta: float,
    lambda0: float,
    lambdas: float | Mapping[str, float],
    entry_age: ArrayLike | None = None,
    years: ArrayLike = np.inf,
    selection: str = "life",
    seed: int | np.random.Generator = 1,
) -> Lifetimes:
    """Pools of these sizes, whose lives are alive at `entry_age` and then watched for `years`.

    Each of those is one number, or one for each life. Lives take the groups of `lambdas` in turn.
    """
    rng, sizes = np.random.default_rng(seed), np.atleast_1d(sizes)
    groups = tuple(lambdas) if isinstance(lambdas, Mapping) else ()
    indices = np.array([*lambdas.values()] if isinstance(lambdas, Mapping) else [lambdas], float)
    family = _checked_family(power, theta, np.append(indices, lambda0 or 1.0))
    if selection not in SELECTIONS:
        raise InputError(unknown_name("selection", selection, SELECTIONS))
    if sizes.dtype.kind not in "iu" or not 0 < sizes.min() <= sizes.sum() <= _MOST_LIVES:
        raise InputError(f"Give each pool a whole number of lives, up to {_MOST_LIVES:,} in all.")
    if indices.size > MOST_GROUPS:
        raise InputError(f"Give lambdas for at most {MOST_GROUPS} groups.")
    pool = np.repeat(np.arange(sizes.size, dtype=np.int32), sizes)
    group = np.resize(np.arange(indices.size, dtype=np.int8), pool.size)
    entry = np.asarray(-np.inf if entry_age is None else entry_age, dtype=float)
    if {entry.size, np.size(years)} - {1, pool.size} or not np.all(np.greater(years, 0)):
        raise InputError("Give one entry_age and one positive years, or one for each life.")

    shocks = _shocks(family, theta, lambda0, sizes.size, rng)
    redraw = lambda0 if selection == "pool" else None
    ages = lifetimes_given(family, theta, indices[group], shocks, pool, entry, rng, redraw)
    last = np.add(0 if entry_age is None else entry, years)
    return Lifetimes(
        pools=tuple(map(str, range(1, sizes.size + 1))),
        groups=groups,
        entry_age=entry,
        exit_age=np.minimum(ages, last),
        died=ages <= last,
        source="a simulation",
        _pool=pool,
        _group=group,
    )


def _checked_family(power: float, theta: float, indices: Array) -> AdditiveTweedie:
    try:
        family = AdditiveTweedie(power)
    except ValueError as error:
        raise InputError(f"The power {error}") from None
    if not family.allows(theta, indices).all():
        raise InputError("Each lambda must be positive, and theta negative for a power above 1.")
    return family


def _shocks(
    family: AdditiveTweedie, theta: float, lambda0: float, count: int, rng: np.random.Generator
) -> Array:
    return family.sample(theta, np.full(count, float(lambda0)), rng) if lambda0 else np.zeros(count)


def lifetimes_given(
    family: AdditiveTweedie,
    theta: float,
    indices: Array,
    shocks: Array,
    pool: IntArray,
    entry: ArrayLike,
    rng: np.random.Generator,
    lambda0: float | None = None,
) -> Array:
    """Ages at death. A life that is dead at entry is drawn again.

    Given `lambda0` its whole pool is, and `shocks` are changed to the new ones.
    """
    entry = np.broadcast_to(entry, pool.shape)
    ages = shocks[pool] + family.sample(theta, indices, rng)
    waiting = np.flatnonzero(ages <= entry) if lambda0 is None else np.arange(pool.size)
    draws_left = _MOST_REDRAWS * pool.size + _MOST_LIVES // 5
    for _ in range(_MOST_ROUNDS):
        dead = waiting[ages[waiting] <= entry[waiting]]
        if not dead.size:
            return ages
        if lambda0 is not None:
            again = np.unique(pool[dead])
            shocks[again] = _shocks(family, theta, lambda0, again.size, rng)
            dead = waiting[np.isin(pool[waiting], again)]
        if (draws_left := draws_left - dead.size) < 0:
            break
        waiting = dead
        ages[dead] = shocks[pool[dead]] + family.sample(theta, indices[dead], rng)
    raise InputError("Too few lives or pools reach their entry ages to simulate them. Lower those.")
