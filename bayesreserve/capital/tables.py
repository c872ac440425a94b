"""The tables of a capital fit."""

from collections.abc import Sequence
from dataclasses import astuple
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from bayesreserve.capital.series import closed_form
from bayesreserve.inference.tables import notes_table, parameter_table, run_table
from bayesreserve.predictive import display
from bayesreserve.tables import SIGNIFICANT, Cell, Column, Table, money_format, percent

if TYPE_CHECKING:
    from bayesreserve.capital.fit import CapitalFit


def money(fit: "CapitalFit") -> str:
    return money_format(fit.total().sd / 10)


def total_table(fit: "CapitalFit", levels: Sequence[float]) -> Table:
    table = display.risk_table(
        "Risk of the total",
        fit.total(),
        levels,
        fit._by_draw if fit._result.sampled else None,
        "CTE",
        money(fit),
    )
    empirical = [(var, parts.sum()) for var, parts in map(fit.losses._tail, levels)]
    columns = [
        Column(f"Data's {name}", money(fit), f"empirical_{name.lower()}") for name in ("VaR", "CTE")
    ]
    return table.beside(columns, empirical)


def allocation_table(fit: "CapitalFit", level: float) -> Table:
    lines, draws = fit.losses.lines, fit._by_draw(level) if fit._result.sampled else None
    table = display.allocation_table(
        "Line", lines, fit._allocated.allocation(level), level, draws, "CTE", money(fit)
    )
    empirical, alone = fit.losses._tail(level)[1], [fit.line(name).tvar(level) for name in lines]
    rows = np.column_stack([empirical, empirical / empirical.sum(), alone])
    columns = [
        Column("Data's amount", money(fit), "empirical_amount"),
        Column("Data's share", ".1%", "empirical_share"),
        Column("CTE alone", money(fit)),
    ]
    return table.beside(columns, np.vstack([rows, rows.sum(axis=0)]).tolist())


def margin_table(fit: "CapitalFit") -> Table:
    rows: list[list[Cell]] = []
    for name, amounts in zip(fit.losses.lines, fit.losses.amounts.T, strict=True):
        line = fit.line(name)
        moments = line.mean, amounts.mean(), line.sd, amounts.std(ddof=1)
        rows.append([name, *moments, amounts.max(), line.cdf(0), np.mean(amounts == 0)])
    amounts_shown = ("Mean", "Data's mean", "SD", "Data's SD", "Largest")
    columns = [Column("Line"), *(Column(name, SIGNIFICANT) for name in amounts_shown)]
    columns += [Column(name, ".1%") for name in ("Zeros", "Data's zeros")]
    kept = len(columns) - 2 * (not fit._model.sample.zero_lines.size)
    return Table(
        f"The {len(fit.losses):,} rows, and the fit", columns[:kept], [r[:kept] for r in rows]
    )


def correlation_table(fit: "CapitalFit") -> Table:
    covariance, lines = fit._draws.pooled().covariance, fit.losses.lines
    fitted = covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    observed = np.corrcoef(fit.losses.amounts.T)
    return Table(
        "Correlations",
        [Column("Lines"), Column("Fitted", "z.3f"), Column("Data", "z.3f")],
        [
            [f"{lines[i]}, {lines[j]}", fitted[i, j], observed[i, j]]
            for i, j in combinations(range(len(lines)), 2)
        ],
        "Pearson's. With skewed losses a few rows decide the data's. A fitted one far below it "
        "would mean that the fit misses dependence.",
    )


def component_table(fit: "CapitalFit") -> Table:
    mixture, zeros = fit.mixture, bool(fit._model.sample.zero_lines.size)
    rows: list[list[Cell]] = [
        [str(g + 1), weight, name, shapes[j], scales[j], shapes[j] * scales[j], *[none[j]] * zeros]
        for g, (weight, shapes, scales, none) in enumerate(zip(*mixture._parts, strict=True))
        for j, name in enumerate(fit.losses.lines)
    ]
    numbers = [Column(name, SIGNIFICANT) for name in ("Shape", "Scale", "Mean if positive")]
    columns = [Column("Component"), Column("Weight", ".2%"), Column("Line"), *numbers]
    return Table(
        "Components" + ", at the maximum likelihood" * fit._result.sampled,
        columns + [Column("Zeros", ".1%")] * zeros,
        rows,
        "They are a device for fitting a density, and need not be kinds of loss.",
    )


def selection_table(fit: "CapitalFit") -> Table:
    history, scores = fit._history, [Column(name, ",.1f") for name in ("AIC", "BIC")]
    rows = f"On {history.searched_rows:,} rows."
    if history.trials:
        counts = [Column("Occupied cells", ".0f"), Column("After pruning", ".0f")]
        return Table(
            "Kernel starts, after a short descent",
            [Column("Selector"), Column("Coefficient", "g"), *counts, *scores],
            list(map(astuple, history.trials)),
            f"{rows} The first was chosen. Starts with too many cells are passed over.",
        )
    counts = [Column("Components", ".0f"), Column("Parameters", ".0f")]
    return Table(
        "The best fit found of each size",
        [*counts, Column("Log likelihood", ",.1f"), *scores],
        list(map(astuple, history.sizes)),
        f"{rows} Fits in which a component collapsed onto a tie or a few rows were passed over.",
    )


def route_check(fit: "CapitalFit") -> str:
    level, mixture = max(fit.levels), fit.mixture
    if (found := closed_form(mixture._parts, level)) is None:
        return (
            "The total and its allocation come from the FFT. The paper's series would be too "
            "long to check it."
        )
    (_, parts, bound), by_fft = found, mixture.allocation(level, "fft")
    return (
        "The total and its allocation come from the FFT. As a check, for the components above at "
        f"{percent(level)}, the paper's series gives a CTE of {parts.sum():{money(fit)}} and the "
        f"FFT {by_fft.sum():{money(fit)}}. No line's part differs by more than "
        f"{np.abs(parts - by_fft).max() / parts.sum():.1e} of the CTE, and the terms left out of "
        f"the series hold {bound:.0e} of probability."
    )


def main_tables(fit: "CapitalFit") -> list[Table]:
    return [total_table(fit, fit.levels), *(allocation_table(fit, p) for p in fit.levels)]


def sheets(fit: "CapitalFit") -> dict[str, Table]:
    return {
        "Total": total_table(fit, fit.levels),
        **{f"Allocation {percent(p)}": allocation_table(fit, p) for p in fit.levels},
        "Notes": notes_table(fit),
        "Lines": margin_table(fit),
        "Correlations": correlation_table(fit),
        "Components": component_table(fit),
        "Selection": selection_table(fit),
        "Parameters": parameter_table(fit),
        "Run": run_table(fit),
    }
