"""The Metropolis-Hastings step: Meyers (2009), Simulation Algorithm 2.

Random numbers are passed in, so a chain is a pure function of its arguments.
"""

import math
import threading
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from numba import types
from numba.extending import is_jitted

from bayesreserve.arrays import Array
from bayesreserve.compiled import compiled
from bayesreserve.inference.model import LogDensity

# The rows of a chain's state.
POSITION = 0
GRADIENT = 1

Proposal = Callable[[LogDensity, Array, Array, Array, Array, Array], tuple[float, float]]
"""A compiled function of (log density, data, frame, settings, noise, state).

It moves `state`, whose rows are the position and its gradient, to a candidate. It returns the
candidate's log density and the log Hastings ratio, q(current | candidate) / q(candidate |
current). `frame` is a lower triangular square root of the posterior's covariance, above a row
for its centre and then any guide. `noise` holds standard normals.
"""


@compiled
def accepts(log_density_ratio: float, log_hastings_ratio: float, uniform: float) -> bool:
    """Return whether the Metropolis-Hastings rule accepts a candidate, given a uniform draw."""
    return math.log(uniform) < log_density_ratio + log_hastings_ratio


@compiled
def _advance(
    log_density: LogDensity,
    propose: Proposal,
    data: Array,
    frame: Array,
    start: Array,
    settings: Array,
    noise: Array,
    uniforms: Array,
) -> tuple[Array, Array]:
    """Run a chain. Return each iteration's state, and the log of its acceptance ratio."""
    states = np.empty((uniforms.size, 2, start.size))
    log_ratios = np.empty(uniforms.size)
    state = np.empty((2, start.size))
    _copy(start, state[POSITION])
    current = log_density(state[POSITION], data, state[GRADIENT])
    for i in range(uniforms.size):
        candidate = state.copy()
        proposed, log_hastings = propose(log_density, data, frame, settings[i], noise[i], candidate)
        log_ratios[i] = proposed - current + log_hastings
        if accepts(proposed - current, log_hastings, uniforms[i]):
            state = candidate
            current = proposed
        _copy(state[POSITION], states[i, POSITION])
        _copy(state[GRADIENT], states[i, GRADIENT])
    return states, log_ratios


@compiled
def _copy(source: Array, target: Array) -> None:
    """Copy a vector. Slice assignment would do, but takes Numba seconds to compile."""
    for i in range(source.size):
        target[i] = source[i]


def chain_loop(log_density: LogDensity, propose: Proposal) -> Callable[..., tuple[Array, Array]]:
    """Return the loop with its first two arguments filled in.

    Numba cannot call a density that it did not compile, so Python then runs the same source.
    """
    if is_jitted(log_density):
        return partial(chain_kernel(), log_density, propose)
    return partial(_source_of(_advance), log_density, _source_of(propose))


def _source_of(kernel: Any) -> Any:
    return getattr(kernel, "py_func", kernel)


_COMPILING = threading.Lock()


@cache
def chain_kernel() -> Callable[..., tuple[Array, Array]]:
    """Return the loop, typed for any model and any proposal, so that one cached copy serves all."""
    vector = types.float64[::1]
    matrix = types.float64[:, ::1]
    density = types.FunctionType(types.float64(vector, vector, vector))
    pair = types.UniTuple(types.float64, 2)
    proposal = types.FunctionType(pair(density, vector, matrix, vector, vector, matrix))
    kernel: Any = _advance
    # A Dask worker's threads can get here together, and Numba refuses a second to compile.
    with _COMPILING:
        if not kernel.signatures:
            kernel.compile((density, proposal, vector, matrix, vector, matrix, matrix, vector))
            kernel.disable_compile()
    return kernel
