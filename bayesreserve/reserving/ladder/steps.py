"""A triangle as steps from one valuation to the next, with all that the model knows of each."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array, BoolArray, IntArray
from bayesreserve.reserving.calendar import valuation_months
from bayesreserve.reserving.ladder.peers import Peers
from bayesreserve.reserving.triangle import Triangle

_TREND_YEARS = 9.0
"""The trend runs over the latest origins only: it was learned from ten years of them."""
_USUAL_MATURITY = 36.0
_USUAL_SCATTER = 0.25
_SHOCK_MONTHS = 9.0
"""Losses of this age feel half of a shock. Younger ones have felt it all their lives, so it
changes their amounts more than their link ratios."""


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
    area: Array
    """The step's years times its origin's, to which the variance of steady payments is due."""
    shock_share: Array
    """How much of a shock, or of the trend, the step feels."""
    earning: Array
    """The growth in the part of the origin period that has gone by. It is zero once all has."""

    @property
    def has_amounts(self) -> BoolArray:
        """Whether each step begins from anything at all that could develop."""
        return np.abs(self.paid) + self.peers + np.abs(self.case) > 0


class LinkScale(NamedTuple):
    """How each link ratio follows from its growth, which is a rate that no grain changes.

    The log link is `earning`, plus `repeats` times the log of the growth over `years`.
    """

    years: Array
    repeats: Array
    earning: Array


class Places(NamedTuple):
    """Where some steps lie in the triangle: the positions of their origins and ages."""

    origin: IntArray
    start: IntArray
    end: IntArray


def usual_amount(triangle: Triangle) -> float:
    """Return the mean, over the origins that have any, of each one's largest amount."""
    largest = np.nan_to_num(np.abs(triangle.cumulative)).max(axis=1)
    return float(largest[largest > 0].mean())


@dataclass(frozen=True, eq=False)
class SteppedTriangle:
    """A triangle as the ladder sees it. Amounts are divided by `unit`, so the currency is moot."""

    triangle: Triangle
    unit: float

    @classmethod
    def of(cls, triangle: Triangle) -> "SteppedTriangle":
        """Return the triangle in units of a year's origins, each at its largest amount."""
        return cls(triangle, usual_amount(triangle) * 12 / triangle.origin_months)

    @property
    def has_incurred(self) -> bool:
        return self.triangle.incurred is not None

    @cached_property
    def paid(self) -> Array:
        return self.triangle.cumulative / self.unit

    @cached_property
    def incurred(self) -> Array | None:
        return None if self.triangle.incurred is None else self.triangle.incurred / self.unit

    @cached_property
    def largest(self) -> float:
        """The largest of the origins' amounts and premiums."""
        triangle = self.triangle
        figures = (triangle.cumulative, triangle.incurred, triangle.premium)
        largest = max(np.nan_to_num(np.abs(each)).max() for each in figures if each is not None)
        return float(largest / self.unit)

    @cached_property
    def peers(self) -> Peers:
        return Peers(self.triangle, np.nan_to_num(np.abs(self.paid)))

    @property
    def unevenness(self) -> float:
        """How many times further than usual the origins lie from their peers."""
        return self.peers.scatter / _USUAL_SCATTER

    def _loss_age(self, months: Array) -> Array:
        """Return the mean age of the losses so far, so many months after their origin began."""
        return np.maximum(months - self.triangle.origin_months / 2, months / 2)

    def mean_age(self, start: IntArray, end: IntArray) -> Array:
        """Return the mean age of the losses, in months, halfway between two ages."""
        ages = self.triangle.ages_months
        return self._loss_age((ages[start] + ages[end]) / 2)

    @cached_property
    def _earned_months(self) -> Array:
        """The months of an origin period that have gone by at each age."""
        return np.minimum(self.triangle.ages_months, self.triangle.origin_months).astype(float)

    @cached_property
    def link_scale(self) -> LinkScale:
        """Growth is per unit of the log of the losses' age, as is smooth from the first day on."""
        loss_ages = self._loss_age(self.triangle.ages_months.astype(float))
        return LinkScale(
            years=np.sqrt(loss_ages[:-1] * loss_ages[1:]) / 12,
            repeats=np.diff(np.log(loss_ages)),
            earning=np.diff(np.log(self._earned_months)),
        )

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
        years = (triangle.ages_months[end] - triangle.ages_months[start]) / 12
        mean_age = self.mean_age(start, end)
        return Steps(
            start=start,
            end=end,
            years=years,
            maturity=np.log(mean_age / _USUAL_MATURITY),
            recency=_TREND_YEARS / 2 - back[origin],
            origin_year=self.origin_years[origin],
            calendar_year=self.calendar_years[origin, end],
            paid=paid[origin, start],
            peers=self.peers.amounts[origin, start],
            case=(incurred - paid)[origin, start],
            increment=paid[origin, end] - paid[origin, start],
            incurred_increment=incurred[origin, end] - incurred[origin, start],
            area=years * triangle.origin_months / 12,
            shock_share=(1 + _SHOCK_MONTHS / _USUAL_MATURITY) / (1 + _SHOCK_MONTHS / mean_age),
            earning=self._earned_months[end] / self._earned_months[start] - 1,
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

    def _links_between(self, start: Array, end: Array) -> Array:
        """Return a column for each pair of ages, with a one for each link between them."""
        link = np.arange(self.triangle.ages_months.size - 1)[:, None]
        return ((start <= link) & (link < end)).astype(float)

    @cached_property
    def spans(self) -> Array:
        """One where a link is part of a known step. After a gap, a step spans several links."""
        return self._links_between(self.known.start, self.known.end)

    @cached_property
    def peer_ages(self) -> IntArray:
        """The first age, from each origin's latest on, at which it has peers.

        That is its latest, unless it was valued in the middle of a period and they were not.
        """
        latest = self.triangle.next_age_indices - 1
        ages = np.arange(self.triangle.ages_months.size)
        has_peers = self.peers.exist & (ages >= latest[:, None]) & (latest[:, None] >= 0)
        return np.where(has_peers.any(axis=1), has_peers.argmax(axis=1), latest)

    @cached_property
    def links_to_peers(self) -> Array:
        """A column for each origin, with a one for each link from its latest age to its peers'."""
        return self._links_between(self.triangle.next_age_indices - 1, self.peer_ages)

    @cached_property
    def latest(self) -> Steps:
        """Where each origin stands now, as a step of no length. Its peers are at `peer_ages`."""
        ages = self.triangle.next_age_indices - 1
        origins = np.arange(ages.size)
        peers = self.peers.amounts[origins, self.peer_ages]
        return self.steps(origins, ages, ages)._replace(peers=peers)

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
