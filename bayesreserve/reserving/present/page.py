"""The report of a reserve fit."""

from bayesreserve.files.specification import spec_content
from bayesreserve.inference.present.presentation import Presentation
from bayesreserve.inference.present.sections import closing_sections, fit_page
from bayesreserve.predictive.distribution import Audit
from bayesreserve.report.page import Block, KeyFigure, Page, Section
from bayesreserve.reserving.analysis import ReserveAnalysis
from bayesreserve.reserving.kinds import messages_of
from bayesreserve.reserving.present import assumptions, charts, review_tables, tables
from bayesreserve.reserving.present.triangle_tables import triangle_tables
from bayesreserve.reserving.review.margin import CAPITAL_LEVEL
from bayesreserve.tables import in_parts, percent


def page(presentation: Presentation, analysis: ReserveAnalysis) -> Page:
    triangle = analysis.triangle
    model = analysis.model
    levels = presentation.levels
    model_name = presentation.provenance.model

    answer: list[Block] = [
        tables.origin_table(analysis, levels),
        tables.yardstick_table(analysis, model_name),
    ]
    development: list[Block] = []
    if analysis.total.sd:
        answer += [
            charts.predictive_density(analysis, max(levels)),
            tables.level_table(analysis, levels),
            tables.risk_table(analysis),
            _how_computed(analysis),
        ]
        if triangle.future.any():
            development.append(charts.development_fans(analysis))
        if analysis.calendar_shocks:
            development.append(charts.calendar_shocks(analysis.calendar_shocks))
        development.append(tables.period_table(analysis, levels))

    checks: list[Block] = []
    if analysis.checks:
        checks += [
            charts.residuals(analysis.checks, analysis.quantile_residuals),
            charts.predictive_checks(analysis.checks),
            tables.check_table(analysis.checks),
        ]
    checks += review_tables.sensitivity_tables(analysis)

    data: list[Block] = [triangle.read_as]
    for table in triangle_tables(triangle).values():
        data += in_parts(table)
    data += tables.adjustment_tables(analysis)

    sections = [Section("The reserve", answer)]
    if development:
        sections.append(Section("Development", development))
    for topic in review_tables.topics(analysis, levels):
        sections.append(Section(topic.title, list(topic.sheets.values())))
    if checks:
        sections.append(Section("Checks of fit", checks))
    sections += closing_sections(
        presentation, messages_of(model).MEANINGS, Section("Data", data), spec_content(model.spec)
    )
    return fit_page(
        presentation,
        title=f"Reserve for {triangle.source}",
        subtitle=f"Origins {triangle.origins[0]} to {triangle.origins[-1]} · model {model_name} · "
        f"{analysis.result.method} · in the triangle's own units",
        figures=_key_figures(analysis, max(levels)) + _review_figures(analysis),
        sections=sections,
    )


def _key_figures(analysis: ReserveAnalysis, top_level: float) -> list[KeyFigure]:
    total = analysis.total
    money = tables.money(analysis)
    ultimate = analysis.triangle.latest.sum() + total.mean
    low, high = total.quantile([0.05, 0.95])
    scope = "process risk only" if analysis.is_maximum_likelihood else "5th to 95th percentile"
    cv = f"{total.cv:.1%} of the mean" if total.mean else ""
    return [
        KeyFigure("Mean reserve", f"{total.mean:{money}}", f"ultimate {ultimate:{money}}"),
        KeyFigure("90% range", f"{low:{money}} to {high:{money}}", scope),
        KeyFigure("Standard deviation", f"{total.sd:{money}}", cv),
        KeyFigure(
            f"{percent(top_level)} level",
            f"{total.quantile(top_level):{money}}",
            f"TVaR {total.tvar(top_level):{money}}",
        ),
    ]


def _review_figures(analysis: ReserveAnalysis) -> list[KeyFigure]:
    valuation = analysis.valuation
    money = tables.money(analysis)
    figures = []
    if analysis.settings.has("discount"):
        value = valuation.present_value
        spread = f"sd {value.sd:{money}}"
        figures.append(KeyFigure("Present value", f"{value.mean:{money}}", spread))
    if valuation.wants_run_off:
        next_year = valuation.risk_by_year[0]
        worst = f"{percent(CAPITAL_LEVEL)} loss {next_year.worst_loss:{money}}"
        figures.append(KeyFigure("One-year sd", f"{next_year.sd:{money}}", worst))
    if analysis.settings.wants_margin:
        margins = valuation.margins
        bases = assumptions.margin_bases(margins)
        for key, name in {"cost_of_capital": "Risk margin", "var": "Risk adjustment"}.items():
            basis = bases[key][0].lower() + bases[key][1:]
            figures.append(KeyFigure(name, f"{margins.amounts[key]:{money}}", basis))
    return figures


def _how_computed(analysis: ReserveAnalysis) -> str:
    audit = analysis.total.audit
    if analysis.projection.is_simulated:
        return (
            "The distribution is of simulated futures, so its far percentiles vary a little by "
            "seed. Raise paths in a model file to steady them."
        )
    if analysis.projection.is_mack:
        return "The distribution is a lognormal of the ultimate."
    if not isinstance(audit, Audit):
        return "Any further payment is too unlikely to be drawn."
    return (
        f"The distribution was computed by FFT on {audit.points:,} points, with no simulation of "
        f"claims. Its mean is within {max(abs(audit.mean_error), 1e-6):.4%} of the exact one and "
        f"its sd within {max(abs(audit.sd_error), 1e-6):.4%}; the probability at the edge of the "
        f"grid is below {max(2 * audit.edge_probability, 1e-9):.0e}."
    )
