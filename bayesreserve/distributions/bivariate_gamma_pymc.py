"""The bivariate gamma as a PyMC distribution. Importing this imports PyMC."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.shape_utils import rv_size_is_none
from pymc.distributions.transforms import _default_transform
from pymc.logprob.transforms import LogTransform
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.utils import normalize_size_param

from bayesreserve.distributions.bivariate_gamma_integral_pymc import Integrand, log_integral
from bayesreserve.errors import InputError


def broadcast_together(*arrays: Any) -> list[Any]:
    """Return the arrays in one shape.

    `pt.broadcast_arrays` stretches them in stages, which PyMC 5 can rewrite into a shape error.
    """
    stencil = sum(arrays[1:], start=arrays[0])
    return [pt.second(stencil, array) for array in arrays]


class BivariateGammaRV(pm.SymbolicRandomVariable):
    """The sampler of `BivariateGamma`: three gammas, of which the last is in both amounts."""

    name = "bivariate_gamma"
    extended_signature = "[rng],[size],(),(),(),()->[rng],(2)"
    _print_name = ("BivariateGamma", "\\operatorname{BivariateGamma}")

    @classmethod
    def rv_op(
        cls, alpha1: Any, alpha2: Any, alpha3: Any, beta: Any, *, size: Any = None, rng: Any = None
    ) -> Any:
        rng = normalize_rng_param(rng)
        size = normalize_size_param(size)
        shapes = pt.stack(broadcast_together(alpha1, alpha2, alpha3), axis=-1)
        size_of_parts = None if rv_size_is_none(size) else (*size, 3)
        gammas = pm.Gamma.dist(shapes, beta[..., None], size=size_of_parts, rng=rng)
        next_rng, parts = gammas.owner.outputs
        pairs = pt.stack([parts[..., 0] + parts[..., 2], parts[..., 1] + parts[..., 2]], axis=-1)
        inputs = [rng, size, alpha1, alpha2, alpha3, beta]
        return cls(inputs=inputs, outputs=[next_rng, pairs])(*inputs)


class BivariateGamma(pm.Continuous):
    """The bivariate gamma of Hu, Murphy and O'Hagan (2019), as a PyMC distribution.

    A value is a pair of amounts along the last axis: ``X1 + X3`` and ``X2 + X3``, for three
    independent gammas with one rate. So the first amount has the mean ``(alpha1 + alpha3) / beta``,
    and the two have the covariance ``alpha3 / beta**2``.

    It is used as PyMC's own multivariate distributions are: with a name in a model, or by
    ``BivariateGamma.dist`` outside one and in ``pm.Mixture``.

    Parameters
    ----------
    alpha1, alpha2 : tensor_like of float
        The shapes of the first amount's own part and of the second's, above zero.
    alpha3 : tensor_like of float
        The shape of the part that is in both, above zero.
    beta : tensor_like of float
        The rate of all three parts, above zero. The four parameters broadcast.

    Notes
    -----
    The density is an integral, which is found by quadrature. Its log is right to about 1e-6 for
    shapes from 0.001 to 10,000. Where the two amounts are equal and ``alpha1 + alpha2`` is at most
    1, the density is infinite, so move apart any amounts that are equal only by rounding.

    Examples
    --------
    >>> import bayesreserve as br
    >>> import pymc as pm
    >>> pairs = br.example("segments").amounts[:50]
    >>> with pm.Model() as model:
    ...     alpha = pm.LogNormal("alpha", 0, 1, shape=3)
    ...     beta = pm.LogNormal("beta", -6, 2)
    ...     amounts = br.BivariateGamma("amounts", *alpha, beta, observed=pairs)
    >>> model.observed_RVs
    [amounts]
    """

    rv_type = BivariateGammaRV
    rv_op = BivariateGammaRV.rv_op

    @classmethod
    def dist(cls, alpha1: Any, alpha2: Any, alpha3: Any, beta: Any, **kwargs: Any) -> Any:
        """Return the distribution without a name, for ``pm.logp``, ``pm.draw`` or ``pm.Mixture``.

        Parameters
        ----------
        alpha1, alpha2, alpha3, beta : tensor_like of float
            The three shapes and the rate.
        **kwargs
            PyMC's own, such as `size`, or a `shape` that ends in 2.

        Returns
        -------
        pytensor.tensor.TensorVariable
            Random pairs, along the last axis.
        """
        if kwargs.get("shape") is not None:
            _check_is_pairs(kwargs["shape"])
        parameters = (alpha1, alpha2, alpha3, beta)
        tensors = [pt.as_tensor_variable(parameter).astype("float64") for parameter in parameters]
        return super().dist(tensors, **kwargs)

    # PyMC calls these two as plain functions, so their first argument is not an instance.

    def support_point(rv: Any, size: Any, alpha1: Any, alpha2: Any, alpha3: Any, beta: Any) -> Any:
        first_mean = (alpha1 + alpha3) / beta
        second_mean = (alpha2 + alpha3) / beta
        # A sampler cannot start at a tie, where the density may be infinite.
        second_mean = pt.where(pt.isclose(second_mean / first_mean, 1), 1.1, 1) * second_mean
        means = pt.stack(broadcast_together(first_mean, second_mean), axis=-1)
        return means if rv_size_is_none(size) else pt.full((*size, 2), means)

    def logp(value: Any, alpha1: Any, alpha2: Any, alpha3: Any, beta: Any) -> Any:
        return log_density(value, alpha1, alpha2, alpha3, beta, log_integral)


class _LogOfPairs(LogTransform):
    """The log of both amounts. PyMC's own has a Jacobian for each amount, and not for each pair."""

    ndim_supp = 1

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return value.sum(axis=-1)


