"""The collective risk model in PyMC. Amounts are in money."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesreserve.arrays import Array
from bayesreserve.distributions import beta_shares, tweedie
from bayesreserve.distributions.compound_poisson_pymc import is_small, observe_compound_poisson
from bayesreserve.distributions.simplex_pymc import restricted_gammas
from bayesreserve.distributions.tweedie_kernel_pymc import CompiledTweedie
from bayesreserve.distributions.tweedie_pymc import Tweedie, log_sum
from bayesreserve.inference.priors import Fixed
from bayesreserve.reserving.collective_risk.factors import Factors
from bayesreserve.reserving.collective_risk.full_likelihood import FullLikelihood
from bayesreserve.reserving.collective_risk.quantities import OBSERVED_NAME, units_of
from bayesreserve.reserving.collective_risk.setup import Setup
from bayesreserve.reserving.collective_risk.shocks import Shocks, share_at_speed
from bayesreserve.reserving.collective_risk.transforms_pymc import PartlyCentred, WarpedShares
from bayesreserve.reserving.collective_risk.variables import CollectiveRiskVariables, is_moved
from bayesreserve.reserving.increments import Increments

MOST_PLAIN_CELLS = 150
"""With more increments than this, their density comes from our compiled kernel, for speed."""
_LEAST_MEAN = 1e-100
"""As a share of the average origin. A late factor can underflow, and phi would then be infinite."""


def build(variables: CollectiveRiskVariables) -> pm.Model:
    """Return the model, with the priors of the model file."""
    triangle = variables.triangle
    setup = variables.setup
    cells = setup.cells
    with pm.Model(coords=variables.coords) as built:
        if triangle.premium is None:
            exposure = pm.Data("exposure", (setup.exposure > 0).astype(float), dims="origin")
        else:
            exposure = pm.Data("premium", triangle.premium, dims="origin")
        amounts = pm.Data("fitted_increment", cells.amount, dims="observation")

        scalars = {name: _with_its_prior(name, variables) for name in setup.scalars}
        of_shocks = _shocks(setup.shocks, variables) if setup.shocks else {}
        ultimates = exposure * _loss_ratios(variables, scalars | of_shocks)
        if setup.factors:
            dev = _factors(setup.factors, scalars, variables.has_lag_groups)
        else:
            dev = _beta_pattern(setup.edges, scalars["a"], scalars["b"])

        # After a gap in the triangle, an increment spans a band of several lags.
        if setup.shocks:
            shares = _shocked_shares(dev, setup.shocks, of_shocks)
            cell_shares = _sums_over_bands(shares, cells)
        else:
            shares = dev
            in_band = (setup.bands.weights > 0).astype(float)
            cell_shares = pt.sum(dev * in_band, axis=1)[setup.bands.of_cell]
        mean = ultimates[cells.origin] * cell_shares
        if setup.full:
            _observe_in_full(amounts, mean, setup.full)
        else:
            _observe(amounts, pt.maximum(mean, _LEAST_MEAN * setup.unit), setup, scalars)

        unpaid_shares = pt.sum(shares * triangle.future.astype(float), axis=1)
        pm.Deterministic("reserve", pt.sum(ultimates * unpaid_shares))
    return built


def _with_its_prior(name: str, variables: CollectiveRiskVariables) -> Any:
    prior = variables.priors[name]
    dims = variables.dims.get(name)
    if is_moved(prior):
        return pm.Deterministic(name, prior.in_pymc(pm, f"{name}_raw", dims=dims), dims=dims)
    return prior.in_pymc(pm, name, dims=dims)


def _loss_ratios(variables: CollectiveRiskVariables, parameters: dict[str, Any]) -> Any:
    """Return each origin's expected loss ratio, or without premium its expected ultimate."""
    setup = variables.setup
    name = variables.origin_name
    if isinstance(setup.elr_prior, Fixed):
        ratios = np.full(setup.exposure.size, setup.elr_prior.value)
        return pm.Deterministic(name, pt.as_tensor(ratios), dims="origin")
    if setup.elr_prior:
        return _with_its_prior(name, variables)
    rough_logs = setup.rough_log_elr + np.log(units_of(variables.triangle, setup)[name])
    log_level = pt.log(parameters["level"])
    if setup.shocks:
        trend = parameters["level_trend"] * setup.shocks.years_from_middle
        log_level += trend + parameters.get("level_shock", 0.0)
    return pm.LogNormal(
        name,
        log_level,
        parameters["spread"],
        dims="origin",
        default_transform=PartlyCentred(rough_logs, setup.information),
    )


