"""A severity's distribution under each of some draws, in money."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesreserve.arrays import Array, IntArray
from bayesreserve.compiled import compiled
from bayesreserve.distributions.incomplete_gamma import log_between, mean_between
from bayesreserve.distributions.pareto import ParetoTail
from bayesreserve.oprisk.severity.density import MOST_TAIL_SHAPE
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.predictive.sizes import TabulatedSizes

_NEGLIGIBLE = 1e-16
_MOST_EXPONENT = 600
"""Its exponential is still far from overflowing."""
_LEAST_ACCEPTANCE = 0.05
"""Below it, sampling by rejection is slower than by inversion."""


class Tail(NamedTuple):
    """A generalised Pareto above the splice, with one entry in each array for each draw."""

    share: Array
    shape: Array
    scale: Array


TAIL_NAMES = ("tail_share", "tail_shape", "tail_scale")
"""The quantities that hold a `Tail`, in its order."""


class _Between(NamedTuple):
    """Each Erlang between two amounts, by draw and component."""

    log_probabilities: Array
    means: Array


@compiled
def _erlangs_between(shapes: Array, scales: Array, low: float, high: float) -> tuple[Array, Array]:
    log_probabilities = np.empty((scales.size, shapes.size))
    means = np.empty((scales.size, shapes.size))
    for i in range(scales.size):
        scaled_low = low / scales[i]
        scaled_high = high / scales[i]
        for g in range(shapes.size):
            log_inside = log_between(shapes[g], scaled_low, scaled_high)
            log_probabilities[i, g] = log_inside
            means[i, g] = scales[i] * mean_between(shapes[g], scaled_low, scaled_high, log_inside)
    return log_probabilities, means


@dataclass(frozen=True, eq=False)
class Severity:
    """A truncated mixture of Erlangs with one scale, and any Pareto tail above it."""

    shapes: IntArray
    weights: Array
    """By draw and component, as truncated. With a tail, they sum to the body's share."""
    scales: Array
    """By draw."""
    low: float
    """The threshold."""
    top: float
    """The body's upper end: the splice, the upper truncation or infinity."""
    tail: Tail | None = None

    def _between(self, low: float, high: float, added_shape: int = 0) -> _Between:
        shapes = self.shapes + float(added_shape)
        return _Between(*_erlangs_between(shapes, np.array(self.scales), float(low), float(high)))

    @cached_property
    def _log_inside(self) -> Array:
        """Each Erlang's log probability of the body's range."""
        return self._between(self.low, self.top).log_probabilities

    def moment(self, power: int) -> Array:
        """Return each draw's raw moment. A Pareto's is infinite from 1 / shape upwards."""
        # An Erlang's moment is the product of the means of it and of the next shapes.
        means = [self._between(self.low, self.top, added).means for added in range(power)]
        of_body = np.sum(self.weights * np.prod(means, axis=0), axis=1)
        if self.tail is None:
            return of_body
        share, shape, scale = self.tail
        excess_moment = np.ones(len(of_body))
        of_tail = np.zeros(len(of_body))
        for k in range(power + 1):  # the binomial expansion of (splice + excess) ** power
            of_tail += special.comb(power, k) * self.top ** (power - k) * excess_moment
            excess_moment = excess_moment * (k + 1) * scale / np.maximum(1 - (k + 1) * shape, 1e-30)
        return np.where(power * shape < 1, of_body + share * of_tail, np.inf)

    def density(self, amounts: Array) -> Array:
        """Return the density by draw and amount. The amounts must be in order."""
        densities = np.zeros((self.scales.size, amounts.size))
        n_body = np.searchsorted(amounts, self.top, "right")
        body = amounts[:n_body]
        scales = self.scales[:, None]
        with np.errstate(divide="ignore"):
            constants = np.log(self.weights) - self._log_inside - special.gammaln(self.shapes)
        for shape, constant in zip(self.shapes, constants.T, strict=True):
            logs = (shape - 1) * np.log(body) - body / scales
            densities[:, :n_body] += np.exp(logs + constant[:, None] - shape * np.log(scales))
        if self.tail is not None:
            share = self.tail.share[:, None]
            shape = self.tail.shape[:, None]
            scale = self.tail.scale[:, None]
            log_base = np.log1p(shape * (amounts[n_body:] - self.top) / scale)
            densities[:, n_body:] = share / scale * np.exp(-(1 / shape + 1) * log_base)
        return densities

    def survival(self, amount: float) -> Array:
        """Return each draw's probability of a loss above this amount."""
        beyond = np.zeros(self.scales.size)
        if amount < self.top:
            above = self._between(max(amount, self.low), self.top)
            shares = np.exp(above.log_probabilities - self._log_inside)
            beyond += np.sum(self.weights * shares, axis=1)
        if self.tail is not None:
            share, shape, scale = self.tail
            beyond += share * np.exp(-np.log1p(shape * max(amount - self.top, 0) / scale) / shape)
        return beyond

    def _body_edges(self) -> Array:
        """Return panels about one sd wide where a component lies, and narrower at a truncation."""
        least_scale = self.scales.min()
        widening = np.sqrt(self.scales.max() / least_scale)
        # The square root of an Erlang, in scales, has an sd of about a half.
        half_steps = [
            np.arange(int(2 * max(root - 5, 0)), 2 * (root + 6) * widening + 1)
            for root in np.sqrt(self.shapes)
        ]
        distances = least_scale * 1.35 ** np.arange(-8, 14 + 7 * np.log(widening))
        candidates = [
            least_scale * (np.concatenate(half_steps) / 2) ** 2,
            np.array([self.low, self.top]),
            self.top - distances,
        ]
        if self.low:
            candidates.append(self.low + distances)
        edges = np.unique(np.concatenate(candidates))
        return edges[np.isfinite(edges) & (edges >= self.low) & (edges <= self.top)]

    def _tail_edges(self, tail: Tail) -> Array:
        """Return panels that widen geometrically, until no draw has any probability left."""
        least_scale = tail.scale.min()
        furthest = tail.scale * np.expm1(-tail.shape * np.log(_NEGLIGIBLE)) / tail.shape
        reach = np.max(furthest) / least_scale
        near = np.geomspace(0.2, 40, 24)
        far = 40 * 1.5 ** np.arange(1, np.log(reach) / np.log(1.5))
        return self.top + least_scale * np.append(near, far)

    @cached_property
    def tabulated(self) -> TabulatedSizes:
        """The density on panels, from which the FFT takes its transforms."""
        edges = self._body_edges()
        if self.tail is not None:
            edges = np.append(edges, self._tail_edges(self.tail))
        return TabulatedSizes.of(self.density, edges, self.moment(1))

    def distribution(self) -> LossDistribution:
        """Return the distribution of one loss, mixed over all the draws."""
        variance = self.moment(2).mean() - self.moment(1).mean() ** 2
        return self.tabulated.distribution(float(np.sqrt(variance)))

    def _weights_between(self, low: float, top: float) -> Array:
        """Return the weights that the same density has over another range, whatever their sum."""
        log_ratios = self._between(low, top).log_probabilities - self._log_inside
        return self.weights * np.exp(np.minimum(log_ratios, _MOST_EXPONENT))

    @cached_property
    def recorded_share(self) -> Array:
        """Each draw's share of all losses that reach the threshold: the paper's F-bar(d).

        It takes the density to carry on below the threshold.
        """
        unrecorded_odds = np.sum(self._weights_between(0.0, self.top) - self.weights, axis=1)
        return 1 / (1 + unrecorded_odds)

    def from_ground_up(self) -> "Severity":
        """Return the severity of any loss, recorded or not."""
        tail = self.tail
        if tail is not None:
            tail = tail._replace(share=tail.share * self.recorded_share)
        weights = self._weights_between(0.0, self.top) * self.recorded_share[:, None]
        return replace(self, weights=weights, low=0.0, tail=tail)

    def with_tail(self, pareto: ParetoTail) -> "Severity":
        """Return this Erlang body under a Pareto tail, with no refit."""
        weights = self._weights_between(self.low, pareto.start)
        weights *= (1 - pareto.share) / weights.sum(axis=1, keepdims=True)
        ones = np.ones(len(weights))
        tail = Tail(
            share=pareto.share * ones,
            shape=min(pareto.shape, MOST_TAIL_SHAPE) * ones,
            scale=pareto.scale * ones,
        )
        kept = weights.max(axis=0) > _NEGLIGIBLE
        return replace(
            self, shapes=self.shapes[kept], weights=weights[:, kept], top=pareto.start, tail=tail
        )

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        """Simulate losses under the first draw. It uses no tabulation, and so can check that."""
        shares = self.weights[0]
        if self.tail is not None:
            shares = np.append(shares, self.tail.share[0])
        counts = rng.multinomial(size, shares / shares.sum())
        scale = self.scales[0]
        low = self.low / scale
        high = self.top / scale
        inside = np.exp(self._log_inside[0])
        losses = []
        for g, shape in enumerate(self.shapes):
            losses.append(scale * _truncated_gammas(shape, low, high, inside[g], counts[g], rng))
        if self.tail is not None:
            shape = self.tail.shape[0]
            growth = np.expm1(shape * rng.exponential(size=counts[-1]))
            losses.append(self.top + self.tail.scale[0] * growth / shape)
        return rng.permutation(np.concatenate(losses))


def _truncated_gammas(
    shape: float, low: float, high: float, inside: float, count: int, rng: np.random.Generator
) -> Array:
    """Simulate standard gammas in a range, whose probability is `inside`."""
    if inside < _LEAST_ACCEPTANCE:
        # Invert the nearer tail, which loses no digits.
        if shape < high:
            least, most = sorted(special.gammaincc(shape, [low, high]))
            return special.gammainccinv(shape, rng.uniform(least, most, count))
        least, most = sorted(special.gammainc(shape, [low, high]))
        return special.gammaincinv(shape, rng.uniform(least, most, count))
    accepted = np.empty(0)
    while accepted.size < count:
        tried = rng.gamma(shape, size=int((count - accepted.size) / inside) + 10)
        accepted = np.append(accepted, tried[(tried >= low) & (tried <= high)])
    return accepted[:count]
