"""The collective risk model with shocks that many cells share.

Given the shocks, the cells are independent Poisson sums of claims as before. So only their means
differ from those of `model.py`, and the FFT mixes over future shocks as it does over draws.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayesreserve.arrays import Array, BoolArray, IntArray
from bayesreserve.inference.model import Draws, Target
from bayesreserve.inference.priors import Fixed, constrained, prior_table
from bayesreserve.predictive import fft
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.reserving.collective_risk.model import CollectiveRisk
from bayesreserve.reserving.collective_risk.quantities import origin_parameter, with_shocks
from bayesreserve.reserving.collective_risk.shocks import CellMeans, Shocks
from bayesreserve.reserving.collective_risk.target import shocked_target
from bayesreserve.reserving.model import (
    CalendarShocks,
    FutureIncrements,
    SimulatedPaths,
    repeated,
)
from bayesreserve.threads import workers

_FEWEST_FUTURES = 4000
"""With fewer draws than this, each is given several futures of the shocks."""


@dataclass(frozen=True, eq=False)
class CollectiveRiskWithShocks(CollectiveRisk):
    """A collective risk model whose file has a `[shocks]` table."""

    @property
    def shocks(self) -> Shocks:
        assert self.setup.shocks
        return self.setup.shocks

    @cached_property
    def _shocked_target(self) -> Target:
        return shocked_target(super().target(), self.shocks)

    def target(self) -> Target:
        return self._shocked_target

    def quantities(self, x: Array) -> Draws:
        priors = self.shocks.priors
        scalars = constrained(prior_table(list(priors.values())), np.array(x, order="C"))
        values = dict(zip(priors, scalars.T, strict=True))
        first = sum(not isinstance(prior, Fixed) for prior in priors.values())
        for walk in self.shocks.walks:
            end = first + len(walk.weights)
            values[walk.innovation_name] = x[:, first:end]
            first = end
        return self._shocked(super().quantities(x[:, first:]), values)

    def sample_prior(self, size: int, rng: np.random.Generator) -> Draws:
        plain = super().sample_prior(size, rng)
        values = {name: prior.sample(size, rng) for name, prior in self.shocks.priors.items()}
        for walk in self.shocks.walks:
            values[walk.innovation_name] = rng.standard_normal((size, len(walk.weights)))
        return self._shocked(plain, values)

    def _shocked(self, plain: Draws, values: Draws) -> Draws:
        """Return all quantities, from those before shocks and the shocks' scalars and normals."""
        of_shocks = self.shocks.named(values)
        by_origin = origin_parameter(self.triangle)
        moved = {**plain, by_origin: plain[by_origin] * self.shocks.levels(of_shocks)}
        return with_shocks(self.triangle, self.setup, moved, of_shocks)

    def _means(self, draws: Draws, rng: np.random.Generator | None = None) -> CellMeans:
        return self.shocks.cell_means(draws, self.expected_ultimates(draws), rng)

    def fitted_means(self, draws: Draws) -> Array:
        entry, origins, lags = self.setup.cells.parts()
        first_parts = np.flatnonzero(np.diff(entry, prepend=-1))
        return np.add.reduceat(self._means(draws).at(origins, lags), first_parts, axis=1)

    def expected(self, draws: Draws) -> SimulatedPaths:
        return self._means(draws).of_future()

    def expected_by_lag(self, draws: Draws, cells: BoolArray) -> Array:
        return _by_lag(list(self.expected(draws)), cells)

    def simulated_paths(self, draws: Draws, rng: np.random.Generator) -> SimulatedPaths:
        return self.paths_about(self._means(draws, rng).of_future(), draws, rng)

    def next_log_density(
        self, draws: Draws, origins: IntArray, amounts: Array, rng: np.random.Generator
    ) -> Array:
        lags = self.triangle.next_age_indices[origins]
        mean = self._means(draws, rng).at(origins, lags)
        return self.log_density_about(mean, draws, lags, amounts)

    def predict(
        self, draws: Draws, parts: Sequence[BoolArray], seed: int
    ) -> list[LossDistribution]:
        mixed = repeated(draws, max(len(draws["dev"]), _FEWEST_FUTURES), self.triangle)
        given_shocks = self._means(mixed, np.random.default_rng(seed)).of_future()
        # Each cell is scaled to its exact mean, which leaves simulation error only in the shape.
        means = [
            _scaled_to(simulated, exact.amounts.mean(axis=0))
            for simulated, exact in zip(given_shocks, self.expected(draws), strict=True)
        ]

        def distribution(cells: BoolArray) -> LossDistribution:
            return fft.predict(self.loss_about(_by_lag(means, cells), mixed, cells))

        with workers() as pool:
            return list(pool.map(distribution, parts))

    def calendar_shocks(self, draws: Draws, rng: np.random.Generator) -> CalendarShocks:
        """Return each draw's past shocks, with one simulated future."""
        shocks = self.shocks
        factors = shocks.factors(draws, rng)
        return CalendarShocks(shocks.calendar_labels, shocks.past_count, factors)


def _scaled_to(means: FutureIncrements, averages: Array) -> FutureIncrements:
    """Return one lag's means, with each cell's scaled to this average over the draws."""
    now = means.amounts.mean(axis=0)
    scale = np.divide(averages, now, out=np.ones(now.size), where=now > 0)
    return means._replace(amounts=means.amounts * scale)


def _by_lag(means: Sequence[FutureIncrements], cells: BoolArray) -> Array:
    """Return the total of some future cells' means, by draw and lag."""
    totals = [amounts[:, cells[origins, lag]].sum(axis=1) for lag, origins, amounts in means]
    return np.column_stack(totals)
