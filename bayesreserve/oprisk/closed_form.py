"""The paper's two exact routes, which suit small cases and check the FFT on them."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import optimize, special, stats

from bayesreserve.arrays import Array
from bayesreserve.compiled import compiled
from bayesreserve.oprisk.pascal import PascalMixture
from bayesreserve.oprisk.severity.law import Severity

_HUGE = 1e200


@compiled
def panjer(shape: float, scale: float, sizes: Array) -> Array:
    """A compound Pascal's probabilities, for as many amounts as `sizes` has.

    The first underflows when many losses are expected, so its logarithm is carried apart.
    """
    odds = scale / (1 + scale)
    found, log_unit = np.zeros(sizes.size), -shape * math.log1p(scale * (1 - sizes[0]))
    found[0] = 1.0
    for s in range(1, sizes.size):
        for x in range(1, s + 1):
            found[s] += (1 + (shape - 1) * x / s) * sizes[x] * found[s - x]
        found[s] *= odds / (1 - odds * sizes[0])
        if found[s] > _HUGE:
            found /= _HUGE
            log_unit += math.log(_HUGE)
    return np.exp(np.log(found) + log_unit)


def compound_factors(counts: PascalMixture, sizes: Sequence[Array]) -> Array:
    """Proposition 2.10's P(C = s), by component, unit and amount, for sizes on 0, 1, 2, ..."""
    return np.array(
        [
            [
                panjer(float(m), scale, pmf)
                for m, scale, pmf in zip(shapes, counts.scales[0], sizes, strict=True)
            ]
            for shapes in counts.shapes
        ]
    )


def joint_probability(
    counts: PascalMixture, sizes: Sequence[Array], amounts: Sequence[int]
) -> float:
    """Equation 2.15."""
    factors = compound_factors(counts, sizes)[:, np.arange(len(sizes)), amounts]
    return float(counts.weights[0] @ factors.prod(axis=1))


def total_probabilities(counts: PascalMixture, sizes: Sequence[Array]) -> Array:
    length = len(sizes[0])
    totals = [
        reduce(lambda a, b: np.convolve(a, b)[:length], units)
        for units in compound_factors(counts, sizes)
    ]
    return counts.weights[0] @ np.array(totals)


def erlang_total(
    counts: PascalMixture, laws: Sequence[Severity], terms: int
) -> tuple[Array, float]:
    """Section 6: the total's weights on the shapes 0, 1, 2, ..., and their scale.

    The severities must be from the ground up, with Erlang tails. What the weights lack of 1
    bounds the error of stopping at this many terms.
    """
    if any(law.low or law.tail is not None or np.isfinite(law.top) for law in laws):
        raise ValueError("The closed form needs untruncated Erlang severities.")
    scale, shapes = min(law.scales[0] for law in laws), np.arange(terms)[:, None]
    sizes = [  # equation 6.8
        stats.nbinom.pmf(shapes - law.shapes, law.shapes, scale / law.scales[0]) @ law.weights[0]
        for law in laws
    ]
    return total_probabilities(counts, sizes), scale


def erlang_measures(weights: Array, scale: float, level: float) -> tuple[float, float]:
    """VaR and TVaR."""
    shapes = np.arange(1, weights.size)

    def excess(x: float) -> float:
        return weights[0] + weights[1:] @ special.gammainc(shapes, x) - level

    var = optimize.brentq(excess, 0, 2 * weights.size) if weights[0] < level else 0.0
    return scale * var, scale * (weights[1:] * shapes) @ special.gammaincc(shapes + 1, var) / (
        1 - level
    )
