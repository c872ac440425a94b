"""The charts of a lifetimes fit."""

import numpy as np

from bayesreserve.lifetimes.book import variation
from bayesreserve.lifetimes.fit import LifetimesFit
from bayesreserve.report import charts
from bayesreserve.report.page import Chart

_MOST_BARS = 80


def growth(fit: LifetimesFit) -> Chart:
    size, lives = fit._terms.pool_size, np.geomspace(1, 1e6, 49)
    ways = {
        "In one pool": (lives, "-", charts.RED),
        f"In pools of {size:,}": (np.minimum(size, lives), "-.", charts.BLUE),
        "Independent": (np.ones(lives.size), "--", charts.ORANGE),
    }
    figure, (panel,) = charts.panels()
    for name, (sizes, style, colour) in ways.items():
        risks = [100 * variation(fit._futures, n, k) for n, k in zip(lives, sizes, strict=True)]
        panel.plot(lives, np.maximum(risks, 1e-3), style, color=colour, label=name)
    panel.set(xscale="log", yscale="log", xlabel="Lives in the book", ylabel="SD, % of the mean")
    charts.plain_numbers(panel.xaxis, ticks=8)
    charts.plain_numbers(panel.yaxis)
    panel.legend()
    return charts.finish(
        figure,
        "How the risk of each annuity falls as the book grows",
        "Pure chance falls in a straight line. Where a curve levels off, more lives no longer "
        "help; a high level means a risk that must be hedged or held capital against.",
    )


def survival(fit: LifetimesFit) -> Chart:
    curves = fit._experience[1]
    figure, axes = charts.panels(len(curves), columns=2)
    for panel, group, curve in zip(axes, fit.lifetimes._group_names, curves, strict=True):
        if fit._result.sampled:
            charts.fan(panel, curve.ages, curve.fitted, label="Fitted, with its 90% band")
        else:
            panel.plot(curve.ages, curve.fitted.mean(axis=0), label="Fitted")
        panel.errorbar(
            curve.ages, curve.observed, 1.645 * curve.error, fmt="o", color=charts.INK,
            markersize=2.5, linewidth=0.6, label="Kaplan–Meier, with its 90% interval",
        )  # fmt: skip
        panel.set(xlabel="Age", ylabel=f"Share surviving from age {curve.ages[0]:.0f}")
        panel.set(ylim=(0, 1.02), title=group if fit.lifetimes.groups else "")
    axes[0].legend(loc="lower left")
    return charts.finish(
        figure,
        "Survival, fitted and observed",
        "Kaplan–Meier allows for each life's entry age and for exits alive. The fitted curve "
        "follows the same lives at risk, with their pools' shocks. A long run of intervals that "
        "miss it would mean that this power does not suit the data.",
    )


def shocks(fit: LifetimesFit) -> Chart:
    figure, (panel,) = charts.panels(height=2.8)
    label = "Years over the average shock"
    if fit.engine == "moments":
        excess = fit._solved.pool_values[1] - np.nanmean(fit._solved.pool_values[1])
        sd = np.zeros(excess.size)
    else:
        excess, sd = fit._experience[0].excess, fit._experience[0].excess_sd
    if excess.size > _MOST_BARS:
        panel.hist(excess[np.isfinite(excess)], bins=60)
        panel.set(xlabel=label, ylabel="Pools")
        reading = "Each pool's estimate. Small pools cluster by how many of their lives died."
    else:
        order = np.argsort(excess)
        panel.axhline(0, color=charts.GREY, linewidth=0.8)
        panel.errorbar(range(order.size), excess[order], 1.645 * sd[order], fmt="o", markersize=3)
        charts.label_positions(panel, [fit.lifetimes.pools[i] for i in order], room=130)
        panel.set(xlabel="Pool", ylabel=label)
        reading = "Each pool's estimate, with 1.645 sds either side where the engine gives one."
    charts.plain_numbers(panel.yaxis)
    return charts.finish(
        figure,
        "The pools' shocks",
        f"{reading} A large pool far from the rest would mean that the pools differ by more "
        "than a shock.",
    )
