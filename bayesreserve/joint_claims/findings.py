"""Where a fit of joint claims should not be trusted: its estimate, its data and its predictions."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import stats

from bayesreserve.arrays import Array
from bayesreserve.joint_claims.analysis import SAME_SUMMIT, ClaimsAnalysis
from bayesreserve.joint_claims.checks import Feature, FeatureKind
from bayesreserve.joint_claims.collapse import Collapse, first_collapse
from bayesreserve.joint_claims.data import Claims, with_total
from bayesreserve.joint_claims.design import is_categorical, transformed
from bayesreserve.joint_claims.experts import Policies
from bayesreserve.joint_claims.structure import GATE
from bayesreserve.predictive import findings as shared

RARE_CATEGORY = 10
_RIVAL_SHORTFALL = 2.0
# The gate's centred log odds for one sd or one category. A prior holds them in.
_STEEP_GATE_AT_MAXIMUM = 3.0
_STEEP_GATE_IN_POSTERIOR = 2.5
_MANY_TIES = 0.02
_GIVEAWAY_CORRELATION = 0.98
_MOST_UNREADABLE = 3
_MATERIAL_MISS = 0.1
_CLEARLY_WORSE = 2.5
"""In standard errors of the difference between two scores."""
_FAR_BEYOND = 0.25
"""A share of a covariate's fitted range."""


@dataclass(frozen=True)
class CollapsedComponent:
    collapse: Collapse


@dataclass(frozen=True)
class UnconvergedMixture:
    """A fit of several components did not converge, though none has collapsed."""


@dataclass(frozen=True)
class SeparatedGate:
    """The gate tells the components apart almost perfectly, so nothing bounds its coefficients."""

    has_prior: bool


@dataclass(frozen=True)
class NoParameterRisk:
    """The fit is a single estimate."""


@dataclass(frozen=True)
class FlatLikelihood:
    parts: tuple[int, ...]


@dataclass(frozen=True)
class RivalMode:
    """Another start reached a different mode that is almost as high."""


@dataclass(frozen=True)
class ManyTies:
    share: float


@dataclass(frozen=True)
class RareCategories:
    column: str
    counts: dict[str, int]


@dataclass(frozen=True)
class LookAlikeLabels:
    """Some of a column's categories differ only in capitals."""

    column: str


@dataclass(frozen=True)
class GiveawayCovariate:
    """A covariate ranks the policies almost exactly as their amounts do."""

    column: str


@dataclass(frozen=True)
class UnreadableCandidate:
    fault: str
    """As the reader gave it."""


@dataclass(frozen=True)
class IgnoredCensoring:
    column: str


@dataclass(frozen=True)
class MissedMeans:
    features: tuple[Feature, ...]


@dataclass(frozen=True)
class MissedFeatures:
    """Features other than the means are not reproduced."""

    features: tuple[Feature, ...]
    has_light_tail: bool


@dataclass(frozen=True)
class WorseThanGlms:
    amounts: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Extrapolation:
    """Some new policies have a covariate far outside its fitted range."""

    claims: Claims
    column: str
    least_fitted: float
    greatest_fitted: float
    is_far: Array


Finding = (
    CollapsedComponent
    | UnconvergedMixture
    | SeparatedGate
    | NoParameterRisk
    | FlatLikelihood
    | RivalMode
    | ManyTies
    | RareCategories
    | LookAlikeLabels
    | GiveawayCovariate
    | UnreadableCandidate
    | IgnoredCensoring
    | MissedMeans
    | MissedFeatures
    | WorseThanGlms
    | Extrapolation
    | shared.InexactGrids
)


def findings(analysis: ClaimsAnalysis) -> Iterator[Finding]:
    """Yield all that a user should know before relying on the fit."""
    distributions = {
        "the portfolio": analysis.portfolio_totals.dependent,
        "the policy": analysis.policy_totals.dependent,
        "the independent portfolio": analysis.portfolio_totals.independent,
        "the independent policy": analysis.policy_totals.independent,
    }
    yield from _about_the_estimate(analysis)
    yield from _about_the_data(analysis)
    yield from _about_the_fit(analysis)
    if analysis.new_claims:
        yield from extrapolations(analysis.portfolio)
    yield from shared.inexact_grids(distributions)


