"""The total of several reserves under a Gaussian copula, and each one's share of its tail."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.predictive.distribution import LossDistribution

SLICES = 4000
_REPEATS, _FEWEST_REPEATS, _MOST_VALUES = 25, 5, 20_000_000


def slices_of(reserve: LossDistribution) -> Array:
    """The mean within each of many equal slices of probability, which keeps the far tail's."""
    levels = np.arange(SLICES) / SLICES
    return -np.diff(np.append(reserve.tvar(levels) * (1 - levels), 0)) * SLICES


@dataclass(frozen=True, eq=False)
class Total:
    slices: Sequence[Array]
    means: Array
    sds: Array
    seed: int
    correlation: Array | None = None

    @property
    def _repeats(self) -> int:
        most = _MOST_VALUES // (SLICES * max(len(self.slices), 1))
        return (
            _REPEATS if self.correlation is None else int(np.clip(most, _FEWEST_REPEATS, _REPEATS))
        )

    def _segments(self) -> Iterator[Array]:
        """Each one's slices on every path, in the order of its normal scores."""
        rng, paths = np.random.default_rng(self.seed), SLICES * self._repeats
        if self.correlation is None:
            yield from (rng.permutation(np.repeat(x, self._repeats)) for x in self.slices)
            return
        values, vectors = np.linalg.eigh(self.correlation)
        root = vectors[:, values > 1e-9] * np.sqrt(values[values > 1e-9])
        normals = rng.standard_normal((root.shape[1], paths), dtype=np.float32)
        for own, weights in zip(self.slices, root.astype(np.float32), strict=True):
            ordered = np.empty(paths)
            ordered[np.argsort(weights @ normals)] = np.repeat(own, self._repeats)
            yield ordered

    @cached_property
    def _sums(self) -> Array:
        return sum(self._segments(), np.zeros(SLICES * self._repeats))

    @cached_property
    def distribution(self) -> LossDistribution:
        found = replace(LossDistribution.from_samples(self._sums), mean=float(self.means.sum()))
        exact = self.correlation is None
        return replace(found, sd=float(np.linalg.norm(self.sds))) if exact else found

    @cached_property
    def independent(self) -> LossDistribution:
        return (self if self.correlation is None else replace(self, correlation=None)).distribution

    @cached_property
    def fully_dependent(self) -> LossDistribution:
        """Every segment at the same percentile."""
        found = LossDistribution.from_samples(sum(self.slices, np.zeros(SLICES)))
        return replace(found, mean=float(self.means.sum()))

    def allocations(self, levels: Sequence[float]) -> Array:
        """By segment and level: its mean on the paths where the total is beyond its VaR."""
        ranks, tails = np.argsort(np.argsort(-self._sums)), (1 - np.array(levels)) * self._sums.size
        weights = np.clip(tails - ranks[:, None], 0, 1) / tails
        return np.reshape([own @ weights for own in self._segments()], (-1, len(levels)))
