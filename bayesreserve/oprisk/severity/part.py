"""One severity with its shapes chosen: a block of coordinates that an engine can move."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from bayesreserve.arrays import Array, IntArray
from bayesreserve.distributions import mixing
from bayesreserve.inference.maximum import polish
from bayesreserve.inference.model import Target
from bayesreserve.oprisk.severity import density
from bayesreserve.oprisk.severity.data import LossSizes
from bayesreserve.oprisk.severity.law import Severity
from bayesreserve.oprisk.severity.points import EXACT, FINE, Points
from bayesreserve.oprisk.severity.spec import Priors


@dataclass(frozen=True, eq=False)
class SeverityPart:
    points: Points
    shapes: IntArray
    maximum: Array
    """The coordinates at the maximum likelihood. The scales' priors are centred there."""
    priors: Priors

    @property
    def sizes(self) -> LossSizes:
        return self.points.sizes

    @property
    def tailed(self) -> bool:
        return self.points.splice is not None

    @property
    def odds(self) -> int:
        """How many coordinates the weights have."""
        return self.shapes.size - 1 + self.tailed

    @property
    def n_parameters(self) -> int:
        return self.maximum.size + self.shapes.size

    def target(self, bayesian: bool, fineness: float = FINE) -> Target:
        priors, constant, settings = self.priors, self.points.jacobian, []
        if bayesian:
            settings = [
                priors.concentration,
                priors.scale_sd,
                self.maximum[self.odds],
                self.maximum[-1],
                *priors.tail_shape,
            ]
            constant += mixing.dirichlet_constant(self.odds + 1, priors.concentration)
            constant -= (1 + self.tailed) * math.log(math.sqrt(2 * math.pi) * priors.scale_sd)
            constant -= self.tailed * special.betaln(*priors.tail_shape)
        data = self.points.packed(fineness, self.shapes, np.array(settings))
        start = self.maximum.copy()
        if bayesian and self.tailed:
            start[-2] = np.clip(start[-2], -4, 4)
        return Target(density.log_density, data, start, constant)

    @cached_property
    def loglik(self) -> float:
        """At the maximum, from every loss as it is."""
        target = self.target(False, EXACT)
        return target.evaluate(self.maximum)[0] + target.constant

    def polished(self) -> "SeverityPart":
        return replace(self, maximum=polish(self.target(False)))

    def law(self, x: Array) -> Severity:
        """For each row of coordinates."""
        weights, unit = mixing.weights_at(x[:, : self.odds]), self.points.unit
        scales, tail = unit * np.exp(x[:, self.odds]), None
        if self.tailed:
            shape = density.MOST_TAIL_SHAPE * special.expit(np.clip(x[:, -2], -20, 20))
            tail = np.array([weights[:, -1], shape, unit * np.exp(x[:, -1])])
        return self.law_of(weights[:, : self.shapes.size], scales, tail)

    def law_of(self, weights: Array, scales: Array, tail: Array | None) -> Severity:
        return Severity(self.shapes, weights, scales, self.sizes.threshold, self.points.top, tail)

    @cached_property
    def fitted(self) -> Severity:
        return self.law(self.maximum[None])

    def prior_coordinates(self, size: int, rng: np.random.Generator) -> Array:
        priors, x = (
            self.priors,
            rng.normal(self.maximum, self.priors.scale_sd, (size, self.maximum.size)),
        )
        x[:, : self.odds] = mixing.dirichlet_odds(self.odds + 1, priors.concentration, size, rng)
        if self.tailed:
            x[:, -2] = special.logit(rng.beta(*priors.tail_shape, size))
        return x
