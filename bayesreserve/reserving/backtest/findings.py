"""What to know before relying on a back-test's scores."""

from collections.abc import Iterator
from dataclasses import dataclass

from bayesreserve.reserving.backtest.analysis import BacktestAnalysis

_FEW_OUTCOMES = 50


@dataclass(frozen=True)
class Failures:
    count: int


@dataclass(frozen=True)
class NotConverged:
    """This many outcomes were predicted by a fit that did not converge."""

    count: int


@dataclass(frozen=True)
class NotPositive:
    """This many outcomes are zero or less, so no error is a share of them."""

    count: int


@dataclass(frozen=True)
class MixedKinds:
    """Some outcomes are the totals of squares, and others are of single diagonals."""


@dataclass(frozen=True)
class FewOutcomes:
    count: int


Finding = Failures | NotConverged | NotPositive | MixedKinds | FewOutcomes


def findings(backtest: BacktestAnalysis) -> Iterator[Finding]:
    """Yield all that a user should know before comparing the scores."""
    outcomes = backtest.outcomes
    if backtest.failures:
        yield Failures(len(backtest.failures))
    if not_converged := sum(not outcome.converged for outcome in outcomes):
        yield NotConverged(not_converged)
    if not_positive := sum(outcome.outcome <= 0 for outcome in outcomes):
        yield NotPositive(not_positive)
    if len({outcome.is_of_square for outcome in outcomes}) > 1:
        yield MixedKinds()
    most_outcomes = max(scores.outcomes for scores in backtest.overall)
    if most_outcomes < _FEW_OUTCOMES:
        yield FewOutcomes(most_outcomes)
