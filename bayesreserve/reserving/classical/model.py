"""What the classical methods share, so that they are reported and back-tested like any model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NoReturn

import numpy as np

from bayesreserve.arrays import Array, BoolArray, IntArray
from bayesreserve.errors import InputError
from bayesreserve.inference.model import Axes, Draws, Result, Solution
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.reserving.classical.mack import ChainLadder
from bayesreserve.reserving.classical.spec import ClassicalSpec
from bayesreserve.reserving.classical.steps import lognormal_reserve
from bayesreserve.reserving.increments import Adjustment
from bayesreserve.reserving.model import (
    EXPECTED_RESERVE,
    FutureIncrements,
    Replicates,
    SimulatedPaths,
    cell_labels,
)
from bayesreserve.reserving.triangle import Triangle

_DESCRIPTIONS = {
    "link": "The volume-weighted link ratio to each age from the age before.",
    "loss_ratio": "The expected loss ratio at the triangle's last age, of all origins together.",
    "reserve": EXPECTED_RESERVE,
    "increment": "The change in the cumulative amount over each step that informs a link ratio.",
}


@dataclass(frozen=True, eq=False)
class Classical:
    """A point estimate on the chain ladder's pattern. `methods.py` has what each method adds."""

    triangle: Triangle
    spec: ClassicalSpec

    name: ClassVar[str]
    has_range: ClassVar[bool] = False
    needs_premium: ClassVar[bool] = False
    predicts_exactly: ClassVar[bool] = True

    headline = "reserve"
    observed_name = "increment"
    descriptions = _DESCRIPTIONS
    label_bound = ()

    def __post_init__(self) -> None:
        if not self.ladder.pairs.any() or self.ladder.missing.all():
            raise InputError(
                f"{self.triangle.source}: no origin has amounts at two ages running, the first not "
                "zero, so there are no link ratios. Check the file."
            )

    @cached_property
    def ladder(self) -> ChainLadder:
        return ChainLadder(self.triangle)

    @cached_property
    def increments(self) -> Array:
        """The amount expected in each future cell, and zero in the others."""
        return self.ladder.increments

    @property
    def axes(self) -> Axes:
        return {"link": ("age", [str(age) for age in self.triangle.ages_months[1:]])}

    def estimates(self) -> dict[str, Array | float]:
        """Return each quantity that the method estimates."""
        return {"link": self.ladder.links, "reserve": self.increments.sum()}

    def standard_errors(self) -> dict[str, Array]:
        """Return the standard errors of those estimates that have one."""
        return {}

    def prediction_error(self, cells: BoolArray) -> float:
        """Return the sd of the sum of some future cells."""
        return 0.0

    def solve(self) -> Result:
        """Return the estimates as an engine would: one chain of one draw."""
        estimates = self.estimates()
        unknown = {name: np.full(np.shape(value), np.nan) for name, value in estimates.items()}
        errors = unknown | self.standard_errors()
        draws = {name: np.array(value)[None, None] for name, value in estimates.items()}
        solution = Solution("It is a formula, with no sampler to check.", errors, ())
        return Result(self.name, draws, solution)

    def predict(
        self, draws: Draws, parts: Sequence[BoolArray], seed: int
    ) -> list[LossDistribution]:
        return [self._sum_of(cells) for cells in parts]

    def _sum_of(self, cells: BoolArray) -> LossDistribution:
        # The total's lognormal is of every origin's ultimate, as in Meyers (2019).
        origins = cells.any(axis=1) | np.array_equal(cells, self.triangle.future)
        paid = float(self.triangle.latest @ origins)
        mean = float(self.increments[cells].sum())
        return lognormal_reserve(paid, mean, self.prediction_error(cells))

    def simulated_paths(self, draws: Draws, rng: np.random.Generator) -> SimulatedPaths:
        """Yield the expected increments on every path, since a point estimate has no others."""
        paths = len(draws["reserve"])
        for age in range(1, self.triangle.ages_months.size):
            origins = np.flatnonzero(self.triangle.future[:, age])
            yield FutureIncrements(age, origins, np.tile(self.increments[origins, age], (paths, 1)))

    def expected(self, draws: Draws) -> SimulatedPaths:
        for age, future in enumerate(self.triangle.future.T):
            yield FutureIncrements(age, np.flatnonzero(future), self.increments[None, future, age])

    def observed(self) -> tuple[Sequence[str], Array]:
        origin, step = np.nonzero(self.ladder.pairs)
        labels = cell_labels(self.triangle, origin, step + 1)
        return labels, np.diff(self.triangle.cumulative)[origin, step]

    def step_moments(self, origin: IntArray, step: IntArray) -> tuple[Array, Array]:
        """Return the mean and the sd of the increment over each known step, by Mack's model."""
        before = self.triangle.cumulative[origin, step]
        mean = before * (self.ladder.links[step] - 1)
        sd = np.sqrt(self.ladder.variances[step] * np.abs(before))
        return mean, sd

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Replicates:
        """Simulate the known increments with normal errors. A cell with no error is left out."""
        origin, step = np.nonzero(self.ladder.pairs)
        mean, sd = self.step_moments(origin, step)
        _, actual = self.observed()
        kept = (sd > 0) | ~sd.any()
        simulated = rng.normal(mean[kept], sd[kept], (len(draws["reserve"]), kept.sum()))
        return Replicates(
            origin[kept], step[kept] + 1, actual[kept], simulated, mean[kept], sd[kept]
        )

    def adjustments(self) -> list[Adjustment]:
        return []

    def variables(self) -> None:
        """A classical method has no PyMC model."""

    def _refuse(self, *_: object) -> NoReturn:
        raise InputError(f"{self.spec.model} is not a Bayesian model, and has no density.")

    target = quantities = pymc_model = sample_prior = log_likelihood = _refuse
