"""Does the model look like the data? Each increment against replicates drawn from the fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from bayesreserve.arrays import Array, IntArray
from bayesreserve.inference.checks import Statistic, statistic, tail_share
from bayesreserve.inference.model import Draws
from bayesreserve.reserving.calendar import period_label, periods_ahead
from bayesreserve.reserving.model import ReserveModel
from bayesreserve.tables import listed

_SURPRISING = 0.0005
"""In each tail. A 10 x 10 triangle has 33 checks, so a sound model fails some 3% of the time."""


@dataclass(frozen=True, eq=False)
class Grouping:
    """The increments sorted into origins, ages or calendar periods, and each group's total."""

    name: str
    labels: Sequence[str]
    of_cell: IntArray
    actual: Array
    replicated: Array

    @property
    def surprising(self) -> list[str]:
        beyond = tail_share(self.replicated, self.actual) < _SURPRISING
        return [self.labels[i] for i in np.flatnonzero(beyond).tolist()]


@dataclass(frozen=True, eq=False)
class Checks:
    residuals: Array
    """Each increment's normal score among its replicates, with ties at zero broken at random."""
    groupings: Sequence[Grouping]
    statistics: Sequence[Statistic]

    def warnings(self) -> list[str]:
        found = [
            f"The model does not fit the payments by {group.name.lower()}: the total for "
            f"{listed(group.surprising)} is outside 99.9% of what it simulates. See the checks of "
            "fit, and compare another model."
            for group in self.groupings
            # Among many groups, one in a hundred may be there by chance.
            if len(group.surprising) > len(group.labels) // 100
        ]
        return found + [
            f"The model does not reproduce the {statistic.name.lower()}: the actual value is "
            "outside 99.9% of what it simulates, so the range may be too wide or too narrow."
            for statistic in self.statistics
            if statistic.surprising
        ]


def replicate_count(model: ReserveModel) -> int:
    """Fewer for a large triangle, to bound memory."""
    return int(np.clip(4_000_000 // model.triangle.known.sum(), 1000, 4000))


def check_fit(model: ReserveModel, draws: Draws, rng: np.random.Generator) -> Checks:
    triangle, cells = model.triangle, model.replicates(draws, rng)
    actual, replicated, mean, sd = cells.actual, cells.simulated, cells.mean, cells.sd
    below, level = np.sum(replicated < actual, axis=0), np.sum(replicated == actual, axis=0)
    residuals = special.ndtri(
        (below + 0.5 + rng.random(actual.size) * level) / (len(replicated) + 1)
    )

    groupings = []
    ahead = periods_ahead(triangle)[cells.origin, cells.age]
    for name, keys, label in (
        ("Origin", cells.origin, lambda i: triangle.origins[i]),
        ("Age in months", cells.age, lambda j: str(triangle.ages_months[j])),
        ("Calendar period", ahead, lambda k: period_label(triangle, k)),
    ):
        distinct, of_cell = np.unique(keys, return_inverse=True)
        member = (of_cell[:, None] == np.arange(distinct.size)).astype(float)
        labels = [label(int(key)) for key in distinct]
        groupings.append(Grouping(name, labels, of_cell, actual @ member, replicated @ member))

    def scatter(amounts: Array) -> Array:
        return np.mean(np.abs(amounts - mean) / np.maximum(sd, 1e-300), axis=-1)

    compared = partial(statistic, rare=_SURPRISING)
    statistics = [
        compared("Scatter about the fitted means", scatter(actual), scatter(replicated)),
        compared("Largest increment", actual.max(), replicated.max(axis=1)),
        compared("Number of zero increments", np.sum(actual == 0.0), np.sum(replicated == 0, 1)),
    ]
    return Checks(residuals, groupings, statistics if cells.has_zeros else statistics[:-1])
