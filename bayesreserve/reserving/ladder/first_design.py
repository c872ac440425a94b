"""What differs in the ladder's first design, so that its saved fits and model files still hold.

It has no skew of its own and no zeros. Its links are yearly rates, its peers know nothing of the
book's growth, and their weight is the same at every age.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from bayesreserve.arrays import Array, IntArray
from bayesreserve.reserving.ladder.any_ages import Carrying, interpolation
from bayesreserve.reserving.ladder.peers import Peers
from bayesreserve.reserving.ladder.steps import LinkScale, SteppedTriangle, Steps, usual_amount
from bayesreserve.reserving.triangle import Triangle

_LEARNED_AGES = 12.0 * np.arange(1, 10)
_DOUBT = 0.8
"""The variance added to a growth, for each unit of log age from the nearest learned age."""
_SMOOTHNESS = 0.5
_PART_YEAR_DOUBT = 0.1
_TAIL_DECAY = 1.5


@dataclass(frozen=True, eq=False)
class FirstSteppedTriangle(SteppedTriangle):
    """A triangle as the first design sees it, which is the same at every grain of origin."""

    @classmethod
    def of(cls, triangle: Triangle) -> "FirstSteppedTriangle":
        return cls(triangle, usual_amount(triangle))

    @cached_property
    def peers(self) -> Peers:
        return Peers(self.triangle, np.nan_to_num(np.abs(self.paid)), allows_for_growth=False)

    @cached_property
    def peer_ages(self) -> IntArray:
        return self.triangle.next_age_indices - 1

    @cached_property
    def link_scale(self) -> LinkScale:
        years = np.diff(self.triangle.ages_months) / 12
        return LinkScale(years, repeats=np.ones(years.size), earning=np.zeros(years.size))

    def steps(self, origin: IntArray, start: IntArray, end: IntArray) -> Steps:
        steps = super().steps(origin, start, end)
        whole = np.ones(steps.years.size)
        return steps._replace(area=steps.years, shock_share=whole, earning=0 * whole)


def carrying_growth(stepped: SteppedTriangle) -> Carrying:
    """Return how each step's growth follows from that at the learned ages."""
    starts = np.arange(stepped.triangle.ages_months.size - 1)
    log_ages = np.log(stepped.mean_age(starts, starts + 1))
    knots = np.log(_LEARNED_AGES)
    weights = interpolation(log_ages, knots)
    weights *= np.exp(-_TAIL_DECAY * np.maximum(log_ages - knots[-1], 0))[:, None]

    distance = np.abs(log_ages[:, None] - knots).min(axis=1)
    doubt = _DOUBT * np.sqrt(np.outer(distance, distance))
    doubt *= np.exp(-np.abs(np.subtract.outer(log_ages, log_ages)) / _SMOOTHNESS)
    part_year = np.diff(stepped.triangle.ages_months) < 12
    doubt += np.diag(np.where(part_year | (distance > 0.02), _PART_YEAR_DOUBT, 0.0))
    return Carrying(weights, np.maximum(knots[0] - log_ages, 0), doubt)


@lru_cache(maxsize=8)
def _strata(count: int, skew: float, freedom: float) -> Array:
    """Return evenly spaced quantiles of the skewed t, moved to have a mean of exactly zero."""
    levels = (np.arange(count) + 0.5) / count
    below_mode = 1 / (1 + skew**2)
    is_below = levels < below_mode
    within_side = np.where(is_below, levels / below_mode, (1 - levels) / (1 - below_mode))
    stretch = np.where(is_below, 1 / skew, -skew)
    values = special.stdtrit(freedom, within_side / 2) * stretch
    return values - values.mean()


def errors(size: tuple[int, int], skew: float, freedom: float, rng: np.random.Generator) -> Array:
    """Return errors by path and cell: for each cell, evenly spaced quantiles in a random order."""
    paths, cells = size
    return rng.permuted(np.tile(_strata(paths, skew, freedom), (cells, 1)), axis=1).T