def _beta_pattern(edges: Array, a: Any, b: Any) -> Any:
    # Differences of `pt.betainc` lose the last lags, and their gradient, to rounding.
    log_x, log_rest, log_weight = beta_shares.quadrature(edges)
    logs = log_sum((a - 1) * log_x + (b - 1) * log_rest + log_weight)
    return pm.Deterministic("dev", pt.exp(logs - log_sum(logs)), dims="lag")


def _factors(factors: Factors, scalars: dict[str, Any], has_lag_groups: bool) -> Any:
    name = "share" if has_lag_groups else "dev"
    dim = "lag_group" if has_lag_groups else "lag"
    shares = restricted_gammas(
        name, factors.shape, factors.rate, dims=dim, default_transform=WarpedShares(factors)
    )
    if not has_lag_groups:
        return shares
    dev = shares[factors.share_of_lag] * factors.division(scalars)
    return pm.Deterministic("dev", dev, dims="lag")


def _shocks(shocks: Shocks, variables: CollectiveRiskVariables) -> dict[str, Any]:
    """Return the shocks and their scalars, by name."""
    named = {name: _with_its_prior(name, variables) for name in shocks.priors}
    for walk in shocks.walks:
        standard = pt.zeros(len(walk.labels))
        if walk.step_labels:
            standard = pm.Normal(walk.innovation_name, 0.0, 1.0, dims=walk.step_axis) @ walk.weights
        shock = named[walk.sd_name] * standard
        named[walk.shock_name] = pm.Deterministic(walk.shock_name, shock, dims=walk.axis)
    return named


def _shocked_shares(dev: Any, shocks: Shocks, parameters: dict[str, Any]) -> Any:
    """Return what each origin is expected to pay in each lag, over its ultimate."""
    trend = parameters["speed_trend"] * shocks.years_from_middle
    speeds = pt.exp(trend + parameters["speed_shock"])
    shares = share_at_speed(dev, pt.cumsum(dev) - dev, speeds[:, None])
    # A future year's factor has a mean of 1.
    factors = pt.concatenate([pt.exp(parameters["calendar_shock"]), np.ones(shocks.future_count)])
    return shares * factors[shocks.calendar_years]


def _sums_over_bands(shares: Any, cells: Increments) -> Any:
    """Return the sum of an origin's shares over the lags that each increment spans."""
    cell, origin, lag = cells.parts()
    return pt.inc_subtensor(pt.zeros(cells.amount.size)[cell], shares[origin, lag])


def _observe(amounts: Any, mean: Any, setup: Setup, scalars: dict[str, Any]) -> None:
    """Add the increments, as Tweedies with these means: Meyers (2009), equations 4 and 5."""
    bands = setup.bands
    if setup.severities:
        claims = setup.given_claims(bands.weights)
        power = tweedie.power_from_shape(claims.shape)[bands.of_cell]
        dispersion = claims.mean[bands.of_cell] * setup.unit / (2 - power)
    else:
        power = scalars["p"]
        position = (bands.weights @ setup.position)[bands.of_cell]
        dispersion = scalars["dispersion"] * pt.exp(scalars["growth"] * position)
        if not all(isinstance(setup.scalars[name], Fixed) for name in ("dispersion", "p")):
            pm.Deterministic("claim_size", scalars["dispersion"] * (2 - power))

    distribution = Tweedie if setup.cells.amount.size <= MOST_PLAIN_CELLS else CompiledTweedie
    phi = dispersion * mean ** (1 - power)
    distribution(OBSERVED_NAME, mean, phi, power, observed=amounts, dims="observation")


def _observe_in_full(amounts: Any, mean: Any, full: FullLikelihood) -> None:
    """Add the increments, as Poisson numbers of the given claims."""
    full.check()
    plain = is_small(full.mixes, full.band_of_cell, full.cells.amount)
    observe_compound_poisson(
        OBSERVED_NAME,
        mean,
        full.mixes,
        full.band_of_cell,
        plain,
        observed=amounts,
        dims="observation",
    )
