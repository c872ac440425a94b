"""The report of a capital fit."""

from bayesreserve.capital import charts, tables
from bayesreserve.capital.fit import CapitalFit
from bayesreserve.capital.model import HEADLINE_LEVEL
from bayesreserve.files.specification import spec_content
from bayesreserve.inference.sections import closing_sections, fit_page
from bayesreserve.predictive.display import key_figures
from bayesreserve.report.page import Block, Page, Section
from bayesreserve.tables import listed, percent

_MEANINGS = {
    "cte": f"the total's CTE at {percent(HEADLINE_LEVEL)}",
    "var": f"the total's VaR at {percent(HEADLINE_LEVEL)}",
    "share": f"each line's share of the CTE at {percent(HEADLINE_LEVEL)}",
    "mean": "each line's mean",
    "sd": "each line's sd",
    "weight": "each component's weight",
    "shape": "a component's gamma shape in a line",
    "scale": "the gamma's scale",
    "zero": "a component's probability of no loss in a line",
}
_LABELS = (
    "Components can swap labels between draws, so convergence is judged on the total's risk and "
    "each line's share, mean and sd. In the saved draws, components are matched to those below."
)


def page(fit: CapitalFit) -> Page:
    losses, model, top = fit.losses, fit._model, max(fit.levels)
    several, sampled = len(losses.lines) > 1, fit._result.sampled
    total_table, *allocations = tables.main_tables(fit)
    checks: list[Block] = [charts.margins(fit), charts.quantiles(fit)]
    checks += [charts.contours(fit), tables.correlation_table(fit)] if several else []
    components: list[Block] = [*[_LABELS] * sampled, tables.component_table(fit)]
    components += [tables.route_check(fit), tables.selection_table(fit)]
    draws = fit._by_draw(top) if sampled else None
    return fit_page(
        fit,
        title=f"Capital for {losses.source}",
        subtitle=f"{len(losses):,} rows · {listed(losses.lines, 8)} · {fit._result.method}",
        figures=key_figures(fit._allocated, losses.lines, top, draws, "CTE", tables.money(fit)),
        sections=[
            Section("The total", [total_table, charts.total(fit)]),
            Section("Allocation", [*allocations, charts.allocation(fit)]),
            Section("Checks of fit", checks),
            Section("The mixture", components),
            *closing_sections(
                fit,
                _MEANINGS,
                Section("Data", [tables.margin_table(fit)]),
                spec_content(model.spec),
            ),
        ],
    )
