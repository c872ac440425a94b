"""What other insurers' triangles taught the model, carried over to any ages."""

import json
import math
from functools import cache
from typing import Any

import numpy as np
from scipy import linalg, special

from bayesreserve.arrays import Array
from bayesreserve.bundled import learned_file
from bayesreserve.files.specification import Number, Positive, Section
from bayesreserve.reserving.ladder.density import CASE_TRAITS, TRAITS
from bayesreserve.reserving.ladder.steps import Layout

LEARNED_AGES = 12.0 * np.arange(1, 10)
"""The losses' mean age in each step of a yearly triangle, in months."""
_DOUBT, _SMOOTHNESS, _PART_YEAR_DOUBT, _TAIL_DECAY = 0.8, 0.5, 0.1, 1.5


class Constants(Section):
    """The same for every triangle. The kernel reads them in this order."""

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
        return [*self.model_dump().values(), self.mean(self.skew), self.mean(self.case_skew)]

    def mean(self, skew: float) -> float:
        """How far a skewed t's mean lies above its mode, at scale 1."""
        folded = 2 * self.freedom / (self.freedom - 1) * math.exp(self.log_norm(1.0))
        return folded * (skew - 1 / skew)

    def sd(self, skew: float) -> float:
        second = self.freedom / (self.freedom - 2) * (skew**2 - 1 + skew**-2)
        return math.sqrt(second - self.mean(skew) ** 2)

    def log_norm(self, skew: float) -> float:
        """The constant in one skewed t's log density."""
        width = math.sqrt(self.freedom) * (skew + 1 / skew) / 2
        return -math.log(width) - float(special.betaln(0.5, self.freedom / 2))


class Learned(Section):
    """A joint normal for the traits, and for paid and any incurred growth at the learned ages."""

    constants: Constants
    centre: tuple[Number, ...]
    covariance: tuple[tuple[Number, ...], ...]
    widening: Positive = 1.0
    """Of the futures about their mean: what it took for other insurers' ranges to hold."""


def kind_of(layout: Layout) -> str:
    amounts = "paid" if layout.incurred is None else "paid and incurred"
    return amounts + " with premium" * (layout.triangle.premium is not None)


def traits_of(layout: Layout) -> tuple[str, ...]:
    return TRAITS + CASE_TRAITS * (layout.incurred is not None)


@cache
def _shipped() -> dict[str, Any]:
    return json.loads(learned_file("credibility-ladder").read_text(encoding="utf-8"))


def shipped(layout: Layout) -> Learned:
    return Learned(**_shipped()[kind_of(layout)])


def joint_prior(learned: Learned, layout: Layout) -> tuple[Array, Array]:
    """The centre and covariance for this triangle's own steps.

    Between the learned ages growth is interpolated. Before them its rate goes as one over the age,
    and after them it fades. The further from any, the more doubt is added.
    """
    count = layout.triangle.ages_months.size - 1
    places = np.log(layout.mean_age(np.arange(count), np.arange(count) + 1))
    knots, traits = np.log(LEARNED_AGES), len(traits_of(layout))
    weights = np.transpose([np.interp(places, knots, unit) for unit in np.eye(knots.size)])
    weights *= np.exp(-_TAIL_DECAY * np.maximum(places - knots[-1], 0))[:, None]
    distance = np.abs(places[:, None] - knots).min(axis=1)
    doubt = _DOUBT * np.sqrt(np.outer(distance, distance))
    doubt *= np.exp(-np.abs(np.subtract.outer(places, places)) / _SMOOTHNESS)
    part_year = np.diff(layout.triangle.ages_months) < 12
    doubt += np.diag(_PART_YEAR_DOUBT * (part_year | (distance > 0.02)))
    copies = 1 + (layout.incurred is not None)
    carry = linalg.block_diag(np.eye(traits), *[weights] * copies)
    earlier = np.concatenate([np.zeros(traits), *[np.maximum(knots[0] - places, 0)] * copies])
    more = linalg.block_diag(np.zeros((traits, traits)), *[doubt] * copies)
    return carry @ learned.centre + earlier, carry @ np.array(learned.covariance) @ carry.T + more
