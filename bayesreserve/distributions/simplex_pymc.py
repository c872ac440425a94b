"""Independent gammas restricted to sum to one, for PyMC. Importing this imports PyMC."""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesreserve.arrays import Array
from bayesreserve.distributions import simplex


def restricted_gammas(name: str, shape: Array, rate: Array, **options: Any) -> Any:
    """Add a vector of shares to the model in context. With equal rates, it is a Dirichlet."""
    if np.allclose(rate, rate[0], rtol=1e-12, atol=0):
        return pm.Dirichlet(name, shape, **options)
    return pm.CustomDist(
        name,
        shape,
        rate,
        logp=_logp,
        random=_random,
        support_point=_support_point,
        signature="(n),(n)->(n)",
        class_name="RestrictedGammas",
        **options,
    )


def _logp(shares: Any, shape: Any, rate: Any) -> Any:
    """Return the log density but for its constant, which has no closed form."""
    return pt.sum((shape - 1) * pt.log(shares) - rate * shares, axis=-1)


def _random(shape: Array, rate: Array, rng: np.random.Generator, size: Any) -> Array:
    size = () if size is None else tuple(size)
    logs = simplex.sample_log_shares(shape.ravel(), rate.ravel(), math.prod(size), rng)
    return np.exp(logs).reshape(*size, -1)


def _support_point(variable: Any, size: Any, shape: Any, rate: Any) -> Any:
    means = shape / rate
    return means / means.sum()
