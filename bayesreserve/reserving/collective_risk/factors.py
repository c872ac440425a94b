"""Independent Factor development for one triangle: its prior, and the sampler's coordinates."""

from dataclasses import dataclass

import numpy as np

from bayesreserve.arrays import Array, IntArray
from bayesreserve.distributions import simplex
from bayesreserve.errors import InputError
from bayesreserve.reserving.collective_risk.spec import FactorDevelopment


@dataclass(frozen=True, eq=False)
class Factors:
    """Every lag has a free share, except that the decaying lags divide the last one."""

    shape: Array
    rate: Array
    """Of the free shares' gamma priors."""
    tail_width: Array
    tail_steps: Array
    """For the lags of the last share: their length, and how many times each has decayed."""
    warp_shape: Array
    offset: Array
    reference: int
    """The coordinates: see `distributions.simplex`."""
    start: Array

    @property
    def others(self) -> IntArray:
        return np.delete(np.arange(self.shape.size), self.reference)

    def coordinates(self, log_shares: Array) -> Array:
        ratios = log_shares - log_shares[..., [self.reference]] - self.offset
        return simplex.unwarp(ratios[..., self.others], self.warp_shape[self.others])

    def by_lag(self, shares: Array, decay: Array) -> Array:
        parts = self.tail_width * decay[:, None] ** self.tail_steps
        tail = shares[:, -1:] * parts / parts.sum(axis=1, keepdims=True)
        return np.concatenate([shares[:, :-1], tail], axis=1)


def declining_pattern(edges: Array, decline: float) -> Array:
    """Shares of a payment rate that falls exponentially, by e^decline over the whole triangle."""
    shares = -np.diff(np.exp(-decline * edges))
    return shares / shares.sum()


def _gamma_priors(spec: FactorDevelopment, edges: Array) -> tuple[Array, Array]:
    lags = edges.size - 1
    if spec.concentration and spec.decline:
        shape = spec.concentration * declining_pattern(edges, spec.decline)
        return shape, np.full(lags, 1 / spec.concentration)
    shape, scale = np.array(spec.shape), np.array(spec.scale)
    if not shape.size == scale.size == lags:
        raise InputError(
            f"The model gives {shape.size} development shapes and {scale.size} scales, but the "
            f"triangle has {lags} lags. Give one of each for every lag, or use crm-factor."
        )
    return shape, scale


def set_up_factors(
    spec: FactorDevelopment, edges: Array, rough_dev: Array, payments: Array, claim_rate: Array
) -> Factors:
    """By lag, `payments` counts the cells above zero and `claim_rate` the claims a share brings."""
    shape, scale = _gamma_priors(spec, edges)
    last = shape.size - spec.decay_last - 1
    if last < 1:
        raise InputError(
            f"decay_last is {spec.decay_last}, but the triangle has only {shape.size} lags. "
            f"Set it to at most {shape.size - 2}."
        )

    def grouped(values: Array) -> Array:
        return np.add.reduceat(values, np.arange(last + 1))

    # The decaying lags' gammas are summed by their mean and variance: exactly, if scales agree.
    mean, variance = grouped(shape * scale), grouped(shape * scale**2)
    shape, rate, shares = mean**2 / variance, mean / variance, grouped(rough_dev)
    reference = int(shares.argmax())
    posterior_rate = rate + grouped(claim_rate * rough_dev) / shares
    warp_shape = np.minimum(shape + grouped(payments), 1.0)
    offset = -np.log(posterior_rate * shares[reference])
    start = np.where(warp_shape < 1, 0.0, np.log(shares * posterior_rate))

    widths, middles = np.diff(edges)[last:], (edges[last:-1] + edges[last + 1 :]) / 2
    steps = (middles - middles[0]) / widths.mean()
    return Factors(
        shape, rate, widths, steps, warp_shape, offset, reference, np.delete(start, reference)
    )
