"""The priors that this release ships, and which of them a triangle gets."""

import json
from functools import cache
from typing import Any

import numpy as np

from bayesreserve.bundled import learned_file
from bayesreserve.reserving.ladder.prior import Learned
from bayesreserve.reserving.triangle import Measure, Triangle

PAID = "paid"
INCURRED = "incurred"
BOTH = "paid and incurred"
COUNTS = "counts"
WITH_PREMIUM = ", with premium"
THIN = ", thin"

_MOST_FALLING_SHARE = 0.3


def often_falls(triangle: Triangle) -> bool:
    """Return whether more increments are negative than payments' usually are."""
    later = triangle.increments[:, 1:][triangle.used[:, 1:]]
    return bool(np.sum(later < 0) > _MOST_FALLING_SHARE * np.isfinite(later).sum())


def is_thin(triangle: Triangle) -> bool:
    """Return whether any origin has had nothing, or less, at a year old or more."""
    is_a_year_old = triangle.used & (triangle.ages_months >= 12)
    return bool(np.any(triangle.cumulative[is_a_year_old] <= 0))


def measure_of(triangle: Triangle) -> str:
    """Return the first part of the name of a triangle's priors."""
    if triangle.incurred is not None:
        return BOTH
    if triangle.measure is Measure.COUNT:
        return COUNTS
    if triangle.is_incurred or (triangle.measure_is_assumed and often_falls(triangle)):
        return INCURRED
    return PAID


def prior_name(triangle: Triangle) -> str:
    """Return the name of the priors for this kind of triangle."""
    measure = measure_of(triangle)
    if measure == COUNTS:
        return measure
    if is_thin(triangle):
        return measure + THIN
    return measure if triangle.premium is None else measure + WITH_PREMIUM


@cache
def _shipped() -> dict[str, Any]:
    return json.loads(learned_file("credibility-ladder").read_text(encoding="utf-8"))


def shipped(name: str) -> Learned:
    """Return this release's priors of this name."""
    return Learned(**_shipped()[name])
