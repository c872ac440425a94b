"""Independent Factor development for one triangle: its prior, and the sampler's coordinates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from bayesreserve.arrays import Array, IntArray
from bayesreserve.errors import InputError
from bayesreserve.reserving.calendar import latest_valuation, valuation_months
from bayesreserve.reserving.collective_risk.spec import FactorDevelopment
from bayesreserve.reserving.triangle import Triangle

_EARLY_POWER = 1.6
"""While losses still occur, payments grow as age to a power: 1 if paid at once, 2 if slowly."""


@dataclass(frozen=True, eq=False)
class Factors:
    """Each lag has a free share, except that some lags divide one between them.

    Those are the decaying lags, and the two halves of a period that a last diagonal cuts through,
    which the data cannot tell apart. They divide it in proportion to
    weight * decay^decay_power * part_period^part_power.
    """

    shape: Array
    rate: Array
    """Of the free shares' gamma priors."""
    share_of_lag: IntArray
    weight: Array
    decay_power: Array
    part_power: Array
    warp_shape: Array
    offset: Array
    reference: int
    """The coordinates: see `distributions.simplex`."""
    start: Array

    @property
    def others(self) -> IntArray:
        """The positions of the shares that have a coordinate: all but the reference."""
        return np.delete(np.arange(self.shape.size), self.reference)

    @property
    def membership(self) -> Array:
        """By lag and free share: 1 where the lag has a part of the share."""
        return np.eye(self.shape.size)[self.share_of_lag]

    @property
    def together(self) -> Array:
        """By lag and lag: 1 where they divide the same share."""
        return np.equal.outer(self.share_of_lag, self.share_of_lag).astype(float)

    def division(self, scalars: Mapping[str, Any]) -> Any:
        """Return each lag's part of its share, from arrays of draws or from PyMC's tensors."""
        parts = self.weight
        for name, power in (("decay", self.decay_power), ("part_period", self.part_power)):
            if name in scalars:
                parts = parts * scalars[name][..., None] ** power
        return parts / (parts @ self.together)


def declining_pattern(edges: Array, decline: float) -> Array:
    """Return each lag's share of payments whose rate falls by e^decline over the triangle."""
    shares = -np.diff(np.exp(-decline * edges))
    return shares / shares.sum()


def _gamma_priors(spec: FactorDevelopment, edges: Array) -> tuple[Array, Array]:
    """Return the shape and the scale of each lag's gamma prior."""
    lags = edges.size - 1
    if spec.concentration and spec.decline:
        shape = spec.concentration * declining_pattern(edges, spec.decline)
        return shape, np.full(lags, 1 / spec.concentration)
    shape = np.array(spec.shape)
    scale = np.array(spec.scale)
    if not shape.size == scale.size == lags:
        raise InputError(
            f"The model gives {shape.size} development shapes and {scale.size} scales, but the "
            f"triangle has {lags} lags. Give one of each for every lag, or use crm-factor."
        )
    return shape, scale


def _period_of_lag(triangle: Triangle) -> IntArray:
    """Return each lag's period.

    Lags join up across an age that only the latest diagonal has, and other origins skip.
    """
    earlier = triangle.known & (valuation_months(triangle) < latest_valuation(triangle))
    skipped = np.any(~triangle.known & ~triangle.future, axis=0)
    ends = earlier.any(axis=0) | ~skipped
    period = np.cumsum(ends) - ends
    return period if period[-1] else np.arange(ends.size)


def _weights_within(triangle: Triangle, period: IntArray, rough_dev: Array) -> Array:
    """Return each lag's part of its period, from a smooth curve through the rough pattern."""
    ages = np.append(0, triangle.ages_months)
    ends = np.append(True, np.diff(period, append=-1) != 0)
    paid = np.append(0, np.cumsum(rough_dev))
    weights = np.maximum(np.diff(PchipInterpolator(ages[ends], paid[ends])(ages)), 1e-12)
    if ages[ends][1] <= triangle.origin_months:
        weights = np.where(period == 0, np.diff(ages**_EARLY_POWER), weights)
    return weights / np.bincount(period, weights)[period]


def set_up_factors(
    spec: FactorDevelopment,
    triangle: Triangle,
    rough_dev: Array,
    payments: Array,
    claim_rate: Array,
) -> Factors:
    """Return the factors of one triangle.

    By lag, `payments` counts the cells above zero, and `claim_rate` the claims that a share brings.
    """
    edges = np.append(0, triangle.ages_months) / triangle.ages_months[-1]
    lag_shape, lag_scale = _gamma_priors(spec, edges)
    period = _period_of_lag(triangle)
    last = int(period[-1]) - spec.decay_last
    if last < 1:
        raise InputError(
            f"decay_last is {spec.decay_last}, but the triangle has only {period[-1] + 1} lags. "
            f"Set it to at most {period[-1] - 1}."
        )
    share_of_lag = np.minimum(period, last)

    def grouped(values: Array) -> Array:
        return np.bincount(share_of_lag, values)

    # The gammas of one share are summed by their mean and variance: exactly, if scales agree.
    mean = grouped(lag_shape * lag_scale)
    variance = grouped(lag_shape * lag_scale**2)
    shape = mean**2 / variance
    rate = mean / variance

    shares = grouped(rough_dev)
    reference = int(shares.argmax())
    posterior_rate = rate + grouped(claim_rate * rough_dev) / shares
    warp_shape = np.minimum(shape + grouped(payments), 1.0)
    start = np.where(warp_shape < 1, 0.0, np.log(shares * posterior_rate))

    widths = np.bincount(period, np.diff(edges))
    middles = np.cumsum(widths) - widths / 2
    return Factors(
        shape=shape,
        rate=rate,
        share_of_lag=share_of_lag,
        weight=widths[period] * _weights_within(triangle, period, rough_dev),
        decay_power=np.maximum(middles - middles[last], 0)[period] / np.median(widths),
        part_power=((period == 0) & (np.arange(period.size) > 0)).astype(float),
        warp_shape=warp_shape,
        offset=-np.log(posterior_rate * shares[reference]),
        reference=reference,
        start=np.delete(start, reference),
    )
