"""The compiled likelihood in PyTensor, for many lives. Importing this imports PyTensor."""

from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key
from pytensor.raise_op import CheckAndRaise

from bayesreserve.arrays import Array
from bayesreserve.errors import InputError
from bayesreserve.kernel_cache import kernel_digest
from bayesreserve.lifetimes import quadrature
from bayesreserve.lifetimes.data import Lifetimes
from bayesreserve.lifetimes.likelihood import Likelihood
from bayesreserve.lifetimes.quadrature_pymc import Lives

_CHANGED = (
    "This model has the compiled likelihood, which holds only the lives that it was made for. "
    "To change them, make it with the setting pymc_likelihood = plain."
)


class Integrals(Op):
    """`quadrature.integrate` on log parameters and packed data. Only its logs have a gradient."""

    __props__ = ()

    def make_node(self, log_parameters: Any, data: Any) -> Apply:
        inputs = [pt.as_tensor_variable(each).astype("float64") for each in (log_parameters, data)]
        return Apply(self, inputs, [pt.dmatrix()])

    def perform(self, node: Apply, inputs: list[Array], outputs: list[list[Array]]) -> None:
        log_parameters, data = (np.require(each, float, ["C", "W"]) for each in inputs)
        outputs[0][0] = quadrature.integrate(log_parameters, data, np.empty(0))

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True], [False]]

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        slopes = outputs[0][:, quadrature.SLOPES :]
        return [(cotangents[0][:, quadrature.LOG, None] * slopes).sum(axis=0), DisconnectedType()()]

    L_op = pullback  # its name before PyTensor 3


@register_funcify_and_cache_key(Integrals)
def _for_numba(op: Integrals, **_: Any) -> tuple[Any, str]:
    kernel = quadrature.integrate

    @numba.njit
    def integrals(log_parameters: Array, data: Array) -> Array:
        # Copies have the types that the kernel was compiled for; a constant is read-only.
        return kernel(log_parameters.copy(), data.copy(), np.empty(0))

    return integrals, f"lifetimes_integrals{kernel_digest(kernel)}"


def compiled_log_likelihoods(
    likelihood: Likelihood, fitted: Lifetimes, parameters: Any, lives: Lives
) -> Any:
    """Return each pool's log likelihood. It raises an error if the lives are not those fitted."""
    logs = Integrals()(pt.log(parameters), likelihood.data)[:, quadrature.LOG]
    weighted = logs * likelihood.integrals[:, quadrature.WEIGHT]
    by_pool = pt.inc_subtensor(pt.zeros(likelihood.pool_count)[likelihood.pool], weighted)
    by_pool = pt.switch(pt.isnan(by_pool), -np.inf, by_pool)
    expected = Lives(
        fitted.pool_index, fitted.group_index, fitted.entry_age, fitted.exit_age, fitted.died
    )
    return CheckAndRaise(InputError, _CHANGED)(by_pool, *map(_is_equal, lives, expected))


def _is_equal(vector: Any, expected: Array) -> Any:
    """Return whether a symbolic vector has these values. It may have another length."""
    shared = pt.minimum(vector.size, expected.size)
    is_same = pt.eq(vector[:shared], pt.constant(np.array(expected))[:shared])
    return pt.eq(vector.size, expected.size) & is_same.all()
