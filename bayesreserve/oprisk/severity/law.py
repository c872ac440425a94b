"""A severity's distribution under each of some draws, in money."""

from dataclasses import dataclass, replace
from functools import cached_property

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


@compiled
def _between(shapes: Array, scales: Array, low: float, high: float) -> tuple[Array, Array]:
    logs, means = np.empty((scales.size, shapes.size)), np.empty((scales.size, shapes.size))
    for i in range(scales.size):
        for g in range(shapes.size):
            ends = low / scales[i], high / scales[i]
            logs[i, g] = log_between(shapes[g], *ends)
            means[i, g] = scales[i] * mean_between(shapes[g], ends[0], ends[1], logs[i, g])
    return logs, means


@dataclass(frozen=True, eq=False)
class Severity:
    shapes: IntArray
    weights: Array
    """By draw and component, as truncated. With a tail, they sum to the body's share."""
    scales: Array
    low: float
    top: float
    """Of the body: the splice, the upper truncation or infinity."""
    tail: Array | None = None
    """Rows for the Pareto's share, shape and scale, by draw."""

    def _inside(self, low: float, high: float, more: int = 0) -> tuple[Array, Array]:
        """Each component's log probability between two amounts, and its mean there."""
        return _between(self.shapes + float(more), np.array(self.scales), float(low), float(high))

    @cached_property
    def _log_inside(self) -> Array:
        return self._inside(self.low, self.top)[0]

    def moment(self, power: int) -> Array:
        """By draw. A Pareto's is infinite from the reciprocal of its shape."""
        factors = [self._inside(self.low, self.top, more)[1] for more in range(power)]
        body = np.sum(self.weights * np.prod(factors, axis=0), axis=1)
        if self.tail is None:
            return body
        (share, shape, scale), excess, total = self.tail, np.ones(len(body)), np.zeros(len(body))
        for k in range(power + 1):
            total += special.comb(power, k) * self.top ** (power - k) * excess
            excess = excess * (k + 1) * scale / np.maximum(1 - (k + 1) * shape, 1e-30)
        return np.where(power * shape < 1, body + share * total, np.inf)

    def density(self, x: Array) -> Array:
        """By draw and amount, which must be in order."""
        found, body = np.zeros((self.scales.size, x.size)), np.searchsorted(x, self.top, "right")
        scales, inside = self.scales[:, None], x[:body]
        with np.errstate(divide="ignore"):
            constants = np.log(self.weights) - self._log_inside - special.gammaln(self.shapes)
        for shape, constant in zip(self.shapes, constants.T, strict=True):
            logs = (shape - 1) * np.log(inside) - inside / scales
            found[:, :body] += np.exp(logs + constant[:, None] - shape * np.log(scales))
        if self.tail is not None:
            share, shape, scale = self.tail[:, :, None]
            spread = np.log1p(shape * (x[body:] - self.top) / scale)
            found[:, body:] = share / scale * np.exp(-(1 / shape + 1) * spread)
        return found

    def survival(self, amount: float) -> Array:
        beyond = np.zeros(self.scales.size)
        if amount < self.top:
            logs = self._inside(max(amount, self.low), self.top)[0] - self._log_inside
            beyond += np.sum(self.weights * np.exp(logs), axis=1)
        if self.tail is not None:
            share, shape, scale = self.tail
            beyond += share * np.exp(-np.log1p(shape * max(amount - self.top, 0) / scale) / shape)
        return beyond

    def _edges(self) -> Array:
        """Panels about one sd wide where a component lies, and narrower at a truncation."""
        least, most = self.scales.min(), self.scales.max()
        roots, wider = np.sqrt(self.shapes), np.sqrt(most / least)
        halves = [
            np.arange(int(2 * max(root - 5, 0)), 2 * (root + 6) * wider + 1) for root in roots
        ]
        edges = [least * (np.concatenate(halves) / 2) ** 2, [self.low, self.top]]
        near = least * 1.35 ** np.arange(-8, 14 + 7 * np.log(wider))
        edges += [self.low + near * bool(self.low), self.top - near]
        body = np.unique(np.concatenate(edges))
        body = body[np.isfinite(body) & (body >= self.low) & (body <= self.top)]
        if self.tail is None:
            return body
        _, shape, scale = self.tail
        reach = np.max(scale * np.expm1(-shape * np.log(_NEGLIGIBLE)) / shape) / scale.min()
        excesses = np.append(
            np.geomspace(0.2, 40, 24), 40 * 1.5 ** np.arange(1, np.log(reach) / np.log(1.5))
        )
        return np.append(body, self.top + scale.min() * excesses)

    @cached_property
    def tabulated(self) -> TabulatedSizes:
        return TabulatedSizes.of(self.density, self._edges(), self.moment(1))

    def distribution(self) -> LossDistribution:
        """Over all the draws."""
        variance = self.moment(2).mean() - self.moment(1).mean() ** 2
        return self.tabulated.distribution(float(np.sqrt(variance)))

    def _with_range(self, low: float, top: float) -> Array:
        """The weights if the same density were given this range instead. They need not sum to 1."""
        return self.weights * np.exp(np.minimum(self._inside(low, top)[0] - self._log_inside, 600))

    @cached_property
    def recorded_share(self) -> Array:
        """Of all losses, if the density carries on below the threshold: the paper's F-bar(d)."""
        return 1 / (1 + np.sum(self._with_range(0.0, self.top) - self.weights, axis=1))

    def from_ground_up(self) -> "Severity":
        share = self.recorded_share
        tail = None if self.tail is None else np.array([self.tail[0] * share, *self.tail[1:]])
        weights = self._with_range(0.0, self.top) * share[:, None]
        return replace(self, weights=weights, low=0.0, tail=tail)

    def with_tail(self, tail: ParetoTail) -> "Severity":
        """An Erlang's body under a Pareto tail, with no refit."""
        weights = self._with_range(self.low, tail.start)
        weights *= (1 - tail.share) / weights.sum(axis=1, keepdims=True)
        rows = np.outer(
            [tail.share, min(tail.shape, MOST_TAIL_SHAPE), tail.scale], np.ones(len(weights))
        )
        kept = weights.max(axis=0) > _NEGLIGIBLE
        return Severity(
            self.shapes[kept], weights[:, kept], self.scales, self.low, tail.start, rows
        )

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        """Under the first draw, and without the tabulation, which it can therefore check."""
        shares = np.append(self.weights[0], [] if self.tail is None else self.tail[0, 0])
        counts, scale, parts = rng.multinomial(size, shares / shares.sum()), self.scales[0], []
        for shape, count, inside in zip(
            self.shapes, counts, np.exp(self._log_inside[0]), strict=False
        ):
            parts.append(
                scale
                * _truncated_gammas(shape, self.low / scale, self.top / scale, inside, count, rng)
            )
        if self.tail is not None:
            _, shape, spread = self.tail[:, 0]
            parts.append(
                self.top + spread * np.expm1(shape * rng.exponential(size=counts[-1])) / shape
            )
        return rng.permutation(np.concatenate(parts))


def _truncated_gammas(
    shape: float, low: float, high: float, inside: float, count: int, rng: np.random.Generator
) -> Array:
    """By rejection where that is quick, and otherwise by inverting the nearer tail."""
    if inside < 0.05:
        tail, inverse = special.gammainc, special.gammaincinv
        if shape < high:
            tail, inverse = special.gammaincc, special.gammainccinv
        least, most = sorted(tail(shape, [low, high]))
        return inverse(shape, rng.uniform(least, most, count))
    found = np.empty(0)
    while found.size < count:
        tried = rng.gamma(shape, size=int((count - found.size) / inside) + 10)
        found = np.append(found, tried[(tried >= low) & (tried <= high)])
    return found[:count]
