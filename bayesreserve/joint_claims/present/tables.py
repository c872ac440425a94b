"""The tables of a fit of joint claims."""

from collections.abc import Sequence
from dataclasses import replace

from bayesreserve.files.grid import quoted
from bayesreserve.inference.present.tables import statistics_table
from bayesreserve.joint_claims.analysis import ClaimsAnalysis, Classes, Totals
from bayesreserve.joint_claims.predictions import Predictions
from bayesreserve.joint_claims.scoring import Score
from bayesreserve.predictive.display import pair_table
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.tables import SIGNIFICANT, Cell, Column, Table

_FIRST_PREDICTIONS = 10
_ROW = Column("Row", ".0f", "row")
_COMPONENT = Column("Component", ".0f", "component")


def named_totals(totals: Totals) -> dict[str, LossDistribution]:
    """Return the two distributions under the names that tables and charts give them."""
    return {"As fitted": totals.dependent, "Independent": totals.independent}


def _total_table(
    responses: Sequence[str], subject: str, totals: Totals, levels: Sequence[float]
) -> Table:
    return pair_table(
        f"{' + '.join(responses)} for {subject}",
        named_totals(totals),
        levels,
        "Independent keeps each amount's own distribution, given the covariates.",
        keys=("as_fitted", "independent"),
    )


def portfolio_table(analysis: ClaimsAnalysis, levels: Sequence[float]) -> Table:
    """Return the risk measures of the portfolio's total."""
    subject = f"the portfolio of {len(analysis.portfolio.claims):,}"
    return _total_table(analysis.claims.responses, subject, analysis.portfolio_totals, levels)


def policy_table(analysis: ClaimsAnalysis, levels: Sequence[float]) -> Table:
    """Return the risk measures of the typical policy's total."""
    subject = f"one policy: row {analysis.typical_row}, whose mean is the median"
    return _total_table(analysis.claims.responses, subject, analysis.policy_totals, levels)


def _mean_columns(responses: Sequence[str]) -> list[Column]:
    # Beside it may be the mean of both amounts, under the heading "Mean total".
    first, second = (quoted(name) if name.casefold() == "total" else name for name in responses)
    return [
        Column(f"Mean {first}", SIGNIFICANT, "mean1"),
        Column(f"Mean {second}", SIGNIFICANT, "mean2"),
    ]


def component_table(analysis: ClaimsAnalysis) -> Table:
    columns = [
        _COMPONENT,
        Column("Share", ".1%", "share"),
        Column("Policies", ",.0f", "policies"),
        *_mean_columns(analysis.claims.responses),
        Column("Correlation", ".2f", "correlation"),
    ]
    return Table(
        "Components",
        columns,
        [[number, *component] for number, component in enumerate(analysis.components, start=1)],
        "Policies are those for which it is the likeliest. The correlation is within the "
        "component, given the covariates.",
    )


def prediction_table(predictions: Predictions, responses: Sequence[str]) -> Table:
    numbers = range(1, predictions.shares.shape[1] + 1)
    columns = [
        _ROW,
        *_mean_columns(responses),
        Column("Mean total", SIGNIFICANT, "mean_total"),
        Column("SD of total", SIGNIFICANT, "sd_of_total"),
        Column("Correlation", "z.2f", "correlation"),
        *(Column(f"Share {number}", ".1%", f"share_{number}") for number in numbers),
    ]
    by_column = [
        [int(row) for row in predictions.claims.table.rows],
        *predictions.means.T.tolist(),
        predictions.mean_total.tolist(),
        predictions.sd_of_total.tolist(),
        predictions.correlation.tolist(),
        *predictions.shares.T.tolist(),
    ]
    return Table(
        f"Predictions for {predictions.claims.source}",
        columns,
        list(zip(*by_column, strict=True)),
        "From the covariates alone. A share is the gate's chance of that component.",
    )


def portfolio_prediction_table(analysis: ClaimsAnalysis) -> Table:
    return prediction_table(analysis.portfolio_predictions, analysis.claims.responses)


