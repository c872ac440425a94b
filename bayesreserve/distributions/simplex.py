"""Shares that sum to one: independent gammas restricted to the simplex, and coordinates for them.

With equal rates the distribution is Dirichlet's.

The coordinates are each share's ratio to a reference share, in logs. A share whose posterior
gamma shape is far below one has, in logs, a very long left tail that ends in a wall, which
gradient samplers cannot handle. For such a share we use the logit of the exponentiated
exponential distribution function, (1 - exp(-g))^shape, which is close to the gamma's own and
has an inverse in closed form. This changes only the sampler's coordinates, not the model.
"""

import math

import numpy as np
from scipy import optimize, special

from bayesreserve.arrays import Array
from bayesreserve.compiled import compiled
from bayesreserve.distributions.special import logistic, softplus

TINY_LOG = -30.0
"""Below this log, g and 1 - exp(-g) are equal to working precision."""


def sample_log_shares(shape: Array, rate: Array, size: int, rng: np.random.Generator) -> Array:
    """Return exact draws of the shares, in logs, by rejection from normalised gammas."""
    # On the simplex a constant added to every rate changes nothing. Choose it to make the means
    # sum to one, where rejections are fewest.
    total = shape.sum()
    spread = rate - rate.min()
    lowest = shape[rate.argmin()] / 2
    rate = spread + optimize.brentq(lambda c: np.sum(shape / (spread + c)) - 1, lowest, 2 * total)
    kept = np.empty((0, shape.size))
    while len(kept) < size:
        dims = (2 * size + 20, shape.size)
        # A gamma of small shape underflows unless it is drawn in logs.
        logs = np.log(rng.gamma(shape + 1, 1 / rate, dims)) - rng.exponential(size=dims) / shape
        logs -= special.logsumexp(logs, axis=1, keepdims=True)
        tilt = np.exp(logs) @ rate / total
        accepted = rng.exponential(size=len(logs)) > total * (tilt - 1 - np.log(tilt))
        kept = np.concatenate([kept, logs[accepted]])
    return kept[:size]


@compiled
def warp(x: float, shape: float) -> tuple[float, float, float]:
    """Return log g at coordinate x, its slope, and the slope of the log of that slope."""
    if shape >= 1:
        return x, 1.0, 0.0
    log_u = -softplus(-x) / shape
    upper = logistic(-x)
    if log_u < TINY_LOG:
        return log_u, upper / shape, upper - 1
    u = math.exp(log_u)
    rest = -math.expm1(log_u)
    g = -math.log1p(-u) if u < 0.5 else -math.log(rest)
    slope = u / (rest * g) * upper / shape
    return math.log(g), slope, upper / (shape * rest) - slope + upper - 1
