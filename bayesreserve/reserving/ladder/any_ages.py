"""The learned prior, which is of yearly ages, carried over to a triangle's own."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from bayesreserve.arrays import Array
from bayesreserve.reserving.ladder import equations
from bayesreserve.reserving.ladder.prior import JointNormal, Learned
from bayesreserve.reserving.ladder.steps import SteppedTriangle

_YEARLY_LOSS_AGES = 12.0 * np.arange(10) + 6
LEARNED_AGES = np.sqrt(_YEARLY_LOSS_AGES[:-1] * _YEARLY_LOSS_AGES[1:])
"""The losses' age in each step of a yearly triangle, in months."""
_EARLY_RISE = 1.5
"""The power of age by which growth rises before the first learned age."""
_DOUBT = 0.5
"""The variance added to growth, for each unit of log age before or after the learned ages."""
_BEND = 0.12
"""The sd of growth about the line between two learned ages."""
_SMOOTHNESS = 0.3
"""The distance in log age over which a bend is shared."""
_ROUGHNESS = 0.06
"""The sd of what is each step's alone."""
_NUDGE = 1e-6


class Carrying(NamedTuple):
    """A triangle's coordinates: `weights` times the learned ones, plus `shift`, plus `doubt`."""

    weights: Array
    shift: Array
    doubt: Array  # a covariance

    def beside(self, scalar_count: int, has_incurred: bool) -> "Carrying":
        """Return this, which is of paid growth, with the scalars before and any incurred after."""
        copies = 2 if has_incurred else 1
        none = np.zeros((scalar_count, scalar_count))
        return Carrying(
            weights=linalg.block_diag(np.eye(scalar_count), *[self.weights] * copies),
            shift=np.concatenate([np.zeros(scalar_count), *[self.shift] * copies]),
            doubt=linalg.block_diag(none, *[self.doubt] * copies),
        )

    def applied_to(self, centre: Array, covariance: Array) -> JointNormal:
        """Return the prior of the triangle's coordinates, given that of the learned ones."""
        return JointNormal(
            centre=self.weights @ centre + self.shift,
            covariance=self.weights @ covariance @ self.weights.T + self.doubt,
        )


def interpolation(log_ages: Array, knots: Array) -> Array:
    """Return the weight of each knot in each age, as for a line through them that ends level."""
    return np.transpose([np.interp(log_ages, knots, unit) for unit in np.eye(knots.size)])


def carrying_growth(stepped: SteppedTriangle) -> Carrying:
    """Return how each step's growth follows from that at the learned ages.

    Between those ages it is interpolated. Before them it rises, and after them it fades as one
    over the age. The further outside them, the more doubt is added.
    """
    log_ages = np.log(12 * stepped.link_scale.years)
    knots = np.log(LEARNED_AGES)
    early = np.maximum(knots[0] - log_ages, 0)
    late = np.maximum(log_ages - knots[-1], 0)
    doubt = _DOUBT * (np.minimum.outer(early, early) + np.minimum.outer(late, late))
    doubt += _BEND**2 * np.exp(-np.abs(np.subtract.outer(log_ages, log_ages)) / _SMOOTHNESS)
    doubt += _ROUGHNESS**2 * np.eye(log_ages.size)
    weights = interpolation(log_ages, knots) * np.exp(-late)[:, None]
    return Carrying(weights, _EARLY_RISE * early, doubt)


def with_part_period(prior: JointNormal, learned: Learned, stepped: SteppedTriangle) -> JointNormal:
    """Return the prior once it knows where a latest origin that is part way through is heading.

    At a September valuation no origin has gone from 9 to 12 months. But the latest one should then
    be about as large as its peers, and that says what the link is, to within their scatter.
    """
    links = np.flatnonzero(stepped.links_to_peers[:, -1])
    now = stepped.latest
    if not links.size or stepped.spans[links].any() or not now.paid[-1] > 0:
        return prior
    names = learned.parameter_names(stepped.has_incurred)
    ages = stepped.triangle.ages_months
    run_off = 0.0
    if stepped.has_incurred:
        years = (ages[links[-1] + 1] - ages[links[0]]) / 12
        hazard = years * np.exp(prior.centre[names.index("payout")])
        run_off = -np.expm1(-hazard) * max(now.case[-1], 0)
    link = (now.peers[-1] - run_off) / now.paid[-1]
    if not link > 0:
        return prior

    # The log link is taken as linear in growth. Its tangent is drawn again, where the last led.
    growths = len(names) + np.arange(ages.size - 1)
    updated = prior
    for _ in range(4):
        growth = updated.centre[growths]
        log_links = equations.log_links(growth, stepped.link_scale)
        slopes = (equations.log_links(growth + _NUDGE, stepped.link_scale) - log_links) / _NUDGE
        weights = np.zeros(prior.centre.size)
        weights[growths[links]] = slopes[links]
        value = np.log(link) - log_links[links].sum() + weights @ updated.centre
        updated = prior.observing(weights, value, stepped.peers.scatter**2)
    return updated
