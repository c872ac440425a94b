"""A triangle as the amounts paid between its known valuations."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array, BoolArray, IntArray
from bayesreserve.reserving.triangle import Triangle


class Adjustment(NamedTuple):
    """An increment that is fitted as another amount."""

    origin: str
    age_months: int
    reported: float
    fitted: float


@dataclass(frozen=True, eq=False)
class Increments:
    """One entry for each known cell. After a gap in the triangle, it spans several lags."""

    origin: IntArray
    first_lag: IntArray
    last_lag: IntArray
    reported: Array
    """As in the triangle."""
    amount: Array
    """As fitted: never negative."""

    @property
    def adjusted(self) -> BoolArray:
        return self.amount != self.reported

    def adjustments(self, triangle: Triangle) -> list[Adjustment]:
        """Return the adjusted entries, in order of origin and age."""
        entries = zip(self.origin, self.last_lag, self.reported, self.amount, strict=True)
        return [
            Adjustment(
                triangle.origins[i], int(triangle.ages_months[j]), float(reported), float(amount)
            )
            for i, j, reported, amount in sorted(entries)
            if reported != amount
        ]

    def coverage(self, lags: int) -> BoolArray:
        """Return whether each entry includes each lag."""
        lag = np.arange(lags)
        return (self.first_lag[:, None] <= lag) & (lag <= self.last_lag[:, None])

    def parts(self) -> tuple[IntArray, IntArray, IntArray]:
        """Return the entry, origin and lag of each cell that an entry includes, by entry."""
        entry, lag = np.nonzero(self.coverage(int(self.last_lag.max()) + 1))
        return entry, self.origin[entry], lag


def netted_increments(triangle: Triangle, used: BoolArray) -> Increments:
    """Return the increments of the origins in use, with negative ones netted against others.

    A recovery reverses earlier payments, so it is taken off the most recent of them. That is the
    same as capping each cumulative amount at the lowest later one, and keeps the latest as it
    is, unless that is itself negative. An origin that is wholly excluded keeps its total to date,
    as one increment.
    """
    origins = np.flatnonzero(used & triangle.known.any(axis=1))
    parts = [_of_origin(triangle, int(i)) for i in origins]
    origin = np.concatenate([part.origin for part in parts])
    first = np.concatenate([part.first_lag for part in parts])
    last = np.concatenate([part.last_lag for part in parts])
    reported = np.concatenate([part.reported for part in parts])
    amount = np.concatenate([part.amount for part in parts])
    # Entries over the same lags sit together, since they share a claim size.
    order = np.lexsort((origin, first, last))
    return Increments(origin[order], first[order], last[order], reported[order], amount[order])


def _of_origin(triangle: Triangle, origin: int) -> Increments:
    lags = np.flatnonzero(triangle.known[origin])
    is_kept = triangle.used[origin, lags]
    if not is_kept.any():
        lags = lags[-1:]
        is_kept = np.array([True])
    excluded = np.diff(triangle.cumulative[origin, lags], prepend=0) * ~is_kept
    cumulative = (triangle.cumulative[origin, lags] - excluded.cumsum())[is_kept]
    capped = np.maximum(np.minimum.accumulate(cumulative[::-1])[::-1], 0)
    first_lags = np.append(0, lags[:-1] + 1)
    return Increments(
        origin=np.full(is_kept.sum(), origin),
        first_lag=first_lags[is_kept],
        last_lag=lags[is_kept],
        reported=np.diff(cumulative, prepend=0),
        amount=np.diff(capped, prepend=0),
    )
