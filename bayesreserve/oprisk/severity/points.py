"""Losses as the kernels take them: in units of their median, and many condensed into few."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.compiled import pack
from bayesreserve.oprisk.severity.data import LossSizes

ROUGH, FINE, EXACT = 0.4, 1.5, np.inf
_KEPT_WHOLE = 700


def condensed(amounts: Array, fineness: float) -> tuple[Array, Array]:
    """Points and weights. Each narrow bin becomes the two with its first three moments.

    A smooth function's sum is then right to the fourth power of the width, whatever the number
    of losses. The largest are each kept as they are.
    """
    values, counts = np.unique(amounts, return_counts=True)
    if values.size <= _KEPT_WHOLE * fineness:
        return values, counts.astype(float)
    logs, from_top = np.log(values), np.arange(values.size, 0, -1)
    ladders = (
        logs / min(0.06, logs.std() / 15),
        np.log(from_top) / 0.04,
        from_top * 80 / values.size,
    )
    steps = np.any([np.diff(np.floor(ladder * fineness)) for ladder in ladders], axis=0)
    bins = np.append(0, np.cumsum(steps))
    n = np.bincount(bins, counts)
    means = np.bincount(bins, counts * values) / n
    second, third = (np.bincount(bins, counts * (values - means[bins]) ** k) / n for k in (2, 3))
    single = np.bincount(bins) == 1
    middle = third / (2 * np.where(single, 1, second))
    half = np.sqrt(middle**2 + second + single)
    above = np.where(single, 1, (half - middle) / (2 * half))
    points = np.concatenate([np.where(single, means, means + middle + half), means + middle - half])
    weights = np.concatenate([n * above, n * (1 - above)])
    return points[weights > 0], weights[weights > 0]


@dataclass(frozen=True, eq=False)
class Points:
    sizes: LossSizes
    splice: float | None
    """Where a Pareto tail takes over from the Erlang body."""

    @cached_property
    def unit(self) -> float:
        return float(np.median(self.sizes.amounts))

    @property
    def top(self) -> float:
        """Of the body."""
        return self.sizes.upper if self.splice is None else self.splice

    @cached_property
    def in_tail(self) -> Array:
        amounts = self.sizes.amounts
        return (amounts > self.top) | (self.sizes.censored & (amounts == self.top))

    @property
    def jacobian(self) -> float:
        return -float(np.sum(~self.sizes.censored) * np.log(self.unit))

    def tables(self, fineness: float) -> list[Array]:
        """The exact points, the censored, the excesses over the splice, and the body's range."""
        x, censored, top = self.sizes.amounts / self.unit, self.sizes.censored, self.top / self.unit
        body, counts = condensed(x[~self.in_tail & ~censored], fineness)
        excesses = [
            np.vstack([*found, np.full(found[0].size, exact)])
            for found, exact in (
                (condensed(x[self.in_tail & ~censored] - top, fineness), 1),
                (condensed(x[self.in_tail & censored] - top, EXACT), 0),
            )
        ]
        return [
            np.array([body, np.log(body), counts, counts * body, counts * np.log(body)]),
            np.array(condensed(x[~self.in_tail & censored], fineness / 10)),
            np.hstack(excesses),
            np.array([self.sizes.threshold / self.unit, top]),
        ]

    def packed(self, fineness: float, *more: Array) -> Array:
        return pack(*self.tables(fineness), *more)
