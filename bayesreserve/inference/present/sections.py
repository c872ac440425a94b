"""The parts of a report that every model has: prior against posterior, and diagnostics."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import tomli_w

from bayesreserve.arrays import Array
from bayesreserve.inference import diagnostics
from bayesreserve.inference.analysis import Analysis
from bayesreserve.inference.model import Axes, Draws, label_free
from bayesreserve.inference.present import verdict
from bayesreserve.inference.present.presentation import Presentation
from bayesreserve.inference.present.tables import parameter_table, run_table
from bayesreserve.report import charts
from bayesreserve.report.page import Block, Chart, KeyFigure, Listing, Page, Section, Verdict
from bayesreserve.tables import Column, Table, sentence_case, spoken

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Panel

_UNORDERED = ("term", "line", "unit")
"""Endings of the names of axes whose labels have no order, and so are drawn as bars."""


def fit_page(
    presentation: Presentation,
    title: str,
    subtitle: str,
    figures: Sequence[KeyFigure],
    sections: Sequence[Section],
) -> Page:
    """Return a family's sections as a page, under the verdict, warnings and assumptions."""
    analysis = presentation.analysis
    outcome = Verdict(analysis.converged, *verdict.in_words(analysis.result, analysis.model))
    caveats = presentation.caveats
    return Page(title, subtitle, figures, outcome, caveats, presentation.assumptions, sections)


def closing_sections(
    presentation: Presentation,
    meanings: Mapping[str, str],
    data: Section,
    specification: Mapping[str, Any],
) -> list[Section]:
    """Return the sections that end every report. `meanings` says what each quantity is."""
    analysis = presentation.analysis
    names = [(name, sentence_case(meanings[name])) for name in analysis.result.draws]
    key = Table("What the names mean", [Column("Name"), Column("Meaning")], names)
    listing = Listing("The model file", tomli_w.dumps(specification))
    repeat = Section("Reproducing this", [run_table(presentation.provenance, analysis), listing])
    parameters = parameter_table(presentation.provenance, analysis)
    if not analysis.result.sampled:
        return [Section("Parameters", [parameters, key]), data, repeat]
    return [
        Section("Prior and posterior", [*_prior_and_posterior(analysis, meanings), key]),
        Section("Diagnostics", [parameters, *_chain_charts(analysis), *_loo(analysis)]),
        data,
        repeat,
    ]


def _prior_and_posterior(analysis: Analysis, meanings: Mapping[str, str]) -> list[Block]:
    prior = analysis.prior_draws
    posterior = label_free(analysis.result.pooled(), analysis.model)
    # A user's model may have a prior that cannot be drawn from.
    posterior = {name: values for name, values in posterior.items() if name in prior}
    vectors = {name: axis for name, axis in analysis.model.axes.items() if name in posterior}
    scalars = {name: x for name, x in posterior.items() if name not in vectors and np.ptp(x)}
    blocks: list[Block] = []
    if vectors:
        blocks.append(_vector_chart(vectors, prior, posterior, meanings))
    if scalars:
        blocks.append(_scalar_chart(prior, scalars, meanings))
    return blocks


def _vector_chart(
    vectors: Axes, prior: Draws, posterior: Draws, meanings: Mapping[str, str]
) -> Chart:
    figure, axes = charts.panels(len(vectors), columns=2)
    for panel, (name, (axis, labels)) in zip(axes, vectors.items(), strict=True):
        positions = np.arange(len(labels))
        draw = charts.fan if len(labels) > 5 and not axis.endswith(_UNORDERED) else charts.bars
        draw(panel, positions, prior[name], charts.GREY, "Prior")
        draw(panel, positions, posterior[name], charts.BLUE, "Posterior")
        wide = np.quantile(prior[name], 0.95) > 5 * np.quantile(posterior[name], 0.95, axis=0).max()
        if wide and posterior[name].min() >= 0:
            panel.set_yscale("log")
        panel.set(
            xlabel=axis.rpartition("_")[2].capitalize(),
            ylabel=name,
            title=sentence_case(meanings[name]),
        )
        charts.label_positions(panel, labels, room=50 if draw is charts.fan else 64)
        charts.plain_numbers(panel.yaxis)
    axes[-1].legend()
    return charts.finish(
        figure,
        "What the data added to the prior",
        "Bands hold 50% and 90% of each distribution. Where the posterior is as wide as the prior, "
        "the answer rests on the prior; where it lies outside the prior, the two conflict.",
    )


