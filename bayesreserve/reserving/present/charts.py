"""The charts of a reserve report."""

import numpy as np

from bayesreserve.arrays import Array, IntArray
from bayesreserve.predictive.display import smooth_density
from bayesreserve.report import charts
from bayesreserve.report.page import Chart
from bayesreserve.reserving.analysis import ReserveAnalysis
from bayesreserve.reserving.checks import Checks
from bayesreserve.reserving.model import CalendarShocks
from bayesreserve.reserving.present.tables import money
from bayesreserve.tables import percent

_MOST_FANS = 12
_NOTABLE_CHANCE = 0.005
_FARTHEST_DOT = 3.75


def predictive_density(analysis: ReserveAnalysis, top_level: float) -> Chart:
    total = analysis.total
    low, high = total.quantile([0.0005, max(0.9985, top_level + (1 - top_level) / 2)])
    edges = np.linspace(low, max(high, total.mean, low + total.sd), 241)
    figure, (panel,) = charts.panels()
    amounts, density = smooth_density(total, edges)
    panel.fill_between(amounts, density, color=charts.BLUE, alpha=0.2, linewidth=0)
    panel.plot(amounts, density, color=charts.BLUE, label="Outcomes: what will be paid")
    reading = "The blue curve is the whole distribution of future payments."
    if analysis.result.sampled:
        _, of_estimates = smooth_density(analysis.expected_reserve, edges)
        panel.plot(
            amounts, of_estimates, "--", color=charts.ORANGE, label="Estimates: its expected value"
        )
        reading += (
            " The dashed one leaves out process risk: it is the range of reasonable estimates."
        )
    for name, amount in (("Mean", total.mean), (percent(top_level), total.quantile(top_level))):
        panel.axvline(amount, color=charts.INK, linewidth=0.8, linestyle=":")
        text = f"{name}: {amount:{money(analysis)}}"
        panel.text(amount, 1.02, text, transform=panel.get_xaxis_transform(), ha="center")
    panel.set(xlabel="Total reserve", ylabel="Density", yticks=[], ylim=(0, None))
    panel.legend(loc="center right", frameon=True, edgecolor="none", framealpha=0.9)
    charts.plain_numbers(panel.xaxis, ticks=7)
    if total.cdf(-1e-3 * total.sd) > _NOTABLE_CHANCE:
        reading += f" There is a {total.cdf(0):.0%} chance that recoveries cancel all payments."
    elif total.cdf(0) > _NOTABLE_CHANCE:
        reading += f" Not drawn: a {total.cdf(0):.0%} chance that nothing more is paid."
    reading += " A booked reserve well to the left of the mean is likely to prove too low."
    return charts.finish(figure, "The predictive distribution of the total reserve", reading)


