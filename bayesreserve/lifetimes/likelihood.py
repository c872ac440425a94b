"""The likelihood of pools of lives, laid out for the quadrature.

Given its pool's shock, a life contributes its density at death or its survival to exit. Entry
is allowed for in one of two ways:

- life: each life is divided by its own chance of being alive at entry, inside the integral.
- pool: the integral is divided by a second one, the chance that all the lives are.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array, IntArray
from bayesreserve.compiled import pack
from bayesreserve.distributions.gauss import gauss_rules
from bayesreserve.lifetimes import quadrature
from bayesreserve.lifetimes.data import Lifetimes
from bayesreserve.lifetimes.quadrature import END_OF_TERMS, FIRST_TERM, WEIGHT

# The kinds of term, in the order that they have within a pool.
_KINDS = 3
_DEATH, _EXIT, _ENTRY = range(_KINDS)
_GAUSS_POINTS = 12


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A product of integrals over the shock, each raised to its weight."""

    power: float
    terms: Array
    """Rows of age, count, group, and whether it is a death."""
    integrals: Array
    """Rows of first term, end of terms, youngest death, and weight: negative for a divisor.
    Each pool's main integral comes first, and then any divisors."""
    pool: IntArray
    """The pool that each integral belongs to."""
    care: int = 1
    """More makes every approximation finer."""

    @property
    def tables(self) -> tuple[Array, Array, Array]:
        """The tables to pack for the quadrature."""
        settings = np.array([self.power, self.care])
        return settings, self.terms, self.integrals

    @cached_property
    def data(self) -> Array:
        return pack(*self.tables)

    @property
    def weights(self) -> Array:
        """How many times each pool is counted."""
        return self.integrals[: self.pool_count, WEIGHT]

    @property
    def pool_count(self) -> int:
        return int(self.pool.max()) + 1

    def total(self, log_parameters: Array) -> float:
        """Return the log likelihood of all the pools."""
        gradient = np.zeros(log_parameters.size)
        return quadrature.log_likelihood(np.array(log_parameters), self.data, gradient)

    def by_pool(self, log_parameters: Array, uniforms: Array | None = None) -> Array:
        """Return the quadrature's results for each pool. `uniforms` draw a shock for each."""
        if uniforms is None:
            uniforms = np.empty(0)
        results = quadrature.integrate(np.array(log_parameters), self.data, uniforms)
        count = self.pool_count
        # A divisor changes its pool's log likelihood and slopes, but not what its shock is.
        divisors = results[count:]
        divisors[:, quadrature.SHOCK : quadrature.SLOPES] = 0
        results[self.pool[count:]] -= divisors
        return results[:count]

    def weighted(self, weights: Array) -> "Likelihood":
        """Return the likelihood with each pool counted so many times, and dropped if none."""
        is_kept = weights[self.pool] > 0
        integrals = self.integrals[is_kept]
        integrals[:, WEIGHT] *= weights[self.pool[is_kept]]

        # Close the gaps that the dropped pools leave among the terms.
        old_ends = integrals[:, END_OF_TERMS].astype(int)
        lengths = old_ends - integrals[:, FIRST_TERM].astype(int)
        new_ends = np.cumsum(lengths)
        integrals[:, FIRST_TERM] = new_ends - lengths
        integrals[:, END_OF_TERMS] = new_ends
        terms = self.terms[np.arange(new_ends[-1]) + np.repeat(old_ends - new_ends, lengths)]

        _, pool = np.unique(self.pool[is_kept], return_inverse=True)
        return replace(self, terms=terms, integrals=integrals, pool=pool)

    def of_pools(self, chosen: IntArray) -> "Likelihood":
        """Return the likelihood of these pools alone."""
        return self.weighted(np.bincount(chosen, minlength=self.pool_count))


class _Tally(NamedTuple):
    """Distinct ages, and how many lives have each."""

    key: IntArray  # numbers the pool, the kind of term and the group, and sorts in that order
    age: Array
    lives: Array


def likelihood_of(lives: Lifetimes, power: float, selection: str, care: int = 1) -> Likelihood:
    """Lay out the likelihood. With the least care, a large pool's ages are condensed to a few."""
    group_count = len(lives.group_names)
    pool_count = len(lives.pools)
    key, age, count = _all_terms(lives, power, condense=care == 1)
    kind = key // group_count % _KINDS

    # Where each kind of term starts in each pool, and where the last pool ends.
    edges = np.searchsorted(key, np.arange(_KINDS * pool_count + 1) * group_count)
    first = edges[:-1:_KINDS]
    first_entry = edges[_ENTRY::_KINDS]
    end = edges[_KINDS::_KINDS]
    youngest_death = np.minimum.reduceat(np.where(kind == _DEATH, age, np.inf), first)
    weight = np.ones(pool_count)
    if selection == "pool" and lives.truncated:
        main = np.column_stack([first, first_entry, youngest_death, weight])
        divisors = np.column_stack([first_entry, end, np.full(pool_count, np.inf), -weight])
        integrals = np.vstack([main, divisors])
    else:
        integrals = np.column_stack([first, end, youngest_death, weight])
        count = np.where(kind == _ENTRY, -count, count)
    terms = np.column_stack([age, count, key % group_count, kind == _DEATH])
    pool = np.arange(len(integrals)) % pool_count
    return Likelihood(float(power), terms, integrals, pool, care)


