"""Every figure of a fit of joint claims: its components, predictions, totals, scores and checks."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesreserve.arrays import Array, IntArray
from bayesreserve.errors import InputError
from bayesreserve.inference.analysis import Analysis
from bayesreserve.inference.model import Maximum, Result, labelled
from bayesreserve.joint_claims import checks, predictions, scoring
from bayesreserve.joint_claims.clusters import ClusterMap, cluster_map
from bayesreserve.joint_claims.data import Claims
from bayesreserve.joint_claims.design import INTERCEPT, categories_of, is_categorical
from bayesreserve.joint_claims.experts import Policies
from bayesreserve.joint_claims.history import History
from bayesreserve.joint_claims.layout import CoefficientLayout
from bayesreserve.joint_claims.model import Mixture
from bayesreserve.joint_claims.selection import criteria
from bayesreserve.joint_claims.totals import total_claims
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.threads import workers

log = logging.getLogger(__name__)

SAME_SUMMIT = 0.05
"""Starts whose log densities end closer than this have reached the same mode."""
_MOST_DRAWS = 1000
_FEWEST_DRAWS = 200
_MEMBERSHIP_DRAWS = 100
_COMPONENT_DRAWS = 400
_MOST_LAWS = 5_000_000
_SKEWED = 12
"""The largest amount over the median, beyond which amounts are best seen in logs."""


class Totals(NamedTuple):
    """The distribution of both amounts, summed over some policies."""

    dependent: LossDistribution  # as fitted
    independent: LossDistribution  # if each amount kept only its own distribution


class Classes(NamedTuple):
    """Each policy's component, given its amounts."""

    claims: Claims
    memberships: Array  # by policy and component

    @property
    def likeliest(self) -> IntArray:
        """Each policy's likeliest component, numbered from 1."""
        return self.memberships.argmax(axis=1) + 1


class Component(NamedTuple):
    """One component of the mixture, over the fitted policies."""

    share: float
    policies: int  # for which it is the likeliest
    first_mean: float
    second_mean: float
    correlation: float


class Effect(NamedTuple):
    """A coefficient for one sd of a number, or for a category against the first."""

    name: str
    estimate: float
    sd: float


class ColumnSummary(NamedTuple):
    """A column of numbers in the fitted claims."""

    name: str
    least: float
    median: float
    mean: float
    greatest: float


def central_table(layout: CoefficientLayout, result: Result) -> Array:
    """Return the table of coefficients at an estimate, or at the mean of the draws' coordinates."""
    coordinates = layout.coordinates(layout.table_of(result.pooled()))
    return layout.table_at(coordinates.mean(axis=0))


