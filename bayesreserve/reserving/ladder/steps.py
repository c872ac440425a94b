"""A triangle as steps from one valuation to the next, with all that the model knows of each."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array, BoolArray, IntArray
from bayesreserve.reserving.calendar import valuation_months
from bayesreserve.reserving.triangle import Triangle

_NEIGHBOURHOOD_YEARS = 3.0
_TREND_YEARS = 9.0
"""The trend runs over the latest origins only: it was learned from ten years of them."""
_USUAL_MATURITY = 36.0


class Steps(NamedTuple):
    """Steps from one valuation to a later one, with amounts in the triangle's `unit`.

    The kernel reads these as rows, in this order.
    """

    start: Array
    """The position of the earlier age."""
    end: Array
    """The position of the later age."""
    years: Array
    maturity: Array
    """The log of the losses' mean age in the middle of the step, over three years."""
    recency: Array
    """The origin's place along the trend, in years from its middle."""
    origin_year: Array
    calendar_year: Array
    paid: Array
    peers: Array
    """What the neighbouring origins had paid at that age, for as much premium."""
    case: Array
    """Incurred less paid."""
    increment: Array
    incurred_increment: Array

    @property
    def has_amounts(self) -> BoolArray:
        """Whether each step begins from anything at all that could develop."""
        return np.abs(self.paid) + self.peers + np.abs(self.case) > 0


class Places(NamedTuple):
    """Where some steps lie in the triangle: the positions of their origins and ages."""

    origin: IntArray
    start: IntArray
    end: IntArray


@dataclass(frozen=True, eq=False)
class SteppedTriangle:
    """A triangle as the ladder sees it. Amounts are divided by `unit`, so the currency is moot."""

    triangle: Triangle
    unit: float

    @classmethod
    def of(cls, triangle: Triangle) -> "SteppedTriangle":
        """Return the triangle in units of the average origin's largest amount."""
        largest = np.nan_to_num(np.abs(triangle.cumulative)).max(axis=1)
        return cls(triangle, float(largest[largest > 0].mean()))

    @property
    def has_incurred(self) -> bool:
        return self.triangle.incurred is not None

    @cached_property
    def paid(self) -> Array:
        return self.triangle.cumulative / self.unit

    @cached_property
    def incurred(self) -> Array | None:
        return None if self.triangle.incurred is None else self.triangle.incurred / self.unit

    def _exposure(self) -> Array:
        """Return each origin's premium, or without premium 1 for each that had any business."""
        triangle = self.triangle
        if triangle.premium is not None:
            return np.where(triangle.premium > 0, triangle.premium, 0.0)
        # An origin that is still empty after three years had no business.
        is_empty = ~np.nan_to_num(self.paid).any(axis=1)
        is_young = triangle.future[:, triangle.ages_months <= _USUAL_MATURITY].any(axis=1)
        idle = is_empty & ~is_young & (triangle.ages_months[-1] >= _USUAL_MATURITY)
        return np.where(idle, 0.0, 1.0)

    @cached_property
    def peers(self) -> Array:
        """By origin and age, what its neighbours had paid for as much exposure.

        An origin with no premium, or no neighbour, is its own peer.
        """
        triangle = self.triangle
        paid = np.nan_to_num(np.abs(self.paid))
        exposure = self._exposure()
        years_apart = np.abs(np.subtract.outer(triangle.starts, triangle.starts)) / 12
        weights = np.exp(-years_apart / _NEIGHBOURHOOD_YEARS) * (years_apart > 0) * (exposure > 0)
        their_exposure = weights @ (exposure[:, None] * triangle.used)
        their_paid = weights @ (paid * triangle.used)
        scaled = exposure[:, None] * their_paid / np.where(their_exposure > 0, their_exposure, 1)
        return np.where((their_exposure > 0) & (exposure[:, None] > 0), scaled, paid)

    def mean_age(self, start: IntArray, end: IntArray) -> Array:
        """Return the mean age of the losses, in months, halfway between two ages."""
        ages = self.triangle.ages_months
        middle = (ages[start] + ages[end]) / 2
        return np.maximum(middle - self.triangle.origin_months / 2, middle / 2)

    @cached_property
    def origin_years(self) -> IntArray:
        """Each origin's year, counted from the oldest, in years that end with the latest origin."""
        back = (self.triangle.starts[-1] - self.triangle.starts) // 12
        return back[0] - back

    @cached_property
    def calendar_years(self) -> IntArray:
        """Each cell's calendar year, counted from the first in which there can be a step."""
        months = valuation_months(self.triangle)
        ahead = -((months[self.triangle.known].max() - months) // 12)
        return np.maximum(ahead - ahead[0, min(1, ahead.shape[1] - 1)], 0)

    def steps(self, origin: IntArray, start: IntArray, end: IntArray) -> Steps:
        """Return the steps at these positions. Amounts that are not known are not numbers."""
        triangle = self.triangle
        paid = self.paid
        incurred = paid if self.incurred is None else self.incurred
        back = np.minimum((triangle.starts[-1] - triangle.starts) / 12, _TREND_YEARS)
        return Steps(
            start=start,
            end=end,
            years=(triangle.ages_months[end] - triangle.ages_months[start]) / 12,
            maturity=np.log(self.mean_age(start, end) / _USUAL_MATURITY),
            recency=_TREND_YEARS / 2 - back[origin],
            origin_year=self.origin_years[origin],
            calendar_year=self.calendar_years[origin, end],
            paid=paid[origin, start],
            peers=self.peers[origin, start],
            case=(incurred - paid)[origin, start],
            increment=paid[origin, end] - paid[origin, start],
            incurred_increment=incurred[origin, end] - incurred[origin, start],
        )

    @cached_property
    def places(self) -> Places:
        """Where each known step lies. One from nothing at all says nothing, and is left out."""
        origin, age = np.nonzero(self.triangle.known)
        same_origin = origin[1:] == origin[:-1]
        every = Places(origin[1:][same_origin], age[:-1][same_origin], age[1:][same_origin])
        kept = self.steps(*every).has_amounts & self.triangle.used[every.origin, every.end]
        return Places(every.origin[kept], every.start[kept], every.end[kept])

    @cached_property
    def known(self) -> Steps:
        """The steps that the model learns from."""
        return self.steps(*self.places)

    @cached_property
    def spans(self) -> Array:
        """One where a link is part of a known step. After a gap, a step spans several links."""
        link = np.arange(self.triangle.ages_months.size - 1)[:, None]
        return ((self.known.start <= link) & (link < self.known.end)).astype(float)

    @cached_property
    def latest(self) -> Steps:
        """Where each origin stands now, as a step of no length."""
        ages = self.triangle.next_age_indices - 1
        return self.steps(np.arange(ages.size), ages, ages)

    @property
    def origin_year_count(self) -> int:
        return int(self.origin_years[-1]) + 1

    @cached_property
    def calendar_year_count(self) -> int:
        """How many calendar years there are, up to the latest valuation."""
        return int(self.calendar_years[self.triangle.known].max()) + 1

    @property
    def shock_count(self) -> int:
        """How many shocks the data bear on: one for each origin year and past calendar year."""
        return self.origin_year_count + self.calendar_year_count
