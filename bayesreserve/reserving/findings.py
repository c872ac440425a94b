"""What to know before relying on a reserve, whichever model made it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayesreserve.predictive import findings as shared
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.reserving.analysis import ReserveAnalysis
from bayesreserve.reserving.calendar import latest_valuation, stale_origins
from bayesreserve.reserving.chain_ladder import chain_ladder_reserve
from bayesreserve.reserving.checks import Checks
from bayesreserve.reserving.kinds import findings_of
from bayesreserve.reserving.model import ModelFinding
from bayesreserve.reserving.triangle import Triangle

_MATERIAL_LAST_YEAR = 0.01
_MATERIAL_SHARE = 0.05
_FEW_CELLS = 15


@dataclass(frozen=True)
class NothingToPredict:
    """Every origin has reached the last age, and there is no tail."""


@dataclass(frozen=True)
class UnendedOrigin:
    origin: str


@dataclass(frozen=True)
class StaleOrigins:
    """Some origins have no value at the latest valuation."""

    origins: tuple[str, ...]


@dataclass(frozen=True)
class StillDeveloping:
    """The oldest origins grew in their last year, and there is no tail."""

    growth: float
    last_age: int


@dataclass(frozen=True)
class FewCells:
    count: int
    has_priors: bool


@dataclass(frozen=True)
class TotalsMissed:
    """The payments of some origins, ages or calendar periods are unlike the model's."""

    grouping: str
    labels: tuple[str, ...]


@dataclass(frozen=True)
class StatisticMissed:
    name: str


@dataclass(frozen=True)
class VeryWideRange:
    cv: float


@dataclass(frozen=True)
class FarFromChainLadder:
    chain_ladder: float
    model_sd: float


Finding = (
    NothingToPredict
    | UnendedOrigin
    | StaleOrigins
    | StillDeveloping
    | FewCells
    | TotalsMissed
    | StatisticMissed
    | VeryWideRange
    | FarFromChainLadder
    | shared.InexactGrids
)


def about_triangle(analysis: ReserveAnalysis) -> Iterator[Finding]:
    """Yield what the triangle cannot tell any model."""
    triangle = analysis.triangle
    has_tail = bool(analysis.projection.tail or analysis.settings.tail)
    if not (has_tail or triangle.future.any()):
        yield NothingToPredict()
    if triangle.starts[-1] + triangle.origin_months > latest_valuation(triangle):
        yield UnendedOrigin(triangle.origins[-1])
    if stale := stale_origins(triangle):
        yield StaleOrigins(stale)
    if not has_tail and (growth := _last_growth(triangle)) > _MATERIAL_LAST_YEAR:
        yield StillDeveloping(growth, int(triangle.ages_months[-1]))
    if triangle.known.sum() < _FEW_CELLS:
        yield FewCells(int(triangle.known.sum()), has_priors=analysis.result.sampled)


def _last_growth(triangle: Triangle) -> float:
    """Return the growth in the year to the last age, of the origins that have reached it."""
    ages = triangle.ages_months
    year_before = max(int(np.searchsorted(ages, ages[-1] - 12, "right")) - 1, 0)
    has_both = triangle.known[:, year_before] & triangle.known[:, -1]
    start, end = triangle.cumulative[has_both][:, [year_before, -1]].sum(axis=0)
    return float(end / start - 1) if start > 0 else 0.0


def particular_to_model(analysis: ReserveAnalysis) -> Iterator[ModelFinding]:
    """Yield what only this kind of model warns of."""
    yield from findings_of(analysis.model, analysis.result.draws)


def about_model(analysis: ReserveAnalysis) -> Iterator[Finding]:
    """Yield where the model misses the data, or its own reserve is doubtful."""
    if not analysis.projection.is_classical and analysis.checks:
        yield from failed_checks(analysis.checks)
    unadjusted = analysis.projection.unadjusted
    if unadjusted.sd:
        yield from _doubtful_reserve(analysis.triangle, unadjusted)


def failed_checks(checks: Checks) -> Iterator[Finding]:
    """Yield the features of the triangle that are unlike those of simulated ones."""
    for grouping in checks.groupings:
        # Among many groups, one in a hundred may be there by chance.
        if len(grouping.surprising) > len(grouping.labels) // 100:
            yield TotalsMissed(grouping.name, tuple(grouping.surprising))
    for statistic in checks.statistics:
        if statistic.surprising:
            yield StatisticMissed(statistic.name)


def _doubtful_reserve(triangle: Triangle, total: LossDistribution) -> Iterator[Finding]:
    if total.cv > 1 and total.sd > _MATERIAL_SHARE * triangle.latest.sum():
        yield VeryWideRange(total.cv)
    chain_ladder = chain_ladder_reserve(triangle)
    low, high = total.quantile([0.1, 0.9])
    is_outside = chain_ladder < low or chain_ladder > high  # and false if it is not a number
    is_material = total.mean > 0 and abs(chain_ladder - total.mean) > _MATERIAL_SHARE * total.mean
    if is_outside and is_material:
        yield FarFromChainLadder(chain_ladder, total.sd)


def about_grids(analysis: ReserveAnalysis) -> Iterator[Finding]:
    """Yield the distributions whose FFT did not pass its audit."""
    distributions = {"the total": analysis.total} | analysis.by_origin | analysis.by_period
    yield from shared.inexact_grids(distributions)
