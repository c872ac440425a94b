"""Packs a set-up for the compiled density, and finds a place to start."""

import math

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.compiled import pack
from bayesreserve.distributions import beta_shares, tweedie
from bayesreserve.inference.model import Target
from bayesreserve.inference.priors import prior_table, unconstrain
from bayesreserve.reserving.collective_risk import density
from bayesreserve.reserving.collective_risk.setup import Setup


def build_target(setup: Setup, bayesian: bool) -> Target:
    factors, bands = setup.factors, setup.bands
    options = {
        density.PRIOR_WEIGHT: bayesian,
        density.POOLED: setup.elr_prior is None,
        density.BETA: factors is None,
        density.LEARNED: setup.severities is None,
        density.LOG_LEVEL_UNIT: math.log(setup.level_unit),
        density.LOG_DISPERSION_UNIT: math.log(setup.dispersion_unit),
        density.REFERENCE: factors.reference if factors else 0,
    }
    bounds = np.searchsorted(bands.of_cell, np.arange(bands.first.size + 1))
    band_rows = [bands.first, bands.last, bounds[:-1], bounds[1:], bands.weights @ setup.position]
    series = []
    if setup.severities:
        claim_size, shape = setup.given_claims(bands.weights)
        band_rows += [np.log(claim_size), shape]
        series = [tweedie.series_table(value) for value in shape]
    if factors:
        lags = [factors.share_of_lag, factors.weight, factors.decay_power, factors.part_power]
        groups = [factors.shape, factors.rate, factors.warp_shape, factors.offset]
        development = [
            np.array(groups),
            np.array(lags),
            np.empty(0),
        ]
    else:
        development = list(beta_shares.quadrature(setup.edges))
    with np.errstate(divide="ignore"):
        data = pack(
            prior_table(setup.priors),
            [options[column] for column in sorted(options)],
            [np.log(setup.exposure), setup.information, setup.own_log_elr],
            [setup.cells.origin, np.log(setup.amount)],
            band_rows,
            *development,
            *series,
        )
    in_money = -np.count_nonzero(setup.amount) * math.log(setup.unit)
    return Target(density.log_density, data, _start(setup), in_money)


def starting_values(setup: Setup) -> dict[str, float]:
    """For each scalar, in the units of its prior."""
    middles, dev = (setup.edges[1:] + setup.edges[:-1]) / 2, setup.pilot.dev
    mean = float(dev @ middles)
    variance = float(dev @ ((middles - mean) ** 2 + np.diff(setup.edges) ** 2 / 12))
    size = mean * (1 - mean) / variance - 1
    return {
        "level": setup.pilot.level / setup.level_unit,
        "spread": max(float(setup.own_log_elr.std()), 0.05),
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
    for elr in np.exp(setup.own_log_elr) / setup.level_unit:
        start += unconstrain(setup.elr_prior, elr) if setup.elr_prior else [0.0]
    return np.concatenate([start, setup.factors.start if setup.factors else []])
