"""The collective risk model in PyMC, on the same coordinates as the compiled density."""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayesreserve.arrays import Array
from bayesreserve.distributions import beta_shares, simplex
from bayesreserve.distributions.tweedie_kernel_pymc import observe_tweedie
from bayesreserve.inference.priors import Fixed
from bayesreserve.reserving.collective_risk.density import SCALARS
from bayesreserve.reserving.collective_risk.factors import Factors
from bayesreserve.reserving.collective_risk.quantities import OBSERVED_NAME, axes_of, named
from bayesreserve.reserving.collective_risk.setup import Setup
from bayesreserve.reserving.collective_risk.target import starting_values
from bayesreserve.reserving.model import cell_labels
from bayesreserve.reserving.triangle import Triangle


def build_pymc_model(triangle: Triangle, setup: Setup) -> pm.Model:
    """Return the model. Free variables end in `_raw`, and those users know are deterministics."""
    cells = setup.cells
    bands = setup.bands
    axes = axes_of(triangle)
    labels = cell_labels(triangle, cells.origin, cells.last_lag)
    start = starting_values(setup)
    with pm.Model(coords={**dict(axes.values()), "observation": labels}) as built:
        scalars = {
            name: setup.scalars[name].in_pymc(pm, f"{name}_raw", initval=start[name])
            for name in SCALARS
            if name in setup.scalars
        }
        log_elr = _log_loss_ratios(setup, scalars)
        if setup.factors:
            log_dev = _log_factors(setup.factors, scalars)
        else:
            log_dev = _log_beta_shares(setup.edges, scalars["a"], scalars["b"])
        quantities = named(triangle, setup, scalars, pt.exp(log_elr), pt.exp(log_dev))
        dimensions = {name: dimension for name, (dimension, _) in axes.items()}
        for name, value in quantities.items():
            pm.Deterministic(name, value, dims=dimensions.get(name))

        log_share = log_dev[bands.first]
        if np.any(bands.first < bands.last):
            log_share = _log_sum(log_dev + np.where(bands.weights > 0, 0.0, beta_shares.UNUSED))
        log_premium = np.log(setup.exposure[cells.origin] * setup.unit)
        log_mean = log_premium + log_elr[cells.origin] + log_share[bands.of_cell]
        log_claim_size, shape = _claims(setup, scalars)
        observe_tweedie(
            OBSERVED_NAME,
            log_mean,
            log_claim_size,
            shape,
            observed=cells.amount,
            dims="observation",
        )
    return built


def _log_sum(logs: Any) -> Any:
    """Return the log of the sum of exponentials along the last axis."""
    # The shift needs no gradient, which spares that of a maximum.
    top = disconnected_grad(logs.max(axis=-1))
    return top + pt.log(pt.exp(logs - top[..., None]).sum(axis=-1))


def _log_loss_ratios(setup: Setup, scalars: dict[str, Any]) -> Any:
    if prior := setup.elr_prior:
        start = np.exp(setup.rough_log_elr) / setup.level_unit
        ratios = prior.in_pymc(pm, "elr_raw", dims="origin", initval=start)
        if isinstance(prior, Fixed):
            ratios = pt.full(start.shape, ratios)
        return pt.log(ratios) + np.log(setup.level_unit)
    # Log loss ratios are normal about the level. See `density._pooled` for these coordinates.
    level = pt.log(scalars["level"]) + np.log(setup.level_unit)
    spread = scalars["spread"]
    stretch = pt.sqrt(1 + setup.information * spread**2)
    shift = (1 - stretch**-2) * (setup.rough_log_elr - level)
    sd = spread / stretch
    z = pm.Normal(
        "elr_raw", -shift / sd, stretch, dims="origin", initval=np.zeros(setup.exposure.size)
    )
    return level + shift + sd * z


def _log_beta_shares(edges: Array, a: Any, b: Any) -> Any:
    log_x, log_rest, log_weight = beta_shares.quadrature(edges)
    logs = _log_sum((a - 1) * log_x + (b - 1) * log_rest + log_weight)
    return logs - _log_sum(logs)


def _log_shares(factors: Factors, x: Any) -> tuple[Any, Any]:
    """Return the free shares' logs, and the log Jacobian of `simplex.warp`."""
    shapes = factors.warp_shape[factors.others]
    log_g = x
    log_jacobian = 0.0
    warped = np.flatnonzero(shapes < 1)
    if warped.size:
        shape = shapes[warped]
        log_u = -pt.softplus(-x[warped]) / shape
        safe = pt.maximum(log_u, simplex.TINY_LOG)
        log_rest = pt.log1mexp(safe)
        log_g_over_u = pt.log(-log_rest) - safe
        log_g = pt.set_subtensor(x[warped], log_u + log_g_over_u)
        log_jacobian = pt.sum(-log_g_over_u - log_rest - pt.softplus(x[warped]) - np.log(shape))
    logs = pt.zeros(factors.shape.size)
    logs = pt.set_subtensor(logs[factors.others], log_g + factors.offset[factors.others])
    return logs - _log_sum(logs), log_jacobian


def _log_factors(factors: Factors, scalars: dict[str, Any]) -> Any:
    def logp(x: Any, _: Any) -> Any:
        logs, log_jacobian = _log_shares(factors, x)
        return pt.sum(factors.shape * logs - factors.rate * pt.exp(logs)) + log_jacobian

    def random(start: Array, rng: np.random.Generator, size: Any) -> Array:
        size = tuple(() if size is None else size)
        logs = simplex.sample_log_shares(factors.shape, factors.rate, math.prod(size), rng)
        return factors.coordinates(logs).reshape(*size, -1)

    x = pm.CustomDist(
        "dev_raw",
        factors.start,
        logp=logp,
        random=random,
        support_point=lambda variable, size, start: start,
        signature="(n)->(n)",
    )
    log_shares, _ = _log_shares(factors, x)
    return log_shares[factors.share_of_lag] + pt.log(factors.division(scalars))


def _claims(setup: Setup, scalars: dict[str, Any]) -> tuple[Any, Any]:
    """Return each increment's log mean claim, in money, and gamma shape."""
    bands = setup.bands
    if setup.severities:
        claim_size, shape = setup.given_claims(bands.weights)
        return np.log(claim_size * setup.unit)[bands.of_cell], shape[bands.of_cell]
    power = scalars["p"]
    position = (bands.weights @ setup.position)[bands.of_cell]
    central = scalars["dispersion"] * (2 - power) * np.float64(setup.dispersion_unit * setup.unit)
    return pt.log(central) + scalars["growth"] * position, (2 - power) / (power - 1)
