"""Rows of losses as the kernels take them: each line in units of its own geometric mean.

So a change of one column's unit cannot reach the fit, except as that line's scale.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayesreserve.arrays import Array, BoolArray, IntArray
from bayesreserve.capital import density
from bayesreserve.capital.components import Components
from bayesreserve.capital.data import JointLosses
from bayesreserve.compiled import pack, unpack


@dataclass(frozen=True, eq=False)
class Sample:
    amounts: Array
    """As read."""
    censored: Array
    units: Array
    log_sds: Array
    zero_lines: IntArray

    @classmethod
    def of(cls, losses: JointLosses) -> "Sample":
        logs = (np.log(line[line > 0]) for line in losses.amounts.T)
        means, sds = np.array([(line.mean(), line.std()) for line in logs]).T
        zero_lines = np.flatnonzero((losses.amounts == 0).any(axis=0))
        return cls(losses.amounts, losses.censored, np.exp(means), sds, zero_lines)

    def __len__(self) -> int:
        return len(self.amounts)

    @property
    def lines(self) -> int:
        return self.units.size

    def chosen(self, rows: Any) -> "Sample":
        return replace(self, amounts=self.amounts[rows], censored=self.censored[rows])

    @property
    def exact(self) -> BoolArray:
        return (self.amounts > 0) & ~self.censored

    @cached_property
    def jacobian(self) -> float:
        """What the units add to the log likelihood."""
        return -float(self.exact.sum(axis=0) @ np.log(self.units))

    def packed(self, *more: Array) -> Array:
        lines, exact = self.lines, self.exact
        features = np.zeros((2 * lines + self.zero_lines.size, len(self)))
        np.divide(self.amounts.T, self.units[:, None], features[lines : 2 * lines], where=exact.T)
        np.log(features[lines : 2 * lines], features[:lines], where=exact.T)
        features[2 * lines :] = self.amounts.T[self.zero_lines] == 0
        row, line = np.nonzero(self.censored)
        pairs = np.column_stack([line, self.amounts[row, line] / self.units[line]])
        limits, position = np.unique(pairs, axis=0, return_inverse=True)
        return pack(features, self.zero_lines, [row, line, position.ravel()], limits[:, 1], *more)

    @cached_property
    def data(self) -> Array:
        return self.packed()

    @property
    def features(self) -> Array:
        return unpack(self.data, density.FEATURES)

    @cached_property
    def ties(self) -> list[IntArray]:
        """For each line, a code that equal amounts share."""
        return [np.unique(line, return_inverse=True)[1] for line in self.amounts.T]

    def memberships(self, mixture: Components, data: Array | None = None) -> tuple[Array, Array]:
        """By component and row, and each row's log density."""
        each = np.empty((mixture.weights.size + 1, len(self)))
        density.expected_sums(*mixture, self.data if data is None else data, 0, len(self), each)
        return each[:-1], each[-1]

    def in_money(self, mixture: Components) -> Components:
        return mixture._replace(scales=mixture.scales * self.units)

    def in_units(self, mixture: Components) -> Components:
        return mixture._replace(scales=mixture.scales / self.units)
