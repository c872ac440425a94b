"""The tables of a back-test."""

from bayesreserve.reserving.backtest.analysis import BacktestAnalysis
from bayesreserve.reserving.backtest.scores import Scores
from bayesreserve.reserving.reading.segments import name_of
from bayesreserve.tables import SIGNIFICANT, Cell, Column, Table

_SCORE_COLUMNS = (
    Column("Outcomes", ",.0f"),
    Column("KS", ".1f"),
    Column("5% critical", ".1f"),
    Column("Inside 90%", ".1%"),
    Column("CRPS / outcome", ".4f"),
    Column("Absolute error", ".2%"),
    Column("Not converged", ",.0f"),
)
_READING = (
    "KS is 100 times the distance of the outcomes' percentiles from uniform, and should be under "
    "its critical value. CRPS scores the whole distribution, and the mean absolute error its mean; "
    "both are shares of the outcome, and lower is better."
)


def _score_cells(scores: Scores) -> list[Cell]:
    return [
        scores.outcomes,
        scores.ks,
        scores.ks_critical,
        scores.coverage_90,
        scores.crps,
        scores.mape,
        scores.not_converged,
    ]


def score_tables(backtest: BacktestAnalysis) -> list[Table]:
    """Return each model's scores, and then those by group if there are groups."""
    rows = [[scores.model, *_score_cells(scores)] for scores in backtest.overall]
    tables = [Table("Scores", [Column("Model"), *_SCORE_COLUMNS], rows, _READING)]
    if backtest.by_group:
        rows = [[scores.group, scores.model, *_score_cells(scores)] for scores in backtest.by_group]
        columns = [Column("Group"), Column("Model"), *_SCORE_COLUMNS]
        tables.append(Table("Scores by group", columns, rows))
    return tables


def failure_table(backtest: BacktestAnalysis) -> Table:
    rows = [[name_of(failure.key), failure.model, failure.error] for failure in backtest.failures]
    return Table("Not scored", [Column("Triangle"), Column("Model"), Column("Reason")], rows)


def outcome_table(backtest: BacktestAnalysis) -> Table:
    columns = [Column(heading) for heading in ("Triangle", "Model", "Known to", "Origin")]
    columns += [Column(heading, SIGNIFICANT) for heading in ("Outcome", "Mean", "SD")]
    columns += [Column("Percentile", ".1%"), Column("CRPS", SIGNIFICANT)]
    rows: list[list[Cell]] = [
        [
            name_of(outcome.key),
            outcome.model,
            outcome.cut,
            outcome.origin,
            outcome.outcome,
            outcome.mean,
            outcome.sd,
            outcome.percentile,
            outcome.crps,
        ]
        for outcome in backtest.outcomes
    ]
    return Table("Each outcome", columns, rows)
