"""Does the model look like the data? Each increment against replicates drawn from the fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol, runtime_checkable

import numpy as np
from scipy import special

from bayesreserve.arrays import Array, IntArray
from bayesreserve.inference.checks import Statistic, statistic, tail_share
from bayesreserve.inference.model import Draws
from bayesreserve.reserving.calendar import period_label, periods_ahead
from bayesreserve.reserving.model import Replicates, ReserveModel
from bayesreserve.reserving.triangle import Triangle

_SURPRISING = 0.0005
"""In each tail. A 10 x 10 triangle has 33 checks, so a sound model fails some 3% of the time."""


@dataclass(frozen=True, eq=False)
class Grouping:
    """The increments sorted into origins, ages or calendar periods, and each group's total."""

    name: str
    labels: Sequence[str]
    of_cell: IntArray
    """The position of each increment's group."""
    actual: Array
    replicated: Array
    """By replicate and group."""

    @property
    def surprising(self) -> list[str]:
        """The labels of the groups whose actual totals lie beyond nearly all the replicates."""
        beyond = tail_share(self.replicated, self.actual) < _SURPRISING
        return [self.labels[i] for i in np.flatnonzero(beyond).tolist()]

    def means_of(self, values: Array) -> Array:
        """Return each group's mean of a value for each increment."""
        return np.bincount(self.of_cell, values) / np.bincount(self.of_cell)


@dataclass(frozen=True, eq=False)
class Checks:
    """The known increments against the model's replicates of them."""

    residuals: Array
    """Each increment's normal score among its replicates, with ties at zero broken at random."""
    by_origin: Grouping
    by_age: Grouping
    by_period: Grouping
    statistics: Sequence[Statistic]

    @property
    def groupings(self) -> list[Grouping]:
        return [self.by_origin, self.by_age, self.by_period]


@runtime_checkable
class HasDistributionFunction(Protocol):
    """A model that can place an increment in its distribution without simulating."""

    def quantile_residuals(self, draws: Draws, rng: np.random.Generator) -> Array | None:
        """Return a residual for each cell of `replicates`, or None if this variant cannot."""


def replicate_count(triangle: Triangle) -> int:
    """Return how many replicates to draw: fewer for a large triangle, to bound memory."""
    return int(np.clip(4_000_000 // triangle.known.sum(), 1000, 4000))


def check_fit(model: ReserveModel, draws: Draws, rng: np.random.Generator) -> Checks:
    """Set the known increments beside one replicate of them from each draw."""
    triangle = model.triangle
    cells = model.replicates(draws, rng)
    ahead = periods_ahead(triangle)[cells.origin, cells.age]
    return Checks(
        residuals=_normal_scores(cells, rng),
        by_origin=_grouping("Origin", cells, cells.origin, lambda i: triangle.origins[i]),
        by_age=_grouping("Age in months", cells, cells.age, lambda j: str(triangle.ages_months[j])),
        by_period=_grouping("Calendar period", cells, ahead, partial(period_label, triangle)),
        statistics=_statistics(cells),
    )


def _normal_scores(cells: Replicates, rng: np.random.Generator) -> Array:
    below = np.sum(cells.simulated < cells.actual, axis=0)
    tied = np.sum(cells.simulated == cells.actual, axis=0)
    ranks = below + 0.5 + rng.random(cells.actual.size) * tied
    return special.ndtri(ranks / (len(cells.simulated) + 1))


def _grouping(
    name: str, cells: Replicates, keys: IntArray, label: Callable[[int], str]
) -> Grouping:
    distinct, of_cell = np.unique(keys, return_inverse=True)
    membership = (of_cell[:, None] == np.arange(distinct.size)).astype(float)
    labels = [label(int(key)) for key in distinct]
    return Grouping(name, labels, of_cell, cells.actual @ membership, cells.simulated @ membership)


def _statistics(cells: Replicates) -> list[Statistic]:
    actual = cells.actual
    simulated = cells.simulated

    def scatter(amounts: Array) -> Array:
        return np.mean(np.abs(amounts - cells.mean) / np.maximum(cells.sd, 1e-300), axis=-1)

    compared = partial(statistic, rare=_SURPRISING)
    statistics = [
        compared("Scatter about the fitted means", scatter(actual), scatter(simulated)),
        compared("Largest increment", actual.max(), simulated.max(axis=1)),
    ]
    if cells.has_zeros:
        simulated_zeros = np.sum(simulated == 0, axis=1)
        statistics.append(
            compared("Number of zero increments", np.sum(actual == 0.0), simulated_zeros)
        )
    return statistics
