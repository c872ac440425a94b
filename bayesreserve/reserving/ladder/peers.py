"""What an origin's neighbours say that it should have paid, and how well they usually know."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesreserve.arrays import Array, BoolArray
from bayesreserve.reserving.triangle import Triangle

_NEIGHBOURHOOD_YEARS = 3.0
_GROWTH_YEARS = 6.0
"""The neighbourhood in which the book's growth is measured."""
_USUAL_GROWTH = 0.03
"""Growth is allowed for as far as its standard error is small beside this."""
_MOST_GROWTH = 0.4
_FEWEST_FOR_GROWTH = 4
_BALANCING_ROUNDS = 30
_SCATTER_LIMITS = (0.03, 2.0)
_IDLE_MONTHS = 36


def _ratio(top: Array, bottom: Array) -> Array:
    """Return a quotient, or zero where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.zeros(np.shape(top)), where=bottom > 0)


@dataclass(frozen=True, eq=False)
class Peers:
    """Each origin's peers: its neighbours, scaled to its own exposure."""

    triangle: Triangle
    paid: Array
    """The size of each cumulative amount, or zero where it is unknown."""
    allows_for_growth: bool = True

    @cached_property
    def _exposure(self) -> Array:
        """Each origin's premium, or without premium 1 for each that had any business."""
        triangle = self.triangle
        if triangle.premium is not None:
            return np.where(triangle.premium > 0, triangle.premium, 0.0)
        # An origin that is still empty after three years had no business.
        is_empty = ~self.paid.any(axis=1)
        is_young = triangle.future[:, triangle.ages_months <= _IDLE_MONTHS].any(axis=1)
        idle = is_empty & ~is_young & (triangle.ages_months[-1] >= _IDLE_MONTHS)
        return np.where(idle, 0.0, 1.0)

    @cached_property
    def _years_later(self) -> Array:
        """How long after each column's origin each row's began."""
        return np.subtract.outer(self.triangle.starts, self.triangle.starts) / 12

    def _neighbours(self, reach: float) -> Array:
        """Return the weight that each row's origin gives to every other one."""
        years_apart = np.abs(self._years_later)
        return np.exp(-years_apart / reach) * (years_apart > 0) * (self._exposure > 0)

    def _volumes(self) -> tuple[Array, Array]:
        """Return each origin's volume, and how far it has developed, by balancing the margins."""
        cells = self.triangle.used & (self._exposure > 0)[:, None]
        # An age that only one origin has reached cannot compare it with another.
        cells = cells & (cells.sum(axis=0) > 1)
        amounts = self.paid * cells
        volumes = np.ones(len(amounts))
        for _ in range(_BALANCING_ROUNDS):
            pattern = _ratio(amounts.sum(axis=0), volumes @ cells)
            volumes = _ratio(amounts.sum(axis=1), cells @ pattern)
        return volumes, _ratio((cells * pattern).max(axis=1), pattern.max())

    @cached_property
    def growth(self) -> Array:
        """The yearly log growth of the book around each origin. Premium takes its place."""
        none = np.zeros(len(self.paid))
        if self.triangle.premium is not None or not self.allows_for_growth:
            return none
        volumes, developed = self._volumes()
        has_volume = volumes > 0
        if has_volume.sum() < _FEWEST_FOR_GROWTH:
            return none

        # For each origin, a weighted regression of the others' log volumes on time.
        weights = (self._neighbours(_GROWTH_YEARS) * developed)[:, has_volume]
        weights /= weights.sum(axis=1, keepdims=True)
        years = self._years_later[has_volume, 0]
        log_volumes = np.log(volumes[has_volume])
        years = years - (weights @ years)[:, None]
        log_volumes = log_volumes - (weights @ log_volumes)[:, None]
        spread = np.sum(weights * years**2, axis=1)
        slopes = _ratio(np.sum(weights * years * log_volumes, axis=1), spread)

        misfit = np.sum(weights * (log_volumes - slopes[:, None] * years) ** 2, axis=1)
        freedom = np.maximum(1 / np.sum(weights**2, axis=1) - 2, 0.5)
        credibility = _USUAL_GROWTH**2 / (_USUAL_GROWTH**2 + _ratio(misfit, spread) / freedom)
        return np.clip(credibility * slopes, -_MOST_GROWTH, _MOST_GROWTH)

    @cached_property
    def _their_exposure(self) -> Array:
        """By origin and age, the weighted exposure of the neighbours that have an amount."""
        relative_size = np.exp(-self.growth[:, None] * self._years_later)
        weights = self._neighbours(_NEIGHBOURHOOD_YEARS) * relative_size
        return weights @ (self._exposure[:, None] * self.triangle.used)

    @cached_property
    def exist(self) -> BoolArray:
        """By origin and age, whether it has any exposure, and any neighbour with an amount."""
        return (self._their_exposure > 0) & (self._exposure[:, None] > 0)

    @cached_property
    def amounts(self) -> Array:
        """By origin and age, what its peers had paid. An origin with none is its own peer."""
        their_paid = self._neighbours(_NEIGHBOURHOOD_YEARS) @ (self.paid * self.triangle.used)
        scaled = _ratio(self._exposure[:, None] * their_paid, self._their_exposure)
        return np.where(self.exist, scaled, self.paid)

    @cached_property
    def scatter(self) -> float:
        """How far the origins' amounts lie from their peers', as a share of those amounts."""
        compared = self.triangle.used & self.exist
        own = self.paid[compared]
        theirs = self.amounts[compared]
        size = np.linalg.norm(own + theirs) / 2
        if not size:
            return _SCATTER_LIMITS[1]
        return float(np.clip(np.linalg.norm(own - theirs) / size, *_SCATTER_LIMITS))
