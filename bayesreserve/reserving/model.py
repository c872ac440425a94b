"""What a fit, a report and a back-test ask of any reserve model."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from bayesreserve.arrays import Array, BoolArray, IntArray
from bayesreserve.inference.model import Draws, Model
from bayesreserve.inference.settings import SamplerSettings
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.reserving.increments import Adjustment
from bayesreserve.reserving.spec import ReserveSpec
from bayesreserve.reserving.triangle import Triangle

EXPECTED_RESERVE = (
    "The expected value of the future payments, given the parameters, and before any judgement, "
    "tail or inflation. The reserve as reported is in the group `predictions`."
)
"""The description of every reserve model's quantity `reserve`."""

_FEWEST_PATHS = 2000
_MOST_VALUES = 30_000_000
"""Paths times future cells, which bounds the memory that a simulation takes."""


class FutureIncrements(NamedTuple):
    """Simulated payments at one development age."""

    age_index: int
    origin_indices: IntArray
    amounts: Array  # paths by origins


SimulatedPaths = Iterator[FutureIncrements]
"""Paths through the future cells, an age at a time."""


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


@dataclass(frozen=True)
class ModelFinding:
    """Something that one kind of model warns of. Each kind's `findings.py` has its records."""


class ReserveModel(Model, Protocol):
    """A model of one triangle's future increments, Bayesian or classical."""

    @property
    def triangle(self) -> Triangle: ...

    @property
    def spec(self) -> ReserveSpec: ...

    @property
    def predicts_exactly(self) -> bool:
        """Whether `predict` needs no simulation."""

    def adjustments(self) -> list[Adjustment]:
        """Return the origin, age, reported amount and fitted amount of each changed cell."""

    def predict(
        self, draws: Draws, parts: Sequence[BoolArray], seed: int
    ) -> list[LossDistribution]:
        """Return the distribution of the sum of each set of future cells."""

    def simulated_paths(self, draws: Draws, rng: np.random.Generator) -> SimulatedPaths:
        """Simulate one path of future increments for each draw."""

    def expected(self, draws: Draws) -> SimulatedPaths:
        """Yield each draw's mean path of future increments."""

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Replicates:
        """Simulate the known increments again, once for each draw."""


class BayesianReserveModel(ReserveModel, Protocol):
    """A reserve model with a density, which the engines sample."""

    @property
    def sampler(self) -> SamplerSettings:
        """The `[sampler]` table of its model file."""

    def next_log_density(
        self, draws: Draws, origins: IntArray, amounts: Array, rng: np.random.Generator
    ) -> Array:
        """Return the log density of each origin's next increment.

        The result is by row of `amounts`, draw and origin.
        """

    def revisions(self, draws: Draws, rng: np.random.Generator) -> SimulatedPaths | None:
        """Return the changes in incurred on the same generator's paths, if it models them."""


class CalendarShocks(NamedTuple):
    """What multiplies the expected payments of each calendar year, past and future."""

    labels: Sequence[str]
    past_count: int
    factors: Array  # paths by years


@runtime_checkable
class HasCalendarShocks(Protocol):
    """A model whose calendar shocks carry on into the future."""

    def calendar_shocks(self, draws: Draws, rng: np.random.Generator) -> CalendarShocks:
        """Return each draw's past shocks, with one simulated future."""


def repeated(draws: Draws, paths: int, triangle: Triangle) -> Draws:
    """Return each draw as often as makes this many paths, or fewer on a large triangle."""
    affordable = _MOST_VALUES // max(triangle.future.sum(), 1)
    paths = min(paths, max(affordable, _FEWEST_PATHS))
    draw_count = len(next(iter(draws.values())))
    chosen = np.arange(paths) * draw_count // paths
    return {name: values[chosen] for name, values in draws.items()}


def summed(paths: Iterable[FutureIncrements], parts: Sequence[BoolArray]) -> Array:
    """Return each path's sum over each set of cells. With nothing to come, there is one path."""
    masks = np.array(parts, dtype=float)
    sums = np.zeros((1, len(parts)))
    for age, origins, increments in paths:
        sums = sums + increments @ masks[:, origins, age].T
    return sums


def by_simulation(
    model: ReserveModel, draws: Draws, parts: Sequence[BoolArray], seed: int
) -> list[LossDistribution]:
    """Do the work of `predict` for a model whose increments depend on those before them."""
    path_draws = repeated(draws, model.spec.paths, model.triangle)
    paths = model.simulated_paths(path_draws, np.random.default_rng(seed))
    return [LossDistribution.from_samples(sums) for sums in summed(paths, parts).T]


def cell_labels(triangle: Triangle, origins: IntArray, ages: IntArray) -> list[str]:
    """Return a label such as "1990 at 24 months" for each pair of positions."""
    return [
        f"{triangle.origins[i]} at {triangle.ages_months[j]} months"
        for i, j in zip(origins, ages, strict=True)
    ]


def origin_labels(triangle: Triangle, chosen: BoolArray) -> tuple[str, ...]:
    """Return the labels of the chosen origins."""
    return tuple(triangle.origins[i] for i in np.flatnonzero(chosen))
