"""A quicker Tweedie for large data, from our compiled density. Importing this imports PyMC."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key

from bayesreserve.arrays import Array
from bayesreserve.distributions import tweedie
from bayesreserve.distributions.tweedie_pymc import Tweedie, TweedieRV, with_parameters_checked
from bayesreserve.kernel_cache import kernel_digest


class TweedieLogDensity(Op):
    """Rows: the log density, then its slopes in log mean, log claim size and shape."""

    __props__ = ()

    def make_node(self, *vectors: Any) -> Apply:
        inputs = [pt.as_tensor_variable(vector).astype("float64") for vector in vectors]
        return Apply(self, inputs, [pt.dmatrix()])

    def perform(self, node: Apply, inputs: list[Array], outputs: list[list[Array]]) -> None:
        outputs[0][0] = tweedie.log_densities_and_slopes(*map(np.array, inputs))

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        d_log_mean = outputs[0][tweedie.D_LOG_MEAN]
        d_log_claim_size = outputs[0][tweedie.D_LOG_CLAIM_SIZE]
        d_shape = outputs[0][tweedie.D_SHAPE]
        amount = inputs[0]
        # Scaling amount, mean and claim size together divides the density by the scale.
        d_amount = pt.switch(amount > 0, -(1 + d_log_mean + d_log_claim_size) / amount, 0.0)
        slopes = (d_amount, d_log_mean, d_log_claim_size, d_shape)
        return [cotangents[0][tweedie.LOG_DENSITY] * slope for slope in slopes]

    L_op = pullback  # its name before PyTensor 3


@register_funcify_and_cache_key(TweedieLogDensity)
def _for_numba(op: Op, **_: Any) -> tuple[Any, str]:
    kernel = tweedie.log_densities_and_slopes
    return kernel, f"tweedie{kernel_digest(kernel)}"


class CompiledTweedieRV(TweedieRV):
    """The same variable, under a type of its own, by which PyMC finds its log density."""


class CompiledTweedie(Tweedie):
    """A `Tweedie` whose density comes from our kernel, for powers from 1.009 to 1.9999."""

    rv_type = CompiledTweedieRV
    rv_op = CompiledTweedieRV.rv_op

    def logp(value: Any, mu: Any, phi: Any, p: Any) -> Any:
        log_claim_size = pt.log(phi * (2 - p)) + (p - 1) * pt.log(mu)
        arrays = pt.broadcast_arrays(value, pt.log(mu), log_claim_size, (2 - p) / (p - 1))
        rows = TweedieLogDensity()(*(array.ravel() for array in arrays))
        log_density = rows[tweedie.LOG_DENSITY].reshape(arrays[0].shape, ndim=arrays[0].ndim)
        return with_parameters_checked(log_density, mu, phi, p)
