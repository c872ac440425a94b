"""The mixture of experts in PyMC. Importing this imports PyMC.

Each policy's component and its X3 are summed and integrated out. Components may swap labels
between draws; the `pymc` engine undoes that from the `coordinates`.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesreserve.inference.kernel_pymc import compiled_term
from bayesreserve.joint_claims.density import log_likelihood
from bayesreserve.joint_claims.layout import split_margins
from bayesreserve.joint_claims.structure import ALPHAS

if TYPE_CHECKING:
    from bayesreserve.joint_claims.model import Mixture

_VARIABLES = ("gate", "margin1", "margin2", "dependence", "rate")


def build(model: "Mixture") -> Any:
    layout, (means, sds) = model.layout, model.priors
    with pm.Model() as built:
        parts = [
            pm.Normal(name, means[own], sds[own], initval=model.start[own])
            for k, name in enumerate(_VARIABLES)
            if (own := layout.kinds[0] == k).any()
        ]
        x = pm.Deterministic("coordinates", pt.concatenate(parts))
        table = pt.sum(layout.spread.reshape(*layout.shape, -1) * x, axis=-1)
        intercepts = layout.edges[list(ALPHAS)].tolist()
        for j, logs in zip(
            intercepts, split_margins(*(table[:, j] for j in intercepts), xp=pt), strict=True
        ):
            table = pt.where(np.arange(layout.shape[1]) == j, logs[:, None], table)
        pm.Deterministic("coefficients", table)
        pm.Potential("claims", compiled_term(log_likelihood, table.ravel(), model.data))
    return built
