"""The parts of a report that every model has: prior against posterior, and diagnostics."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import tomli_w

from bayesreserve.arrays import Array
from bayesreserve.inference import diagnostics, verdict
from bayesreserve.inference.fit import Fit
from bayesreserve.inference.model import Axes, Draws, label_free, labelled
from bayesreserve.inference.tables import parameter_table, run_table
from bayesreserve.report import charts
from bayesreserve.report.page import Block, Chart, KeyFigure, Listing, Page, Section, Verdict
from bayesreserve.tables import Column, Table, sentence_case, spoken

_PRIOR_DRAWS = 10_000
_UNORDERED = ("term", "line", "unit")


def fit_page(
    fit: Fit, title: str, subtitle: str, figures: Sequence[KeyFigure], sections: Sequence[Section]
) -> Page:
    said = Verdict(fit.converged, *verdict.in_words(fit._result, fit._model))
    warnings = fit.warnings[0 if fit.converged else 1 :]  # the verdict gives the first
    return Page(title, subtitle, figures, said, warnings, fit.assumptions, sections)


def closing_sections(
    fit: Fit, meanings: Mapping[str, str], data: Section, specification: Mapping[str, Any]
) -> list[Section]:
    """`meanings` says in a few words what each quantity is."""
    names = [(name, sentence_case(meanings[name])) for name in fit._result.draws]
    key = Table("What the names mean", [Column("Name"), Column("Meaning")], names)
    listing = Listing("The model file", tomli_w.dumps(specification))
    repeat = Section("Reproducing this", [run_table(fit), listing])
    if not fit._result.sampled:
        return [Section("Parameters", [parameter_table(fit), key]), data, repeat]
    return [
        Section("Prior and posterior", [*_prior_and_posterior(fit, meanings), key]),
        Section("Diagnostics", [parameter_table(fit), *_chain_charts(fit), *_loo(fit)]),
        data,
        repeat,
    ]


def _prior_and_posterior(fit: Fit, meanings: Mapping[str, str]) -> list[Block]:
    prior = fit._model.sample_prior(_PRIOR_DRAWS, np.random.default_rng(fit.seed))
    posterior = label_free(fit._result.pooled(), fit._model)
    vectors = {name: axis for name, axis in fit._model.axes.items() if name in posterior}
    scalars = {name: x for name, x in posterior.items() if name not in vectors and np.ptp(x)}
    return [
        *([_vector_chart(vectors, prior, posterior, meanings)] if vectors else []),
        *([_scalar_chart(prior, scalars, meanings)] if scalars else []),
    ]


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


def _histograms(panel: Any, prior: Array, posterior: Array) -> None:
    ends = [*np.quantile(prior, [0.05, 0.95]), *np.quantile(posterior, [0.002, 0.998])]
    low, high = min(ends), max(ends)
    logarithmic = low > 0 and high > 30 * low and high > 4 * ends[3]
    edges = (np.geomspace if logarithmic else np.linspace)(low, high, 60)
    for values, colour, alpha in ((prior, charts.GREY, 0.45), (posterior, charts.BLUE, 0.75)):
        shares = np.histogram(values, edges)[0] / values.size
        panel.stairs(shares, edges, fill=True, color=colour, alpha=alpha)
    panel.set(xscale="log" if logarithmic else "linear", yticks=[], ylabel="Density")
    charts.plain_numbers(panel.xaxis, ticks=4 if high < 1e6 else 3)


def _chain_charts(fit: Fit) -> list[Chart]:
    named = labelled(fit._label_free, fit._model.axes)
    named = {name: values for name, values in named.items() if np.ptp(values)}
    sizes = dict(zip(named, diagnostics.ess(np.array(list(named.values()))), strict=True))
    chosen = sorted(named, key=lambda name: (name != fit._model.headline, sizes[name]))[:4]
    every = 1 + (fit._result.shape[1] - 1) // 1000
    series = {name: named[name][:, ::every] for name in chosen}
    subject = f"the {spoken(fit._model.headline)} and the slowest parameters"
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


def _tidy(panel: Any, numbers: bool) -> None:
    """ArviZ sets its own sizes of type and line."""
    panel.tick_params(labelsize=8)
    for text in (panel.title, panel.xaxis.label, panel.yaxis.label):
        text.set_fontsize(9)
    for line in panel.lines:
        line.set_linewidth(0.5 if len(line.get_xdata()) > 600 and numbers else 1.0)
    for axis in (panel.xaxis, panel.yaxis):
        if numbers and len(axis.get_ticklocs()):
            charts.plain_numbers(axis, ticks=4)


def _loo(fit: Fit) -> list[Block]:
    loo = fit._leave_one_out
    labels = fit._model.observed()[0]
    high = [str(labels[i]) for i in loo.unreliable]
    figure, (panel,) = charts.panels(height=2.4)
    shown = np.minimum(loo.pareto_k, 2)
    panel.plot(np.arange(shown.size) + 1, shown, "o", markersize=4, rasterized=shown.size > 1000)
    panel.axhline(diagnostics.PARETO_K_LIMIT, color=charts.RED, linestyle="--", linewidth=1)
    panel.set(xlabel="Observation", ylabel="Pareto k")
    charts.plain_numbers(panel.xaxis, ticks=10)
    found = "None is above it."
    if high:
        more = ", and others" if len(high) > 6 else ""
        found = f"Above it: {len(high)} of {len(labels):,} ({', '.join(high[:6])}{more})."
    if np.isnan(loo.pareto_k).any():
        found += " Only those with the most varied likelihood are shown; the rest sway it less."
    return [
        f"Leave-one-out cross-validation (LOO) gives an expected log predictive density of "
        f"{loo.elpd.sum():,.1f} (standard error {loo.standard_error:,.1f}), with "
        f"{loo.effective_parameters:,.1f} effective parameters. Compare it only with models of "
        "the same observations; higher is better.",
        charts.finish(
            figure,
            "How much each observation sways the fit: LOO's Pareto k",
            "An observation above the dashed line has much influence, and its share of LOO is "
            f"unreliable. A few are usual where one observation alone informs a parameter. {found}",
        ),
    ]
