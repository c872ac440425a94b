"""Recorded losses simulated again, under many draws at once, and the limits that they stop at."""

import math

import numpy as np
from scipy import special

from bayesreserve.arrays import Array, IntArray
from bayesreserve.oprisk.severity.data import LossSizes
from bayesreserve.oprisk.severity.law import Severity

_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
"""The fractional parts of its multiples fill the range from 0 to 1 evenly, with no seed."""


def limits_of(sizes: LossSizes) -> Array:
    """Return a limit for every loss, which is infinite where there is none.

    A censored loss's limit is its amount. Of any other we know only that its limit was higher, so
    it gets one from the Kaplan-Meier estimate of the limits above its amount. No likelihood
    depends on that choice. It makes replicates reach a limit about as often as the data do.
    """
    amounts = sizes.amounts
    known_limits, times_reached = np.unique(amounts[sizes.censored], return_counts=True)
    # An uncensored loss that equals a limit had a higher one, and so counts as passing it.
    at_risk = amounts.size - np.searchsorted(np.sort(amounts), known_limits)
    share_above = np.cumprod(1 - times_reached / at_risk)  # of all limits, above each known one

    limits_passed = np.searchsorted(known_limits, amounts, "right")
    share_possible = np.append(1.0, share_above)[limits_passed]
    evenly_spread = np.arange(1, amounts.size + 1) * _GOLDEN_RATIO % 1
    chosen = np.searchsorted(-share_above, -evenly_spread * share_possible)
    return np.where(sizes.censored, amounts, np.append(known_limits, np.inf)[chosen])


def random_components(weights: Array, count: int, rng: np.random.Generator) -> IntArray:
    """Return `count` choices of a mixture's component, for each row of weights."""
    uniforms = rng.random((len(weights), count))
    components = np.zeros(uniforms.shape, int)
    for edge in np.cumsum(weights, axis=1).T[:-1]:
        components += uniforms >= edge[:, None]
    return components


def replicated_amounts(law: Severity, limits: Array, rng: np.random.Generator) -> Array:
    """Simulate a recorded loss that stops at each limit, by draw and limit."""
    weights = law.weights
    if law.tail is not None:
        weights = np.column_stack([weights, law.tail.share])
    components = random_components(weights, limits.size, rng)
    in_body = components < law.shapes.size
    losses = np.empty(components.shape)

    scales = law.scales[np.nonzero(in_body)[0]]
    shapes = law.shapes[components[in_body]]
    losses[in_body] = scales * _gammas_between(shapes, law.low / scales, law.top / scales, rng)

    if law.tail is not None:
        draws = np.nonzero(~in_body)[0]
        shape = law.tail.shape[draws]
        growth = np.expm1(shape * rng.exponential(size=draws.size))
        losses[~in_body] = law.top + law.tail.scale[draws] * growth / shape
    return np.minimum(losses, limits)


def _gammas_between(shapes: IntArray, lows: Array, highs: Array, rng: np.random.Generator) -> Array:
    """Simulate a standard gamma in each range, by two kinds of rejection in turn.

    The gamma itself is soon accepted in a range that holds much of it, and its tangent in any
    other. Inversion would be slower, and fails where a range's probability underflows.
    """
    gammas = np.empty(shapes.size)
    waiting = np.arange(shapes.size)
    while waiting.size:
        for attempt in (_from_the_gamma, _from_its_tangent):
            tried, is_refused = attempt(shapes[waiting], lows[waiting], highs[waiting], rng)
            gammas[waiting] = tried
            waiting = waiting[is_refused]
    return gammas


def _from_the_gamma(
    shapes: IntArray, lows: Array, highs: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return untruncated gammas, and whether each is refused."""
    tried = rng.gamma(shapes)
    return tried, (tried < lows) | (tried > highs)


def _from_its_tangent(
    shapes: IntArray, lows: Array, highs: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return truncated exponentials, and whether each is refused.

    A gamma's log density is concave, so it lies below its tangent at any point.
    """
    touching = np.clip(shapes, lows, highs)
    slopes = (shapes - 1) / touching - 1
    rates = np.maximum(np.abs(slopes), 1e-12)
    distances = -np.log1p(rng.random(shapes.size) * np.expm1(-rates * (highs - lows))) / rates
    tried = np.where(slopes > 0, highs - distances, lows + distances)
    ratios = tried / touching
    shortfalls = (shapes - 1) * (ratios - 1) - special.xlogy(shapes - 1, ratios)
    return tried, rng.exponential(size=shapes.size) < shortfalls
