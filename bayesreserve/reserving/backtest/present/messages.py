"""A back-test's assumptions and findings, in words."""

from typing import assert_never

from bayesreserve.reserving.backtest import findings
from bayesreserve.reserving.backtest.analysis import BacktestAnalysis

_SQUARES = (
    "Each completed square was cut back to a triangle, and its outcome is the total at the last "
    "age."
)
_DIAGONALS = (
    "The last diagonals were hidden in turn. Each outcome is one origin's cumulative amount a "
    "period later, and a single triangle is grouped by the valuation hidden."
)
_SHARED_SHOCKS = (
    "Outcomes of the same years share their shocks, so the critical values are only a guide."
)


def assumptions(backtest: BacktestAnalysis) -> list[str]:
    """Return what the outcomes are, and how far their scores can be trusted."""
    kinds = (_SQUARES if outcome.is_of_square else _DIAGONALS for outcome in backtest.outcomes)
    return [*dict.fromkeys(kinds), _SHARED_SHOCKS]


def in_words(finding: findings.Finding) -> str:
    """Return a finding as a warning."""
    match finding:
        case findings.Failures():
            return (
                f"{finding.count:,} triangles or fits failed and are not scored, so the models may "
                "not be compared on the same outcomes."
            )
        case findings.NotConverged():
            return (
                f"{finding.count:,} outcomes were predicted by a fit that did not converge. They "
                "are scored."
            )
        case findings.NotPositive():
            return (
                f"{finding.count:,} predictions are of an outcome that is not positive, and have "
                "no CRPS or error."
            )
        case findings.MixedKinds():
            return (
                "Only some segments were read as completed squares, so these scores mix totals "
                "with single diagonals. Test the two kinds apart."
            )
        case findings.FewOutcomes():
            return (
                f"With so few outcomes ({finding.count}), only a large difference between models "
                "means anything."
            )
    assert_never(finding)
