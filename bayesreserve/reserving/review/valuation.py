"""What follows from a projection: its present value, its run-off, and the margins for its risk."""

import logging
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.errors import InputError
from bayesreserve.inference.model import Draws
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.reserving.calendar import period_label
from bayesreserve.reserving.model import BayesianReserveModel, repeated
from bayesreserve.reserving.own.model import OwnModel
from bayesreserve.reserving.review import interest, one_year
from bayesreserve.reserving.review.mack_formula import MackFormula
from bayesreserve.reserving.review.margin import CAPITAL_LEVEL, Margins
from bayesreserve.reserving.review.one_year import Observed, RunOff
from bayesreserve.reserving.review.paths import gathered
from bayesreserve.reserving.review.projection import Projection, Stream
from bayesreserve.reserving.review.reweighting import Reweighted, reweighted

log = logging.getLogger(__name__)


class CashFlows(NamedTuple):
    """One entry in each for every future calendar period."""

    periods: list[str]
    years: Array  # until the period's payments are made
    payments: Array
    factors: Array
    present_values: Array


class EmergingRisk(NamedTuple):
    """The risk that emerges in one year, or in all of them."""

    sd: float
    variance_share: float
    worst_loss: float  # at the level for which capital is held


@dataclass(frozen=True, eq=False)
class Valuation:
    """The figures that depend on when a projection's payments are made."""

    projection: Projection

    @cached_property
    def factors(self) -> Array:
        """The discount factor of each cell of the paths."""
        rates = self.projection.settings.discount
        years = self.projection.paths.years
        interest.check_curve(rates, years)
        return interest.discount_factors(rates, years)

    @cached_property
    def present_value(self) -> LossDistribution:
        projection = self.projection
        total = projection.total
        if projection.settings.discount is None or np.all(self.factors == 1):
            return total
        values = projection.paths.amounts @ self.factors
        if total.sd and projection.is_simulated:
            return LossDistribution.from_samples(values)
        # An exact distribution keeps its shape, and takes its mean and scale from the paths.
        scale = values.std() / projection.paths.total.std() if total.sd else 1.0
        return total.moved(float(values.mean()), float(scale))

    @cached_property
    def cash_flows(self) -> CashFlows:
        paths = self.projection.paths
        means = paths.amounts.mean(axis=0)
        payments, present_values = paths.by_period(np.array([means, means * self.factors]))
        first_cells = [int(np.argmax(paths.ahead == ahead)) for ahead in paths.periods]
        return CashFlows(
            periods=[period_label(paths.triangle, int(ahead)) for ahead in paths.periods],
            years=paths.years[first_cells],
            payments=payments,
            factors=self.factors[first_cells],
            present_values=present_values,
        )

    @property
    def wants_run_off(self) -> bool:
        """Whether the settings ask for one-year risk, or for a margin that rests on it."""
        settings = self.projection.settings
        return bool(settings.one_year or settings.wants_margin)

    @property
    def is_by_formula(self) -> bool:
        """Whether the reserve and its run-off are by Mack's formulas."""
        return self.projection.is_mack and not self.projection.is_simulated

    @property
    def _bayesian_model(self) -> BayesianReserveModel | None:
        # A user's model keeps its paths but not their density, so regression alone re-reserves.
        if not self.projection.result.sampled or isinstance(self.projection.model, OwnModel):
            return None
        return cast(BayesianReserveModel, self.projection.model)

    @cached_property
    def _path_draws(self) -> Draws:
        """The draw from which each path was simulated."""
        model = self.projection.model
        return repeated(self.projection.result.pooled(), model.spec.paths, model.triangle)

    @cached_property
    def reweighted(self) -> Reweighted | None:
        model = self._bayesian_model
        if model is None:
            return None
        rng = self.projection.generator(Stream.REWEIGHTING)
        return reweighted(model, self._path_draws, self.projection.model_paths, rng)

    @cached_property
    def run_off(self) -> RunOff:
        total = self.projection.total
        paths = self.projection.paths
        if not total.sd:
            raise InputError(
                f"{paths.triangle.source}: this reserve has no range, so it has no one-year risk "
                "or margin. Use a model with a range, on a triangle with payments to come."
            )
        if self.is_by_formula:
            return self._mack_run_off()
        log.info("Re-reserving on each simulated year")
        observed = self._incurred_revisions()
        reserves = self.reweighted.reserves if self.reweighted else None
        simulated = one_year.by_regression(paths, self.factors, reserves, observed)
        scale = total.sd / paths.total.std()  # one, unless the total's sd is known exactly
        return RunOff(
            losses=[LossDistribution.from_samples(scale * x) for x in simulated.losses],
            discounted=[LossDistribution.from_samples(scale * x) for x in simulated.discounted],
            first_by_origin=scale * simulated.first_by_origin,
        )

    def _incurred_revisions(self) -> list[Observed]:
        """Return the changes in incurred along each path, if the model simulates any."""
        model = self._bayesian_model
        if model is None:
            return []
        # The paths were simulated from this seed, so the revisions go with them.
        rng = np.random.default_rng(self.projection.seed)
        revisions = model.revisions(self._path_draws, rng)
        if revisions is None:
            return []
        amounts = gathered(model.triangle, revisions, self._path_draws)
        return [Observed(self.projection.model_paths, amounts)]

    def _mack_run_off(self) -> RunOff:
        """Give each year's loss the total's shape, and discount it as its open reserve is."""
        projection = self.projection
        total = projection.total
        paths = projection.paths
        formula = projection.adjusted.formula or MackFormula(projection.ladder, paths)
        variances = one_year.merz_wuthrich(formula.steps, paths, formula.weights())
        scales = np.sqrt(variances.by_year / variances.by_year.sum())
        sizes = np.abs(paths.expected[0])
        factors = []
        for year in range(scales.size):
            is_open = one_year.year_of(paths) >= year
            factors.append(np.average(self.factors[is_open], weights=sizes[is_open] + 1e-300))
        return RunOff(
            losses=[total.moved(0.0, scale) for scale in scales],
            discounted=[total.moved(0.0, scale) for scale in scales * factors],
            first_by_origin=np.sqrt(variances.first_by_origin),
        )

    @cached_property
    def risk_by_year(self) -> list[EmergingRisk]:
        total_sd = self.projection.total.sd
        return [
            EmergingRisk(loss.sd, (loss.sd / total_sd) ** 2, loss.quantile(CAPITAL_LEVEL))
            for loss in self.run_off.losses
        ]

    @property
    def risk_to_ultimate(self) -> EmergingRisk:
        total = self.projection.total
        return EmergingRisk(total.sd, 1.0, total.quantile(CAPITAL_LEVEL) - total.mean)

    @cached_property
    def margins(self) -> Margins:
        return Margins.of(self.present_value, self.run_off, self.projection.settings)
