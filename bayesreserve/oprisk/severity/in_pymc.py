"""A severity in PyMC, with each loss's component summed out. Importing this imports PyMC."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from bayesreserve.inference.mixture_pymc import log_weights
from bayesreserve.oprisk.severity.density import MOST_TAIL_SHAPE
from bayesreserve.oprisk.severity.part import SeverityPart
from bayesreserve.oprisk.severity.points import FINE


def _between(part: SeverityPart, low: Any, high: float, scale: Any) -> Any:
    """Each component's probability, from the tail that loses no digits."""
    shapes = part.shapes.astype(float)
    above = pt.gammaincc(shapes, low / scale) if np.any(low) else pt.ones(shapes.size)
    if np.isinf(high):
        return above
    below = pt.gammainc(shapes, low / scale) if np.any(low) else 0.0
    far_up = shapes * np.exp(part.maximum[part.odds]) > high
    return pt.where(
        far_up,
        pt.gammainc(shapes, high / scale) - below,
        above - pt.gammaincc(shapes, high / scale),
    )


def add_severity(part: SeverityPart, prefix: str) -> Any:
    """Add its variables and likelihood to the model in context, and give its coordinates."""
    (x, logs, counts, *_), censored, excesses, (low, high) = part.points.tables(FINE)
    priors, shapes, count = part.priors, part.shapes, part.shapes.size
    start = part.target(True).start
    odds, weights = log_weights(f"{prefix}weight", priors.concentration, start[: part.odds])
    log_scale = pm.Normal(f"{prefix}log_scale", start[part.odds], priors.scale_sd)
    scale, coordinates = pt.exp(log_scale), [odds, log_scale[None]]
    body = weights[:count] - pt.log(_between(part, low, high, scale))
    each = (
        np.outer(logs, shapes - 1)
        - x[:, None] / scale
        - special.gammaln(shapes)
        - shapes * log_scale
    )
    total = pt.sum(counts * pt.logsumexp(each + body, axis=1))
    if censored.size:
        beyond = pt.sum(pt.exp(body) * _between(part, censored[0][:, None], high, scale), axis=1)
        total += pt.sum(censored[1] * pt.log(beyond + float(part.tailed) * pt.exp(weights[-1])))
    if part.tailed:
        share = pm.Beta(f"{prefix}tail_shape", *priors.tail_shape, initval=special.expit(start[-2]))
        log_spread = pm.Normal(f"{prefix}log_tail_scale", start[-1], priors.scale_sd)
        shape, (y, times, exact) = MOST_TAIL_SHAPE * share, excesses
        spread = pt.log1p(shape * y / pt.exp(log_spread))
        total += pt.sum(times * (weights[-1] - (1 / shape + exact) * spread - exact * log_spread))
        coordinates.append(pt.stack([pm.math.logit(share), log_spread]))
    pm.Potential(f"{prefix}amounts", total + part.points.jacobian)
    return pt.concatenate(coordinates)


def build(part: SeverityPart) -> Any:
    with pm.Model() as built:
        pm.Deterministic("coordinates", add_severity(part, ""))
    return built
