"""CSR and CAY in PyMC, as Meyers wrote them, with nothing integrated out."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesreserve.reserving.lognormal.data import LogTriangle
from bayesreserve.reserving.lognormal.density import LOG_ELR, SPEED_SD, VARIANCE
from bayesreserve.reserving.lognormal.variables import LognormalVariables


def build(variables: LognormalVariables) -> pm.Model:
    """Return CAY if the origins are correlated, and otherwise CSR."""
    data = variables.data
    dims = variables.dims
    origin, age = data.cells
    with pm.Model(coords=variables.coords) as built:
        log_premium = pm.Data("log_premium", data.log_premium, dims="origin")
        amounts = pm.Data("fitted_cumulative", data.observed, dims="observation")

        if variables.correlated:
            rho = pm.Deterministic("rho", 2 * pm.Beta("r", 2, 2) - 1)
            speed = np.ones(data.years.size)
        else:
            rho = 0.0
            speed = (1 - pm.Normal("gamma", 0, SPEED_SD)) ** data.years
        a = pm.Uniform("a", dims=dims["a"])
        logelr = pm.Normal("logelr", LOG_ELR, VARIANCE**0.5)
        later = pm.Normal("later", 0, VARIANCE**0.5, dims=dims["later"])
        earlier = pm.Normal("earlier", 0, VARIANCE**0.5, dims=dims["earlier"])

        alpha = pm.Deterministic("alpha", pt.concatenate([pt.zeros(1), later]), dims="origin")
        beta = pm.Deterministic("beta", pt.concatenate([earlier, pt.zeros(1)]), dims="age")
        sigma = pm.Deterministic("sigma", pt.sqrt(pt.cumsum(a[::-1])[::-1]), dims="age")

        mu = (log_premium + logelr + alpha)[:, None] + speed[:, None] * beta
        if variables.correlated:
            mu = _with_errors_carried_over(mu, rho, amounts, data)
        pm.LogNormal(
            "cumulative", mu[origin, age], sigma[age], observed=amounts, dims=dims["cumulative"]
        )

        # An unknown cell's error carries over too, and adds to the variance of the one below it.
        unknown_above = np.append(0.0, ~data.fitted[:-1, -1])
        last_variance = sigma[-1] ** 2 * (1 + rho**2 * unknown_above)
        reserves = pt.exp(mu[:, -1] + last_variance / 2) - data.latest
        is_open = data.triangle.future[:, -1].astype(float)
        pm.Deterministic("reserve", pt.sum(reserves * is_open))
    return built


def _with_errors_carried_over(mu: Any, rho: Any, amounts: Any, data: LogTriangle) -> Any:
    """Return each origin's mu, plus rho times the errors of the origin before it."""
    logs = pt.set_subtensor(pt.zeros(data.fitted.shape)[tuple(data.cells)], pt.log(amounts))
    is_fitted = data.fitted.astype(float)
    rows = [mu[0]]
    for i in range(1, len(is_fitted)):
        errors = is_fitted[i - 1] * (logs[i - 1] - rows[-1])
        rows.append(mu[i] + rho * errors)
    return pt.stack(rows)
