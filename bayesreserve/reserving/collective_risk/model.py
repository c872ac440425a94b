"""The collective risk model on one triangle: its parameters, likelihood and predictions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from bayesreserve.arrays import Array, BoolArray, IntArray
from bayesreserve.distributions import compound_poisson, simplex, tweedie
from bayesreserve.distributions.severity import ClaimMix
from bayesreserve.distributions.tweedie_residuals import quantile_residuals
from bayesreserve.inference.model import Axes, Draws, Target
from bayesreserve.inference.priors import Fixed
from bayesreserve.inference.settings import SamplerSettings
from bayesreserve.predictive import fft
from bayesreserve.predictive.compound import GammaClaims, KnownClaims
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.reserving.collective_risk import density
from bayesreserve.reserving.collective_risk.full_likelihood import log_density_of_any
from bayesreserve.reserving.collective_risk.quantities import (
    OBSERVED_NAME,
    axes_of,
    expected_ultimates,
    named,
)
from bayesreserve.reserving.collective_risk.setup import Claims, Setup, set_up
from bayesreserve.reserving.collective_risk.spec import CollectiveRiskSpec
from bayesreserve.reserving.collective_risk.target import build_target
from bayesreserve.reserving.collective_risk.variables import DESCRIPTIONS, CollectiveRiskVariables
from bayesreserve.reserving.increments import Adjustment
from bayesreserve.reserving.model import FutureIncrements, Replicates, SimulatedPaths, cell_labels
from bayesreserve.reserving.triangle import Triangle
from bayesreserve.threads import workers

if TYPE_CHECKING:
    import pymc as pm


class Tweedies(NamedTuple):
    """The distributions of some increments, by draw and increment."""

    mean: Array
    claim_size: Array
    shape: Array


@dataclass(frozen=True, eq=False)
class CollectiveRisk:
    """A `BayesianReserveModel`. Its methods that take draws work in money."""

    triangle: Triangle
    spec: CollectiveRiskSpec
    bayesian: bool = True
    """Whether the target has the priors, or is the likelihood alone."""

    headline = "reserve"
    observed_name = OBSERVED_NAME
    descriptions = DESCRIPTIONS
    label_bound = ()
    predicts_exactly = True

    @cached_property
    def setup(self) -> Setup:
        return set_up(self.triangle, self.spec, self.bayesian)

    @cached_property
    def _target(self) -> Target:
        return build_target(self.setup, self.bayesian)

    @property
    def sampler(self) -> SamplerSettings:
        return self.spec.sampler

    def target(self) -> Target:
        return self._target

    @property
    def axes(self) -> Axes:
        return axes_of(self.triangle, self.setup)

    def quantities(self, x: Array) -> Draws:
        origins, lags = self.triangle.cumulative.shape
        scalars, log_elr, log_dev = density.parameters(
            np.array(x, order="C"), self._target.data, origins, lags
        )
        by_name = dict(zip(density.SCALARS, scalars.T, strict=True))
        return named(self.triangle, self.setup, by_name, np.exp(log_elr), np.exp(log_dev))

    def sample_prior(self, size: int, rng: np.random.Generator) -> Draws:
        setup = self.setup
        origins = len(self.triangle.origins)
        scalars = {name: prior.sample(size, rng) for name, prior in setup.scalars.items()}
        if setup.elr_prior:
            elr = setup.elr_prior.sample(size * origins, rng).reshape(size, origins)
        else:
            spread = scalars["spread"][:, None] * rng.standard_normal((size, origins))
            elr = scalars["level"][:, None] * np.exp(spread)
        if factors := setup.factors:
            shares = np.exp(simplex.sample_log_shares(factors.shape, factors.rate, size, rng))
            dev = shares[:, factors.share_of_lag] * factors.division(scalars)
        else:
            unpaid = special.betaincc(scalars["a"][:, None], scalars["b"][:, None], setup.edges)
            dev = -np.diff(unpaid)
        return named(self.triangle, setup, scalars, elr * setup.level_unit, dev)

    def variables(self) -> CollectiveRiskVariables:
        return CollectiveRiskVariables(self.triangle, self.setup, self.simulate)

    def pymc_model(self) -> "pm.Model":
        from bayesreserve.reserving.collective_risk.in_pymc import build

        return build(self.variables())

    def expected_ultimates(self, draws: Draws) -> Array:
        """Return the expected ultimate, by draw and origin."""
        return expected_ultimates(self.triangle, self.setup, draws)

    def expected_by_lag(self, draws: Draws, cells: BoolArray) -> Array:
        """Return equation 1, summed over the chosen origins of each lag."""
        return self.expected_ultimates(draws) @ cells.astype(float) * draws["dev"]

    def _scalar(self, draws: Draws, name: str) -> Array:
        """Return a scalar's draws as a column. A fixed one is not among the draws."""
        prior = self.setup.scalars[name]
        if isinstance(prior, Fixed):
            return np.full((len(draws["dev"]), 1), prior.value)
        return draws[name][:, None]

    def _claims(self, draws: Draws, weights: Array) -> Claims:
        """Return the claims of each mix of lags, in a shape that broadcasts against draws."""
        setup = self.setup
        if setup.severities:
            given = setup.given_claims(weights)
            return Claims(given.mean * setup.unit, given.shape)
        power = self._scalar(draws, "p")
        growth = np.exp(self._scalar(draws, "growth") * (weights @ setup.position))
        claim_size = self._scalar(draws, "dispersion") * (2 - power) * growth
        return Claims(claim_size, tweedie.shape_from_power(power))

    def _claims_at(self, draws: Draws, lags: IntArray) -> Claims:
        """Return the claims of single lags."""
        return self._claims(draws, np.eye(self.triangle.ages_months.size)[lags])

    def fitted_means(self, draws: Draws) -> Array:
        """Return the mean of each known increment, by draw."""
        bands = self.setup.bands
        shares = draws["dev"] @ (bands.weights > 0).T.astype(float)
        return self.expected_ultimates(draws)[:, self.setup.cells.origin] * shares[:, bands.of_cell]

    def _observations(self, draws: Draws) -> Tweedies:
        """Return the Tweedie of each known increment, which has its mean and variance."""
        bands = self.setup.bands
        mean = self.fitted_means(draws)
        claim_size, shape = self._claims(draws, bands.weights)
        if self.setup.severities:  # a learned shape is the same in every band
            shape = shape[bands.of_cell]
        return Tweedies(mean, claim_size[..., bands.of_cell], shape)

    def observed(self) -> tuple[Sequence[str], Array]:
        cells = self.setup.cells
        return cell_labels(self.triangle, cells.origin, cells.last_lag), cells.amount

    def log_likelihood(self, draws: Draws) -> Array:
        if self.setup.full:
            return self.setup.full.log_density(self.fitted_means(draws))
        return tweedie.log_density(self.setup.cells.amount, *self._observations(draws))

    def simulate(self, draws: Draws, rng: np.random.Generator) -> Array:
        """Simulate the known increments again, once for each draw."""
        if self.setup.full:
            return self.setup.full.sample(self.fitted_means(draws), rng)
        return tweedie.sample(*self._observations(draws), rng)

    def replicates(self, draws: Draws, rng: np.random.Generator) -> Replicates:
        cells = self.setup.cells
        mean, claim_size, shape = self._observations(draws)
        return Replicates(
            origin=cells.origin,
            age=cells.last_lag,
            actual=cells.amount,
            simulated=self.simulate(draws, rng),
            mean=mean,
            sd=np.sqrt(mean * claim_size * (1 + 1 / shape)),
            has_zeros=True,
        )

    def quantile_residuals(self, draws: Draws, rng: np.random.Generator) -> Array | None:
        """Return the known increments' residuals, at their Tweedies' posterior mean parameters."""
        if self.setup.full:  # they are not Tweedies, so their ranks among the replicates serve
            return None
        mean, claim_size, shape = self._observations(draws)
        by_draw = np.broadcast_arrays(mean, claim_size, tweedie.power_from_shape(shape))
        mean, claim_size, power = (values.mean(axis=0) for values in by_draw)
        return quantile_residuals(self.setup.cells.amount, mean, claim_size, power, rng)

    def expected(self, draws: Draws) -> SimulatedPaths:
        ultimates = self.expected_ultimates(draws)
        for lag, future in enumerate(self.triangle.future.T):
            means = ultimates[:, future] * draws["dev"][:, [lag]]
            yield FutureIncrements(lag, np.flatnonzero(future), means)

    def simulated_paths(self, draws: Draws, rng: np.random.Generator) -> SimulatedPaths:
        return self.paths_about(self.expected(draws), draws, rng)

    def paths_about(
        self, expected: SimulatedPaths, draws: Draws, rng: np.random.Generator
    ) -> SimulatedPaths:
        """Simulate the claims of future cells that have these means."""
        setup = self.setup
        for lag, origins, means in expected:
            if setup.full and setup.severities:
                amounts = compound_poisson.sample(ClaimMix((setup.severities[lag],)), means, rng)
            else:
                claims = self._claims_at(draws, np.array([lag]))
                amounts = tweedie.sample(means, claims.mean, claims.shape, rng)
            yield FutureIncrements(lag, origins, amounts)

    def revisions(self, draws: Draws, rng: np.random.Generator) -> None:
        return None

    def next_log_density(
        self, draws: Draws, origins: IntArray, amounts: Array, rng: np.random.Generator
    ) -> Array:
        lags = self.triangle.next_age_indices[origins]
        mean = self.expected_ultimates(draws)[:, origins] * draws["dev"][:, lags]
        return self.log_density_about(mean, draws, lags, amounts)

    def log_density_about(self, mean: Array, draws: Draws, lags: IntArray, amounts: Array) -> Array:
        """Return the log densities of cells with these means, by row of amounts, draw and cell."""
        if self.setup.full and self.setup.severities:
            severities = [self.setup.severities[lag] for lag in lags]
            return log_density_of_any(np.maximum(amounts, 0), mean, severities)
        claims = self._claims_at(draws, lags)
        return tweedie.log_density(np.maximum(amounts, 0)[:, None], mean, claims.mean, claims.shape)

    def predict(
        self, draws: Draws, parts: Sequence[BoolArray], seed: int
    ) -> list[LossDistribution]:
        with workers() as pool:
            return list(pool.map(lambda cells: fft.predict(self.loss(draws, cells)), parts))

    def adjustments(self) -> list[Adjustment]:
        return self.setup.cells.adjustments(self.triangle)

    def loss(self, draws: Draws, cells: BoolArray) -> KnownClaims | GammaClaims:
        """Return the sum of some cells, ready for the FFT. Given severities are used as such."""
        return self.loss_about(self.expected_by_lag(draws, cells), draws, cells)

    def loss_about(
        self, by_lag: Array, draws: Draws, cells: BoolArray
    ) -> KnownClaims | GammaClaims:
        """Return the same, given the cells' expected total by draw and lag."""
        lags = np.flatnonzero(cells.any(axis=0)) if cells.any() else np.array([0])
        expected = by_lag[:, lags]
        if severities := self.setup.severities:
            kinds = list(dict.fromkeys(severities[j] for j in lags))
            belongs = np.array([[severities[j] == kind for kind in kinds] for j in lags], float)
            return KnownClaims(expected @ belongs / [kind.moment(1) for kind in kinds], kinds)
        claim_size, shape = self._claims_at(draws, lags)
        return GammaClaims(expected / claim_size, claim_size / shape, shape).condensed()
