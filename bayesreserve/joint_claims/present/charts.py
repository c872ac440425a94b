"""The charts of a fit of joint claims."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from bayesreserve.joint_claims.analysis import ClaimsAnalysis, Totals
from bayesreserve.joint_claims.data import names_with_total
from bayesreserve.joint_claims.present.tables import named_totals
from bayesreserve.predictive.display import density_chart
from bayesreserve.report import charts
from bayesreserve.report.page import Chart

_COLOURS = (charts.BLUE, charts.ORANGE, charts.GREEN, charts.PINK, charts.RED, charts.GREY)
_MARKERS = "o^sDvP*X"
_MOST_VECTOR_POINTS = 600
_MOST_COEFFICIENTS = 60
_LONGEST_LABEL = 60


def _scale(panel: Axes, logarithmic: bool, ticks: int) -> None:
    if logarithmic:
        panel.set(xscale="log", yscale="log")
    for axis in (panel.xaxis, panel.yaxis):
        charts.plain_numbers(axis, ticks)


def clusters(analysis: ClaimsAnalysis) -> Chart:
    """Return the policies' amounts, coloured by component, under each component's contours."""
    grid = analysis.cluster_map
    figure, (panel,) = charts.panels(height=5.4)
    styled = zip(grid.clusters, cycle(_COLOURS), _MARKERS, strict=False)
    for number, (cluster, colour, marker) in enumerate(styled, start=1):
        panel.plot(
            *cluster.amounts.T,
            marker,
            label=f"Component {number}",
            rasterized=len(cluster.amounts) > _MOST_VECTOR_POINTS,
            color=colour,
            markersize=3,
            alpha=0.5,
            markeredgewidth=0,
        )
        panel.contour(
            grid.first_amounts,
            grid.second_amounts,
            cluster.heights,
            cluster.contour_heights,
            colors=colour,
            linewidths=1.2,
            linestyles="solid",
        )
    first, second = analysis.claims.responses
    panel.set(xlabel=first, ylabel=second)
    _scale(panel, analysis.is_skewed, ticks=8)
    figure.legend(loc="outside upper center", ncols=4, markerscale=2)
    return charts.finish(
        figure,
        "Policies by their likeliest component, with its contours",
        "The contours hold 50% and 90% of a component at its own typical covariates. Points of one "
        "colour far outside theirs, or a component of a few points, would be worrying.",
    )


def coefficients(analysis: ClaimsAnalysis) -> Chart:
    """Return each covariate's effect, for a fit that has covariates."""
    effects = analysis.effects[:_MOST_COEFFICIENTS]
    estimates = np.array([effect.estimate for effect in effects])
    sds = np.array([effect.sd for effect in effects])
    positions = range(len(effects))
    figure, (panel,) = charts.panels(height=0.9 + 0.22 * len(effects))
    # A few huge errors would otherwise squash every other bar.
    reach = 1.5 * np.abs(estimates).max() + 2 * np.median(sds)
    panel.axvline(0, color=charts.GREY, linewidth=0.8)
    panel.errorbar(estimates, positions, xerr=1.645 * sds, fmt="o", markersize=4)
    panel.set_yticks(positions, [effect.name[:_LONGEST_LABEL] for effect in effects])
    panel.set(xlabel="Change in the log, or the gate's log odds", xlim=(-reach, reach))
    panel.set_ylim(len(effects) - 0.5, -0.5)
    return charts.finish(
        figure,
        "What each covariate does",
        "For one sd of a number, or a category against the first, with 1.645 sds either side. "
        "The gate's are against component 1. A bar across zero may be a needless term.",
    )


def total(analysis: ClaimsAnalysis, subject: str, totals: Totals) -> Chart:
    """Return the density of a total. `subject` is what it is of, such as "portfolio"."""
    return density_chart(
        f"The {subject}'s total, as fitted and if its two amounts were independent",
        named_totals(totals),
        " + ".join(analysis.claims.responses),
        "Computed by FFT. Where the fitted curve has the longer tail, pricing the two amounts "
        "apart understates the risk.",
    )


def quantiles(analysis: ClaimsAnalysis) -> Chart:
    """Return the actual quantiles of the total and of each response, against simulated ones."""
    checks = analysis.fit_checks
    names = names_with_total(analysis.claims.responses)
    figure, axes = charts.panels(3, columns=3)
    for j, (panel, name) in enumerate(zip(axes, names, strict=True)):
        expected = checks.expected[:, j]
        charts.fan(panel, expected, checks.simulated[..., j])
        panel.plot(expected, checks.actual[:, j], "o", color=charts.INK, markersize=2.5)
        panel.set(xlabel="Simulated quantile", ylabel="Actual quantile", title=name)
        _scale(panel, analysis.is_skewed, ticks=3)
    return charts.finish(
        figure,
        "The amounts' quantiles, actual against simulated",
        "Bands hold 50% and 90% of claims simulated for the same policies. Points above the band "
        "at the top right mean that the model's tail is too light.",
    )
