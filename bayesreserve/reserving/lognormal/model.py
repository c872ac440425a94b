"""CSR and CAY on one triangle."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import special, stats

from bayesreserve.arrays import Array, BoolArray, IntArray
from bayesreserve.compiled import pack
from bayesreserve.errors import InputError
from bayesreserve.inference.model import Axes, Draws, Target
from bayesreserve.inference.settings import SamplerSettings
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.reserving.increments import Adjustment
from bayesreserve.reserving.lognormal import density
from bayesreserve.reserving.lognormal.data import FLOOR, LogAmounts, LogTriangle
from bayesreserve.reserving.lognormal.spec import LognormalSpec
from bayesreserve.reserving.lognormal.variables import DESCRIPTIONS, LognormalVariables
from bayesreserve.reserving.model import (
    FutureIncrements,
    Replicates,
    SimulatedPaths,
    by_simulation,
    cell_labels,
)
from bayesreserve.reserving.triangle import Triangle

if TYPE_CHECKING:
    import pymc as pm

_MOST_NORMALS = 80
"""Origins and ages together. The density's cost grows as the cube of their number."""
_MOST_PRIOR_DRAWS = 2000
_STARTING_LOG_ODDS = -6.0
"""Where the coordinate of each a begins, which makes the first variances small."""


