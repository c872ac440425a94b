"""Packs a set-up for the compiled density, and finds a place to start."""

import math

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.compiled import pack
from bayesreserve.distributions import beta_shares, tweedie
from bayesreserve.inference.model import Target
from bayesreserve.inference.priors import Fixed, prior_table, unconstrain
from bayesreserve.reserving.collective_risk import density, shock_density
from bayesreserve.reserving.collective_risk.setup import Setup
from bayesreserve.reserving.collective_risk.shocks import Shocks

_SHOCK_STARTS = {
    "calendar_sd": 0.05,
    "speed_sd": 0.05,
    "level_sd": 0.05,
    "speed_trend": 1e-3,
    "level_trend": 1e-3,
}


def build_target(setup: Setup, bayesian: bool) -> Target:
    """Return the compiled density with this triangle's data. `density.py` names each row."""
    bands = setup.bands
    options = {
        density.PRIOR_WEIGHT: bayesian,
        density.POOLED: setup.elr_prior is None,
        density.BETA: setup.factors is None,
        density.LEARNED: setup.severities is None,
        density.LOG_LEVEL_UNIT: math.log(setup.level_unit),
        density.LOG_DISPERSION_UNIT: math.log(setup.dispersion_unit),
        density.REFERENCE: setup.factors.reference if setup.factors else 0,
        density.FULL: setup.full is not None,
    }
    bounds = np.searchsorted(bands.of_cell, np.arange(bands.first.size + 1))
    band_rows = [bands.first, bands.last, bounds[:-1], bounds[1:], bands.weights @ setup.position]
    series = []
    if setup.severities:
        claims = setup.given_claims(bands.weights)
        band_rows += [np.log(claims.mean), claims.shape]
        series = [tweedie.series_table(shape) for shape in claims.shape]
    in_money = -int(np.count_nonzero(setup.amount)) * math.log(setup.unit)
    if setup.full:
        series = setup.full.tables
        in_money = 0.0  # its tables are in money already
    # A zero amount or exposure is packed as a log of minus infinity.
    with np.errstate(divide="ignore"):
        origin_rows = [np.log(setup.exposure), setup.information, setup.rough_log_elr]
        cell_rows = [setup.cells.origin, np.log(setup.amount)]
    data = pack(
        prior_table(setup.priors),
        [options[column] for column in sorted(options)],
        origin_rows,
        cell_rows,
        band_rows,
        *_development_tables(setup),
        *series,
    )
    return Target(density.log_density, data, _start(setup), in_money)


def shocked_target(plain: Target, shocks: Shocks) -> Target:
    """Return the density with shocks, from that without. `shock_density.py` names each row."""
    weights = [walk.weights for walk in shocks.walks]
    if shocks.spec.level_sd is None:
        weights.append(np.empty((0, shocks.years_from_middle.size)))
    priors = {name: shocks.priors.get(name, Fixed(value=0.0)) for name in shock_density.SCALARS}
    data = pack(
        plain.data,
        prior_table(list(priors.values())),
        shocks.years_from_middle,
        shocks.calendar_years,
        *weights,
    )
    scalars = [
        coordinate
        for name, prior in priors.items()
        for coordinate in unconstrain(prior, _SHOCK_STARTS[name])
    ]
    innovations = np.zeros(sum(map(len, weights)))
    start = np.concatenate([scalars, innovations, plain.start])
    return Target(shock_density.log_density, data, start, plain.constant)


def _development_tables(setup: Setup) -> list[Array]:
    """Return three tables for either kind of pattern, so that those after them keep their place."""
    factors = setup.factors
    if factors is None:
        return list(beta_shares.quadrature(setup.edges))
    shares = [factors.shape, factors.rate, factors.warp_shape, factors.offset]
    lags = [factors.share_of_lag, factors.weight, factors.decay_power, factors.part_power]
    return [np.array(shares), np.array(lags), np.empty(0)]


def starting_values(setup: Setup) -> dict[str, float]:
    """Return a place for each scalar to start, in the units of its prior."""
    # The beta pattern starts with the mean and variance of the rough fit's payment times.
    middles = (setup.edges[1:] + setup.edges[:-1]) / 2
    dev = setup.pilot.dev
    mean = float(dev @ middles)
    variance = float(dev @ ((middles - mean) ** 2 + np.diff(setup.edges) ** 2 / 12))
    size = mean * (1 - mean) / variance - 1
    return {
        "level": setup.pilot.level / setup.level_unit,
        "spread": max(float(setup.rough_log_elr.std()), 0.05),
        "a": mean * size,
        "b": (1 - mean) * size,
        "decay": 0.6,
        "part_period": 1.0,
        "dispersion": setup.pilot.dispersion / setup.dispersion_unit,
        "p": 1.6,
        "growth": 1e-3,
    }


def _start(setup: Setup) -> Array:
    values = starting_values(setup)
    start = [
        coordinate
        for name in density.SCALARS
        if name in setup.scalars
        for coordinate in unconstrain(setup.scalars[name], values[name])
    ]
    for elr in np.exp(setup.rough_log_elr) / setup.level_unit:
        start += unconstrain(setup.elr_prior, elr) if setup.elr_prior else [0.0]
    return np.concatenate([start, setup.factors.start if setup.factors else []])