def _scalar_chart(prior: Draws, posterior: Draws, meanings: Mapping[str, str]) -> Chart:
    figure, axes = charts.panels(len(posterior), columns=3, height=1.9)
    for panel, name in zip(axes, posterior, strict=True):
        _histograms(panel, prior[name], posterior[name])
        panel.set(xlabel=name, title=sentence_case(meanings[name]))
    return charts.finish(
        figure,
        "Single parameters, before and after the data",
        "Prior in grey and posterior in blue, as densities. A posterior that sits far in the "
        "prior's tail means that the prior does not suit these data.",
    )


def _histograms(panel: "Panel", prior: Array, posterior: Array) -> None:
    prior_low, prior_high = np.quantile(prior, [0.05, 0.95])
    posterior_low, posterior_high = np.quantile(posterior, [0.002, 0.998])
    low = min(prior_low, posterior_low)
    high = max(prior_high, posterior_high)
    logarithmic = low > 0 and high > 30 * low and high > 4 * posterior_high
    edges = (np.geomspace if logarithmic else np.linspace)(low, high, 60)
    for values, colour, alpha in ((prior, charts.GREY, 0.45), (posterior, charts.BLUE, 0.75)):
        shares = np.histogram(values, edges)[0] / values.size
        panel.stairs(shares, edges, fill=True, color=colour, alpha=alpha)
    panel.set(xscale="log" if logarithmic else "linear", yticks=[], ylabel="Density")
    charts.plain_numbers(panel.xaxis, ticks=4 if high < 1e6 else 3)


def _chain_charts(analysis: Analysis) -> list[Chart]:
    thinning = 1 + (analysis.result.shape[1] - 1) // 1000
    chains = analysis.diagnosed_chains
    series = {name: chains[name][:, ::thinning] for name in analysis.slowest_first[:4]}
    subject = f"the {spoken(analysis.model.headline)} and the slowest parameters"
    readings = {
        "trace": "One colour for each chain. The chains should overlap like noise; a drift, a "
        "flat stretch or a chain that keeps apart would be worrying.",
        "rank": "Each chain's ranks among all the draws, against the even spread that they should "
        "have. Wobbles are chance; a chain far from level throughout has not mixed with the rest.",
    }
    drawn = []
    for kind, reading in readings.items():
        figure = diagnostics.chain_plot(kind, series, (charts.WIDTH, 4.2))
        for panel in figure.axes:
            _tidy(panel, numbers=kind == "trace")
        drawn.append(charts.finish(figure, f"{kind.capitalize()} plots of {subject}", reading))
    return drawn


def _tidy(panel: "Panel", numbers: bool) -> None:
    """Restyle a panel that ArviZ drew with its own sizes of type and line."""
    panel.tick_params(labelsize=8)
    for text in (panel.title, panel.xaxis.label, panel.yaxis.label):
        text.set_fontsize(9)
    for line in panel.lines:
        line.set_linewidth(0.5 if np.size(line.get_xdata()) > 600 and numbers else 1.0)
    for axis in (panel.xaxis, panel.yaxis):
        if numbers and len(axis.get_ticklocs()):
            charts.plain_numbers(axis, ticks=4)


def _loo(analysis: Analysis) -> list[Block]:
    loo = analysis.leave_one_out
    labels = analysis.model.observed()[0]
    high = [str(labels[i]) for i in loo.unreliable]
    figure, (panel,) = charts.panels(height=2.4)
    shown = np.minimum(loo.pareto_k, 2)
    panel.plot(np.arange(shown.size) + 1, shown, "o", markersize=4, rasterized=shown.size > 1000)
    panel.axhline(diagnostics.PARETO_K_LIMIT, color=charts.RED, linestyle="--", linewidth=1)
    panel.set(xlabel="Observation", ylabel="Pareto k")
    charts.plain_numbers(panel.xaxis, ticks=10)
    finding = "None is above it."
    if high:
        more = ", and others" if len(high) > 6 else ""
        finding = f"Above it: {len(high)} of {len(labels):,} ({', '.join(high[:6])}{more})."
    if np.isnan(loo.pareto_k).any():
        finding += " Only those with the most varied likelihood are shown; the rest sway it less."
    return [
        f"Leave-one-out cross-validation (LOO) gives an expected log predictive density of "
        f"{loo.elpd.sum():,.1f} (standard error {loo.standard_error:,.1f}), with "
        f"{loo.effective_parameters:,.1f} effective parameters. Compare it only with models of "
        "the same observations; higher is better.",
        charts.finish(
            figure,
            "How much each observation sways the fit: LOO's Pareto k",
            "An observation above the dashed line has much influence, and its share of LOO is "
            f"unreliable. A few are usual where one observation alone informs a parameter. "
            f"{finding}",
        ),
    ]
