"""A Poisson number of given claims as a PyMC distribution. Importing this imports PyMC.

Its density is a sum over the number of claims, of a Poisson probability times a convolution of the
severity. That shares only the lattice with `compound_poisson.py`: it has no FFT, tilting or
interpolation. The sum is long for large data, which use that module's tables instead.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op

from bayesreserve.arrays import Array, IntArray
from bayesreserve.distributions import compound_poisson
from bayesreserve.distributions.compound_lattice import lattice_for
from bayesreserve.distributions.compound_poisson import (
    CONSTANT,
    DEGREE,
    LEAST_LOG_COUNT,
    START,
    VISIBLE_SHARE,
)
from bayesreserve.distributions.severity import ClaimMix
from bayesreserve.distributions.tweedie_pymc import log_sum

MOST_PLAIN_TERMS = 2**15
"""Amounts times the steps of their longest lattice. With more, the tables serve, for speed."""
_MOST_PLAIN_STEPS = 1024
_IMPOSSIBLE = -1e30
"""It stands in for the log of zero, which would leave a sum with no gradient."""
_LOG_CONVOLUTION = 0
"""The column of `_convolutions` beside VISIBLE_SHARE."""


class ForEachAmount(Op):
    """A table for each amount and its kind of claims, padded to one length.

    It depends on the data alone, so it is worked out again only when they change.
    """

    def __init__(
        self,
        tabulate: Callable[[ClaimMix, float], Array],
        mixes: Sequence[ClaimMix],
        padding: float,
    ) -> None:
        self.tabulate = tabulate
        self.mixes = mixes
        self.padding = padding
        self._latest: tuple[bytes, Array] = (b"", np.empty(0))

    def make_node(self, amounts: Any, kinds: Any) -> Apply:
        return Apply(self, [amounts.astype("float64"), kinds.astype("int64")], [pt.dtensor3()])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Array]]) -> None:
        amounts, kinds = inputs
        key = amounts.tobytes() + kinds.tobytes()
        latest_key, padded = self._latest
        if key != latest_key:
            tables = [
                self.tabulate(self.mixes[kind], float(amount))
                for amount, kind in zip(amounts, kinds, strict=True)
            ]
            padded = np.full((len(tables), max(map(len, tables)), tables[0].shape[1]), self.padding)
            for i, table in enumerate(tables):
                padded[i, : len(table)] = table
            self._latest = (key, padded)
        outputs[0][0] = padded.copy()  # PyTensor may write over it


def _convolutions(claims: ClaimMix, amount: float) -> Array:
    """Return a row for 0, 1, 2, ... claims, with the log density of their sum at the amount."""
    if not 0 < amount < math.inf:
        return np.array([[0.0 if amount == 0 else _IMPOSSIBLE, 1.0]])
    lattice = lattice_for(claims, amount)
    # Claims that round to zero are not counted, so there cannot be more claims than steps.
    logs = np.full(lattice.steps + 1, _IMPOSSIBLE)
    of_sum = np.zeros(lattice.steps + 1)
    of_sum[0] = 1.0
    log_scale = -math.log(lattice.step)
    for count in range(1, logs.size):
        of_sum = np.convolve(of_sum, lattice.probabilities)[: logs.size]
        if not of_sum.any():
            break
        log_scale += math.log(of_sum.max())
        of_sum /= of_sum.max()
        if of_sum[-1] > 0:
            logs[count] = log_scale + math.log(of_sum[-1])
    return np.column_stack([logs, np.full(logs.size, lattice.visible_share)])


def _summed(tables: Any, log_count: Any) -> Any:
    """Return the log of the sum over the number of claims, without the Poisson's exponential."""
    counts = pt.arange(tables.shape[1]).astype("float64")
    log_weights = counts * log_count[:, None] - pt.gammaln(counts + 1)
    log_series = log_sum(log_weights + tables[:, :, _LOG_CONVOLUTION])
    return pt.switch(log_series > _IMPOSSIBLE / 2, log_series, -np.inf)


def _interpolated(tables: Any, log_count: Any) -> Any:
    """Return the same as `_summed`, from the tables of `compound_poisson.density_table`."""
    row = pt.sum(tables[:, 1:, START] <= log_count[:, None], axis=1)
    pieces = tables[pt.arange(tables.shape[0]), row]
    distance = log_count - pieces[:, START]
    log_series = pieces[:, CONSTANT + DEGREE]
    for power in reversed(range(DEGREE)):
        log_series = log_series * distance + pieces[:, CONSTANT + power]
    return log_series


def is_small(mixes: Sequence[ClaimMix], kinds: IntArray, amounts: Array) -> bool:
    """Return whether the plain sum is quick enough for these data."""
    steps = [
        lattice_for(mixes[kind], float(amount)).steps
        for kind, amount in zip(kinds, amounts, strict=True)
        if amount > 0
    ]
    return max(steps, default=0) <= min(_MOST_PLAIN_STEPS, MOST_PLAIN_TERMS / amounts.size)


def observe_compound_poisson(
    name: str, mean: Any, mixes: Sequence[ClaimMix], kinds: IntArray, plain: bool, **how: Any
) -> Any:
    """Add a vector of totals to the PyMC model in context. `kinds` picks each one's claims."""
    mean_claims = np.array([claims.mean for claims in mixes])[kinds]
    if plain:
        tables_of = ForEachAmount(_convolutions, mixes, padding=_IMPOSSIBLE)
    else:
        tables_of = ForEachAmount(compound_poisson.density_table, mixes, padding=math.inf)

    def logp(amount: Any, mean: Any) -> Any:
        # The tables must not depend on the mean even for their shape, since they have no gradient.
        amount, kind = pt.broadcast_arrays(amount, pt.as_tensor(kinds))
        tables = tables_of(amount.ravel(), kind.ravel())
        count = pt.broadcast_to(mean / mean_claims, tuple(amount.shape)).ravel()
        log_count = pt.log(pt.maximum(count, math.exp(LEAST_LOG_COUNT)))
        log_series = _summed(tables, log_count) if plain else _interpolated(tables, log_count)
        log_density = log_series - count * tables[:, 0, VISIBLE_SHARE]
        return log_density.reshape(amount.shape, ndim=amount.ndim)

    def random(mean: Array, rng: np.random.Generator, size: Any) -> Array:
        means = mean if size is None else np.broadcast_to(mean, size)
        return compound_poisson.sample_by_kind(mixes, kinds, means, rng)

    return pm.CustomDist(name, mean, logp=logp, random=random, **how)
