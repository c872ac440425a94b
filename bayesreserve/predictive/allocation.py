"""The distribution of a sum of parts, and each part's share of its tail.

One grid cannot resolve both the body and the far tail of a loss that spans orders of magnitude,
so this joins as many windows as it takes.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayesreserve.arrays import Array, ComplexArray, IntArray
from bayesreserve.predictive.distribution import LossDistribution, Resolution
from bayesreserve.predictive.windows import (
    FEWEST_FREQUENCIES,
    MOST_FREQUENCIES,
    Curves,
    Parts,
    Window,
    floor_of,
)

_DOUBT = 5e-4
_LOW_TAIL, _HIGH_TAIL = 1e-4, 2e-6
"""The probabilities left below the first window and above the last."""
_MOST_WINDOWS = 24
_BATCH_VALUES = 200_000


@dataclass(frozen=True, eq=False)
class Allocated:
    total: LossDistribution
    _cumulative: Array
    _tails: Array

    def allocation(self, level: float) -> Array:
        """Each part's mean where the total is beyond this level. They sum to the total's TVaR."""
        tails = np.array([np.interp(level, self._cumulative, tail) for tail in self._tails])
        return self.total.tvar(level) * tails / tails.sum()


def _averaged(loss: Parts, t: ComplexArray, parts: bool) -> ComplexArray:
    draws = np.arange(len(loss.means))
    batches = np.array_split(draws, min(draws.size, 1 + draws.size * t.size // _BATCH_VALUES))
    sums = [loss.transforms(t, batch, parts).sum(axis=0) for batch in batches]
    return np.sum(sums, axis=0)[None] / draws.size


def _mixed_curves(loss: Parts, window: Window, parts: bool) -> Curves:
    values = _averaged(loss, window.points(0, FEWEST_FREQUENCIES), parts)
    while True:
        curves = window.curves(values, loss.means.mean(0)[None], loss.none.mean()[None])
        count = values.shape[-1]
        if curves.doubt.max() < _DOUBT or count >= MOST_FREQUENCIES:
            return curves
        more = _averaged(loss, window.points(count, 2 * count), parts)
        values = np.concatenate([values, more], axis=-1)


def predict_parts(loss: Parts, sd: float, parts: bool = True) -> Allocated:
    """Over all the draws together. The exact `sd` is the caller's to give, and may be infinite."""
    floor, none, means = floor_of(loss), float(loss.none.mean()), loss.means.mean(axis=0)
    first = Window.holding(floor, float(np.median(loss.means.sum(axis=1) / (1 - loss.none))))
    found = [_mixed_curves(loss, first, parts)]
    for up in range(1, _MOST_WINDOWS):
        if 1 - found[-1].cumulative[0, -1] < _HIGH_TAIL:
            break
        found.append(_mixed_curves(loss, first.moved(up), parts))
    for down in range(1, _MOST_WINDOWS // 2):
        if found[0].cumulative[0, 0] - none < _LOW_TAIL:
            break
        found.insert(0, _mixed_curves(loss, first.moved(-down), parts))

    def joined(of: Callable[[Curves], Array]) -> Array:
        return np.concatenate([of(curves)[..., :-1] for curves in found], axis=-1)

    cumulative = np.clip(joined(lambda c: c.cumulative[0]), none, 1)
    cumulative = np.maximum.accumulate(cumulative)
    end = max(1, int(np.searchsorted(cumulative, 1 - _HIGH_TAIL)))
    amounts, cumulative = joined(lambda c: c.amounts)[:end], cumulative[:end]
    # What is left of the tail is spread evenly, as far out as keeps its mean.
    reach = 2 * max(joined(lambda c: c.excess[0])[end - 1], 0) / max(1 - cumulative[-1], 1e-12)
    total = LossDistribution(
        float(means.sum()),
        sd,
        np.array([floor, floor, *amounts, amounts[-1] + reach]),
        np.array([0, none, *cumulative, 1]),
        Resolution(float(joined(lambda c: c.doubt[0])[:end].max())),
    )
    tails = np.maximum(joined(lambda c: c.tails[0])[:, :end], 0)
    starts = means[: len(tails), None]
    return Allocated(total, np.array([none, *cumulative]), np.hstack([starts, tails]))


@dataclass(frozen=True, eq=False)
class Measures:
    """At one level, by draw."""

    var: Array
    tvar: Array
    shares: Array
    """Of the TVaR, by draw and part."""


def measures_by_draw(loss: Parts, level: float, guess: float, parts: bool = True) -> Measures:
    """`guess` is a rough value at risk, to begin looking from."""
    means, floor = loss.means, floor_of(loss)
    totals = means.sum(axis=1)
    # These are right where no loss at all is likelier than the level.
    found = Measures(np.zeros(totals.size), totals / (1 - level), means / totals[:, None])
    first = Window.holding(floor, max(guess, float(totals.min())))
    work = [(first, np.flatnonzero(loss.none < level), FEWEST_FREQUENCIES, 0)]
    while work:
        window, draws, count, moves = work.pop()
        if draws.size > 1 and draws.size * count > _BATCH_VALUES // 4:
            work += [(window, half, count, moves) for half in np.array_split(draws, 2)]
        elif draws.size:
            values = loss.transforms(window.points(0, count), draws, parts)
            curves = window.curves(values, means[draws], loss.none[draws])
            side, doubt = _read_off(curves, level, draws, found)
            finer = (doubt > _DOUBT) & (count < MOST_FREQUENCIES)
            work.append((window, draws[finer], 2 * count, moves))
            for by in (-1, 1):
                if by * moves >= 0 and abs(moves) < 2 * _MOST_WINDOWS:  # never back again
                    beyond = draws[(side == by) & ~finer]
                    work.append((window.moved(by), beyond, FEWEST_FREQUENCIES, moves + by))
    return found


def _read_off(
    curves: Curves, level: float, draws: IntArray, into: Measures
) -> tuple[IntArray, Array]:
    """Record each draw's measures. Gives the side on which it lies outside, and its doubt."""
    size, rows = curves.amounts.size, np.arange(draws.size)
    place = np.sum(curves.cumulative < level, axis=1)
    after = np.clip(place, 1, size - 1)
    low, high = (curves.cumulative[rows, i] for i in (after - 1, after))
    share = np.clip((level - low) / np.maximum(high - low, 1e-300), 0, 1)
    start, step = curves.amounts[after - 1], curves.amounts[1] - curves.amounts[0]
    into.var[draws] = start + share * step
    excess = curves.excess[rows, after - 1] - share * step * (1 - (low + level) / 2)
    into.tvar[draws] = into.var[draws] + excess / (1 - level)
    if curves.tails.size:
        before, beyond = (curves.tails[rows, :, i] for i in (after - 1, after))
        tails = np.maximum(before + share[:, None] * (beyond - before), 1e-300)
        into.shares[draws] = tails / tails.sum(axis=1, keepdims=True)
    near = np.clip(after[:, None] + np.arange(-8, 9), 0, size - 1)  # the doubt oscillates
    side = (place == size).astype(int) - (place == 0)
    return side, curves.doubt[rows[:, None], near].max(axis=1) * (side == 0)
