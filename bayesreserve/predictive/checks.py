"""A fitted distribution against the amounts that it was fitted to."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import stats

from bayesreserve.arrays import Array
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.tables import listed, percent, significant

WIDEST_GAP = 0.02
_FEWEST_BEYOND, _FEWEST_CENSORED = 10, 3
_UNRESOLVED = 1e-5
"""Of the mean. Below it the FFT only interpolates."""
_RARE, _EXCESS = 0.005, 1.25


def kolmogorov_distance(ordered: Array, fitted: LossDistribution) -> float:
    """Right for ties, and for an atom at zero."""
    upto, below = (
        np.searchsorted(ordered, ordered, side) / ordered.size for side in ("right", "left")
    )
    cumulative = fitted.cdf(ordered)
    gaps = np.maximum(upto - cumulative, cumulative * (ordered > 0) - below)
    return float(gaps[(ordered == 0) | (ordered > _UNRESOLVED * ordered.mean())].max())


def misses(ordered: Array, fitted: LossDistribution) -> bool:
    """By enough to matter, and by more than chance at the 1% level."""
    return kolmogorov_distance(ordered, fitted) > max(WIDEST_GAP, 1.63 / math.sqrt(ordered.size))


def outruns(ordered: Array, fitted: LossDistribution, levels: Sequence[float]) -> bool:
    """Whether large amounts are too frequent: at any level, or at the furthest resolved."""
    depths = np.ceil(ordered.size * (1 - np.array([0.99998, *levels]))).astype(int)
    expected = ordered.size * (1 - fitted.cdf(ordered[-depths] * (1 - 1e-9)))
    rare = stats.poisson.sf(depths - 1, expected) < _RARE
    return bool(np.any(rare & (depths > _EXCESS * expected) & (ordered[-depths] > 0)))


def beyond_data(size: int, levels: Sequence[float], what: str, kind: str) -> Iterator[str]:
    if thin := [percent(p) for p in levels if size * (1 - p) < _FEWEST_BEYOND - 1e-6]:
        yield (
            f"Under {_FEWEST_BEYOND} of the {size:,} {what} lie beyond {listed(thin)}. Those "
            f"figures are beyond the data: they extend {kind} tail, which is light."
        )


def beyond_limit(name: str, amounts: Array, censored: Array) -> Iterator[str]:
    """Where the largest amounts are all censored, nothing shows how large those losses are."""
    largest = amounts[~censored].max()
    if np.sum(censored & (amounts >= largest)) >= _FEWEST_CENSORED:
        exact = ~censored[np.lexsort([censored, amounts])]
        share = np.prod(1 - exact / np.arange(exact.size, 0, -1))  # Kaplan and Meier's
        yield (
            f"About {share:.1%} of {name} lies above {significant(largest)}, where every amount is "
            f"censored. The data say nothing of how far above, so its mean, its percentiles beyond "
            f"{1 - share:.1%} and every tail average are guesses that can be out by a multiple, "
            "whatever their intervals."
        )
