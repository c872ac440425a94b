"""The gamma mixture in PyMC, with each row's component summed out. Importing this imports PyMC.

Rows with a censored amount use our compiled likelihood: PyTensor's incomplete gamma underflows for
a component far below a limit.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesreserve.capital.density import log_density
from bayesreserve.capital.sample import Sample
from bayesreserve.inference.kernel_pymc import compiled_term
from bayesreserve.inference.mixture_pymc import log_weights

if TYPE_CHECKING:
    from bayesreserve.capital.model import CapitalModel


def _log_likelihood(
    sample: Sample, weights: Any, log_shapes: Any, log_scales: Any, zero_odds: Any
) -> Any:
    positive, x = sample.amounts > 0, sample.amounts / sample.units
    shapes, logs = pt.exp(log_shapes), np.log(np.where(positive, x, 1))
    each = pt.dot(logs, (shapes - 1).T) - pt.dot(x, pt.exp(-log_scales).T)
    each -= pt.dot(positive.astype(float), (pt.gammaln(shapes) + shapes * log_scales).T)
    if sample.zero_lines.size:
        zeros = (~positive[:, sample.zero_lines]).astype(float)
        each += pt.dot(zeros, zero_odds.T) - pt.softplus(zero_odds).sum(axis=1)
    return pt.logsumexp(each + weights, axis=1).sum()


def build(model: "CapitalModel") -> Any:
    layout, sample, start = model.layout, model.sample, model.target().start
    count, lines, (centres, sds, walls) = layout.count, sample.lines, model.priors
    spread = ("log_shape", count * lines) if layout.by_component else ("log_scale", lines)
    sizes = dict(
        [("log_mean", count * lines), spread, ("zero_odds", count * sample.zero_lines.size)]
    )
    with pm.Model() as built:
        odds, weights = log_weights("weight", model.spec.priors.concentration, start[: count - 1])
        parts, first = [], 0
        for name, size in sizes.items():
            own, first = slice(first, first + size), first + size
            if size:
                parts.append(
                    pm.Normal(name, centres[own], sds[own], initval=start[count - 1 :][own])
                )
        rest = pt.concatenate(parts)
        pm.Potential("walls", -pt.sum(pt.exp(rest - np.minimum(walls, 1000))))
        x = pm.Deterministic("coordinates", pt.concatenate([odds, rest]))
        means, spreads = (part.reshape((-1, lines)) for part in parts[:2])
        log_shapes = spreads if layout.by_component else means - spreads
        zero_odds = parts[-1].reshape((count, -1)) if sample.zero_lines.size else None
        limited = sample.censored.any(axis=1)
        whole = _log_likelihood(
            sample.chosen(~limited), weights, log_shapes, means - log_shapes, zero_odds
        )
        pm.Potential("losses", whole + sample.jacobian)
        if limited.any():
            data = replace(layout, sample=sample.chosen(limited)).target(start).data
            pm.Potential("censored_losses", compiled_term(log_density, x, data))
    return built
