"""The total of a gamma mixture as another, in closed form: Lemma 4 to Proposition 9."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import optimize, signal, special, stats

from bayesreserve.arrays import Array
from bayesreserve.capital.components import Components

MOST_TERMS = 100_000
TOLERANCE = 1e-10
_MOST_ZERO_LINES = 6


@dataclass(frozen=True, eq=False)
class Series:
    """A mixture of gammas, and an atom at zero."""

    weights: Array
    shapes: Array
    scales: Array
    none: float

    @property
    def error_bound(self) -> float:
        """Remark 2: the terms left out hold this probability, so none is further out."""
        return abs(1 - self.none - float(self.weights.sum()))

    def survival(self, amount: float) -> float:
        return float(self.weights @ special.gammaincc(self.shapes, amount / self.scales))

    def value_at_risk(self, level: float) -> float:
        if level <= self.none:
            return 0.0
        high = float(self.weights @ (self.shapes * self.scales)) / (1 - level)  # Markov's bound
        return optimize.brentq(
            lambda x: self.survival(x) + level - 1, 0, high, xtol=1e-300, maxiter=2000
        )


def size_biased(mixture: Components, powers: Array) -> Components:
    """Proposition 6: the density times the product of the lines whose power is 1."""
    weights = mixture.weights * np.prod(mixture.component_means**powers, axis=1)
    biased = Components(
        weights, mixture.shapes + powers, mixture.scales, mixture.zeros * (1 - powers)
    )
    return biased.reweighted()


def _patterns(mixture: Components) -> Iterator[tuple[float, Array, Array]]:
    """The weight, shapes and scales of each way in which a component's lines can be positive."""
    for weight, shapes, scales, zeros in zip(*mixture, strict=True):
        for pattern in product(*([True, False] if zero else [True] for zero in zeros)):
            positive = np.array(pattern)
            share = weight * np.prod(np.where(positive, 1 - zeros, zeros))
            if positive.any() and share > TOLERANCE / 1000:
                yield share, shapes[positive], scales[positive]


def total_series(mixture: Components) -> Series | None:
    """None where it would be too long, as it is when a component's scales are far apart."""
    if np.count_nonzero(mixture.zeros.any(axis=0)) > _MOST_ZERO_LINES:
        return None
    terms, room = [], MOST_TERMS
    for weight, shapes, scales in _patterns(mixture):
        # A gamma is a negative binomial mixture of those with any smaller scale.
        odds, extra = scales.min() / scales, np.ones(1)
        if np.sum(shapes * (1 - odds)) > MOST_TERMS or odds.min() < 1 / MOST_TERMS:
            return None
        shapes_used, odds = shapes[odds < 1], odds[odds < 1]
        lengths = (
            stats.nbinom.isf(TOLERANCE / scales.size, shapes_used, odds) if odds.size else odds
        )
        if not (room := room - lengths.sum()) >= 0:
            return None
        for length, shape, p in zip(lengths, shapes_used, odds, strict=True):
            extra = signal.convolve(extra, stats.nbinom.pmf(np.arange(length + 1), shape, p))
        kept = np.flatnonzero(extra > 1e-16)
        terms.append([weight * extra[kept], shapes.sum() + kept, np.full(kept.size, scales.min())])
    weights, shapes, scales = np.hstack(terms)
    return Series(weights, shapes, scales, float(mixture.none))


def closed_form(mixture: Components, level: float) -> tuple[float, Array, float] | None:
    """The total's VaR, each line's part of its CTE, and the bound on any probability's error."""
    if (total := total_series(mixture)) is None:
        return None
    var, parts, bound = total.value_at_risk(level), [], total.error_bound
    for mean, powers in zip(mixture.means, np.eye(mixture.means.size), strict=True):
        if (biased := total_series(size_biased(mixture, powers))) is None:
            return None
        parts.append(mean * biased.survival(var) / (1 - level))
        bound = max(bound, biased.error_bound)
    return var, np.array(parts), bound