@_default_transform.register(BivariateGammaRV)
def _sampled_in_logs(op: BivariateGammaRV, rv: Any) -> _LogOfPairs:
    return _LogOfPairs()


def _check_is_pairs(shape: Any) -> None:
    """Refuse a shape whose last axis is known not to be of two."""
    lengths = shape if isinstance(shape, tuple | list) else [shape]
    is_known = len(lengths) > 0 and isinstance(lengths[-1], int | np.integer)
    if len(lengths) == 0 or (is_known and lengths[-1] != 2):
        raise InputError(
            f"A BivariateGamma's values are pairs, but these have the shape {shape}. Put the two "
            "amounts along the last axis."
        )


def log_density(
    pairs: Any, alpha1: Any, alpha2: Any, alpha3: Any, beta: Any, rule: Callable[[Integrand], Any]
) -> Any:
    """Return each pair's log density: the paper's equation 2. `rule` gives its log integral."""
    _check_is_pairs(pairs.type.shape)
    pairs = pt.specify_shape(pairs, (*pairs.type.shape[:-1], 2)).astype("float64")
    is_impossible = pt.any((pairs <= 0) | pt.isinf(pairs), axis=-1)
    # Stand-ins keep the cases that are settled at the end from spoiling the gradient.
    first = pt.where(is_impossible, 1.0, pairs[..., 0])
    second = pt.where(is_impossible, 2.0, pairs[..., 1])

    first_is_smaller = first <= second
    smaller = pt.where(first_is_smaller, first, second)
    larger = pt.where(first_is_smaller, second, first)
    small_shape = pt.where(first_is_smaller, alpha1, alpha2)
    large_shape = pt.where(first_is_smaller, alpha2, alpha1)

    # At a tie the two own parts are equal, so their powers merge into one.
    is_tied = pt.eq(first, second)
    merged_shape = alpha1 + alpha2 - 1
    is_infinite = is_tied & (merged_shape <= 0)
    integrand = Integrand(
        shared=alpha3,
        small=pt.where(is_tied & ~is_infinite, merged_shape, small_shape),
        large=pt.where(is_tied, 1.0, large_shape),
        decay=beta * smaller,
        gap=pt.where(is_tied, 1.0, (larger - smaller) / larger),
    )

    constant = (alpha1 + alpha2 + alpha3) * pt.log(beta)
    constant -= pt.gammaln(alpha1) + pt.gammaln(alpha2) + pt.gammaln(alpha3)
    powers = (alpha3 + small_shape - 1) * pt.log(smaller) + (large_shape - 1) * pt.log(larger)
    result = constant + powers - beta * larger + rule(integrand)
    result = pt.where(is_infinite, np.inf, result)
    result = pt.where(is_impossible, -np.inf, result)
    return check_parameters(
        result,
        alpha1 > 0,
        alpha2 > 0,
        alpha3 > 0,
        beta > 0,
        msg="alpha1 > 0, alpha2 > 0, alpha3 > 0, beta > 0",
    )
