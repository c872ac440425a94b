"""The likelihood of pools of lives, laid out for the quadrature.

Given its pool's shock, a life contributes its density at death or its survival to exit. Entry
is allowed for in one of two ways:

- life: each life is divided by its own chance of being alive at entry, inside the integral.
- pool: the integral is divided by a second one, the chance that all the lives are.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesreserve.arrays import Array, IntArray
from bayesreserve.compiled import pack
from bayesreserve.distributions.gauss import gauss_rules
from bayesreserve.lifetimes import quadrature
from bayesreserve.lifetimes.data import Lifetimes

_DEATH, _EXIT, _ENTRY = range(3)
_GAUSS_POINTS = 12


@dataclass(frozen=True, eq=False)
class Likelihood:
    power: float
    terms: Array
    """Rows of age, count, group, and whether it is a death."""
    integrals: Array
    """Rows of first term, end of terms, youngest death, and weight: negative for a divisor.
    The first rows are each pool's own."""
    pool: IntArray
    """Of each integral."""
    care: int = 1
    """More makes every approximation finer."""

    @property
    def tables(self) -> tuple[Array, Array, Array]:
        return np.array([self.power, self.care]), self.terms, self.integrals

    @cached_property
    def data(self) -> Array:
        return pack(*self.tables)

    @property
    def weights(self) -> Array:
        return self.integrals[: self.pool_count, 3]

    @property
    def pool_count(self) -> int:
        return int(self.pool.max()) + 1

    def total(self, values: Array) -> float:
        return quadrature.log_likelihood(np.array(values), self.data, np.zeros(values.size))

    def by_pool(self, values: Array, uniforms: Array | None = None) -> Array:
        """A row of the quadrature's results for each pool."""
        drawn = np.empty(0) if uniforms is None else uniforms
        results, count = quadrature.integrate(np.array(values), self.data, drawn), self.pool_count
        results[count:, quadrature.SHOCK : quadrature.SLOPES] = 0
        results[self.pool[count:]] -= results[count:]
        return results[:count]

    def weighted(self, weights: Array) -> "Likelihood":
        """Each pool counted so many times. Those with no weight are dropped."""
        kept = weights[self.pool] > 0
        integrals = self.integrals[kept]
        integrals[:, 3] *= weights[self.pool[kept]]
        first, end = integrals[:, :2].astype(int).T
        ends = np.cumsum(end - first)
        integrals[:, 0], integrals[:, 1] = ends - (end - first), ends
        terms = self.terms[np.arange(ends[-1]) + np.repeat(end - ends, end - first)]
        pool = np.unique(self.pool[kept], return_inverse=True)[1]
        return replace(self, terms=terms, integrals=integrals, pool=pool)

    def of_pools(self, chosen: IntArray) -> "Likelihood":
        return self.weighted(np.bincount(chosen, minlength=self.pool_count))


def likelihood_of(lives: Lifetimes, power: float, selection: str, care: int = 1) -> Likelihood:
    """With the least care, the many ages of a large pool are condensed to a few."""
    groups, pools = len(lives._group_names), len(lives.pools)
    parts = [_terms_of(lives, kind) for kind in (_DEATH, _EXIT, _ENTRY)[: 2 + lives._truncated]]
    if care == 1:
        spread = _spread(*parts[_DEATH])
        # A normal's log density is a parabola, for which two points are exact.
        most = (_GAUSS_POINTS if power else 2, _GAUSS_POINTS, _GAUSS_POINTS)
        parts = [
            _condensed(*part, spread, points) for part, points in zip(parts, most, strict=False)
        ]
    key, age, count = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(key, kind="stable")
    key, age, count = key[order], age[order], count[order]
    kind = key // groups % 3

    edges = np.searchsorted(key, np.arange(3 * pools + 1) * groups)
    first, entries, end = edges[:-1:3], edges[2::3], edges[3::3]
    youngest = np.minimum.reduceat(np.where(kind == _DEATH, age, np.inf), first)
    one = np.ones(pools)
    if selection == "pool" and lives._truncated:
        integrals = np.hstack([[first, entries, youngest, one], [entries, end, one * np.inf, -one]])
    else:
        integrals = np.array([first, end, youngest, one])
        count = np.where(kind == _ENTRY, -count, count)
    terms = np.column_stack([age, count, key % groups, kind == _DEATH])
    return Likelihood(float(power), terms, integrals.T, np.arange(len(integrals.T)) % pools, care)


def alive_at(ages: Array, groups: IntArray, counts: Array, power: float) -> Likelihood:
    """One pool, of which nothing is known but that these lives are alive."""
    terms = np.column_stack([ages, counts, groups, np.zeros(ages.size)])
    return Likelihood(float(power), terms, np.array([[0, ages.size, np.inf, 1]]), np.zeros(1, int))


def _terms_of(lives: Lifetimes, kind: int) -> tuple[IntArray, Array, Array]:
    """A key for the pool, kind and group; each key's ages in order; and the lives at each."""
    chosen = slice(None) if kind == _ENTRY else lives.died == (kind == _DEATH)
    age = (lives.entry_age if kind == _ENTRY else lives.exit_age)[chosen]
    key = (lives._pool[chosen].astype(np.int64) * 3 + kind) * len(lives._group_names)
    key += lives._group[chosen]
    order = np.lexsort((age, key))
    key, age = key[order], age[order]
    starts = np.flatnonzero((np.diff(key, prepend=-1) != 0) | (np.diff(age, prepend=-1) != 0))
    return key[starts], age[starts], np.diff(starts, append=key.size).astype(float)


def _spread(key: IntArray, age: Array, count: Array) -> float:
    """The sd of ages about their own key's mean."""
    run = np.cumsum(np.diff(key, prepend=-1) != 0) - 1
    means = np.bincount(run, age * count) / np.bincount(run, count)
    return float(np.sqrt(np.average((age - means[run]) ** 2, weights=count))) if key.size else 0.0


def _condensed(
    key: IntArray, age: Array, count: Array, spread: float, most: int
) -> tuple[IntArray, Array, Array]:
    """A log density is smooth in age, so its sum over many ages needs only their moments.

    The wider they range beside the `spread` of deaths, the more. The youngest age stays as it is,
    since a positive shock cannot exceed an age at death.
    """
    starts = np.flatnonzero(np.diff(key, prepend=-1))
    lengths = np.diff(starts, append=key.size)
    widest = np.max(age[starts + lengths - 1] - age[starts], initial=0)
    points = int(min(3 + 1.5 * widest / (spread + 1e-9), most))
    long = lengths > points + 1
    if not long.any():
        return key, age, count
    merged = np.repeat(long, lengths)
    merged[starts] = False
    edges = np.append(0, np.cumsum(lengths[long] - 1))
    ages, counts = gauss_rules(age[merged], count[merged], edges, points)
    return (
        np.append(key[~merged], np.repeat(key[starts[long]], points)),
        np.append(age[~merged], ages),
        np.append(count[~merged], counts),
    )
