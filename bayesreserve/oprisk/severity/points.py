"""Losses as the kernels take them: in units of their median, and many condensed into few."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array, IntArray
from bayesreserve.compiled import pack
from bayesreserve.oprisk.severity.data import LossSizes

# How finely losses are condensed: to search for shapes, to fit, and not at all.
ROUGH = 0.4
FINE = 1.5
EXACT = np.inf
_KEPT_WHOLE = 700
"""So many different amounts, times the fineness, are not worth condensing."""


class Condensed(NamedTuple):
    amounts: Array
    times: Array  # how many losses each amount stands for


class PointTables(NamedTuple):
    """The kernels' data. `density` names the rows of each table."""

    exact: Array
    censored: Array
    excesses: Array  # over the splice
    body_range: Array


class CondensedLosses(NamedTuple):
    """Losses in money. One is censored if its amount is its limit."""

    amounts: Array
    limits: Array
    times: Array


def _bins(values: Array, fineness: float) -> IntArray:
    """Return each ordered value's bin. A bin is narrow in amount, in log rank and in rank."""
    logs = np.log(values)
    rank_from_top = np.arange(values.size, 0, -1)
    rulers = (
        logs / min(0.06, logs.std() / 15),
        np.log(rank_from_top) / 0.04,
        rank_from_top * 80 / values.size,
    )
    starts_a_bin = np.any([np.diff(np.floor(ruler * fineness)) for ruler in rulers], axis=0)
    return np.append(0, np.cumsum(starts_a_bin))


def condensed(amounts: Array, fineness: float) -> Condensed:
    """Replace each narrow bin of amounts by the two points that have its first three moments.

    A smooth function's sum is then right to the fourth power of the width, whatever the number
    of losses. The largest are each kept as they are.
    """
    values, counts = np.unique(amounts, return_counts=True)
    if values.size <= _KEPT_WHOLE * fineness:
        return Condensed(values, counts.astype(float))

    bins = _bins(values, fineness)
    sizes = np.bincount(bins, counts)
    means = np.bincount(bins, counts * values) / sizes
    deviations = values - means[bins]
    variances = np.bincount(bins, counts * deviations**2) / sizes
    third_moments = np.bincount(bins, counts * deviations**3) / sizes

    # A bin of one value stays one point. Its variance is replaced only to avoid dividing by zero.
    is_single = np.bincount(bins) == 1
    variances = np.where(is_single, 1, variances)
    midpoint = third_moments / (2 * variances)  # of the two points, from the mean
    half_gap = np.sqrt(midpoint**2 + variances)
    upper_share = np.where(is_single, 1, (half_gap - midpoint) / (2 * half_gap))
    upper = np.where(is_single, means, means + midpoint + half_gap)
    lower = means + midpoint - half_gap

    points = np.concatenate([upper, lower])
    times = np.concatenate([sizes * upper_share, sizes * (1 - upper_share)])
    return Condensed(points[times > 0], times[times > 0])


@dataclass(frozen=True, eq=False)
class Points:
    """Losses divided between an Erlang body and any Pareto tail."""

    sizes: LossSizes
    splice: float | None
    """Where a Pareto tail takes over from the Erlang body."""

    @cached_property
    def unit(self) -> float:
        """The amount of money that the kernels call 1."""
        return float(np.median(self.sizes.amounts))

    @property
    def top(self) -> float:
        """The upper end of the body."""
        return self.sizes.upper if self.splice is None else self.splice

    @cached_property
    def in_tail(self) -> Array:
        """Whether each loss is known to be beyond the body."""
        amounts = self.sizes.amounts
        return (amounts > self.top) | (self.sizes.censored & (amounts == self.top))

    @property
    def jacobian(self) -> float:
        """What turns the kernels' log likelihood into that of the amounts in money."""
        return -float(np.sum(~self.sizes.censored) * np.log(self.unit))

    def tables(self, fineness: float) -> PointTables:
        """Return the losses in the kernels' unit, condensed to this fineness."""
        amounts = self.sizes.amounts / self.unit
        censored = self.sizes.censored
        top = self.top / self.unit

        body, times = condensed(amounts[~self.in_tail & ~censored], fineness)
        limits = condensed(amounts[~self.in_tail & censored], fineness / 10)
        exact_excesses = condensed(amounts[self.in_tail & ~censored] - top, fineness)
        censored_excesses = condensed(amounts[self.in_tail & censored] - top, EXACT)
        excesses = [
            np.vstack([*exact_excesses, np.ones(exact_excesses.times.size)]),
            np.vstack([*censored_excesses, np.zeros(censored_excesses.times.size)]),
        ]
        return PointTables(
            exact=np.array([body, np.log(body), times, times * body, times * np.log(body)]),
            censored=np.array(limits),
            excesses=np.hstack(excesses),
            body_range=np.array([self.sizes.threshold / self.unit, top]),
        )

    def in_money(self) -> CondensedLosses:
        """Return the losses finely condensed, as amounts that any density can be taken at."""
        censored = self.sizes.censored
        groups = []
        for in_tail, is_censored in product((False, True), repeat=2):
            amounts = self.sizes.amounts[(self.in_tail == in_tail) & (censored == is_censored)]
            if amounts.size:
                points, times = condensed(amounts, FINE / 10 if is_censored else FINE)
                # Rounding must not carry a point over the threshold or the splice.
                points = np.clip(points, amounts.min(), amounts.max())
                groups.append([points, np.where(is_censored, points, np.inf), times])
        return CondensedLosses(*np.hstack(groups))

    def packed(self, fineness: float, *more: Array) -> Array:
        """Return the tables as one array, with any more tables after them."""
        return pack(*self.tables(fineness), *more)
