"""A triangle as CSR and CAY fit it: the logs of its cumulative amounts."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array, BoolArray, IntArray
from bayesreserve.reserving.chain_ladder import link_ratios
from bayesreserve.reserving.triangle import Triangle

FLOOR = 1.0
"""Smaller amounts are raised to this, as in Meyers (2019), so that they have a log."""


class Cells(NamedTuple):
    """The positions of some cells, which index an array by origin and age."""

    origin: IntArray
    age: IntArray


class LogAmounts(NamedTuple):
    """The normal distributions of some log cumulative amounts, by draw and cell."""

    mu: Array
    sigma: Array

    @property
    def mean_amount(self) -> Array:
        return np.exp(self.mu + self.sigma**2 / 2)


@dataclass(frozen=True, eq=False)
class LogTriangle:
    """The cells that are fitted, and their amounts."""

    triangle: Triangle

    @cached_property
    def fitted(self) -> BoolArray:
        """Whether each cell is fitted."""
        triangle = self.triangle
        fitted = triangle.used.copy()
        # An origin that is wholly excluded keeps its latest amount, or it would have no level.
        bare = np.flatnonzero(triangle.known.any(axis=1) & ~fitted.any(axis=1))
        fitted[bare, triangle.next_age_indices[bare] - 1] = True
        return fitted

    @cached_property
    def cells(self) -> Cells:
        """The fitted cells, in row order."""
        return Cells(*np.nonzero(self.fitted))

    @cached_property
    def amounts(self) -> Array:
        """The cumulative amounts, as if each excluded payment had been the chain ladder's."""
        triangle = self.triangle
        amounts = triangle.cumulative.copy()
        links = link_ratios(triangle)[-1]
        for i, age in np.argwhere(triangle.known & ~self.fitted):
            if self.fitted[i, :age].any():
                before = np.flatnonzero(triangle.known[i, :age])[-1]
                usual = amounts[i, before] * np.nanprod(links[before:age])
                # Later amounts hold the excluded payment too.
                amounts[i, age:] += usual - amounts[i, age]
        return amounts

    @cached_property
    def latest(self) -> Array:
        """The last of each origin's `amounts`."""
        return replace(self.triangle, cumulative=self.amounts).latest

    @cached_property
    def logs(self) -> Array:
        return np.log(np.maximum(self.amounts, FLOOR))

    @property
    def observed(self) -> Array:
        """The amount of each fitted cell, raised to the floor."""
        return np.exp(self.logs[self.cells])

    @cached_property
    def log_premium(self) -> Array:
        """Each origin's log premium. The largest amount stands in for one that is missing."""
        triangle = self.triangle
        premium = np.zeros(len(triangle.origins)) if triangle.premium is None else triangle.premium
        return np.log(np.where(premium > 0, premium, np.nanmax(triangle.cumulative)))

    @cached_property
    def years(self) -> Array:
        """The time from the first origin to each."""
        return (self.triangle.starts - self.triangle.starts[0]) / 12
