"""The total of several reserves under a Gaussian copula, and each one's share of its tail."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.predictive.distribution import LossDistribution

SLICES = 4000
_REPEATS = 25
"""How many paths have each slice."""
_FEWEST_REPEATS = 5
_MOST_VALUES = 20_000_000


def slices_of(reserve: LossDistribution) -> Array:
    """Return the mean within each of many equal slices of probability, which keeps every TVaR."""
    return reserve.slice_means(SLICES)


@dataclass(frozen=True, eq=False)
class Total:
    """The sum of several reserves, each known by its slices, its mean and its sd."""

    slices: Sequence[Array]
    means: Array
    sds: Array
    seed: int
    correlation: Array | None = None

    @property
    def _repeats(self) -> int:
        if self.correlation is None:
            return _REPEATS
        # Correlated segments need all their normal scores in memory at once.
        most = _MOST_VALUES // (SLICES * max(len(self.slices), 1))
        return int(np.clip(most, _FEWEST_REPEATS, _REPEATS))

    def _segments(self) -> Iterator[Array]:
        """Yield each segment's slice on every path, in the order of its normal scores."""
        rng = np.random.default_rng(self.seed)
        paths = SLICES * self._repeats
        if self.correlation is None:
            yield from (rng.permutation(np.repeat(each, self._repeats)) for each in self.slices)
            return
        values, vectors = np.linalg.eigh(self.correlation)
        root = vectors[:, values > 1e-9] * np.sqrt(values[values > 1e-9])
        normals = rng.standard_normal((root.shape[1], paths), dtype=np.float32)
        for slices, weights in zip(self.slices, root.astype(np.float32), strict=True):
            ordered = np.empty(paths)
            ordered[np.argsort(weights @ normals)] = np.repeat(slices, self._repeats)
            yield ordered

    @cached_property
    def _sums(self) -> Array:
        return sum(self._segments(), np.zeros(SLICES * self._repeats))

    @cached_property
    def distribution(self) -> LossDistribution:
        total = replace(LossDistribution.from_samples(self._sums), mean=float(self.means.sum()))
        if self.correlation is None:  # so the sd is known exactly
            return replace(total, sd=float(np.linalg.norm(self.sds)))
        return total

    @cached_property
    def independent(self) -> LossDistribution:
        return (self if self.correlation is None else replace(self, correlation=None)).distribution

    @cached_property
    def fully_dependent(self) -> LossDistribution:
        """The total with every segment at the same percentile."""
        total = LossDistribution.from_samples(sum(self.slices, np.zeros(SLICES)))
        return replace(total, mean=float(self.means.sum()))

    def allocations(self, levels: Sequence[float]) -> Array:
        """Return, by segment and level, its mean on the paths where the total is beyond its VaR."""
        ranks = np.argsort(np.argsort(-self._sums))
        paths_beyond = (1 - np.array(levels)) * self._sums.size
        weights = np.clip(paths_beyond - ranks[:, None], 0, 1) / paths_beyond
        return np.reshape([amounts @ weights for amounts in self._segments()], (-1, len(levels)))
