"""The tables that every reserve fit has."""

from collections.abc import Sequence

import numpy as np

from bayesreserve.inference.present.tables import statistics_table
from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.reserving.amount_tables import amounts_format
from bayesreserve.reserving.analysis import ReserveAnalysis
from bayesreserve.reserving.checks import Checks
from bayesreserve.reserving.classical.methods import METHODS
from bayesreserve.reserving.yardsticks import Yardstick
from bayesreserve.tables import Cell, Column, Table, money_format, percent


def money(analysis: ReserveAnalysis) -> str:
    """Return the format of the fit's amounts, which suits its sd if it has one."""
    return money_format(analysis.total.sd or float(np.abs(analysis.triangle.latest).max()))


def money_columns(analysis: ReserveAnalysis, *headings: str) -> list[Column]:
    """Return columns of amounts, for a table that is only shown and so needs no keys."""
    return [Column(heading, money(analysis)) for heading in headings]


def origin_table(analysis: ReserveAnalysis, levels: Sequence[float]) -> Table:
    amount = money(analysis)
    columns = [
        Column("Origin", key="origin"),
        Column("Latest", amount, "latest"),
        Column("Reserve", amount, "reserve"),
        Column("Ultimate", amount, "ultimate"),
        Column("SD", amount, "sd"),
        Column("CV", ".1%", "cv"),
        *(Column(percent(level), amount, percent(level)) for level in levels),
    ]

    def row(name: str, latest: float, reserve: LossDistribution) -> list[Cell]:
        ultimate = latest + reserve.mean
        percentiles = reserve.quantile(levels)
        return [name, latest, reserve.mean, ultimate, reserve.sd, reserve.cv, *percentiles]

    latest = analysis.triangle.latest.tolist()
    rows = [
        row(origin, paid, reserve)
        for (origin, reserve), paid in zip(analysis.by_origin.items(), latest, strict=True)
    ]
    rows.append(row("Total", sum(latest), analysis.total))
    note = "Reserve is the mean of what is still to pay. Its percentiles do not add across origins."
    return Table("Reserve by origin", columns, rows, note, has_total=True)


def period_table(analysis: ReserveAnalysis, levels: Sequence[float]) -> Table:
    named = [*analysis.by_period.items(), ("Total", analysis.total)]
    return Table(
        "Payments by future calendar period",
        [Column("Period"), *money_columns(analysis, "Mean", "SD", *map(percent, levels))],
        [[name, paid.mean, paid.sd, *paid.quantile(levels)] for name, paid in named],
        has_total=True,
    )


def level_table(analysis: ReserveAnalysis, levels: Sequence[float]) -> Table:
    total = analysis.total
    return Table(
        "Percentiles of the total reserve",
        [Column("Level"), *money_columns(analysis, "Percentile (VaR)", "Less the mean", "TVaR")],
        [
            [percent(level), total.quantile(level), total.quantile(level) - total.mean, tvar]
            for level, tvar in zip(levels, total.tvar(levels), strict=True)
        ],
        "TVaR is the average of the outcomes beyond the percentile.",
    )


def risk_table(analysis: ReserveAnalysis) -> Table:
    risks = analysis.risk_sources
    sds = {
        "Parameter risk: the expected reserve is uncertain": risks.parameter,
        "Process risk: outcomes vary about it": risks.process,
        "Both": risks.both,
    }
    if analysis.is_maximum_likelihood:
        note = "Parameter risk is the estimate's standard error here, and is in no other table."
    else:
        note = "Neither includes the risk that the model itself is wrong."
    return Table(
        "Where the uncertainty comes from",
        [Column("Source"), *money_columns(analysis, "SD"), Column("Share of variance", ".0%")],
        [[name, sd, risks.variance_share(sd)] for name, sd in sds.items()],
        note,
        has_total=True,
    )


def yardstick_note(yardstick: Yardstick) -> str:
    """Return why a method gave no reserve, or else what to know of the one that it gave."""
    if yardstick.refusal:
        return yardstick.refusal.split(". ")[0]  # the cause, without its remedy
    if yardstick.is_unstable:
        return "unstable: a few wild resamples decide the mean and sd"
    if yardstick.invents_history:
        return "too narrow: it resamples past cells that are unknown"
    remarks = []
    if yardstick.loss_ratio is not None:
        remarks.append(f"loss ratio {yardstick.loss_ratio:.1%}")
    if yardstick.lacks_link:
        remarks.append("a missing link ratio taken as 1")
    if yardstick.is_parametric:
        remarks.append("parametric: resampling would be unstable")
    return ", ".join(remarks)


def yardstick_table(analysis: ReserveAnalysis, model_name: str) -> Table:
    totals = {f"This fit: {model_name}": analysis.total}
    if analysis.projection.adjusts:
        totals["Before judgement and tail, like those below"] = analysis.projection.unadjusted
    rows: list[list[Cell]] = []
    for name, total in totals.items():
        spread = [total.sd, *total.quantile([0.05, 0.95])] if total.sd else [None] * 3
        rows.append([name, total.mean, *spread, None])
    for each in analysis.yardsticks:
        remark = yardstick_note(each) or None
        name = METHODS[each.model].name
        rows.append([name, each.reserve, each.sd, each.low, each.high, remark])
    amount = money(analysis)
    columns = [
        Column("Method", key="method"),
        Column("Reserve", amount, "reserve"),
        Column("SD", amount, "sd"),
        Column("5%", amount, "low"),
        Column("95%", amount, "high"),
        Column("Note", key="note"),
    ]
    note = (
        "On US insurers' outcomes, Mack's and the bootstrap's 90% ranges held about two times in "
        "three."
    )
    if analysis.triangle.premium is None:
        note += " Bornhuetter–Ferguson and Cape Cod need a premium."
    return Table("Beside the classical methods", columns, rows, note).without_empty_columns()


def adjustment_tables(analysis: ReserveAnalysis) -> list[Table]:
    """Return one table, or none if the increments were fitted as they are."""
    rows = analysis.model.adjustments()
    if not rows:
        return []
    amount = amounts_format(analysis.triangle.cumulative)
    columns = [
        Column("Origin"),
        Column("Age in months", ".0f"),
        Column("Reported", amount),
        Column("Fitted as", amount),
    ]
    note = "Increments. Netting leaves each origin's total as it is, unless that is negative."
    return [Table("Adjusted cells", columns, rows, note)]


def check_table(checks: Checks) -> Table:
    return statistics_table(
        "Features of the triangle, actual and simulated",
        checks.statistics,
        "Scatter is the mean absolute residual, in sds. ",
    )
