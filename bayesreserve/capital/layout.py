"""Where each parameter lies among the coordinates that the engines move."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayesreserve.arrays import Array
from bayesreserve.capital import density
from bayesreserve.capital.components import Components
from bayesreserve.capital.sample import Sample
from bayesreserve.inference.model import Target

_NO_PRIORS = np.zeros((3, 0))


@dataclass(frozen=True, eq=False)
class Layout:
    sample: Sample
    count: int
    by_component: bool

    @cached_property
    def size(self) -> int:
        lines, zeros = self.sample.lines, self.sample.zero_lines.size
        return (
            self.count * (1 + lines + zeros) - 1 + lines * (self.count if self.by_component else 1)
        )

    def joined(
        self, odds: Array, means: Array, shapes: Array, scales: Array, zeros: Array
    ) -> Array:
        """Values by component, or by component and line, and for `scales` by line."""
        spreads = shapes if self.by_component else scales
        parts = odds[1:], means, spreads, zeros[:, self.sample.zero_lines]
        return np.concatenate([part.ravel() for part in parts])

    def coordinates(self, mixture: Components) -> Array:
        weights, shapes, scales = map(np.log, mixture[:3])
        zeros = special.logit(mixture.zeros)
        return self.joined(weights - weights[0], shapes + scales, shapes, scales[0], zeros)

    def components(self, x: Array) -> Components:
        sample = self.sample
        sizes = self.count, sample.lines, self.by_component, sample.zero_lines.astype(float)
        return Components(*density.components_at(np.array(x), *sizes))

    def information(self, mixture: Components) -> Array:
        """Roughly each coordinate's, from one row whose component is known."""
        weights, shapes, _, zeros = mixture
        weights = np.maximum(weights, 1 / len(self.sample))
        positive = np.maximum(weights[:, None] * (1 - zeros), 1 / len(self.sample))
        in_means = positive * (shapes if self.by_component else shapes + 0.75)
        in_zeros = weights[:, None] * np.maximum(zeros * (1 - zeros), 0.02)
        return self.joined(weights, in_means, 0.6 * positive, 0.6 * positive.sum(axis=0), in_zeros)

    def root(self, mixture: Components) -> Array:
        return np.diag((len(self.sample) * self.information(mixture)) ** -0.5)

    def target(
        self, start: Array, concentration: float = 0.0, priors: Array = _NO_PRIORS
    ) -> Target:
        data = self.sample.packed(np.array([self.count, self.by_component, concentration]), priors)
        return Target(density.log_density, data, start, self.sample.jacobian)
