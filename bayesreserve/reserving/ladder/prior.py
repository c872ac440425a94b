"""What other insurers' triangles taught the model, carried over to any ages."""

import json
import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, special

from bayesreserve.arrays import Array, IntArray
from bayesreserve.bundled import learned_file
from bayesreserve.files.specification import Number, Positive, Section
from bayesreserve.reserving.ladder.density import CASE_PARAMETERS, PAID_PARAMETERS
from bayesreserve.reserving.ladder.steps import SteppedTriangle

LEARNED_AGES = 12.0 * np.arange(1, 10)
"""The losses' mean age in each step of a yearly triangle, in months."""
_DOUBT = 0.8
"""The variance added to a growth, for each unit of log age from the nearest learned age."""
_SMOOTHNESS = 0.5
"""The distance in log age over which that doubt is shared."""
_PART_YEAR_DOUBT = 0.1
"""The variance added to each step that is not one of the learned yearly ones."""
_TAIL_DECAY = 1.5
"""The power of age by which growth fades after the last learned age."""


class Constants(Section):
    """What is the same for every triangle. The kernel reads them in this order."""

    power: Number
    least_growth: Number
    freedom: Number
    skew: Number
    origin_share: Number
    origin_memory: Number
    calendar_memory: Number
    case_skew: Number
    case_shock: Number

    def packed(self) -> list[float]:
        """Return the constants for the kernel, followed by the means of the two skewed t's."""
        return [*self.model_dump().values(), self.mean(self.skew), self.mean(self.case_skew)]

    def skews(self, has_incurred: bool) -> list[float]:
        """Return the skew of each amount that a step observes."""
        return [self.skew, self.case_skew] if has_incurred else [self.skew]

    def mean(self, skew: float) -> float:
        """Return how far a skewed t's mean lies above its mode, at scale 1."""
        folded = 2 * self.freedom / (self.freedom - 1) * math.exp(self.log_norm(1.0))
        return folded * (skew - 1 / skew)

    def sd(self, skew: float) -> float:
        """Return a skewed t's sd, at scale 1."""
        second = self.freedom / (self.freedom - 2) * (skew**2 - 1 + skew**-2)
        return math.sqrt(second - self.mean(skew) ** 2)

    def log_norm(self, skew: float) -> float:
        """Return the constant in one skewed t's log density."""
        width = math.sqrt(self.freedom) * (skew + 1 / skew) / 2
        return -math.log(width) - float(special.betaln(0.5, self.freedom / 2))


class Learned(Section):
    """A joint normal for the scalar parameters, and for growth at the learned ages."""

    constants: Constants
    centre: tuple[Number, ...]
    covariance: tuple[tuple[Number, ...], ...]
    widening: Positive = 1.0
    """The stretch of paths about their mean that it took for other insurers' ranges to hold."""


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


def prior_key(stepped: SteppedTriangle) -> str:
    """Return the name, in the file of learned priors, of those for this kind of triangle."""
    key = "paid and incurred" if stepped.has_incurred else "paid"
    if stepped.triangle.premium is not None:
        key += " with premium"
    return key


def parameter_names(stepped: SteppedTriangle) -> tuple[str, ...]:
    """Return the names of the scalar parameters, in the order of their coordinates."""
    return PAID_PARAMETERS + CASE_PARAMETERS if stepped.has_incurred else PAID_PARAMETERS


@cache
def _shipped() -> dict[str, Any]:
    return json.loads(learned_file("credibility-ladder").read_text(encoding="utf-8"))


def shipped(stepped: SteppedTriangle) -> Learned:
    """Return this release's learned priors for this kind of triangle."""
    return Learned(**_shipped()[prior_key(stepped)])


def joint_prior(learned: Learned, stepped: SteppedTriangle) -> JointNormal:
    """Return the learned prior, carried over to this triangle's own steps.

    Between the learned ages growth is interpolated. Before them its rate goes as one over the age,
    and after them it fades. The further from any, the more doubt is added.
    """
    starts = np.arange(stepped.triangle.ages_months.size - 1)
    log_ages = np.log(stepped.mean_age(starts, starts + 1))
    knots = np.log(LEARNED_AGES)
    weights = np.transpose([np.interp(log_ages, knots, unit) for unit in np.eye(knots.size)])
    weights *= np.exp(-_TAIL_DECAY * np.maximum(log_ages - knots[-1], 0))[:, None]
    early_rise = np.maximum(knots[0] - log_ages, 0)

    distance = np.abs(log_ages[:, None] - knots).min(axis=1)
    doubt = _DOUBT * np.sqrt(np.outer(distance, distance))
    doubt *= np.exp(-np.abs(np.subtract.outer(log_ages, log_ages)) / _SMOOTHNESS)
    part_year = np.diff(stepped.triangle.ages_months) < 12
    doubt += np.diag(np.where(part_year | (distance > 0.02), _PART_YEAR_DOUBT, 0.0))

    # The scalars carry over as they are, and incurred's growth in the same way as paid's.
    scalars = len(parameter_names(stepped))
    copies = 2 if stepped.has_incurred else 1
    carry = linalg.block_diag(np.eye(scalars), *[weights] * copies)
    shift = np.concatenate([np.zeros(scalars), *[early_rise] * copies])
    all_doubt = linalg.block_diag(np.zeros((scalars, scalars)), *[doubt] * copies)
    return JointNormal(
        centre=carry @ learned.centre + shift,
        covariance=carry @ np.array(learned.covariance) @ carry.T + all_doubt,
    )
