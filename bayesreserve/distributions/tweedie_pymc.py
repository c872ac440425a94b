"""The Tweedie distribution for PyMC, in plain PyTensor. Importing this imports PyMC.

It shares no code with `tweedie.py`, so that each checks the other. The density is that of an
exponential dispersion model: its height where the mean equals the amount, times
exp(-deviance / (2 phi)). The height is a series over the number of claims.
"""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.continuous import PositiveContinuous
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.gradient import disconnected_grad
from pytensor.tensor.random.utils import normalize_size_param

_TERMS = 40
"""How many terms of the series are summed for each amount."""
_REACH = 21.0
"""They reach to where a term is smaller than the largest by e to this power."""
_NEARLY_NORMAL = 1e-4
"""The squared coefficient of variation below which the saddlepoint is as exact as the series."""
_MOST_CLAIMS = 1e18
"""NumPy refuses larger Poisson means, and their noise is lost in rounding anyway."""


class TweedieRV(SymbolicRandomVariable):
    """The sum of a Poisson number of gamma claims."""

    name = "tweedie"
    extended_signature = "[rng],[size],(),(),()->[rng],()"
    _print_name = ("Tweedie", "\\operatorname{Tweedie}")

    @classmethod
    def rv_op(cls, mu: Any, phi: Any, p: Any, *, size: Any = None, rng: Any = None) -> Any:
        rng = normalize_rng_param(rng)
        size = normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(mu, phi, p, ndims_params=cls.ndims_params)

        mean_count = pt.minimum(mu ** (2 - p) / (phi * (2 - p)), _MOST_CLAIMS)
        shape = (2 - p) / (p - 1)
        after_counts, count = pm.Poisson.dist(mean_count, size=size, rng=rng).owner.outputs
        total_shape = pt.maximum(count, 1) * shape
        after_sizes, total = pm.Gamma.dist(total_shape, 1.0, rng=after_counts).owner.outputs
        amount = pt.switch(count > 0, total * mu / (mean_count * shape), 0.0)

        inputs = [rng, size, mu, phi, p]
        return cls(inputs=inputs, outputs=[after_sizes, amount])(*inputs)


class Tweedie(PositiveContinuous):
    """The Tweedie distribution with a power between 1 and 2, for use in a PyMC model.

    It is the sum of a Poisson number of gamma claims, with mean `mu` and variance
    `phi * mu**p`. It has a mass at zero, where `pm.logp` gives the log of that probability.
    The log density is right to about 1e-8, and has a gradient in all three parameters.

    Parameters
    ----------
    mu : tensor_like of float
        The mean, which is at least 0.
    phi : tensor_like of float
        The dispersion, which is above 0.
    p : tensor_like of float
        The power, which is strictly between 1 and 2.

    Notes
    -----
    Observe it, or draw it with `pm.draw` or predictive sampling. `pm.sample` cannot reach the mass
    at zero, so it would keep an unobserved Tweedie variable positive.

    Examples
    --------
    >>> import bayesreserve as br
    >>> import pymc as pm
    >>> with pm.Model() as model:
    ...     mean = pm.LogNormal("mean", 5, 1)
    ...     paid = br.Tweedie("paid", mu=mean, phi=20, p=1.5, observed=[0, 130, 410])
    >>> model.observed_RVs
    [paid]
    """

    rv_type = TweedieRV
    rv_op = TweedieRV.rv_op

    @classmethod
    def dist(cls, mu: Any, phi: Any, p: Any, **kwargs: Any) -> Any:
        """Return a Tweedie variable that belongs to no model.

        Parameters
        ----------
        mu, phi, p : tensor_like of float
            The mean, the dispersion and the power.
        **kwargs
            Such as `shape`, as for any PyMC distribution.
        """
        # PyTensor would hold a number such as 1.5 in single precision.
        parameters = [pt.as_tensor_variable(each).astype("float64") for each in (mu, phi, p)]
        return super().dist(parameters, **kwargs)

    # PyMC calls the next two as plain functions, with no instance.
    def support_point(rv: Any, size: Any, mu: Any, phi: Any, p: Any) -> Any:
        mean, _, _ = pt.broadcast_arrays(mu, phi, p)
        return mean if rv_size_is_none(size) else pt.full(size, mean)

    def logp(value: Any, mu: Any, phi: Any, p: Any) -> Any:
        return with_parameters_checked(_log_density(value, mu, phi, p), mu, phi, p)


