"""The charts of an operational risk fit."""

import numpy as np
from matplotlib.dates import ConciseDateFormatter

from bayesreserve.oprisk.fit import INTENSITIES, OpriskFit
from bayesreserve.oprisk.validation import BOOTSTRAP_LEVELS
from bayesreserve.report import charts
from bayesreserve.report.fit_charts import Observed, three_views
from bayesreserve.report.page import Chart
from bayesreserve.tables import percent


def yearly_tails(fit: OpriskFit) -> Chart:
    figure, (panel,) = charts.panels(height=3.4)
    chances = np.geomspace(0.5, min(1e-4, 1 - max(fit.levels)), 100)
    for intensity, colour in zip(INTENSITIES, (charts.BLUE, charts.ORANGE), strict=True):
        found, width = fit._alternatives(intensity), 2 if intensity == "persistent" else 1.1
        styles = {"dependent": ("-", "dependent"), "independent_margins": ("--", "independent")}
        for name in filter(found.__contains__, styles):
            label = f"{intensity.capitalize()} intensity" + f", {styles[name][1]} units" * (
                len(found) > 1
            )
            panel.plot(
                found[name].quantile(1 - chances),
                chances,
                styles[name][0],
                color=colour,
                linewidth=width,
                label=label,
            )
    low, high = fit.total().quantile(1 - chances[[0, -1]])
    panel.set(xscale="log" if high > 12 * low > 0 else "linear", yscale="log")
    panel.set(xlabel="A year's total", ylabel="Probability of more")
    charts.plain_numbers(panel.xaxis, ticks=5)
    charts.plain_numbers(panel.yaxis, ticks=4)
    panel.legend()
    return charts.finish(
        figure,
        "The tail of a year's total under each assumption",
        "Curves far apart mean that the capital rests on that assumption. Where they meet, single "
        "large losses decide it.",
    )


def history(fit: OpriskFit) -> Chart:
    events, found = fit.events, fit._validation.autocorrelations[:, -1]
    figure, (series, lags) = charts.panels(2, columns=2, height=2.8)
    series.plot(events._starts, events._counts.sum(axis=1), linewidth=0.9)
    series.set(xlabel="Date", ylabel=f"Losses in a {events.period}", ylim=(0, None))
    series.xaxis.set_major_formatter(
        ConciseDateFormatter(series.xaxis.get_major_locator(), show_offset=False)
    )
    charts.plain_numbers(series.yaxis)
    lags.axhspan(
        *np.array([-1.96, 1.96]) / np.sqrt(events._starts.size),
        color=charts.GREY,
        alpha=0.25,
        linewidth=0,
    )
    lags.bar(np.arange(found.size) + 1, found, 0.6)
    lags.set(xlabel=f"Lag in {events.period}s", ylabel="Autocorrelation")
    lags.locator_params(axis="x", integer=True)
    return charts.finish(
        figure,
        "The count of losses over time, and its autocorrelation",
        "Bars within the grey band are chance, and favour an independent intensity. Bars that stay "
        "above it for months favour a persistent one, or show a trend.",
    )


def count_checks(fit: OpriskFit) -> Chart:
    events, law = fit.events, fit._model.counts.fitted
    each = [
        Observed(name, events._counts[:, j], law.distribution(j), whole=True)
        for j, name in enumerate(events.units)
    ]
    return three_views(each, f"Counts in a {events.period} against the fit", "Count")


def taus(fit: OpriskFit) -> Chart:
    observed, fitted = fit._validation.count_taus.T
    figure, (panel,) = charts.panels(height=3)
    panel.axline((0, 0), slope=1, color=charts.INK, linewidth=0.8)
    panel.plot(observed, fitted, "o", markersize=4)
    panel.set(xlabel="Observed tau", ylabel="Fitted tau")
    return charts.finish(
        figure,
        "Dependence between each pair of units' counts",
        "Points well below the line are dependence that the fit misses, and so capital too.",
    )


def period_checks(fit: OpriskFit) -> Chart:
    events, checks = fit.events, fit._validation
    each = [Observed("Total", events._sums.sum(axis=1), checks.total)]
    each += map(Observed, events.units, events._sums.T, checks.units) if fit._alone else []
    return three_views(each, f"The sum of a {events.period}'s losses against the fit", "Sum")


def bootstrap(fit: OpriskFit) -> Chart:
    checks, positions = fit._validation, np.arange(len(BOOTSTRAP_LEVELS))
    figure, (panel,) = charts.panels(height=3)
    charts.bars(panel, positions, checks.bootstrap, charts.GREY, "Bootstrap")
    panel.plot(positions, checks.total.quantile(BOOTSTRAP_LEVELS), "o", label="Fitted")
    panel.set_xticks(positions, list(map(percent, BOOTSTRAP_LEVELS)))
    panel.set(xlabel="Level", ylabel=f"VaR of a {fit.events.period}")
    charts.plain_numbers(panel.yaxis)
    panel.legend()
    return charts.finish(
        figure,
        "Fitted VaR against the bootstrap's",
        "Bars hold 50% and 90% of the resamples. A point below its bar would be worrying. Points "
        "above the last bars are the model reaching beyond the data.",
    )
