"""What a fit, a report and a back-test ask of any reserve model."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from bayesreserve.arrays import Array, BoolArray, IntArray
from bayesreserve.inference.model import Draws, Model
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.reserving.triangle import Triangle

Futures = Iterator[tuple[int, IntArray, Array]]
"""Simulated increments, an age at a time: its position, some origins, and values by path."""

_FEWEST_PATHS, _MOST_VALUES = 2000, 30_000_000


@dataclass(frozen=True, eq=False)
class Replicates:
    """The known increments, each beside values that the model simulates in its place."""

    origin: IntArray
    age: IntArray
    actual: Array
    simulated: Array
    mean: Array
    sd: Array
    has_zeros: bool = False
    """Whether the model gives an exact zero any probability."""


class ReserveModel(Model, Protocol):
    @property
    def triangle(self) -> Triangle: ...

    @property
    def spec(self) -> Any: ...

    @property
    def meanings(self) -> Mapping[str, str]:
        """A few words for each quantity."""

    @property
    def predicts_exactly(self) -> bool:
        """Whether `predict` needs no simulation."""

    def assumptions(self) -> list[str]: ...

    def warnings(self, draws: Draws) -> list[str]: ...

    def adjustments(self) -> list[tuple[str, int, float, float]]:
        """The origin, age, reported amount and fitted amount of each cell that was changed."""

    def predict(
        self, draws: Draws, parts: Sequence[BoolArray], seed: int
    ) -> list[LossDistribution]:
        """Of the sum of each set of future cells."""

    def futures(self, draws: Draws, rng: np.random.Generator) -> Futures:
        """One path for each draw."""

    def expected(self, draws: Draws) -> Futures:
        """Each draw's mean path."""

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Replicates: ...


class BayesianReserveModel(ReserveModel, Protocol):
    def next_log_density(
        self, draws: Draws, origins: IntArray, amounts: Array, rng: np.random.Generator
    ) -> Array:
        """By row of `amounts`, draw and origin: that of the origin's next increment."""

    def revisions(self, draws: Draws, rng: np.random.Generator) -> Futures | None:
        """The changes in incurred that go with the same generator's `futures`, if it has any."""


def repeated(draws: Draws, paths: int, triangle: Triangle) -> Draws:
    """Each draw as often as makes this many paths, or fewer on a large triangle."""
    paths = min(paths, max(_MOST_VALUES // max(triangle.future.sum(), 1), _FEWEST_PATHS))
    chosen = np.arange(paths) * len(next(iter(draws.values()))) // paths
    return {name: values[chosen] for name, values in draws.items()}


def summed(futures: Iterable[tuple[int, IntArray, Array]], parts: Sequence[BoolArray]) -> Array:
    """By path and part. With nothing to come, there is one path."""
    masks, sums = np.array(parts, dtype=float), np.zeros((1, len(parts)))
    for age, origins, increments in futures:
        sums = sums + increments @ masks[:, origins, age].T
    return sums


def by_simulation(
    model: ReserveModel, draws: Draws, parts: Sequence[BoolArray], seed: int
) -> list[LossDistribution]:
    """`predict`, for a model whose increments depend on those before them."""
    futures = model.futures(
        repeated(draws, model.spec.paths, model.triangle), np.random.default_rng(seed)
    )
    return [LossDistribution.from_samples(sums) for sums in summed(futures, parts).T]


def cell_labels(triangle: Triangle, origins: IntArray, ages: IntArray) -> list[str]:
    return [
        f"{triangle.origins[i]} at {triangle.ages_months[j]} months"
        for i, j in zip(origins, ages, strict=True)
    ]
