"""CSR and CAY in PyMC, as Meyers wrote them, with nothing integrated out."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesreserve.reserving.lognormal.density import LOG_ELR, SPEED_SD, VARIANCE

if TYPE_CHECKING:
    from bayesreserve.reserving.lognormal.model import Lognormal


def build(model: "Lognormal") -> Any:
    triangle, (origins, ages), sd = model.triangle, model.logs.shape, VARIANCE**0.5
    known, logs = triangle.known.astype(float), np.nan_to_num(model.logs)
    with pm.Model() as built:
        if model.correlated:
            rho, speed = pm.Deterministic("rho", 2 * pm.Beta("r", 2, 2) - 1), np.ones(origins)
        else:
            rho, speed = 0.0, (1 - pm.Normal("gamma", 0, SPEED_SD)) ** model.years
        a = pm.Uniform("a", shape=ages)
        logelr = pm.Normal("logelr", LOG_ELR, sd)
        later, earlier = (
            pm.Normal(name, 0, sd, shape=n - 1)
            for name, n in (("later", origins), ("earlier", ages))
        )
        alpha = pm.Deterministic("alpha", pt.concatenate([pt.zeros(1), later]))
        beta = pm.Deterministic("beta", pt.concatenate([earlier, pt.zeros(1)]))
        sigma = pm.Deterministic("sigma", pt.sqrt(pt.dot(np.triu(np.ones((ages, ages))), a)))
        mu = (model.log_premium + logelr + alpha)[:, None] + speed[:, None] * beta
        if model.correlated:
            rows = [mu[0]]
            for w in range(1, origins):
                rows.append(mu[w] + rho * known[w - 1] * (logs[w - 1] - rows[-1]))
            mu = pt.stack(rows)
        pm.LogNormal(
            "cumulative", mu[model.cells], sigma[model.cells[1]], observed=model.observed()[1]
        )
        spread = sigma[-1] ** 2 * (1 + rho**2 * np.append(0, 1 - known[:-1, -1]))
        reserves = pt.exp(mu[:, -1] + spread / 2) - triangle.latest
        pm.Deterministic("reserve", pt.sum(reserves * triangle.future[:, -1].astype(float)))
    return built
