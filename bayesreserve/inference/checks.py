"""A feature of the data beside its values in data simulated from a fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.tables import SIGNIFICANT, Column, Table


@dataclass(frozen=True, eq=False)
class Statistic:
    name: str
    actual: float
    replicated: Array
    percentile: float
    surprising: bool


def tail_share(replicated: Array, actual: Array | float) -> Array:
    return np.minimum(np.mean(replicated <= actual, 0), np.mean(replicated >= actual, 0))


def statistic(name: str, actual: Array | float, replicated: Array, rare: float) -> Statistic:
    """It is surprising if less than the share `rare` of replicates lie beyond it."""
    percentile = np.mean(replicated < actual) + np.mean(replicated == actual) / 2
    surprising = bool(tail_share(replicated, actual) < rare)
    return Statistic(name, float(np.mean(actual)), replicated, float(percentile), surprising)


def statistics_table(title: str, statistics: Sequence[Statistic], note: str = "") -> Table:
    numbers = [Column(name, SIGNIFICANT) for name in ("Actual", "Simulated 5%", "Simulated 95%")]
    return Table(
        title,
        [Column("Feature"), *numbers, Column("Percentile of actual", ".1%")],
        [
            [s.name, s.actual, *np.quantile(s.replicated, [0.05, 0.95]), s.percentile]
            for s in statistics
        ],
        f"{note}A percentile near 0% or 100% would mean that the model does not reproduce that "
        "feature.",
    )
