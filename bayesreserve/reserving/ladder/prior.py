"""What other insurers' triangles taught the model, as a model file or a saved fit holds it."""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from bayesreserve.arrays import Array, IntArray
from bayesreserve.files.specification import Number, Positive, Section
from bayesreserve.reserving.ladder import density


class Constants(Section):
    """What is the same for every triangle. Those with defaults are not in the first design."""

    power: Number
    least_growth: Number
    freedom: Number
    skew: Number = 1.0
    """The first design's. In the second, each triangle has its own."""
    origin_share: Number
    origin_memory: Number
    calendar_memory: Number
    case_skew: Number
    case_shock: Number
    least_growth_slope: Number = 0.0
    """In the log of the losses' age."""
    least_noise: Positive = 0.001
    """Of the amount developed, in a year. Without it, one exact cell could outweigh all others."""
    additive_shock: Number = 0.0
    """How many times the least growth a shock adds, even where no growth is expected."""

    @property
    def folded_mean(self) -> float:
        """The mean size of a t variable, at scale 1."""
        return 2 * self.freedom / (self.freedom - 1) * math.exp(self.log_norm)

    @property
    def log_norm(self) -> float:
        """The constant in a t variable's log density."""
        return -math.log(self.freedom) / 2 - float(special.betaln(0.5, self.freedom / 2))


class Learned(Section):
    """A joint normal for the scalar parameters, and for growth at the learned ages."""

    design: Literal[1, 2] = 1
    """Which equations these are priors for. A file that does not say is of the first."""
    name: str = ""
    """The kind of triangle that they were learned for."""
    constants: Constants
    centre: tuple[Number, ...]
    covariance: tuple[tuple[Number, ...], ...]
    widening: Positive = 1.0
    """A stretch of the simulated paths about their mean."""
    future_widening: Positive = 1.0
    """A stretch of the errors and shocks to come, for what a triangle's past has not shown."""

    def parameter_names(self, has_incurred: bool) -> tuple[str, ...]:
        """Return the names of the scalar parameters, in the order of their coordinates."""
        names: tuple[str, ...] = density.PAID_PARAMETERS
        if self.design > 1:
            names += density.SHAPE_PARAMETERS
        if has_incurred:
            names += density.CASE_PARAMETERS
        return names


class ConditionalNormal(NamedTuple):
    """A normal whose mean is its intercept, plus its slopes times the values that are given."""

    intercept: Array
    slopes: Array
    covariance: Array


class JointNormal(NamedTuple):
    """The prior of the scalar parameters, then each step's growth of paid, then any of incurred."""

    centre: Array
    covariance: Array

    def conditional(self, wanted: IntArray, given: IntArray) -> ConditionalNormal:
        """Return the prior of the coordinates at some positions, given those at others."""
        between = self.covariance[np.ix_(given, wanted)]
        slopes = np.linalg.solve(self.covariance[np.ix_(given, given)], between).T
        covariance = self.covariance[np.ix_(wanted, wanted)] - slopes @ between
        return ConditionalNormal(
            intercept=self.centre[wanted] - slopes @ self.centre[given],
            slopes=slopes,
            covariance=(covariance + covariance.T) / 2,
        )

    def observing(self, weights: Array, value: float, variance: float) -> "JointNormal":
        """Return the prior once a weighted sum of its coordinates is seen, with some error."""
        with_sum = self.covariance @ weights
        gain = with_sum / (weights @ with_sum + variance)
        return JointNormal(
            centre=self.centre + gain * (value - weights @ self.centre),
            covariance=self.covariance - np.outer(gain, with_sum),
        )