def with_parameters_checked(log_density: Any, mu: Any, phi: Any, p: Any) -> Any:
    """Return the log density, which PyMC then refuses where a parameter is out of range."""
    conditions = [mu >= 0, phi > 0, p > 1, p < 2]
    return check_parameters(log_density, *conditions, msg="mu >= 0, phi > 0, 1 < p < 2")


def _log_density(amount: Any, mu: Any, phi: Any, p: Any) -> Any:
    """Return the log density of a positive amount, or the log probability of zero."""
    # A branch that is not taken must still be finite, or it would spoil the gradient.
    is_positive = (amount > 0) & (amount < np.inf) & (mu > 0)
    log_mean = pt.log(pt.switch(mu > 0, mu, 1.0))
    log_amount = pt.log(pt.switch(is_positive, amount, 1.0))
    log_ratio = pt.switch(is_positive, log_mean - log_amount, 0.0)
    log_squared_cv = pt.log(phi) + (p - 2) * log_amount

    half_deviance = pt.exp(-log_squared_cv) * (
        pt.expm1((2 - p) * log_ratio) / (2 - p) - pt.expm1((1 - p) * log_ratio) / (1 - p)
    )
    of_positive = _log_height(log_squared_cv, p) - log_amount - half_deviance
    mean_count = pt.switch(mu > 0, pt.exp((2 - p) * log_mean - pt.log(phi)) / (2 - p), 0.0)
    return pt.switch(is_positive, of_positive, pt.switch(pt.eq(amount, 0), -mean_count, -np.inf))


def _log_height(log_squared_cv: Any, p: Any) -> Any:
    """Return the log density at 1 of a Tweedie with mean 1 and this variance.

    With very many claims the series' terms lose digits, and the saddlepoint has none left to gain.
    """
    # Near p = 1 claims are all of one size, and it takes more of them to smooth the density.
    is_nearly_normal = log_squared_cv < pt.log(pt.minimum(_NEARLY_NORMAL, (p - 1) / 10))
    squared_cv = pt.exp(pt.minimum(log_squared_cv, 0.0))
    saddlepoint = -(math.log(2 * math.pi) + log_squared_cv) / 2 - p * (3 - p) * squared_cv / 24

    log_mean_count = -pt.switch(is_nearly_normal, 0.0, log_squared_cv) - pt.log(2 - p)
    series = _log_series(log_mean_count, (2 - p) / (p - 1))
    return pt.switch(is_nearly_normal, saddlepoint, series)


def _log_series(log_mean_count: Any, shape: Any) -> Any:
    """Return the log of the sum, over counts, of a Poisson probability times a gamma density."""
    mean_count = pt.exp(log_mean_count)
    counts, stride = _window(disconnected_grad(mean_count), disconnected_grad(shape))
    log_per_claim = (1 + shape) * log_mean_count + shape * pt.log(shape)
    log_terms = (
        counts * log_per_claim[..., None]
        - pt.gammaln(counts + 1)
        - pt.gammaln(counts * shape[..., None])
    )
    return log_sum(log_terms) + pt.log(stride) - (1 + shape) * mean_count


def _window(peak: Any, shape: Any) -> tuple[Any, Any]:
    """Return the counts about the largest term that are summed, and the stride between them.

    The terms make a bell. Where it is wide it is also smooth, so that every k-th term, taken k
    times, has the same sum as all of them.
    """
    half_width = pt.sqrt(2 * _REACH * peak / (1 + shape))
    lean = _REACH / (3 * (1 + shape))  # the bell's right tail is the longer
    first = pt.maximum(pt.floor(peak - half_width), 1.0)
    last = pt.ceil(peak + half_width + lean) + 1
    stride = pt.ceil((last - first + 1) / _TERMS)
    return first[..., None] + stride[..., None] * np.arange(float(_TERMS)), stride


def log_sum(logs: Any) -> Any:
    """Return the log of the sum of exponentials along the last axis."""
    # The shift needs no gradient, which spares that of a maximum.
    top = disconnected_grad(logs.max(axis=-1))
    return top + pt.log(pt.exp(logs - top[..., None]).sum(axis=-1))
