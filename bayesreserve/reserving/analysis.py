"""Every figure of a reserve fit: the reserve and its parts, its review, and the checks of fit."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array, IntArray
from bayesreserve.inference.analysis import Analysis
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.reserving.checks import (
    Checks,
    HasDistributionFunction,
    check_fit,
    replicate_count,
)
from bayesreserve.reserving.classical.mack import ChainLadder
from bayesreserve.reserving.model import CalendarShocks, HasCalendarShocks, ReserveModel
from bayesreserve.reserving.own.model import OwnModel
from bayesreserve.reserving.review.projection import Effect, Judgement, Projection
from bayesreserve.reserving.review.refits import Refits
from bayesreserve.reserving.review.sensitivity import Sensitivity
from bayesreserve.reserving.review.settings import ReviewSettings
from bayesreserve.reserving.review.valuation import Valuation
from bayesreserve.reserving.triangle import Triangle
from bayesreserve.reserving.yardsticks import Yardstick, yardsticks

_FAN_PATHS = 2000


class RiskSources(NamedTuple):
    """Standard deviations of the reserve. The squares of the first two add to that of the last."""

    parameter: float
    process: float
    both: float

    def variance_share(self, sd: float) -> float | None:
        """Return one source's share of the whole variance, if there is any."""
        return (sd / self.both) ** 2 if self.both else None


