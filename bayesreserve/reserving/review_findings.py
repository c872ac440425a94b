"""What to know before relying on a review: its rates, prior, judgement, run-off and margins."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bayesreserve.reserving.analysis import ReserveAnalysis
from bayesreserve.reserving.calendar import period_months
from bayesreserve.reserving.review import interest
from bayesreserve.reserving.review.projection import Effect, Judgement, Projection
from bayesreserve.reserving.review.ratios import values_of
from bayesreserve.reserving.review.reweighting import FEW_DRAWS
from bayesreserve.reserving.review.sensitivity import Sensitivity
from bayesreserve.reserving.review.settings import ReviewSettings
from bayesreserve.reserving.review.valuation import Valuation
from bayesreserve.reserving.triangle import Triangle

CONFLICT_SDS = 3
EXTREME_PATHS_ONE_IN = 200
_HIGH_RATE = 0.2
_LARGE_TAIL = 1.25
_MOST_SHIFT_IN_SDS = 0.5
_MOST_EXTREME_SHARE = 0.3
_MOST_POOR_PATHS = 0.25


@dataclass(frozen=True)
class HighRate:
    setting: str
    rate: float


@dataclass(frozen=True)
class ForwardRates:
    """A curve's file holds forward rates, whose periods had to be assumed."""

    file: str


@dataclass(frozen=True)
class DoubtfulCurveName:
    """A curve's file is named for something that nothing in it says."""

    file: str
    doubts: tuple[str, ...]


@dataclass(frozen=True)
class TimingOfIncurred:
    """The timing of payments is needed, but the amounts are incurred."""


@dataclass(frozen=True)
class WideSteps:
    """The timing of payments is needed, but the steps to these ages span several periods."""

    ages: tuple[int, ...]


@dataclass(frozen=True)
class PriorPulls:
    """With half the prior's weight, the mean would move by `shift`."""

    shift: float
    model_sd: float


@dataclass(frozen=True)
class PriorDominates:
    data_share: float


@dataclass(frozen=True)
class DoubtfulTail:
    """A tail that was fitted by a curve is large or poorly determined."""

    factor: float
    sd: float


@dataclass(frozen=True)
class OverdueTail:
    """Some of the tail falls before the latest valuation."""

    amount: float


@dataclass(frozen=True)
class LossRatioConflict:
    origins: tuple[str, ...]


@dataclass(frozen=True)
class UnusedTailSettings:
    """A tail's sd or sigma is given, but the tail's factor is 1."""


@dataclass(frozen=True)
class JudgementDominates:
    change: float
    in_sds: float
    model_sd: float


@dataclass(frozen=True)
class ExtremePaths:
    """A few paths give this share of the reserve's variance."""

    share: float


@dataclass(frozen=True)
class PoorReweighting:
    """On this share of paths, reweighting rests on few draws."""

    share: float


@dataclass(frozen=True)
class UnlikelyBooked:
    """The booked amount is almost surely enough, or unlikely to be."""

    booked: float
    probability: float


Finding = (
    HighRate
    | ForwardRates
    | DoubtfulCurveName
    | TimingOfIncurred
    | WideSteps
    | PriorPulls
    | PriorDominates
    | DoubtfulTail
    | OverdueTail
    | LossRatioConflict
    | UnusedTailSettings
    | JudgementDominates
    | ExtremePaths
    | PoorReweighting
    | UnlikelyBooked
)


def about_review(analysis: ReserveAnalysis) -> Iterator[Finding]:
    """Yield the review's findings, and refuse a setting that cannot be carried out."""
    settings = analysis.settings
    projection = analysis.projection
    valuation = analysis.valuation
    model_sd = projection.unadjusted.sd
    yield from about_rates(settings)
    yield from _about_timing(settings, analysis.triangle)
    if analysis.sensitivity:
        yield from about_prior(analysis.sensitivity, model_sd)
    yield from _about_adjustments(projection)
    yield from _dominant_judgement(analysis.effects, model_sd)
    if settings.has("discount"):
        interest.check_curve(settings.discount, projection.paths.years)
    if valuation.wants_run_off and valuation.run_off and not valuation.is_by_formula:
        yield from _about_run_off(valuation)
    if settings.wants_margin and settings.booked is not None:
        probability = float(valuation.margins.value.cdf(settings.booked))
        if not 0.05 <= probability <= 0.9999:
            yield UnlikelyBooked(settings.booked, probability)