def alive_at(ages: Array, groups: IntArray, counts: Array, power: float) -> Likelihood:
    """Return the likelihood of one pool, of which all that is known is that these lives live."""
    died = np.zeros(ages.size)
    terms = np.column_stack([ages, counts, groups, died])
    integrals = np.array([[0, ages.size, np.inf, 1]])
    return Likelihood(float(power), terms, integrals, pool=np.zeros(1, int))


def all_alive_at(ages: Array, groups: IntArray, pools: IntArray, power: float) -> Likelihood:
    """Return the same for several pools, with an age, a group and a pool for each life."""
    order = np.argsort(pools, kind="stable")
    terms = np.column_stack([ages, np.ones(ages.size), groups, np.zeros(ages.size)])[order]
    sizes = np.bincount(pools)
    ends = np.cumsum(sizes)
    no_death = np.full(sizes.size, np.inf)
    integrals = np.column_stack([ends - sizes, ends, no_death, np.ones(sizes.size)])
    return Likelihood(float(power), terms, integrals, pool=np.arange(sizes.size))


def _all_terms(lives: Lifetimes, power: float, condense: bool) -> _Tally:
    """Return the deaths, exits and entries together, in the order of their keys."""
    tallies = {_DEATH: _tally(lives, _DEATH), _EXIT: _tally(lives, _EXIT)}
    if lives.truncated:
        tallies[_ENTRY] = _tally(lives, _ENTRY)
    if condense:
        spread = _spread(tallies[_DEATH])
        for kind, tally in tallies.items():
            # A normal's log density is a parabola, for which two points are exact.
            most_points = 2 if kind == _DEATH and power == 0 else _GAUSS_POINTS
            tallies[kind] = _condensed(tally, spread, most_points)
    key, age, count = (np.concatenate(column) for column in zip(*tallies.values(), strict=True))
    order = np.argsort(key, kind="stable")
    return _Tally(key[order], age[order], count[order])


def _tally(lives: Lifetimes, kind: int) -> _Tally:
    """Count the terms of one kind, in order of key and then of age."""
    chosen = slice(None) if kind == _ENTRY else lives.died == (kind == _DEATH)
    age = (lives.entry_age if kind == _ENTRY else lives.exit_age)[chosen]
    key = (lives.pool_index[chosen].astype(np.int64) * _KINDS + kind) * len(lives.group_names)
    key += lives.group_index[chosen]
    order = np.lexsort((age, key))
    key = key[order]
    age = age[order]
    starts = np.flatnonzero((np.diff(key, prepend=-1) != 0) | (np.diff(age, prepend=-1) != 0))
    return _Tally(key[starts], age[starts], np.diff(starts, append=key.size).astype(float))


def _spread(tally: _Tally) -> float:
    """Return the sd of the ages about their own key's mean."""
    key, age, count = tally
    if not key.size:
        return 0.0
    run = np.cumsum(np.diff(key, prepend=-1) != 0) - 1
    means = np.bincount(run, age * count) / np.bincount(run, count)
    return float(np.sqrt(np.average((age - means[run]) ** 2, weights=count)))


def _condensed(tally: _Tally, spread: float, most_points: int) -> _Tally:
    """Replace each key's many ages by the few points of a Gauss rule.

    A log density is smooth in age, so its sum over many ages needs only their moments. The wider
    they range beside the `spread` of deaths, the more points it takes. The youngest age stays as
    it is, since a positive shock cannot exceed an age at death.
    """
    key, age, count = tally
    starts = np.flatnonzero(np.diff(key, prepend=-1))
    lengths = np.diff(starts, append=key.size)
    widest_range = np.max(age[starts + lengths - 1] - age[starts], initial=0)
    points = int(min(3 + 1.5 * widest_range / (spread + 1e-9), most_points))
    is_long = lengths > points + 1
    if not is_long.any():
        return tally
    is_merged = np.repeat(is_long, lengths)
    is_merged[starts] = False
    edges = np.append(0, np.cumsum(lengths[is_long] - 1))
    rule_ages, rule_counts = gauss_rules(age[is_merged], count[is_merged], edges, points)
    return _Tally(
        key=np.append(key[~is_merged], np.repeat(key[starts[is_long]], points)),
        age=np.append(age[~is_merged], rule_ages),
        lives=np.append(count[~is_merged], rule_counts),
    )
