"""The bivariate gamma in PyMC with our compiled integral, which is many times as fast."""

from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key

from bayesreserve.arrays import Array
from bayesreserve.distributions import bivariate_gamma as kernel
from bayesreserve.distributions.bivariate_gamma import GREATEST_SHAPE, LEAST_SHAPE, QUICK, integrate
from bayesreserve.distributions.bivariate_gamma_integral_pymc import Integrand
from bayesreserve.distributions.bivariate_gamma_pymc import (
    BivariateGamma,
    BivariateGammaRV,
    broadcast_together,
    log_density,
)
from bayesreserve.kernel_cache import kernel_digest

_GREATEST_DECAY = 1e30


class CompiledIntegral(Op):
    """`bivariate_gamma.integrate` as a PyTensor operation, on a vector for each of its rows."""

    __props__ = ()

    def make_node(self, *vectors: Any) -> Apply:
        inputs = [pt.as_tensor_variable(vector).astype("float64") for vector in vectors]
        return Apply(self, inputs, [pt.dmatrix()])

    def perform(self, node: Apply, inputs: list[Array], outputs: list[list[Array]]) -> None:
        outputs[0][0] = integrate(np.array(inputs), QUICK)

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        means = outputs[0]
        weight = cotangents[0][kernel.LOG_INTEGRAL]
        d_shared = weight * means[kernel.MEAN_LOG_T]
        d_small = weight * means[kernel.MEAN_LOG_REST]
        d_large = weight * means[kernel.MEAN_LOG_FAR]
        d_decay = -weight * means[kernel.MEAN_REST]
        d_gap = grad_not_implemented(self, 4, inputs[4], "The amounts must be observed.")
        return [d_shared, d_small, d_large, d_decay, d_gap]

    L_op = pullback  # its name before PyTensor 3


@register_funcify_and_cache_key(CompiledIntegral)
def _for_numba(op: CompiledIntegral, **_: Any) -> tuple[Any, str]:
    @numba.njit
    def integrals(shared: Array, small: Array, large: Array, decay: Array, gap: Array) -> Array:
        arguments = np.empty((5, shared.size))
        for i in range(shared.size):
            arguments[0, i] = shared[i]
            arguments[1, i] = small[i]
            arguments[2, i] = large[i]
            arguments[3, i] = decay[i]
            arguments[4, i] = gap[i]
        return integrate(arguments, QUICK)

    return integrals, f"bivariate_gamma{QUICK}{kernel_digest(integrate)}".replace(".", "_")


def _log_integral(integrand: Integrand) -> Any:
    """Return the compiled log integral. As in our engine, no shape may be beyond its reach."""
    shared, small, large, decay, gap = integrand
    greatest_shape = pt.maximum(shared, pt.maximum(small, large))
    is_in_reach = pt.all((greatest_shape < GREATEST_SHAPE) & (decay < _GREATEST_DECAY))
    # The kernel would labour over values that are out of reach, so it is given ones instead.
    arguments = [pt.where(is_in_reach, field, 1.0) for field in (shared, small, large, decay)]
    arrays = broadcast_together(*arguments, gap)
    # Transposed, a component's policies are neighbours, and need much the same nodes.
    integrals = CompiledIntegral()(*(array.T.ravel() for array in arrays))
    logs = integrals[kernel.LOG_INTEGRAL].reshape(arrays[0].T.shape, ndim=arrays[0].ndim).T
    return pt.where(is_in_reach, logs, -np.inf)


class CompiledBivariateGammaRV(BivariateGammaRV):
    """The same sampler. PyMC finds a log density by the sampler's type."""


class CompiledBivariateGamma(BivariateGamma):
    """`BivariateGamma` for observed amounts, with the integral that our own sampler uses."""

    rv_type = CompiledBivariateGammaRV
    rv_op = CompiledBivariateGammaRV.rv_op

    def logp(value: Any, alpha1: Any, alpha2: Any, alpha3: Any, beta: Any) -> Any:
        shapes = [
            pt.where(alpha >= 0, pt.maximum(alpha, LEAST_SHAPE), alpha)
            for alpha in (alpha1, alpha2, alpha3)
        ]
        return log_density(value, shapes[0], shapes[1], shapes[2], beta, _log_integral)
