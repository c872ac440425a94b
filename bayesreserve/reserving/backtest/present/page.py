"""The report of a back-test."""

from collections.abc import Sequence

import numpy as np

from bayesreserve.report import charts
from bayesreserve.report.page import Block, Chart, KeyFigure, Page, Section, Verdict
from bayesreserve.reserving.backtest.analysis import ALL, BacktestAnalysis
from bayesreserve.reserving.backtest.present import tables
from bayesreserve.reserving.backtest.scores import Scores

_MOST_CURVES = 6


def page(backtest: BacktestAnalysis, warnings: Sequence[str], assumptions: Sequence[str]) -> Page:
    overall_table, *group_tables = tables.score_tables(backtest)
    overall: list[Block] = [overall_table]
    if with_range := [scores for scores in backtest.overall if scores.ks is not None]:
        overall.append(_pp_plots(backtest, with_range))
    sections = [Section("Scores", overall)]
    if group_tables:
        sections.append(Section("By group", group_tables))
    if backtest.failures:
        sections.append(Section("Not scored", [tables.failure_table(backtest)]))
    first = backtest.overall[0]
    models = ", ".join(run.name for run in backtest.runs)
    return Page(
        title=f"Back-test on {backtest.source}",
        subtitle=f"{first.outcomes:,} outcomes · seed {backtest.seed} · {models}",
        figures=_key_figures(first),
        verdict=_verdict(backtest.overall),
        warnings=warnings,
        assumptions=assumptions,
        sections=sections,
    )


def _key_figures(scores: Scores) -> list[KeyFigure]:
    figures = (
        ("Inside the 90% range", scores.coverage_90, ".0%"),
        ("KS distance", scores.ks, ".1f"),
        ("CRPS / outcome", scores.crps, ".3f"),
        ("Mean absolute error", scores.mape, ".1%"),
    )
    return [
        KeyFigure(name, format(value, form), scores.model)
        for name, value, form in figures
        if value is not None
    ]


def _verdict(overall: list[Scores]) -> Verdict:
    first = overall[0]
    passing = ", ".join(scores.model for scores in overall if scores.passes_ks)
    headline = f"{first.model} {'passes' if first.passes_ks else 'does not pass'} the KS test."
    return Verdict(first.passes_ks, headline, f"Models that pass: {passing or 'none'}.")


def _pp_plots(backtest: BacktestAnalysis, with_range: list[Scores]) -> Chart:
    figure, axes = charts.panels(len(with_range), columns=3, height=3)
    groups = backtest.groups if len(backtest.groups) <= _MOST_CURVES else []
    diagonal = np.array([0.0, 1.0])
    for panel, scores in zip(axes, with_range, strict=True):
        band = (scores.ks_critical or 0) / 100
        panel.fill_between(
            diagonal, diagonal - band, diagonal + band, color=charts.GREY, alpha=0.2, linewidth=0
        )
        for group in [*groups, None]:
            percentiles = backtest.sorted_percentiles(scores.model, group)
            expected = (np.arange(percentiles.size) + 0.5) / percentiles.size
            style = {"linewidth": 0.8} if group else {"linewidth": 2, "color": charts.INK}
            # Matplotlib leaves out a label that starts with an underscore, hence the space.
            panel.plot(expected, percentiles, label=f" {group or ALL}", **style)
        panel.set(
            title=scores.model,
            xlim=(0, 1),
            ylim=(0, 1),
            xlabel="Expected percentile",
            ylabel="Outcome's percentile",
        )
    axes[0].legend(fontsize=8)
    return charts.finish(
        figure,
        "PP plots of the outcomes' percentiles",
        "The black line should stay in the band. An S that is flat at both ends means ranges "
        "that are too narrow; a sag below the band means predictions that are too high.",
    )