@dataclass(frozen=True, eq=False, kw_only=True)
class ReserveAnalysis(Analysis):
    """The figures are after every judgement, unless their names say otherwise."""

    model: ReserveModel
    projection: Projection
    refits: Refits

    @classmethod
    def of(cls, projection: Projection, refits: Refits) -> "ReserveAnalysis":
        """Return the analysis of a projection, which keeps all that it has worked out so far."""
        return cls(
            model=projection.model,
            result=projection.result,
            seed=projection.seed,
            projection=projection,
            refits=refits,
        )

    @property
    def triangle(self) -> Triangle:
        return self.model.triangle

    @property
    def settings(self) -> ReviewSettings:
        return self.projection.settings

    @property
    def is_maximum_likelihood(self) -> bool:
        """Whether the estimates are taken as exact, so that the range is of process risk alone."""
        return not (self.result.sampled or self.projection.is_classical)

    @property
    def total(self) -> LossDistribution:
        return self.projection.total

    @property
    def by_origin(self) -> dict[str, LossDistribution]:
        return self.projection.prediction.by_origin

    @property
    def by_period(self) -> dict[str, LossDistribution]:
        return self.projection.prediction.by_period

    @cached_property
    def valuation(self) -> Valuation:
        return Valuation(self.projection)

    @cached_property
    def expected_reserve(self) -> LossDistribution:
        """The posterior of the expected reserve, for a fit that was sampled."""
        if self.projection.adjusts:
            return LossDistribution.from_samples(self.projection.paths.expected.sum(axis=1))
        return LossDistribution.from_samples(self.result.draws["reserve"])

    @cached_property
    def estimate_sd(self) -> float:
        """The posterior sd of the expected reserve, or its standard error."""
        projection = self.projection
        model_sd = float(self.estimate("reserve").sd)
        if not projection.adjusts:
            return model_sd
        if projection.adjusted.formula:
            return projection.adjusted.formula.parameter_sd
        simulated_sd = float(projection.paths.expected.sum(axis=1).std())
        if self.result.sampled:
            return simulated_sd
        # The paths all share one estimate, so its error is added, in proportion to the reserve.
        scaled_sd = model_sd * self.total.mean / (projection.unadjusted.mean or np.inf)
        return float(np.hypot(simulated_sd, scaled_sd))

    @cached_property
    def risk_sources(self) -> RiskSources:
        parameter = float(np.nan_to_num(self.estimate_sd))
        if self.is_maximum_likelihood:
            process = self.total.sd
        else:
            process = math.sqrt(max(self.total.sd**2 - parameter**2, 0))
        return RiskSources(parameter, process, math.hypot(parameter, process))

    @cached_property
    def effects(self) -> list[Effect]:
        """The reserve from the model alone and after each judgement, if there is any."""
        unadjusted = self.projection.unadjusted
        adjustments = self.projection.adjusted.effects if self.projection.adjusts else []
        if unexcluded := self.refits.unexcluded:
            return [
                Effect(Judgement.NONE, unexcluded.reserve, unexcluded.sd),
                Effect(Judgement.EXCLUSIONS, unadjusted.mean, unadjusted.sd),
                *adjustments,
            ]
        if not adjustments:
            return []
        return [Effect(Judgement.NONE, unadjusted.mean, unadjusted.sd), *adjustments]

    @cached_property
    def sensitivity(self) -> Sensitivity | None:
        """How far the prior drives the reserve, for a posterior in which the reserve varies."""
        if self.refits.sensitivity:
            return self.refits.sensitivity
        # The draws alone give a noisier one, which is also what earlier saved fits reported.
        reserves = self.result.draws["reserve"]
        if not (self.result.sampled and np.ptp(reserves)):
            return None
        likelihood = self.log_likelihood
        kept = np.s_[:, :: likelihood.thinning]
        log_prior = self.model.log_prior[kept] if isinstance(self.model, OwnModel) else None
        return Sensitivity.of(reserves[kept], likelihood.values.sum(axis=2), log_prior)

    @cached_property
    def yardsticks(self) -> list[Yardstick]:
        always_resamples = self.projection.format1_methods
        return yardsticks(self.triangle, self.seed, always_resamples)

    @cached_property
    def checks(self) -> Checks | None:
        """None for a user's model that cannot simulate the known increments."""
        if isinstance(self.model, OwnModel) and not self.model.has_replicates:
            return None
        draws = self.spaced_draws(replicate_count(self.triangle))
        return check_fit(self.model, draws, np.random.default_rng(self.seed))

    @cached_property
    def quantile_residuals(self) -> Array | None:
        """Each increment's residual by the model's distribution function, if it has one."""
        if not isinstance(self.model, HasDistributionFunction):
            return None
        draws = self.usable_draws(replicate_count(self.triangle))
        return self.model.quantile_residuals(draws, np.random.default_rng(self.seed))

    @cached_property
    def calendar_shocks(self) -> CalendarShocks | None:
        """The past and simulated future shocks, for a model that shows them."""
        if not isinstance(self.model, HasCalendarShocks):
            return None
        draws = self.spaced_draws(_FAN_PATHS)
        return self.model.calendar_shocks(draws, np.random.default_rng(self.seed))

    @cached_property
    def chain_ladder_development(self) -> Array:
        """By origin and age, the cumulative amount that the chain ladder would expect."""
        ladder = ChainLadder(self.triangle)
        with np.errstate(invalid="ignore"):
            return np.outer(ladder.square[:, -1], ladder.developed)

    def simulated_development(self, origins: IntArray) -> list[Array]:
        """Return each origin's cumulative amounts by path, from its latest age to the last."""
        triangle = self.triangle
        if self.projection.adjusts:
            paths = self.projection.paths.by_age(_FAN_PATHS)
        else:
            draws = self.spaced_draws(_FAN_PATHS)
            paths = self.model.simulated_paths(draws, np.random.default_rng(self.seed))
        # The first column stands for age zero, where an origin with no amount yet starts.
        increments = np.zeros((origins.size, _FAN_PATHS, triangle.ages_months.size + 1))
        for age, paying, amounts in paths:
            wanted = amounts[:, np.isin(paying, origins)]
            increments[np.isin(origins, paying), :, age + 1] = wanted.T
        return [
            triangle.latest[i] + np.cumsum(by_path[:, triangle.next_age_indices[i] :], axis=1)
            for i, by_path in zip(origins, increments, strict=True)
        ]
