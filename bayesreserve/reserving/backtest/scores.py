"""How well predictive distributions did, one outcome at a time and over many."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import stats

from bayesreserve.arrays import Array
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.reserving.backtest.cuts import Cut
from bayesreserve.reserving.review.projection import Projection

_LEVELS = (np.arange(4000) + 0.5) / 4000
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_LEAST_ATOM = 1e-9


def crps(distribution: LossDistribution, outcome: float) -> float:
    """Return the continuous ranked probability score: twice the quantiles' mean pinball loss."""
    errors = outcome - distribution.quantile(_LEVELS)
    return float(2 * np.mean(errors * (_LEVELS - (errors < 0))))


def percentile(distribution: LossDistribution, outcome: float) -> float:
    """Return the outcome's place in the distribution: on an atom, its middle."""
    return float(np.mean(distribution.cdf([np.nextafter(outcome, -np.inf), outcome])))


def atom(distribution: LossDistribution, outcome: float) -> float:
    """Return the probability of exactly this outcome, as of nothing more being paid."""
    below, up_to = distribution.cdf([np.nextafter(outcome, -np.inf), outcome])
    return float(up_to - below)


class Answer(NamedTuple):
    """The prediction that answers one of a cut's questions, and how well it did."""

    origin: str
    outcome: float
    mean: float
    sd: float
    percentile: float | None
    crps: float
    converged: bool
    atom: float


def answers(projection: Projection, cut: Cut) -> list[Answer]:
    """Score the predictions of a model that has seen only the cut's triangle."""
    predicted = projection.predict([question.cells for question in cut.questions])
    scored = []
    for question, reserve in zip(cut.questions, predicted, strict=True):
        paid = question.outcome - question.latest
        answer = Answer(
            origin=question.label,
            outcome=float(question.outcome),
            mean=float(question.latest + reserve.mean),
            sd=reserve.sd,
            percentile=None if projection.is_point_estimate else percentile(reserve, paid),
            crps=crps(reserve, paid),
            converged=projection.converged,
            atom=atom(reserve, paid),
        )
        scored.append(answer)
    return scored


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
    atom: float = 0.0
    """The probability that the model gave to exactly this outcome."""

    @property
    def is_of_square(self) -> bool:
        """Whether it is a completed square's total, whose cut has no label."""
        return not self.cut


@dataclass(frozen=True)
class Scores:
    """How well one model did on a group of outcomes."""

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

    @property
    def passes_ks(self) -> bool:
        """Whether the percentiles could be uniform, at the 5% level."""
        return self.ks is not None and self.ks <= (self.ks_critical or 0)


def spread_percentiles(outcomes: Sequence[Outcome]) -> Array:
    """Return the percentiles that there are, with those on an atom spread evenly across it.

    Left in the middle they would pile up, and even a right model would fail the KS test.
    """
    ranged = [each for each in outcomes if each.percentile is not None]
    atoms = np.array([each.atom for each in ranged])
    # Multiples of the golden ratio fill an interval evenly, however few of them there are.
    places = (0.5 + (np.cumsum(atoms > _LEAST_ATOM) - 1) * _GOLDEN_RATIO) % 1
    return np.array([each.percentile for each in ranged]) + atoms * (places - 0.5)


def scores(model: str, group: str, outcomes: Sequence[Outcome]) -> Scores:
    """Return a model's scores over these outcomes."""
    levels = np.array([each.percentile for each in outcomes if each.percentile is not None])
    errors = [(x.crps / x.outcome, abs(x.mean / x.outcome - 1)) for x in outcomes if x.outcome > 0]
    summary = Scores(
        model, group, len(outcomes), not_converged=sum(not x.converged for x in outcomes)
    )
    if levels.size:
        summary = replace(
            summary,
            ks=100 * float(stats.kstest(spread_percentiles(outcomes), "uniform").statistic),
            ks_critical=100 * float(stats.kstwo.isf(0.05, levels.size)),
            coverage_90=float(np.mean((levels >= 0.05) & (levels <= 0.95))),
        )
    if errors:
        mean_crps, mape = np.mean(errors, axis=0).tolist()
        summary = replace(summary, crps=mean_crps, mape=mape)
    return summary
