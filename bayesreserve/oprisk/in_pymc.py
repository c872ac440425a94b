"""Counts and severities in PyMC, with their components summed out. Importing this imports PyMC."""

from typing import TYPE_CHECKING, Any

import pymc as pm
import pytensor.tensor as pt
from scipy import special

from bayesreserve.inference.mixture_pymc import log_weights
from bayesreserve.oprisk.counts import CountPart
from bayesreserve.oprisk.severity.in_pymc import add_severity

if TYPE_CHECKING:
    from bayesreserve.oprisk.model import OpriskModel


def _add_counts(part: CountPart) -> Any:
    odds, weights = log_weights(
        "count_weight", part.priors.concentration, part.maximum[: part.odds]
    )
    log_scale = pm.Normal("count_log_scale", part.maximum[part.odds :], part.priors.scale_sd)
    n, m, scales = part.counts.table[:, None], part.shapes, part.counts.shares * pt.exp(log_scale)
    ways = (special.gammaln(n + m) - special.gammaln(m) - special.gammaln(n + 1)).sum(axis=2)
    mixed = pt.logsumexp(ways + weights - pt.sum(m * pt.log1p(scales), axis=1), axis=1)
    pm.Potential("counts", mixed.sum() + pt.sum(part.counts.totals * pt.log(scales / (1 + scales))))
    return pt.concatenate([odds, log_scale])


def build(model: "OpriskModel") -> Any:
    """Units are numbered from 1, in their order."""
    with pm.Model() as built:
        parts = [_add_counts(model.counts)]
        parts += [add_severity(part, f"unit{j}_") for j, part in enumerate(model.severities, 1)]
        pm.Deterministic("coordinates", pt.concatenate(parts))
    return built
