"""The sum of the units' losses over some periods, for the FFT: equation 6.11."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesreserve.arrays import Array, ComplexArray, IntArray
from bayesreserve.oprisk.pascal import PascalMixture
from bayesreserve.oprisk.severity.law import Severity
from bayesreserve.predictive.allocation import Allocated, Measures, measures_by_draw, predict_parts


@dataclass(frozen=True, eq=False)
class Compound:
    counts: Sequence[PascalMixture]
    """Of independent groups of units, in order: one group, or one for each unit."""
    severities: Sequence[Severity]
    repeats: int = 1
    """How many independent periods are summed."""

    def over(self, periods: int, intensity: str) -> "Compound":
        """Remark 5.1 holds one period's intensity for them all. Otherwise each draws its own."""
        if intensity == "persistent":
            return replace(self, counts=[group.thinned(periods) for group in self.counts])
        return replace(self, repeats=periods)

    def unit(self, j: int) -> "Compound":
        return Compound([self.counts[0].margin([j])], [self.severities[j]], self.repeats)

    def independent(self) -> "Compound":
        """The paper's Method 2: the same margins."""
        margins = [self.counts[0].margin([j]) for j in range(len(self.severities))]
        return replace(self, counts=margins)

    def from_ground_up(self) -> "Compound":
        shares = np.transpose([law.recorded_share for law in self.severities])
        groups = [group.thinned(1 / shares[:, own]) for group, own in self._groups]
        return replace(
            self, counts=groups, severities=[law.from_ground_up() for law in self.severities]
        )

    @cached_property
    def _groups(self) -> list[tuple[PascalMixture, slice]]:
        ends = np.cumsum([0] + [group.shapes.shape[1] for group in self.counts])
        return [(group, slice(ends[k], ends[k + 1])) for k, group in enumerate(self.counts)]

    @cached_property
    def _sizes(self) -> Array:
        return np.transpose([law.tabulated.means for law in self.severities])

    @cached_property
    def frequencies(self) -> Array:
        return self.repeats * np.hstack([group.means for group in self.counts])

    @property
    def means(self) -> Array:
        return self.frequencies * self._sizes

    @cached_property
    def none(self) -> Array:
        each = [
            np.sum(g.weights * np.exp(-np.log1p(g.scales) @ g.shapes.T), axis=1)
            for g in self.counts
        ]
        return np.prod(each, axis=0) ** self.repeats

    @property
    def sd(self) -> float:
        """Over all the draws."""
        spreads = np.transpose([law.moment(2) for law in self.severities]) - self._sizes**2
        variances = np.sum(self.frequencies * spreads, axis=1)
        for group, own in self._groups:
            sizes = self._sizes[:, own]
            variances += self.repeats * np.einsum("dj,djk,dk->d", sizes, group.covariance, sizes)
        return float(np.sqrt(variances.mean() + self.means.sum(axis=1).var()))

    def transforms(self, t: ComplexArray, draws: IntArray, parts: bool) -> ComplexArray:
        sizes = np.stack([law.tabulated.transforms(t, draws, parts) for law in self.severities], 2)
        each = [group.generating(sizes[0, :, own], draws) for group, own in self._groups]
        period = np.prod([value for value, _ in each], axis=0)[:, None]
        others = period ** (self.repeats - 1)
        if not parts:
            return period * others
        ((_, slopes),) = each
        return np.concatenate([period, self.repeats * slopes * sizes[1]], axis=1) * others

    def predict(self, parts: bool = False) -> Allocated:
        return predict_parts(self, self.sd, parts)

    def measures(self, level: float, guess: float | None = None, parts: bool = False) -> Measures:
        return measures_by_draw(
            self, level, guess or 2 * float(np.median(self.means.sum(axis=1))), parts
        )

    def simulate(self, size: int, rng: np.random.Generator) -> Array:
        """The paper's way, loss by loss, under the first draw: by scenario and unit."""
        counts = sum(
            np.hstack([group.sample(size, rng) for group in self.counts])
            for _ in range(self.repeats)
        )
        totals = [
            np.bincount(np.repeat(np.arange(size), n), law.sample(n.sum(), rng), size)
            for law, n in zip(self.severities, np.transpose(counts), strict=True)
        ]
        return np.transpose(totals)