def about_rates(settings: ReviewSettings) -> Iterator[Finding]:
    """Yield what is doubtful in the rates of discount and inflation, or in a curve's file."""
    for setting, rates in {"discount": settings.discount, "inflation": settings.inflation}.items():
        if rates is not None and max(values_of(rates)) > _HIGH_RATE:
            yield HighRate(setting, max(values_of(rates)))
    source = settings.discount_source
    if source and source.forward:
        yield ForwardRates(source.file)
    if source and source.doubts:
        yield DoubtfulCurveName(source.file, source.doubts)


def _about_timing(settings: ReviewSettings, triangle: Triangle) -> Iterator[Finding]:
    needs_timing = settings.has("discount", "inflation") or settings.wants_margin
    if needs_timing and triangle.is_incurred:
        yield TimingOfIncurred()
    is_wide = np.diff(triangle.ages_months) > period_months(triangle)
    if (needs_timing or settings.one_year) and triangle.future[:, 1:][:, is_wide].any():
        yield WideSteps(tuple(triangle.ages_months[1:][is_wide].tolist()))


def about_prior(sensitivity: Sensitivity, model_sd: float) -> Iterator[Finding]:
    """Yield the signs that the prior drives the reserve, if beyond Monte Carlo error."""
    if abs(sensitivity.shift) - 2 * sensitivity.shift_error > _MOST_SHIFT_IN_SDS * model_sd:
        yield PriorPulls(sensitivity.shift, model_sd)
    if sensitivity.data_share + 2 * sensitivity.data_share_error < sensitivity.least_share:
        yield PriorDominates(sensitivity.data_share)


def _about_adjustments(projection: Projection) -> Iterator[Finding]:
    triangle = projection.triangle
    settings = projection.settings
    tail = projection.tail
    if tail:
        is_doubtful = tail.factor > _LARGE_TAIL or tail.sd > max(tail.factor - 1, 0.01)
        if tail.curve and is_doubtful:
            yield DoubtfulTail(tail.factor, tail.sd)
        if overdue := tail.overdue_amount(triangle):
            yield OverdueTail(overdue)
    if projection.loss_ratios:
        ratios = projection.loss_ratios.inputs
        gaps = np.abs(ratios.expected - ratios.modelled)
        is_far = gaps > CONFLICT_SDS * np.hypot(ratios.expected_sd, ratios.modelled_sd)
        if conflicting := [triangle.origins[i] for i in np.flatnonzero(is_far & ratios.is_open)]:
            yield LossRatioConflict(tuple(conflicting))
    if not tail and (settings.tail_sd or settings.tail_sigma):
        yield UnusedTailSettings()


def _dominant_judgement(effects: list[Effect], model_sd: float) -> Iterator[Finding]:
    # A tail and inflation add what the data cannot show, and so do not overrule them.
    change = sum(
        after.reserve - before.reserve
        for before, after in pairwise(effects)
        if after.judgement not in (Judgement.TAIL, Judgement.INFLATION)
    )
    if change and abs(change) > effects[0].sd > 0:
        yield JudgementDominates(change, abs(change) / effects[0].sd, model_sd)


def _about_run_off(valuation: Valuation) -> Iterator[Finding]:
    totals = valuation.projection.paths.total
    squares = np.sort((totals - totals.mean()) ** 2)
    extreme_share = squares[-squares.size // EXTREME_PATHS_ONE_IN :].sum() / squares.sum()
    if extreme_share > _MOST_EXTREME_SHARE:
        yield ExtremePaths(extreme_share)
    if valuation.reweighted:
        poor_share = float(np.mean(valuation.reweighted.effective_draws < FEW_DRAWS))
        if poor_share > _MOST_POOR_PATHS:
            yield PoorReweighting(poor_share)
