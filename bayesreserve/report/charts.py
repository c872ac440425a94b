"""The look of every chart, and the few drawing habits that they share."""

import base64
import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from bayesreserve.arrays import Array
from bayesreserve.report.page import Chart

# Okabe and Ito's palette, which survives colour blindness.
BLUE, ORANGE, GREEN, PINK, RED = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00"
GREY, INK = "#8a939e", "#1c2430"
WIDTH = 9.6
_NOT_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")

_STYLE: Any = {
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, PINK, RED, GREY]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "legend.frameon": False,
    "svg.fonttype": "none",  # the browser has fonts for every script
    "svg.hashsalt": "bayesreserve",  # the same fit gives the same bytes
    "text.parse_math": False,  # users' labels stay text
}


@contextmanager
def chart_style() -> Iterator[None]:
    """Ours for as long as a report is drawn, whatever the user's own settings."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def panels(count: int = 1, columns: int = 1, height: float = 3.2) -> tuple[Figure, list[Any]]:
    """A figure and its axes, in rows of this height."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH, height * rows))
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def finish(figure: Figure, title: str, reading: str) -> Chart:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Type", "Format"]))
    return Chart(title, base64.b64encode(_NOT_XML.sub(b" ", svg.getvalue())).decode(), reading)


def plain_numbers(axis: Any, ticks: int = 6) -> None:
    """Thousands separators, and no offsets or powers of ten above the axis."""
    if axis.get_scale() == "log":
        low, high = axis.get_view_interval()
        subs = (1, 3) if high < 300 * low and ticks > 4 else (1,)
        axis.set_major_locator(ticker.LogLocator(subs=subs, numticks=ticks))
        decades = np.arange(math.floor(math.log10(high)), math.log10(low), -1.0)
        if ticks < 4 and decades.size > 1:  # a narrow panel, whose long labels would collide
            room = 2 if decades[0] > 6 else 3
            axis.set_major_locator(ticker.FixedLocator(10 ** decades[:: -(-decades.size // room)]))
        axis.set_minor_locator(ticker.NullLocator())
    else:
        axis.set_major_locator(ticker.MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(lambda value, _: f"{float(f'{value:.10g}'):z,.15g}")


def label_positions(axes: Any, labels: Sequence[str], room: int = 60) -> None:
    """Name the positions 0, 1, ... with as many labels as fit in `room` characters."""
    shown = [label if len(label) <= 16 else f"{label[:15]}…" for label in labels]
    every = math.ceil(len(shown) * (max(map(len, shown)) + 1) / room)
    axes.set_xticks(range(0, len(shown), every), shown[::every])


def fan(axes: Any, x: Any, samples: Array, colour: str = BLUE, label: str = "") -> None:
    """The central 50% and 90% of samples along x, and their median."""
    low, lower, median, upper, high = np.quantile(samples, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
    axes.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0, label=label or None)
    axes.fill_between(x, lower, upper, color=colour, alpha=0.3, linewidth=0)
    axes.plot(x, median, color=colour, linewidth=1.2)


def bars(axes: Any, x: Any, samples: Array, colour: str = BLUE, label: str = "") -> None:
    """As `fan`, for positions that follow no order."""
    low, lower, median, upper, high = np.quantile(samples, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
    axes.bar(x, high - low, 0.6, low, color=colour, alpha=0.18, label=label or None)
    axes.bar(x, upper - lower, 0.6, lower, color=colour, alpha=0.3)
    axes.hlines(median, x - 0.3, x + 0.3, color=colour, linewidth=1.2)
    axes.use_sticky_edges = False


def is_skewed(values: Array) -> bool:
    """Whether amounts above zero need a log axis."""
    return bool(values.max() > 12 * np.median(values))


def histogram(axes: Any, values: Array, cdf: Any, label: str) -> None:
    """The amounts above zero, under the share of each bar that a distribution expects."""
    positive = values[values > 0]
    logarithmic, low = is_skewed(positive), np.quantile(positive, 0.002)
    spaced = np.geomspace if logarithmic else np.linspace
    bars = int(np.clip(1.5 * np.sqrt(positive.size), 10, 50))
    edges, fine = (spaced(low, positive.max() * 1.001, n * bars + 1) for n in (1, 5))
    shares = np.histogram(positive, edges)[0] / values.size
    axes.stairs(shares, edges, fill=True, color=GREY, alpha=0.5, label="Data")
    axes.plot((fine[1:] + fine[:-1]) / 2, 5 * np.diff(cdf(fine)), color=BLUE, label="Fitted")
    axes.set(xscale="log" if logarithmic else "linear", xlabel=label, ylabel="Share of the data")
    plain_numbers(axes.xaxis, ticks=4 if edges[-1] < 1e6 else 3)


def plotting_positions(values: Array, most: int = 300) -> tuple[Array, Array]:
    """Levels and the values at them: all of the largest, and enough of the rest."""
    ranks = np.geomspace(1, values.size, most // 2), np.linspace(1, values.size, most // 2)
    kept = values.size - np.unique(np.rint(ranks).astype(int))[::-1]
    return (kept + 0.5) / values.size, np.sort(values)[kept]


def against_diagonal(axes: Any, fitted: Array, observed: Array, title: str, kind: str) -> None:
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


def quantile_plot(
    axes: Any, values: Array, quantile: Any, title: str, censored: Array | None = None
) -> None:
    levels, observed = plotting_positions(values)
    if censored is not None and censored.any():
        levels, observed = kaplan_meier_positions(values, censored)
    against_diagonal(axes, quantile(levels), observed, title, "amount")


def kaplan_meier_positions(values: Array, censored: Array) -> tuple[Array, Array]:
    """As `plotting_positions`, for the values that are not censored."""
    order = np.lexsort([censored, values])
    exact = ~censored[order]
    after = 1 - np.cumprod(1 - exact / np.arange(values.size, 0, -1))
    levels = (after + np.append(0, after[:-1]))[exact] / 2
    kept = plotting_positions(np.arange(levels.size))[1]
    return levels[kept], values[order][exact][kept]


def density_of(cdf: Any, edges: Array) -> tuple[Array, Array]:
    """The middles of these intervals, and the average density over each."""
    return (edges[1:] + edges[:-1]) / 2, np.diff(cdf(edges)) / np.diff(edges)