def _age_ticks(last_age: int) -> IntArray:
    """Return quarters for a short triangle, and otherwise whole years, about five of them."""
    step = 12 * (1 + last_age // 61) if last_age > 24 else 3
    return np.arange(0, last_age + 1, step)


def development_fans(analysis: ReserveAnalysis) -> Chart:
    triangle = analysis.triangle
    open_origins = np.flatnonzero(triangle.future.any(axis=1))
    spaced = np.linspace(0, open_origins.size - 1, min(open_origins.size, _MOST_FANS))
    shown = open_origins[spaced.round().astype(int)]
    ages = triangle.ages_months
    ages_from_zero = np.append(0, ages)
    figure, axes = charts.panels(shown.size, columns=3, height=2.0)
    for panel, i, simulated in zip(axes, shown, analysis.simulated_development(shown), strict=True):
        charts.fan(panel, ages_from_zero[triangle.next_age_indices[i] :], simulated)
        panel.plot(ages, analysis.chain_ladder_development[i], "--", color=charts.GREY, linewidth=1)
        panel.plot(ages, triangle.cumulative[i], "o", color=charts.INK, markersize=3)
        panel.set_title(triangle.origins[i][:40])
        charts.plain_numbers(panel.yaxis, ticks=4)
        panel.set_xticks(_age_ticks(ages[-1]))
    figure.supxlabel("Age in months", fontsize=9)
    figure.supylabel("Cumulative amount", fontsize=9)
    reading = (
        "Dots are known, the dashed line is the chain ladder's path, and the fan holds 50% and "
        "90% of simulated futures. Dots that bend away from the line in the same way for many "
        "origins mean that the pattern has changed."
    )
    if shown.size < open_origins.size:
        reading += f" {shown.size} of {open_origins.size} open origins are shown."
    return charts.finish(figure, "How each origin has developed, and may go on to", reading)


def calendar_shocks(shocks: CalendarShocks) -> Chart:
    figure, (panel,) = charts.panels(height=2.6)
    positions = np.arange(len(shocks.labels))
    percentages = 100 * (shocks.factors - 1)
    past = positions[: shocks.past_count]
    future = positions[shocks.past_count - 1 :]
    panel.axhline(0, color=charts.GREY, linewidth=0.8)
    panel.axvline(past[-1], color=charts.INK, linewidth=0.8, linestyle=":")
    charts.fan(panel, past, percentages[:, past], charts.BLUE, "Learned from the triangle")
    charts.fan(panel, future, percentages[:, future], charts.ORANGE, "Simulated")
    panel.set(xlabel="Calendar year", ylabel="Change in expected payments, %")
    panel.legend()
    charts.label_positions(panel, shocks.labels)
    charts.plain_numbers(panel.yaxis)
    return charts.finish(
        figure,
        "Shocks to each calendar year's payments, past and future",
        "Bands hold 50% and 90% of each year's shock. Shocks are measured from the steady trend "
        "between the first year and the latest, which the reserve carries forward. A steep climb "
        "up to the dotted line would suggest that inflation is now above that trend.",
    )


def residuals(checks: Checks, quantile_residuals: Array | None) -> Chart:
    if quantile_residuals is None:
        scores = checks.residuals
        meaning = "an increment's place among those that the model simulates for it."
    else:
        scores = np.clip(quantile_residuals, -_FARTHEST_DOT, _FARTHEST_DOT)
        meaning = "an increment's quantile residual: its place in its fitted Tweedie distribution."
        if np.any(scores != quantile_residuals):
            meaning += f" Those beyond ±{_FARTHEST_DOT} are drawn at the chart's edge."
    figure, axes = charts.panels(3, columns=3, height=2.8)
    is_crowded = scores.size > 1000
    dots = {"markersize": 1 if is_crowded else 4, "alpha": 0.6, "rasterized": is_crowded}
    for panel, grouping in zip(axes, checks.groupings, strict=True):
        panel.axhspan(-2, 2, color=charts.GREY, alpha=0.12, linewidth=0)
        panel.axhline(0, color=charts.GREY, linewidth=0.8)
        panel.plot(grouping.of_cell, scores, "o", **dots)
        panel.plot(grouping.means_of(scores), color=charts.RED)
        panel.set(xlabel=grouping.name, ylim=(-3.9, 3.9))
        charts.label_positions(panel, grouping.labels, room=32)
    axes[0].set_ylabel("Residual, as a normal score")
    return charts.finish(
        figure,
        "Residuals by origin, age and calendar period",
        f"Each dot is {meaning} The line joins the dots' averages. About 95% of dots should lie "
        "in the band, with no pattern. A slope by calendar period suggests a change in inflation "
        "or settlement that the model misses.",
    )


def predictive_checks(checks: Checks) -> Chart:
    figure, axes = charts.panels(3, columns=3, height=2.8)
    for panel, grouping in zip(axes, checks.groupings, strict=True):
        positions = np.arange(len(grouping.labels))
        charts.fan(panel, positions, grouping.replicated)
        size = 4 if positions.size < 30 else 2
        panel.plot(positions, grouping.actual, "o", color=charts.INK, markersize=size)
        panel.set_xlabel(grouping.name)
        charts.label_positions(panel, grouping.labels, room=26)
        charts.plain_numbers(panel.yaxis, ticks=5)
    axes[0].set_ylabel("Total of the known increments")
    return charts.finish(
        figure,
        "Predictive checks: actual totals against triangles that the model simulates",
        "Dots are actual, and bands hold 50% and 90% of simulations. A dot far outside, or a run "
        "of dots on one side, marks a part of the triangle that the model does not describe.",
    )
