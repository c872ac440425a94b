"""The charts of a capital fit."""

from itertools import combinations, cycle
from typing import Any

import numpy as np
from scipy import stats

from bayesreserve.capital.fit import CapitalFit
from bayesreserve.report import charts
from bayesreserve.report.page import Chart
from bayesreserve.tables import percent

_MOST_PAIRS, _MOST_POINTS, _GRID = 6, 2000, 100
_HELD = (0.99, 0.9, 0.5)


def margins(fit: CapitalFit) -> Chart:
    losses = fit.losses
    figure, axes = charts.panels(len(losses.lines), columns=3, height=2.4)
    for panel, name, amounts in zip(axes, losses.lines, losses.amounts.T, strict=True):
        charts.histogram(panel, amounts, fit.line(name).cdf, name)
    axes[0].legend()
    return charts.finish(
        figure,
        "Each line's losses, and its fitted density",
        "Exact zeros are not drawn. A bar that stands alone is a round amount or a limit; a run "
        "of bars away from the curve would be a poor fit.",
    )


def quantiles(fit: CapitalFit) -> Chart:
    losses = fit.losses
    figure, axes = charts.panels(
        len(losses.lines) + 1, columns=3 + (len(losses.lines) == 3), height=2.6
    )
    for j, name in enumerate(losses.lines):
        charts.quantile_plot(
            axes[j], losses.amounts[:, j], fit.line(name).quantile, name, losses.censored[:, j]
        )
    charts.quantile_plot(
        axes[-1], losses._totals, fit.total().quantile, "Total", losses.censored.any(axis=1)
    )
    return charts.finish(
        figure,
        "QQ plots of each line and of the total",
        "Points should follow the line. Points above it at the top right are losses larger than "
        "the fit expects, and so capital that it misses."
        + " Censored amounts are allowed for by Kaplan–Meier."
        * bool(losses.censored.any()),
    )


def _contours(panel: Any, fit: CapitalFit, pair: list[int]) -> None:
    mixture, amounts = fit.mixture.margin(pair), fit.losses.amounts[:, pair]
    shown = amounts[(amounts > 0).all(axis=1)]
    shown = shown[:: 1 + len(shown) // _MOST_POINTS]
    grids, masses = [], []
    for k, axis in enumerate((panel.xaxis, panel.yaxis)):
        positive = amounts[amounts[:, k] > 0, k]
        logarithmic, low, high = charts.is_skewed(positive), positive.min(), positive.max()
        (panel.set_xscale, panel.set_yscale)[k]("log" if logarithmic else "linear")
        edges = (np.geomspace if logarithmic else np.linspace)(low, high, _GRID + 1)
        below = stats.gamma.cdf(edges[:, None], mixture.shapes[:, k], scale=mixture.scales[:, k])
        grids.append((edges[1:] + edges[:-1]) / 2)
        masses.append(np.diff(below, axis=0) * (1 - mixture.zeros[:, k]))
        axis.set_label_text(fit.losses.lines[pair[k]])
    mass = masses[1] * mixture.weights @ masses[0].T
    ordered = np.sort(mass.ravel())[::-1]
    heights = ordered[np.searchsorted(np.cumsum(ordered), np.array(_HELD) * ordered.sum())]
    panel.plot(*shown.T, ".", markersize=2, color=charts.GREY, rasterized=True, zorder=1)
    panel.contour(*grids, mass, np.unique(heights), colors=charts.BLUE, linewidths=1.1)
    charts.plain_numbers(panel.xaxis, ticks=3)
    charts.plain_numbers(panel.yaxis, ticks=4)


def contours(fit: CapitalFit) -> Chart:
    largest = np.argsort(-fit._allocated.allocation(max(fit.levels)), kind="stable")
    ranks = sorted(combinations(range(largest.size), 2), key=max)[:_MOST_PAIRS]
    figure, axes = charts.panels(len(ranks), columns=3, height=3)
    for panel, pair in zip(axes, ranks, strict=True):
        _contours(panel, fit, sorted(largest[list(pair)]))
    return charts.finish(
        figure,
        "The joint density of the lines that take most capital",
        "Contours hold 50%, 90% and 99% of the fitted losses where both lines have one. A cloud "
        "that leans where the contours do not would be dependence that the fit misses.",
    )


def total(fit: CapitalFit) -> Chart:
    totals, fitted = fit.losses._totals, fit.total()
    figure, (body, tail) = charts.panels(2, columns=2)
    charts.histogram(body, totals, fitted.cdf, "Total")
    levels, observed = charts.plotting_positions(totals)
    upper = (levels > 0.5) & (observed > 0)
    chances = np.geomspace(
        min(0.5, 1 - fitted.cdf(0)), max(min(0.3 / totals.size, 1 - max(fit.levels)), 1e-5)
    )
    tail.plot(observed[upper], 1 - levels[upper], "o", markersize=3, color=charts.GREY)
    tail.plot(fitted.quantile(1 - chances), chances)
    scale = "log" if charts.is_skewed(totals[totals > 0]) else "linear"
    tail.set(xscale=scale, yscale="log", xlabel="Total", ylabel="Probability of more")
    charts.plain_numbers(tail.xaxis, ticks=4)
    charts.plain_numbers(tail.yaxis, ticks=4)
    body.legend()
    return charts.finish(
        figure,
        "The total, and its tail",
        "Points that run on to the right where the curve turns down are a tail heavier than the "
        "fit's.",
    )


def allocation(fit: CapitalFit) -> Chart:
    top = max(fit.levels[-1], 0.99)
    curve, marks = (1 - np.geomspace(0.5, 1 - top, count) for count in (60, 10))
    marks = marks[len(fit.losses) * (1 - marks) >= 1]
    fitted = np.array([fit._allocated.allocation(level) for level in curve])
    observed = np.array([fit.losses._tail(level)[1] for level in marks])
    figure, axes = charts.panels(2, columns=2, height=3.6)
    for panel, shares in zip(axes, (False, True), strict=True):
        lines, points = (
            100 * x / x.sum(axis=1)[:, None] if shares else x for x in (fitted, observed)
        )
        for j, (name, marker) in enumerate(zip(fit.losses.lines, cycle("os^Dv"), strict=False)):
            (drawn,) = panel.plot(1 - curve, lines[:, j], linewidth=1.3)
            panel.plot(
                1 - marks,
                points[:, j],
                marker,
                markersize=4,
                color=drawn.get_color(),
                label=f" {name}",
            )
        panel.set(
            xscale="log", xlabel="Level", ylabel="Share of the CTE, %" if shares else "Amount"
        )
        ticks = [p for p in (0.5, 0.9, 0.99, 0.999, 0.9999) if p <= top]
        panel.set_xticks(1 - np.array(ticks), list(map(percent, ticks)))
        panel.minorticks_off()
        panel.invert_xaxis()
        charts.plain_numbers(panel.yaxis)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper")
    return charts.finish(
        figure,
        "Each line's allocation by level, beside the data's",
        "Curves are fitted, and points are the data's own averages. The points scatter at high "
        "levels, where they rest on few rows; a gap at moderate levels would be a poor fit.",
    )
