"""A mixture on the way to a fit: its score, its least needed component, and any collapse."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.capital.components import Components
from bayesreserve.capital.em import MOST_SHAPE
from bayesreserve.capital.layout import Layout
from bayesreserve.capital.sample import Sample
from bayesreserve.capital.spec import CapitalSpec
from bayesreserve.inference.criteria import penalty, removal_costs

_FEWEST_ROWS, _FEW_ROWS = 3.0, 10.0
_NARROW = 0.1
"""A component's coefficient of variation, over the sd of its line's logs."""


@dataclass(frozen=True, eq=False)
class Candidate:
    sample: Sample
    spec: CapitalSpec
    mixture: Components
    loglik: float
    """Both are in the sample's units."""

    @property
    def count(self) -> int:
        return self.mixture.weights.size

    @property
    def layout(self) -> Layout:
        return Layout(self.sample, self.count, self.spec.by_component)

    def criterion(self, name: str | None = None) -> float:
        cost = penalty(name or self.spec.criterion, len(self.sample)) * self.layout.size
        return cost - 2 * (self.loglik + self.sample.jacobian)

    def removal_costs(self) -> Array:
        return removal_costs(self.sample.memberships(self.mixture)[0], self.mixture.weights)

    def without(self, components: int | Array) -> Components:
        return self.mixture.chosen(np.delete(np.arange(self.count), components)).reweighted()

    @cached_property
    def collapsed(self) -> list[int]:
        """Components that sit on a tie or on a handful of rows, where the likelihood has no top."""
        sample, (weights, shapes, _, zeros) = self.sample, self.mixture
        if not np.isfinite(self.loglik):
            return list(range(self.count))
        found = weights * len(sample) < (_FEWEST_ROWS if self.spec.by_component else 0.5)
        found |= np.any(shapes > MOST_SHAPE / 2, axis=1)
        narrow = (shapes**-0.5 < _NARROW * sample.log_sds) & (zeros < 1 - 0.1 / len(sample))
        if self.spec.by_component and narrow.any():
            members, exact = sample.memberships(self.mixture)[0], sample.exact
            for g, j in np.argwhere(narrow):
                by_amount = np.bincount(sample.ties[j], members[g] * exact[:, j])
                found[g] |= by_amount.sum() < max(_FEW_ROWS, 2 * by_amount.max())
        return np.flatnonzero(found).tolist()


def best_of(candidates: list[Candidate], most: int = 1) -> list[Candidate]:
    """By the criterion, among those that are sound."""
    found: list[Candidate] = []
    for candidate in sorted(candidates, key=Candidate.criterion):
        if len(found) < most and not candidate.collapsed:
            found.append(candidate)
    return found