@dataclass(frozen=True, eq=False, kw_only=True)
class ClaimsAnalysis(Analysis):
    """A posterior's figures are predictive, and so hold parameter risk."""

    model: Mixture
    history: History
    by_em: bool
    """Whether EM made the estimate. Its starts are then only short runs."""
    new_claims: Claims | None = None
    """New policies, which are the portfolio in place of the fitted ones."""

    @property
    def layout(self) -> CoefficientLayout:
        return self.model.layout

    @property
    def claims(self) -> Claims:
        """The fitted claims, with only the covariates that the model uses."""
        return self.layout.claims

    @cached_property
    def centre(self) -> Array:
        """The table of coefficients that stands for the fit, where one must."""
        return central_table(self.layout, self.result)

    def tables_for(self, policies: Policies, most: int = _MOST_DRAWS) -> Array:
        """Return the estimate's table, or some draws' tables. Many policies get fewer draws."""
        count = 1
        if self.result.sampled:
            affordable = _MOST_LAWS // len(policies.claims)
            count = min(max(affordable, _FEWEST_DRAWS), most)
        return self.layout.table_of(self.spaced_draws(count))

    # The fitted claims.

    @cached_property
    def column_summaries(self) -> list[ColumnSummary]:
        return [
            ColumnSummary(name, values.min(), np.median(values), values.mean(), values.max())
            for name, values in self.claims.table.numbers.items()
        ]

    @cached_property
    def category_counts(self) -> dict[str, dict[str, int]]:
        """The number of policies in each category, for each categorical covariate."""
        by_column = {}
        for factor in self.layout.structure.all_factors:
            if is_categorical(factor, self.claims):
                labels, levels = categories_of(self.claims, factor.column)
                counts = dict(zip(labels.names, np.bincount(labels.codes).tolist(), strict=True))
                by_column[factor.column] = {level: counts[level] for level in levels}
        return by_column

    @cached_property
    def is_skewed(self) -> bool:
        """Whether either response has amounts far above its median."""
        amounts = self.claims.amounts
        return bool(np.any(amounts.max(axis=0) > _SKEWED * np.median(amounts, axis=0)))

    # The components.

    def classify(self, policies: Policies) -> Classes:
        """Return the chance of each component for some policies, given their amounts."""
        self._require_amounts(policies.claims)
        tables = self.tables_for(policies, most=_MEMBERSHIP_DRAWS)
        return Classes(policies.claims, predictions.mean_memberships(policies, tables))

    @cached_property
    def classes(self) -> Classes:
        """The fitted policies' components."""
        return self.classify(self.model.policies)

    @cached_property
    def components(self) -> list[Component]:
        policies = self.model.policies
        tables = self.tables_for(policies, most=_COMPONENT_DRAWS)
        moments = predictions.component_moments(policies, tables)
        count = self.layout.components
        if self.layout.has_gate:
            shares = self.estimate("weight").value
        else:
            shares = np.full(count, 1 / count)
        components = []
        for g, (first_mean, second_mean) in enumerate(moments.means):
            component = Component(
                share=float(shares[g]),
                policies=int(np.sum(self.classes.likeliest == g + 1)),
                first_mean=first_mean,
                second_mean=second_mean,
                correlation=moments.correlation[g],
            )
            components.append(component)
        return components

    @cached_property
    def cluster_map(self) -> ClusterMap:
        memberships = self.classes.memberships
        return cluster_map(self.model.policies, self.centre, memberships, self.is_skewed)

    @cached_property
    def effects(self) -> list[Effect]:
        """The coefficient of each covariate, on a scale that lets them be compared."""
        scaled = {}
        for part, design in enumerate(self.layout.designs):
            if design.terms:
                name = self.layout.name(part)
                estimate = self.estimate(name)
                # The same columns come again for each component.
                column_sds = np.resize(1 / np.diag(design.standardiser), len(estimate.value))
                scaled[name] = np.array(estimate) * column_sds
        return [
            Effect(name, value, sd)
            for name, (value, sd) in labelled(scaled, self.layout.axes).items()
            if not name.endswith((f"[{INTERCEPT}]", f", {INTERCEPT}]"))
        ]

    # Predictions.

    @cached_property
    def portfolio(self) -> Policies:
        """The new policies if there are any, or else the fitted ones."""
        if self.new_claims:
            return Policies(self.layout, self.new_claims)
        return self.model.policies

    @cached_property
    def typical_policy(self) -> Policies:
        """The policy of the portfolio whose expected total is the median."""
        mean_totals = self.portfolio.laws(self.centre).moments().means.sum(axis=1)
        middle = (mean_totals.size - 1) // 2
        return self.portfolio.chosen(np.argsort(mean_totals, kind="stable")[[middle]])

    @property
    def typical_row(self) -> int:
        """That policy's row in its source."""
        return int(self.typical_policy.claims.table.rows[0])

    def predict(self, policies: Policies) -> predictions.Predictions:
        """Return what their covariates alone say of some policies."""
        return predictions.predict_policies(policies, self.tables_for(policies))

    @cached_property
    def portfolio_predictions(self) -> predictions.Predictions:
        return self.predict(self.portfolio)

    def total(self, policies: Policies, dependent: bool) -> LossDistribution:
        """Return the distribution of both amounts, summed over some policies."""
        return total_claims(policies, self.tables_for(policies), dependent)

    @cached_property
    def _totals(self) -> list[Totals]:
        """The portfolio's and then the typical policy's, worked out side by side."""
        log.info("Predicting the totals")
        jobs = []
        with workers() as pool:
            for policies in (self.portfolio, self.typical_policy):
                tables = self.tables_for(policies)
                dependent = pool.submit(total_claims, policies, tables, True)
                independent = pool.submit(total_claims, policies, tables, False)
                jobs.append((dependent, independent))
            return [Totals(first.result(), second.result()) for first, second in jobs]

    @property
    def portfolio_totals(self) -> Totals:
        return self._totals[0]

    @property
    def policy_totals(self) -> Totals:
        """The totals of the typical policy."""
        return self._totals[1]

    # How good the fit is.

    def score(self, policies: Policies) -> tuple[scoring.Score, ...]:
        """Return how well the fit and two GLMs predict some policies' amounts."""
        self._require_amounts(policies.claims)
        rng = np.random.default_rng(self.seed)
        return scoring.score(self.model.policies, self.tables_for(policies), policies.claims, rng)

    @property
    def scored_claims(self) -> Claims | None:
        """The new policies, if they have amounts to score the fit on."""
        if self.new_claims and self.new_claims.responses:
            return self.new_claims
        return None

    @cached_property
    def scores(self) -> tuple[scoring.Score, ...]:
        """The scores on the new policies, or else a second fit's on the rows held out of it."""
        if self.scored_claims:
            return self.score(self.portfolio)
        return self.history.scores

    @cached_property
    def fit_checks(self) -> checks.Checks:
        policies = self.model.policies
        rng = np.random.default_rng(self.seed)
        return checks.check_fit(policies, self.tables_for(policies), rng)

    @cached_property
    def flat_parts(self) -> list[int]:
        """The parts of the model that the data do not determine."""
        return checks.flat_parts(replace(self.model, pivot=self.centre))

    @property
    def maximum(self) -> Maximum:
        """The likelihood and standard errors of a fit that was not sampled."""
        assert isinstance(self.result.quality, Maximum)
        return self.result.quality

    @property
    def icl(self) -> float:
        """The integrated completed likelihood of a fit that was not sampled."""
        maximum = self.maximum
        return criteria(maximum.loglik, maximum.n_parameters, self.classes.memberships).icl

    @property
    def usable_starts(self) -> int:
        return 1 + len(self.history.shortfalls)

    @property
    def starts_at_best(self) -> int:
        """How many of the usable starts reached the best mode."""
        return 1 + sum(shortfall < SAME_SUMMIT for shortfall in self.history.shortfalls)

    def _require_amounts(self, claims: Claims) -> None:
        if not claims.responses:
            needed = " and ".join(self.claims.responses)
            raise InputError(f"{claims.source}: this needs {needed} above zero in every row.")
