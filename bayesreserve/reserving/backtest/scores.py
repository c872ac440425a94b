"""How well predictive distributions did, one outcome at a time and over many."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.reserving.backtest.cuts import Cut
from bayesreserve.reserving.fit import ReserveFit

_LEVELS = (np.arange(4000) + 0.5) / 4000


def crps(distribution: LossDistribution, outcome: float) -> float:
    """The continuous ranked probability score: twice the mean of the quantiles' pinball losses."""
    errors = outcome - distribution.quantile(_LEVELS)
    return float(2 * np.mean(errors * (_LEVELS - (errors < 0))))


def percentile(distribution: LossDistribution, outcome: float) -> float:
    """On an atom, its middle."""
    return float(np.mean(distribution.cdf([np.nextafter(outcome, -np.inf), outcome])))


def answers(fit: ReserveFit, cut: Cut) -> list[dict[str, Any]]:
    """The fit has seen only the cut. The outcomes meet its predictions here."""
    predicted, found = fit._predict([question.cells for question in cut.questions]), []
    for question, reserve in zip(cut.questions, predicted, strict=True):
        paid = question.outcome - question.latest
        found.append(
            {
                "origin": question.label,
                "outcome": float(question.outcome),
                "mean": float(question.latest + reserve.mean),
                "sd": reserve.sd,
                "percentile": None if fit._is_point_estimate else percentile(reserve, paid),
                "crps": crps(reserve, paid),
                "converged": fit.converged,
            }
        )
    return found


@dataclass(frozen=True)
class Outcome:
    """One model's prediction of one cumulative amount."""

    model: str
    key: dict[str, str]
    group: str
    cut: str
    origin: str
    outcome: float
    mean: float
    sd: float
    percentile: float | None
    crps: float
    converged: bool


@dataclass(frozen=True)
class Scores:
    model: str
    group: str
    outcomes: int
    ks: float | None = None
    """The Kolmogorov-Smirnov distance of the percentiles from uniform, times 100."""
    ks_critical: float | None = None
    coverage_90: float | None = None
    crps: float | None = None
    mape: float | None = None
    """Both as shares of the outcome, over those that are positive."""
    not_converged: int = 0


def scores(model: str, group: str, outcomes: Sequence[Outcome]) -> Scores:
    levels = np.array([each.percentile for each in outcomes if each.percentile is not None])
    errors = [(x.crps / x.outcome, abs(x.mean / x.outcome - 1)) for x in outcomes if x.outcome > 0]
    found = Scores(
        model, group, len(outcomes), not_converged=sum(not x.converged for x in outcomes)
    )
    if levels.size:
        found = replace(
            found,
            ks=100 * float(stats.kstest(levels, "uniform").statistic),
            ks_critical=100 * float(stats.kstwo.isf(0.05, levels.size)),
            coverage_90=float(np.mean((levels >= 0.05) & (levels <= 0.95))),
        )
    if errors:
        mean_crps, mape = np.mean(errors, axis=0).tolist()
        found = replace(found, crps=mean_crps, mape=mape)
    return found