def first_predictions(analysis: ClaimsAnalysis) -> list[Table]:
    """Return a table of the first few new policies, or no table if there are none."""
    if not analysis.new_claims:
        return []
    table = portfolio_prediction_table(analysis)
    if len(table.rows) > _FIRST_PREDICTIONS:
        note = f"{table.note} The workbook and --json have all {len(table.rows):,}."
        table = replace(table, rows=table.rows[:_FIRST_PREDICTIONS], note=note)
    return [table]


def class_table(classes: Classes) -> Table:
    numbers = range(1, classes.memberships.shape[1] + 1)
    chances = [Column(f"Chance {number}", ".1%", f"chance_{number}") for number in numbers]
    by_column = [
        [int(row) for row in classes.claims.table.rows],
        classes.likeliest.tolist(),
        *classes.memberships.T.tolist(),
    ]
    return Table(
        "Each policy's component, given its amounts",
        [_ROW, _COMPONENT, *chances],
        list(zip(*by_column, strict=True)),
    )


def score_table(scores: Sequence[Score], scored_on: str) -> Table:
    columns = [
        Column("Amount", key="amount"),
        Column("Measure", key="measure"),
        Column("Mixture", SIGNIFICANT, "mixture"),
        Column("GLMs", SIGNIFICANT, "glms"),
        Column("Standard error", SIGNIFICANT, "standard_error"),
    ]
    rows = [
        (score.amount, score.measure, score.mixture, score.glms, score.standard_error)
        for score in scores
    ]
    return Table(
        f"Against two gamma GLMs, on {scored_on}",
        columns,
        rows,
        "Lower is better, but for Gini. CRPS judges the whole distribution, and has the standard "
        "error of the difference; the others judge the means alone. The GLMs have every covariate "
        "that the mixture has.",
    )


def unseen_score_table(analysis: ClaimsAnalysis) -> Table:
    """Return the scores on the new policies, or else on the rows that were held out."""
    if scored := analysis.scored_claims:
        scored_on = f"the {len(scored):,} rows of {scored.source}"
    else:
        scored_on = f"{analysis.history.held_out:,} rows held out of a second fit"
    return score_table(analysis.scores, scored_on)


def selection_table(analysis: ClaimsAnalysis) -> Table:
    columns = [
        Column("Step", ".0f", "step"),
        Column("Model", key="model"),
        Column("Log likelihood", ",.2f", "loglik"),
        Column("Parameters", ".0f", "n_parameters"),
        Column("AIC", ",.2f", "aic"),
        Column("BIC", ",.2f", "bic"),
        Column("ICL", ",.2f", "icl"),
    ]
    rows = [
        (step.step, step.model, step.loglik, step.n_parameters, step.aic, step.bic, step.icl)
        for step in analysis.history.steps
    ]
    return Table(
        f"Forward selection by {analysis.model.spec.criterion.upper()}",
        columns,
        rows,
        "Lower is better. Rows without a step are the best of those passed over.",
    )


def optional_tables(analysis: ClaimsAnalysis) -> dict[str, Table]:
    """Return the selection and the scores by name, where the fit has them."""
    tables = {"Selection": selection_table(analysis), "Scores": unseen_score_table(analysis)}
    return {name: table for name, table in tables.items() if table.rows}


def check_table(analysis: ClaimsAnalysis) -> Table:
    statistics = [feature.statistic for feature in analysis.fit_checks.features]
    return statistics_table("Features of the claims, actual and simulated", statistics)


def data_table(analysis: ClaimsAnalysis) -> Table:
    """Return a row for each column of the fitted claims."""
    claims = analysis.claims
    numbers = [Column(name, SIGNIFICANT) for name in ("Least", "Median", "Mean", "Greatest")]
    rows: list[list[Cell]] = [[*summary, None] for summary in analysis.column_summaries]
    for name, labels in claims.table.labels.items():
        categories = f"{len(labels.names)}, against {min(labels.names)}"
        rows.append([name, None, None, None, None, categories])
    columns = [Column("Column"), *numbers, Column("Categories")]
    return Table(f"The {len(claims):,} policies", columns, rows)