@dataclass(frozen=True, eq=False)
class Lognormal:
    """A `BayesianReserveModel`: changing settlement rate, or correlated accident years."""

    triangle: Triangle
    spec: LognormalSpec

    headline = "reserve"
    observed_name = "cumulative"
    descriptions = DESCRIPTIONS
    label_bound = ()
    predicts_exactly = False

    def __post_init__(self) -> None:
        triangle = self.triangle
        name = self.spec.model
        origins, ages = triangle.known.shape
        if min(origins, ages) < 2 or origins + ages > _MOST_NORMALS:
            raise InputError(
                f"{triangle.source}: {name} takes from 2 origins and 2 ages up to {_MOST_NORMALS} "
                "in all. Use a coarser grain, or the default model."
            )
        if np.mean(triangle.cumulative[triangle.known] > FLOOR) <= 0.5:
            raise InputError(
                f"{triangle.source}: {name} raises amounts to 1, and half of these are no larger. "
                "Use smaller units, or the default model."
            )
        emptied = triangle.known.any(axis=0) & ~self.data.fitted.any(axis=0)
        if emptied.any():
            raise InputError(
                f"{triangle.source}: the exclusions leave {name} no amount at "
                f"{triangle.ages_months[emptied][0]} months. Exclude less, or use the "
                "default model."
            )

    @property
    def correlated(self) -> bool:
        """Whether this is CAY, in which each origin's error carries over to the next."""
        return self.spec.model == "cay"

    @cached_property
    def data(self) -> LogTriangle:
        return LogTriangle(self.triangle)

    @property
    def sampler(self) -> SamplerSettings:
        return self.spec.sampler

    @cached_property
    def _target(self) -> Target:
        data = self.data
        origin, age = data.cells
        origins, ages = data.logs.shape
        # Each cell's row is written one origin further down, where the cell below will find it.
        row_above = np.full((origins + 1, ages), -1)
        row_above[origin + 1, age] = np.arange(origin.size)
        log_loss_ratios = data.logs[origin, age] - data.log_premium[origin]
        cells = np.column_stack(
            [origin, age, data.years[origin], log_loss_ratios, row_above[origin, age]]
        )
        start = np.concatenate(
            [[0.0], np.full(ages, _STARTING_LOG_ODDS), np.zeros(origins + ages - 1)]
        )
        return Target(density.log_density, pack(cells, [origins, ages, self.correlated]), start)

    def target(self) -> Target:
        return self._target

    @property
    def axes(self) -> Axes:
        by_age = ("age", [str(age) for age in self.triangle.ages_months])
        return {"alpha": ("origin", self.triangle.origins), "beta": by_age, "sigma": by_age}

    def variables(self) -> LognormalVariables:
        return LognormalVariables(
            self.data, self.correlated, self._expected_reserve, self._fitted_cells
        )

    def _named(self, x: Array, normals: Array) -> Draws:
        """Return the quantities, from the coordinates up to the last a and from the normals."""
        origins, ages = self.data.logs.shape
        free = {
            "a": special.expit(x[:, 1 : ages + 1]),
            "logelr": density.LOG_ELR + normals[:, 0],
            "later": normals[:, 1:origins],
            "earlier": normals[:, origins:],
        }
        if self.correlated:
            free["r"] = special.expit(x[:, 0])
        else:
            free["gamma"] = x[:, 0]
        return self.variables().quantities(free)

    def _expected_reserve(self, draws: Draws) -> Array:
        last_age = self.triangle.ages_months.size - 1
        reserves = self._marginal(draws, last_age).mean_amount - self.data.latest
        return reserves @ self.triangle.future[:, -1].astype(float)

    def quantities(self, x: Array) -> Draws:
        return self._named(x, density.normals(np.array(x, order="C"), self._target.data))

    def _column(self, draws: Draws, age: int, noise: Array | None = None) -> tuple[Array, Array]:
        """Return each origin's mu and error at an age.

        An unknown cell's error is sigma times its `noise`, or zero if there is none.
        """
        speed = 1 if self.correlated else (1 - draws["gamma"][:, None]) ** self.data.years
        levels = self.data.log_premium + draws["logelr"][:, None] + draws["alpha"]
        mu = levels + draws["beta"][:, [age]] * speed
        errors = np.zeros(mu.shape) if noise is None else noise * draws["sigma"][:, [age]]
        for i, is_fitted in enumerate(self.data.fitted[:, age]):
            if self.correlated and i > 0:
                mu[:, i] += draws["rho"] * errors[:, i - 1]
            if is_fitted:
                errors[:, i] = self.data.logs[i, age] - mu[:, i]
        return mu, errors

    def _marginal(self, draws: Draws, age: int) -> LogAmounts:
        """Return the distribution of each origin's log amount at an age, given the known cells."""
        mu, _ = self._column(draws, age)
        unknown_above = np.append(False, ~self.data.fitted[:-1, age])
        carried = np.outer(draws.get("rho", 0), unknown_above)
        return LogAmounts(mu, draws["sigma"][:, [age]] * np.hypot(1, carried))

    def _fitted_cells(self, draws: Draws) -> LogAmounts:
        """Return the distribution of each fitted cell's log amount."""
        columns = [self._column(draws, age)[0] for age in range(self.triangle.ages_months.size)]
        cells = self.data.cells
        mu = np.stack(columns, axis=2)[:, cells.origin, cells.age]
        return LogAmounts(mu, draws["sigma"][:, cells.age])

    def sample_prior(self, size: int, rng: np.random.Generator) -> Draws:
        size = min(size, _MOST_PRIOR_DRAWS)
        origins, ages = self.data.logs.shape
        if self.correlated:
            first = special.logit(rng.beta(2, 2, size))
        else:
            first = rng.normal(0, density.SPEED_SD, size)
        normals = rng.normal(0, density.VARIANCE**0.5, (size, origins + ages - 1))
        return self._named(np.column_stack([first, rng.logistic(size=(size, ages))]), normals)

    def pymc_model(self) -> "pm.Model":
        from bayesreserve.reserving.lognormal.in_pymc import build

        return build(self.variables())

    def observed(self) -> tuple[Sequence[str], Array]:
        return cell_labels(self.triangle, *self.data.cells), self.data.observed

    def log_likelihood(self, draws: Draws) -> Array:
        logs = self.data.logs[self.data.cells]
        mu, sigma = self._fitted_cells(draws)
        return stats.norm.logpdf(logs, mu, sigma) - logs

    def simulated_paths(self, draws: Draws, rng: np.random.Generator) -> SimulatedPaths:
        before = np.tile(self.data.latest, (len(draws["logelr"]), 1))
        for age, future in enumerate(self.triangle.future.T):
            origins = np.flatnonzero(future)
            if origins.size:
                mu, errors = self._column(draws, age, rng.standard_normal(before.shape))
                amounts = np.exp((mu + errors)[:, origins])
                yield FutureIncrements(age, origins, amounts - before[:, origins])
                before[:, origins] = amounts

    def expected(self, draws: Draws) -> SimulatedPaths:
        before = np.tile(self.data.latest, (len(draws["logelr"]), 1))
        for age, future in enumerate(self.triangle.future.T):
            amounts = self._marginal(draws, age).mean_amount[:, future]
            yield FutureIncrements(age, np.flatnonzero(future), amounts - before[:, future])
            before[:, future] = amounts

    def revisions(self, draws: Draws, rng: np.random.Generator) -> None:
        return None

    def next_log_density(
        self, draws: Draws, origins: IntArray, amounts: Array, rng: np.random.Generator
    ) -> Array:
        logs = np.log(np.maximum(self.data.latest[origins] + amounts, 1e-300))[:, None]
        mu = np.empty((len(draws["logelr"]), origins.size))
        sigma = np.empty_like(mu)
        for k, i in enumerate(origins):
            at_next_age = self._marginal(draws, self.triangle.next_age_indices[i])
            mu[:, k] = at_next_age.mu[:, i]
            sigma[:, k] = at_next_age.sigma[:, i]
        return stats.norm.logpdf(logs, mu, sigma) - logs

    def predict(
        self, draws: Draws, parts: Sequence[BoolArray], seed: int
    ) -> list[LossDistribution]:
        return by_simulation(self, draws, parts, seed)

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Replicates:
        """Simulate each cumulative amount again, and take off the actual one before it."""
        origin, age = self.data.cells
        amounts = self.data.observed
        before = np.where(np.diff(origin, prepend=-1) == 0, np.roll(amounts, 1), 0)
        logs = self._fitted_cells(draws)
        mean = logs.mean_amount
        return Replicates(
            origin=origin,
            age=age,
            actual=amounts - before,
            simulated=rng.lognormal(logs.mu, logs.sigma) - before,
            mean=mean - before,
            sd=mean * np.sqrt(np.expm1(logs.sigma**2)),
        )

    def adjustments(self) -> list[Adjustment]:
        return []