def _about_the_estimate(analysis: ClaimsAnalysis) -> Iterator[Finding]:
    layout = analysis.layout
    is_sampled = analysis.result.sampled
    if collapse := first_collapse(layout, analysis.centre, analysis.classes.memberships):
        yield CollapsedComponent(collapse)
    elif layout.components > 1 and not analysis.converged:
        yield UnconvergedMixture()

    gate_slopes = analysis.centre[:, layout.columns[GATE]][:, 1:]
    steep = _STEEP_GATE_IN_POSTERIOR if is_sampled else _STEEP_GATE_AT_MAXIMUM
    is_separated = np.abs(gate_slopes).max(initial=0) > steep
    if is_separated:
        yield SeparatedGate(has_prior=is_sampled)

    if not is_sampled:
        yield NoParameterRisk()
        # A separated gate is flat too, which need not be said twice.
        flat_parts = [part for part in analysis.flat_parts if part != GATE or not is_separated]
        if flat_parts:
            yield FlatLikelihood(tuple(flat_parts))

    has_rival = any(SAME_SUMMIT < each < _RIVAL_SHORTFALL for each in analysis.history.shortfalls)
    if has_rival and layout.components > 1 and not analysis.by_em:
        yield RivalMode()


def _about_the_data(analysis: ClaimsAnalysis) -> Iterator[Finding]:
    claims = analysis.claims
    ties = np.count_nonzero(claims.is_tied)
    if ties > _MANY_TIES * len(claims):
        yield ManyTies(ties / len(claims))
    for column, counts in analysis.category_counts.items():
        rare = {level: count for level, count in counts.items() if count < RARE_CATEGORY}
        if rare:
            yield RareCategories(column, rare)
    for column in claims.covariates:
        if any(claims.table.look_alike_warnings([column])):
            yield LookAlikeLabels(column)
    yield from _giveaways(claims)
    for fault in analysis.history.unreadable[:_MOST_UNREADABLE]:
        yield UnreadableCandidate(fault)
    censoring_columns = [name for name in claims.table.unused if "censor" in name.casefold()]
    if censoring_columns:
        yield IgnoredCensoring(censoring_columns[0])


def _giveaways(claims: Claims) -> Iterator[GiveawayCovariate]:
    amount_ranks = stats.zscore(stats.rankdata(with_total(claims.amounts), axis=0))
    for column in claims.covariates:
        if column in claims.table.numbers and np.ptp(claims.table.numbers[column]):
            ranks = stats.zscore(stats.rankdata(claims.table.numbers[column]))
            if np.abs(ranks @ amount_ranks).max() > _GIVEAWAY_CORRELATION * len(claims):
                yield GiveawayCovariate(column)


def _is_missed(feature: Feature) -> bool:
    """Return whether it lies further from the simulations than chance explains, and by much."""
    scale = 1 if feature.kind is FeatureKind.CORRELATION else feature.typical
    gap = abs(feature.statistic.actual - feature.typical)
    return feature.statistic.surprising and gap > _MATERIAL_MISS * scale


def _suggests_light_tail(feature: Feature) -> bool:
    return feature.kind is FeatureKind.SPREAD_OF_TOTAL and feature.statistic.percentile > 0.5


def _about_the_fit(analysis: ClaimsAnalysis) -> Iterator[Finding]:
    missed = [feature for feature in analysis.fit_checks.features if _is_missed(feature)]
    means = tuple(feature for feature in missed if feature.kind is FeatureKind.MEAN)
    others = tuple(feature for feature in missed if feature.kind is not FeatureKind.MEAN)
    if means:
        yield MissedMeans(means)
    if others:
        yield MissedFeatures(others, has_light_tail=any(map(_suggests_light_tail, missed)))
    worse_predicted = tuple(
        score.amount
        for score in analysis.scores
        if score.mixture - score.glms > _CLEARLY_WORSE * score.standard_error
    )
    if worse_predicted:
        yield WorseThanGlms(worse_predicted)


def extrapolations(policies: Policies) -> Iterator[Extrapolation]:
    """Yield each covariate that is far outside its fitted range in some of these policies."""
    fitted = policies.layout.claims
    for factor in policies.layout.structure.all_factors:
        if is_categorical(factor, fitted):
            continue
        # Judged after any transform: a small value can have a far log.
        known = transformed(factor, fitted)
        new = transformed(factor, policies.claims)
        distances = np.abs(new - np.clip(new, known.min(), known.max()))
        is_far = distances > _FAR_BEYOND * np.ptp(known)
        if is_far.any():
            raw = fitted.table.numbers[factor.column]
            yield Extrapolation(policies.claims, factor.column, raw.min(), raw.max(), is_far)
