"""Observed values against a fitted distribution: histograms, and PP, QQ and tail plots."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesreserve.arrays import Array, BoolArray
from bayesreserve.report.charts import BLUE, GREY, INK, finish, panels, plain_numbers
from bayesreserve.report.page import Chart

_POINTS, _MOST_ROWS = 120, 12


@dataclass(frozen=True, eq=False)
class Observed:
    name: str
    values: Array
    fitted: Any
    """With a `cdf` and a `quantile`."""
    censored: BoolArray | None = None
    whole: bool = False
    """Whether the values are counts."""

    def positions(self) -> tuple[Array, Array]:
        """Kaplan-Meier levels and the values at them: all the largest, and enough of the rest."""
        censored = np.zeros(self.values.size, bool) if self.censored is None else self.censored
        order = np.lexsort([censored, self.values])
        exact = ~censored[order]
        after = 1 - np.cumprod(1 - exact / np.arange(order.size, 0, -1))
        levels = (after + np.append(0, after[:-1]))[exact] / 2
        ranks = np.geomspace(1, levels.size, _POINTS), np.linspace(1, levels.size, _POINTS)
        kept = levels.size - np.unique(np.rint(ranks).astype(int))[::-1]
        return levels[kept], self.values[order][exact][kept]


def is_skewed(values: Array) -> bool:
    """Whether amounts above zero need a log axis."""
    return bool(values.max() > 12 * np.median(values))


def histogram(axes: Any, observed: Observed, label: str = "") -> None:
    """The amounts above zero, under the share of each bar that the fit expects."""
    values, cdf, label = observed.values, observed.fitted.cdf, label or observed.name
    positive = values[values > 0]
    logarithmic, low = is_skewed(positive), np.quantile(positive, 0.002)
    spaced = np.geomspace if logarithmic else np.linspace
    bars = int(np.clip(1.5 * np.sqrt(positive.size), 10, 50))
    edges, fine = (spaced(low, positive.max() * 1.001, n * bars + 1) for n in (1, 5))
    if observed.whole:  # each bar holds as many whole numbers as the next
        width, logarithmic = np.ceil(values.max() / bars), False
        edges = fine = np.arange(-0.5, values.max() + width, width)
        positive = values
    shares = np.histogram(positive, edges)[0] / values.size
    axes.stairs(shares, edges, fill=True, color=GREY, alpha=0.5, label="Data")
    axes.plot(
        (fine[1:] + fine[:-1]) / 2,
        np.diff(cdf(fine)) * (fine.size - 1) / shares.size,
        color=BLUE,
        label="Fitted",
    )
    axes.set(xscale="log" if logarithmic else "linear", xlabel=label, ylabel="Share of the data")
    plain_numbers(axes.xaxis, ticks=4 if edges[-1] < 1e6 else 3)


def _against_diagonal(axes: Any, fitted: Array, observed: Array, title: str, kind: str) -> None:
    """A QQ or PP plot. `kind` names what is on both axes."""
    shown = (fitted > 0) & (observed > 0)
    if logarithmic := shown.sum() > 1 and kind != "probability" and is_skewed(observed[shown]):
        fitted, observed = fitted[shown], observed[shown]
    ends = [min(fitted.min(), observed.min()), max(fitted.max(), observed.max())]
    axes.plot(ends, ends, color=INK, linewidth=0.8)
    axes.plot(fitted, observed, "o", markersize=2.5)
    scale = "log" if logarithmic else "linear"
    axes.set(xscale=scale, yscale=scale, xlabel=f"Fitted {kind}", ylabel=f"Observed {kind}")
    axes.set_title(title)
    plain_numbers(axes.xaxis, ticks=4 if ends[1] < 1e5 else 3)
    plain_numbers(axes.yaxis, ticks=4)


def quantile_plot(axes: Any, observed: Observed) -> None:
    levels, values = observed.positions()
    kind = "count" if observed.whole else "amount"
    _against_diagonal(axes, observed.fitted.quantile(levels), values, observed.name, kind)


def probability_plot(axes: Any, observed: Observed) -> None:
    levels, values = observed.positions()
    last = np.append(np.diff(values) > 0, True)  # of each run of ties
    fitted = observed.fitted.cdf(values[last])
    _against_diagonal(axes, fitted, levels[last], observed.name, "probability")


def tail_plot(axes: Any, observed: Observed, level: float) -> None:
    """The probability of exceeding each amount, out to this level or the data's end."""
    (levels, values), fitted = observed.positions(), observed.fitted
    upper = (levels > 0.5) & (values > 0)
    least = max(min(0.2 / observed.values.size, 1 - level), 1e-5)
    chances = np.geomspace(min(0.5, 0.99 * (1 - fitted.cdf(0))), least, 200)
    axes.plot(values[upper], 1 - levels[upper], "o", markersize=3, color=GREY, label="Data")
    axes.plot(fitted.quantile(1 - chances), chances, label="Fitted")
    scale = (
        "log"
        if is_skewed(values[values > 0]) or is_skewed(observed.values[observed.values > 0])
        else "linear"
    )
    axes.set(xscale=scale, yscale="log", xlabel=observed.name, ylabel="Probability of more")
    plain_numbers(axes.xaxis, ticks=4)
    plain_numbers(axes.yaxis, ticks=4)
    axes.legend()


def three_views(each: Sequence[Observed], title: str, label: str) -> Chart:
    shown = each[:_MOST_ROWS]
    figure, axes = panels(3 * len(shown), columns=3, height=2.1 if len(shown) > 1 else 2.8)
    for i, observed in enumerate(shown):
        histogram(axes[3 * i], observed, label)
        axes[3 * i].set_title(observed.name)
        probability_plot(axes[3 * i + 1], observed)
        quantile_plot(axes[3 * i + 2], observed)
    return finish(
        figure,
        f"{title}: histogram, PP and QQ plots",
        "Points should follow the diagonal. The PP plot shows the body, and the QQ plot the tail, "
        "where points above the line are larger than the fit expects."
        + f" Only the first {_MOST_ROWS} are drawn."
        * (len(each) > _MOST_ROWS),
    )
