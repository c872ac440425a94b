"""The common shock model in PyMC. Importing this imports PyMC.

The shocks are integrated out, as NUTS cannot sample one with an atom at zero, and selection by
pool needs the integral anyway.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesreserve.inference.kernel_pymc import compiled_term
from bayesreserve.lifetimes.quadrature import log_likelihood

if TYPE_CHECKING:
    from bayesreserve.lifetimes.model import CommonShock


def build(model: "CommonShock") -> Any:
    groups, (sd_prior, share_prior, mean_prior, *_) = model.lives._group_names, model.priors
    with pm.Model(coords={"group": groups}) as built:
        sd = sd_prior.in_pymc(pm, "sd")
        share = share_prior.in_pymc(pm, "greatest_correlation")
        means = mean_prior.in_pymc(pm, "mean", dims="group") * np.ones(len(groups))
        shock = share * means.min()
        own = means - shock
        sizes = pt.concatenate([own, pt.stack([shock, sd**2 / own.mean()])])
        for name, value in model.named(sizes).items():
            pm.Deterministic(name, value, dims="group" if name in model.axes else None)
        pm.Potential("lives", compiled_term(log_likelihood, pt.log(sizes), model.likelihood.data))
    return built
