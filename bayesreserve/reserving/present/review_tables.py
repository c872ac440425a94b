"""A review as tables. Each is there only if its setting is."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayesreserve.reserving.analysis import ReserveAnalysis
from bayesreserve.reserving.present import assumptions
from bayesreserve.reserving.present.tables import money, money_columns
from bayesreserve.reserving.review.loss_ratios import BlendedLossRatios
from bayesreserve.reserving.review.margin import CAPITAL_LEVEL
from bayesreserve.reserving.review.refits import (
    Comparison,
    OriginMovement,
    RollForward,
    TotalMovement,
)
from bayesreserve.reserving.review.sensitivity import Method
from bayesreserve.tables import Cell, Column, Table, percent


class Topic(NamedTuple):
    """One part of a review: a section of the report, and some sheets of the workbook."""

    title: str
    sheets: dict[str, Table]

    @property
    def main_table(self) -> Table:
        """The one that the terminal shows."""
        return next(iter(self.sheets.values()))


def topics(analysis: ReserveAnalysis, levels: Sequence[float]) -> list[Topic]:
    """Return the parts of the review that the settings ask for."""
    settings = analysis.settings
    refits = analysis.refits
    asked = []
    if analysis.effects:
        sheets = {"Judgement": effect_table(analysis)}
        if loss_ratios := analysis.projection.loss_ratios:
            sheets["Loss ratios"] = loss_ratio_table(analysis.triangle.origins, loss_ratios)
        asked.append(Topic("Judgement", sheets))
    if settings.has("discount"):
        sheets = {
            "Present value": value_table(analysis, levels),
            "Cash flows": cash_flow_table(analysis),
        }
        asked.append(Topic("Present value", sheets))
    if analysis.valuation.wants_run_off:
        sheets = {
            "One-year risk": run_off_table(analysis),
            "One-year by origin": one_year_origin_table(analysis),
        }
        asked.append(Topic("One-year risk", sheets))
    if settings.wants_margin:
        asked.append(Topic("Margins", {"Margins": margin_table(analysis)}))
    if refits.roll_forward:
        table = roll_forward_table(analysis, refits.roll_forward)
        asked.append(Topic("Roll-forward", {"Roll-forward": table}))
    if refits.comparison:
        table = comparison_table(analysis, refits.comparison)
        asked.append(Topic("Comparison", {"Comparison": table}))
    return asked


def effect_table(analysis: ReserveAnalysis) -> Table:
    rows: list[list[Cell]] = []
    reserve_before = None
    for effect in analysis.effects:
        name = assumptions.JUDGEMENT_NAMES[effect.judgement]
        change = None if reserve_before is None else effect.reserve - reserve_before
        rows.append([name, change, effect.reserve, effect.sd])
        reserve_before = effect.reserve
    note = "Each row includes those above it."
    if analysis.settings.excludes and analysis.result.sampled:
        note += " Exclusions need a second fit, so their change has Monte Carlo error."
    columns = [Column("Judgement"), *money_columns(analysis, "Change", "Reserve", "SD")]
    return Table("What judgement did to the reserve", columns, rows, note)


def loss_ratio_table(origins: Sequence[str], blended: BlendedLossRatios) -> Table:
    ratios = blended.inputs
    by_heading = {
        "Expected": ratios.expected,
        "SD": ratios.expected_sd,
        "Without it": ratios.modelled,
        "Weight": ratios.weight,
        "Result": blended.results,
    }
    rows: list[list[Cell]] = [
        [origin, *(values[i] for values in by_heading.values())]
        for i, origin in enumerate(origins)
        if not np.isnan(ratios.expected[i] * ratios.modelled[i])
    ]
    return Table(
        "Loss ratios",
        [Column("Origin"), *(Column(heading, ".1%") for heading in by_heading)],
        rows,
        "The weight is on the Bornhuetter–Ferguson reserve, and the rest on the model's.",
    )


def cash_flow_table(analysis: ReserveAnalysis) -> Table:
    flows = analysis.valuation.cash_flows
    rows: list[Sequence[Cell]] = list(
        zip(
            flows.periods,
            flows.years,
            flows.payments,
            flows.factors,
            flows.present_values,
            strict=True,
        )
    )
    rows.append(["Total", None, flows.payments.sum(), None, flows.present_values.sum()])
    columns = [
        Column("Period", key="period"),
        Column("Years", ".2f", "years"),
        Column("Payments", money(analysis), "payments"),
        Column("Factor", ".4f", "factor"),
        Column("Present value", money(analysis), "present_value"),
    ]
    return Table("Expected cash flows", columns, rows, has_total=True)


def value_table(analysis: ReserveAnalysis, levels: Sequence[float]) -> Table:
    named = {"Undiscounted": analysis.total, "Present value": analysis.valuation.present_value}
    return Table(
        "The reserve and its present value",
        [Column("Basis"), *money_columns(analysis, "Mean", "SD", *map(percent, levels))],
        [[name, value.mean, value.sd, *value.quantile(levels)] for name, value in named.items()],
    )


def run_off_table(analysis: ReserveAnalysis) -> Table:
    valuation = analysis.valuation
    amount = money(analysis)
    risks = {str(year): risk for year, risk in enumerate(valuation.risk_by_year, start=1)}
    risks["To ultimate"] = valuation.risk_to_ultimate
    columns = [
        Column("Year", key="year"),
        Column("SD", amount, "sd"),
        Column("Share of variance", ".1%", "share_of_variance"),
        Column(f"{percent(CAPITAL_LEVEL)} loss", amount, "var"),
    ]
    table = Table(
        "One-year risk and its run-off",
        columns,
        [[name, risk.sd, risk.variance_share, risk.worst_loss] for name, risk in risks.items()],
        "A year's loss is what is paid, plus the closing reserve, less the opening one. "
        + assumptions.of_run_off(valuation),
        has_total=True,
    )
    if not analysis.settings.wants_margin:
        return table
    margins = valuation.margins
    return table.beside(
        [Column("Capital", amount, "capital"), Column("Its cost", amount, "its_cost")],
        [*zip(margins.capital, margins.costs, strict=True), (None, margins.risk_margin)],
    )


def one_year_origin_table(analysis: ReserveAnalysis) -> Table:
    run_off = analysis.valuation.run_off
    reserves = [*analysis.by_origin.items(), ("Total", analysis.total)]
    one_year_sds = [*run_off.first_by_origin.tolist(), run_off.losses[0].sd]
    return Table(
        "One-year risk by origin",
        [Column("Origin"), *money_columns(analysis, "Reserve", "One-year SD", "SD to ultimate")],
        [
            [name, reserve.mean, one_year_sd, reserve.sd]
            for (name, reserve), one_year_sd in zip(reserves, one_year_sds, strict=True)
        ],
        has_total=True,
    )


def margin_table(analysis: ReserveAnalysis) -> Table:
    margins = analysis.valuation.margins
    bases = assumptions.margin_bases(margins)
    discounting = "discounted" if analysis.settings.has("discount") else "undiscounted"
    amounts = money_columns(analysis, "Margin", "With the mean")
    return Table(
        "Margins for risk",
        [Column("Basis"), *amounts, Column("Confidence", ".1%")],
        [
            [bases[key], margin, margins.value.mean + margin, margins.level(margin)]
            for key, margin in margins.amounts.items()
        ],
        f"Each is over the {discounting} mean. Confidence is the probability that the two together "
        "are enough, which IFRS 17 asks to be disclosed.",
    )


def _movement_row(name: str, since: OriginMovement | TotalMovement) -> list[Cell]:
    if since.actual is None or since.expected is None or since.previous_ultimate is None:
        return [f"{name} (new)", None, None, None, None, None, since.ultimate, None]
    return [
        name,
        since.actual,
        since.expected,
        since.actual - since.expected,
        since.percentile,
        since.previous_ultimate,
        since.ultimate,
        since.ultimate - since.previous_ultimate,
    ]


def roll_forward_table(analysis: ReserveAnalysis, rolled: RollForward) -> Table:
    columns = [
        Column("Origin"),
        *money_columns(analysis, "Actual", "Expected", "Difference"),
        Column("Percentile", ".1%"),
        *money_columns(analysis, "Previous ultimate", "Ultimate", "Movement"),
    ]
    rows = [_movement_row(movement.origin, movement) for movement in rolled.by_origin]
    rows.append(_movement_row("Total", rolled.total))
    note = (
        f"Since the {rolled.previous.model} fit of {rolled.previous.source}. The total leaves out "
        "new origins. Movement beyond the difference is a change in the outlook or in judgement."
    )
    return Table("Actual against expected", columns, rows, note, has_total=True)


def comparison_table(analysis: ReserveAnalysis, comparison: Comparison) -> Table:
    columns = [Column("Model"), *money_columns(analysis, "Reserve", "SD")]
    columns += [
        Column(heading, ".1%")
        for heading in ("CRPS", "Behind best", "Its SE", "Error", "Inside 90%")
    ]
    rows: list[list[Cell]] = [
        [
            score.model,
            score.reserve,
            score.sd,
            score.crps,
            score.behind_best,
            score.standard_error,
            score.error,
            score.coverage_90,
        ]
        for score in comparison.models
    ]
    note = (
        f"Each model, without judgement, predicts each of the last {comparison.diagonals} "
        f"diagonals from those before: {comparison.outcomes} payments. CRPS and the mean's error "
        "are shares of those, and lower is better. A gap under twice its SE may be chance."
    )
    return Table("Models compared on held-out diagonals", columns, rows, note)


def sensitivity_tables(analysis: ReserveAnalysis) -> list[Table]:
    """Return one table, or none if the fit has no prior to be sensitive to."""
    sensitivity = analysis.sensitivity
    if not sensitivity:
        return []
    amount = money(analysis)
    rows: list[list[Cell]] = [
        [
            "Change in the mean if the prior had half its weight",
            f"{sensitivity.shift:+{amount}}",
            f"{sensitivity.shift_error:{amount}}",
        ],
        [
            "Share of the expected reserve's precision from the data",
            f"{sensitivity.data_share:.0%}",
            f"{sensitivity.data_share_error:.1%}",
        ],
    ]
    columns = [Column("Measure"), Column("Value", "s"), Column("Monte Carlo error", "s")]
    note = (
        f"A change that is large beside the sd, or a share under {sensitivity.least_share:.0%}, "
        "means the prior drives it."
    )
    if sensitivity.method == Method.CURVATURE:
        note += " Both figures take the posterior to be roughly normal."
    return [Table("Sensitivity to the prior", columns, rows, note)]
