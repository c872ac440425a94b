"""Where each parameter lies among the coordinates that the engines move."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from bayesreserve.arrays import Array
from bayesreserve.capital import density
from bayesreserve.capital.components import Components
from bayesreserve.capital.sample import Sample
from bayesreserve.inference.model import Target


class CoordinatePriors(NamedTuple):
    """A normal that ends at a soft wall, for each coordinate but the weights'."""

    centres: Array
    sds: Array
    walls: Array

    def sample(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """Return draws, by rejecting normals that fall beyond their walls."""
        x = np.empty(shape)
        rejected = np.ones(shape, dtype=bool)
        while rejected.any():
            x[rejected] = rng.normal(self.centres, self.sds, shape)[rejected]
            rejected &= rng.exponential(size=shape) < np.exp(x - self.walls)
        return x


_NO_PRIORS = CoordinatePriors(np.zeros(0), np.zeros(0), np.zeros(0))


@dataclass(frozen=True, eq=False)
class Parameterisation:
    """The coordinates of a mixture of `count` components for this sample.

    With `by_component` each component has its own scales. Otherwise each line has one, as in the
    paper.
    """

    sample: Sample
    count: int
    by_component: bool

    @cached_property
    def size(self) -> int:
        """The number of free parameters."""
        weights = self.count - 1
        means = self.count * self.sample.lines
        spreads = means if self.by_component else self.sample.lines
        zeros = self.count * self.sample.zero_lines.size
        return weights + means + spreads + zeros

    def joined(
        self, odds: Array, means: Array, shapes: Array, scales: Array, zeros: Array
    ) -> Array:
        """Return a value for each coordinate, from one for each kind of parameter.

        `odds` is by component, `scales` by line, and the rest by component and line.
        """
        spreads = shapes if self.by_component else scales
        parts = [odds[1:], means, spreads, zeros[:, self.sample.zero_lines]]
        return np.concatenate([part.ravel() for part in parts])

    def coordinates(self, mixture: Components) -> Array:
        """Return the coordinates of a mixture in the sample's units."""
        log_weights = np.log(mixture.weights)
        log_shapes = np.log(mixture.shapes)
        log_scales = np.log(mixture.scales)
        return self.joined(
            odds=log_weights - log_weights[0],
            means=log_shapes + log_scales,
            shapes=log_shapes,
            scales=log_scales[0],
            zeros=special.logit(mixture.zeros),
        )

    def components(self, x: Array) -> Components:
        """Return the mixture at these coordinates, in the sample's units."""
        zero_lines = self.sample.zero_lines.astype(float)
        parameters = density.components_at(
            np.array(x), self.count, self.sample.lines, self.by_component, zero_lines
        )
        return Components(*parameters)

    def information(self, mixture: Components) -> Array:
        """Return roughly each coordinate's information, from one row whose component is known."""
        weights, shapes, _, zeros = mixture
        weights = np.maximum(weights, 1 / len(self.sample))
        positive = np.maximum(weights[:, None] * (1 - zeros), 1 / len(self.sample))
        return self.joined(
            odds=weights,
            means=positive * (shapes if self.by_component else shapes + 0.75),
            shapes=0.6 * positive,
            scales=0.6 * positive.sum(axis=0),
            zeros=weights[:, None] * np.maximum(zeros * (1 - zeros), 0.02),
        )

    def root(self, mixture: Components) -> Array:
        """Return a diagonal matrix of each coordinate's rough standard error."""
        return np.diag((len(self.sample) * self.information(mixture)) ** -0.5)

    def target(
        self, start: Array, concentration: float = 0.0, priors: CoordinatePriors = _NO_PRIORS
    ) -> Target:
        """Return the likelihood for an engine or, given a concentration and priors, a posterior."""
        settings = np.array([self.count, self.by_component, concentration])
        data = self.sample.packed(settings, np.array(priors))
        return Target(density.log_density, data, start, self.sample.jacobian)
