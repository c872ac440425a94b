"""Claim size distributions under a policy limit, each known through its limited moments."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import special

from bayesreserve.arrays import Array


class ClaimSize(Protocol):
    """The size of a claim before any limit, Z."""

    def limited_moment(self, limit: Array, order: int) -> Array:
        """Return E[min(Z, limit)^order], for order 1 or 2 and finite limits."""

    def moment(self, order: int) -> float:
        """Return E[Z^order], which may be infinite."""

    def survival(self, amount: Array) -> Array:
        """Return the probability that Z exceeds each amount."""

    def exceeded_by(self, share: Array) -> Array:
        """Return the size that this share of claims exceeds, for shares above 0 and up to 1."""


@dataclass(frozen=True)
class Pareto:
    """Survival function (scale / (z + scale))^shape: Meyers (2009), equation 3."""

    shape: float
    scale: float

    def limited_moment(self, limit: Array, order: int) -> Array:
        ratio = limit / self.scale
        # The Box-Cox transform is the integral of a power, and stays exact where that is a log.
        first = special.boxcox1p(ratio, 1 - self.shape)
        if order == 1:
            return self.scale * first
        return 2 * self.scale**2 * (special.boxcox1p(ratio, 2 - self.shape) - first)

    def moment(self, order: int) -> float:
        if self.shape <= order:
            return math.inf
        return math.prod(k * self.scale / (self.shape - k) for k in range(1, order + 1))

    def survival(self, amount: Array) -> Array:
        return (1 + amount / self.scale) ** -self.shape

    def exceeded_by(self, share: Array) -> Array:
        with np.errstate(over="ignore"):  # such a shape has a limit, which caps the infinity
            return self.scale * np.expm1(-np.log(share) / self.shape)


@dataclass(frozen=True)
class Lognormal:
    mean: float
    cv: float

    def limited_moment(self, limit: Array, order: int) -> Array:
        sigma = math.sqrt(math.log1p(self.cv**2))
        with np.errstate(divide="ignore"):
            score = np.log(limit / self.mean) / sigma + sigma / 2
        below = self.moment(order) * special.ndtr(score - order * sigma)
        return below + limit**order * special.ndtr(-score)

    def moment(self, order: int) -> float:
        return self.mean**order * (1 + self.cv**2) ** (order * (order - 1) / 2)

    def survival(self, amount: Array) -> Array:
        sigma = math.sqrt(math.log1p(self.cv**2))
        with np.errstate(divide="ignore"):
            return special.ndtr(-np.log(amount / self.mean) / sigma - sigma / 2)

    def exceeded_by(self, share: Array) -> Array:
        sigma = math.sqrt(math.log1p(self.cv**2))
        return self.mean * np.exp(-sigma * special.ndtri(share) - sigma**2 / 2)


@dataclass(frozen=True)
class Gamma:
    mean: float
    cv: float

    def limited_moment(self, limit: Array, order: int) -> Array:
        shape = self.cv**-2
        ratio = limit * shape / self.mean
        below = self.moment(order) * special.gammainc(shape + order, ratio)
        return below + limit**order * special.gammaincc(shape, ratio)

    def moment(self, order: int) -> float:
        return math.prod(self.mean * (1 + k * self.cv**2) for k in range(order))

    def survival(self, amount: Array) -> Array:
        shape = self.cv**-2
        return special.gammaincc(shape, amount * shape / self.mean)

    def exceeded_by(self, share: Array) -> Array:
        # The exact inverse is too slow for millions of claims, and its log is smooth in log odds.
        log_odds, log_sizes = self._tabulated_sizes
        return np.exp(np.interp(special.logit(share), log_odds, log_sizes))

    @cached_property
    def _tabulated_sizes(self) -> tuple[Array, Array]:
        shape = self.cv**-2
        log_odds = np.linspace(-50, 25, 8192)
        sizes = special.gammainccinv(shape, special.expit(log_odds)) * self.mean / shape
        return log_odds, np.log(np.maximum(sizes, 1e-100 * self.mean))


@dataclass(frozen=True)
class Empirical:
    """Each listed claim is equally likely."""

    claims: tuple[float, ...]

    def limited_moment(self, limit: Array, order: int) -> Array:
        claims = np.sort(self.claims)
        below = np.searchsorted(claims, limit)
        sums = np.concatenate([[0.0], np.cumsum(claims**order)])
        return (sums[below] + (claims.size - below) * limit**order) / claims.size

    def moment(self, order: int) -> float:
        return float(np.mean(np.array(self.claims) ** order))

    def survival(self, amount: Array) -> Array:
        claims = np.sort(self.claims)
        return 1 - np.searchsorted(claims, amount, side="right") / claims.size

    def exceeded_by(self, share: Array) -> Array:
        claims = np.sort(self.claims)
        return claims[claims.size - np.ceil(share * claims.size).astype(int)]


@dataclass(frozen=True)
class Severity:
    """What is paid on one claim: its size, capped at the limit."""

    size: ClaimSize
    limit: float = math.inf

    def moment(self, order: int) -> float:
        if math.isinf(self.limit):
            return self.size.moment(order)
        return float(self.size.limited_moment(np.array(self.limit), order))

    def limited_moment(self, limit: Array, order: int) -> Array:
        return self.size.limited_moment(np.minimum(limit, self.limit), order)

    def exceeded_by(self, share: Array) -> Array:
        return np.minimum(self.size.exceeded_by(share), self.limit)

    def reach(self) -> float:
        """Return an amount beyond which lies almost no variance, or failing that a vast one."""
        amounts = self.moment(1) * 1.25 ** np.arange(50)
        enough = self.limited_moment(amounts, 2) >= (1 - 2e-5) * self.moment(2)
        return min(self.limit, float(amounts[enough.argmax() if enough.any() else -1]))

    def discretise(self, step: float, cap: float) -> Array:
        """Return probabilities at 0, step, 2 step, ... that keep the mean: Meyers (2009), A.1."""
        points = step * np.arange(math.ceil(cap / step - 1e-9) + 1)
        survival = np.diff(self.limited_moment(points, 1)) / step
        return -np.diff(np.concatenate([[1.0], survival, [0.0]]))


@dataclass(frozen=True)
class ClaimMix:
    """Claims of several severities, such as those of an increment that spans several lags."""

    severities: tuple[Severity, ...]
    shares: tuple[float, ...] = (1.0,)
    """Of the number of claims."""

    def parts(self) -> list[tuple[Severity, float]]:
        """Return each severity with its share."""
        return list(zip(self.severities, self.shares, strict=True))

    @cached_property
    def mean(self) -> float:
        return sum(share * severity.moment(1) for severity, share in self.parts())
