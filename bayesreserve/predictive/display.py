"""Several distributions of one amount side by side, as a table and as a chart."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from bayesreserve.predictive.distribution import LossDistribution
from bayesreserve.tables import Cell, Column, Table, listed, money_format, percent

if TYPE_CHECKING:
    from bayesreserve.report.page import Chart

Named = Mapping[str, LossDistribution]

_INEXACT = (
    "The FFT's grid could not match the exact mean and sd for {}, so those percentiles are "
    "approximate; the mean and sd are unaffected. Very heavy tails can cause this."
)


def measures(named: Named, levels: Sequence[float]) -> dict[str, list[float]]:
    found = {"Mean": [d.mean for d in named.values()], "SD": [d.sd for d in named.values()]}
    found |= {f"VaR {percent(p)}": [d.quantile(p) for d in named.values()] for p in levels}
    upper = [level for level in levels if level > 0.5]
    return found | {f"TVaR {percent(p)}": [d.tvar(p) for d in named.values()] for p in upper}


def pair_table(title: str, pair: Named, levels: Sequence[float], note: str) -> Table:
    """The first of two distributions against the second."""
    money = money_format(min(distribution.sd for distribution in pair.values()))
    rows: list[list[Cell]] = [
        [name, first, second, first / second - 1 if second else None]
        for name, (first, second) in measures(pair, levels).items()
    ]
    columns = [Column("Measure"), *(Column(name, money) for name in pair)]
    note += " VaR is the percentile, and TVaR the average of the outcomes beyond it."
    return Table(title, [*columns, Column("Difference", "+z.1%")], rows, note)


def density_chart(title: str, named: Named, label: str, reading: str) -> "Chart":
    from bayesreserve.report import charts

    ends = [distribution.quantile([0.0005, 0.9975]) for distribution in named.values()]
    low, high, median = np.min(ends), np.max(ends) + 1e-9, next(iter(named.values())).quantile(0.5)
    logarithmic = high > 12 * median > 0
    edges = (
        np.geomspace(max(low, median / 100), high, 161)
        if logarithmic
        else np.linspace(low, high, 161)
    )
    figure, (panel,) = charts.panels()
    for (name, distribution), style in zip(named.items(), ("-", "--", ":"), strict=False):
        x, density = charts.density_of(distribution.cdf, edges)
        density *= x**logarithmic
        (line,) = panel.plot(x, density, linestyle=style, label=name)
        panel.fill_between(x, density, color=line.get_color(), alpha=0.12, linewidth=0)
    panel.set(xlabel=label, ylabel="Density", yticks=[], ylim=(0, None))
    panel.set_xscale("log" if logarithmic else "linear")
    charts.plain_numbers(panel.xaxis)
    panel.legend()
    return charts.finish(figure, title, reading)


def audit_warnings(named: Named) -> list[str]:
    inexact = [name for name, d in named.items() if d.audit and not d.audit.passed]
    return [_INEXACT.format(listed(inexact))] if inexact else []
