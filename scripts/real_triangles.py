"""The public triangles that the default model learns from and is tested on."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesreserve.arrays import Array
from bayesreserve.reserving.backtest.cuts import Cut, Question
from bayesreserve.reserving.calendar import valuation_months
from bayesreserve.reserving.triangle import Measure, Triangle

NAMES = ["line", "insurer"]
SCHEDULE_P = "schedule_p"
KNOWN_IN_1997 = np.add.outer(np.arange(10), np.arange(10)) < 10
_FEWEST_DIAGONALS = 7


class Real(NamedTuple):
    """A real triangle of one measure. A paid one has incurred beside it, if its source does."""

    source: str
    triangle: Triangle


def _table(rows: pd.DataFrame, origin: str, age: str, column: str) -> pd.DataFrame:
    return rows.pivot(index=origin, columns=age, values=column).astype(float)


def schedule_p(folder: Path) -> Iterator[Real]:
    """Yield every insurer's paid and incurred squares, but Meyers's 200 only as far as 1997."""
    cells = pd.read_csv(folder / "schedule_p.csv")
    judged = pd.read_csv(folder / "schedule_p_benchmark.csv", usecols=NAMES)
    is_judged = cells.set_index(NAMES).index.isin(judged.set_index(NAMES).index)
    cells = cells[~is_judged | (cells.accident_year + cells.lag <= 1998)]
    years = np.arange(1988, 1998)
    for (line, insurer), rows in cells.groupby(NAMES):
        paid, incurred, premium = (
            _table(rows, "accident_year", "lag", column).to_numpy()
            for column in ("paid", "incurred", "premium")
        )
        triangle = Triangle(
            origins=tuple(map(str, years)),
            ages_months=12 * np.arange(1, 11),
            cumulative=paid,
            incurred=incurred,
            premium=premium[:, 0],
            source=f"{line} {insurer}",
            starts=12 * years,
        )
        yield Real(SCHEDULE_P, triangle)
        of_incurred = replace(
            triangle, cumulative=incurred, incurred=None, measure=Measure.INCURRED
        )
        yield Real(SCHEDULE_P, of_incurred)


def as_in_1997(square: Triangle) -> Triangle:
    """Return one of Schedule P's squares as it was known at the end of 1997."""

    def then(amounts: Array) -> Array:
        return np.where(KNOWN_IN_1997, amounts, np.nan)

    incurred = None if square.incurred is None else then(square.incurred)
    return replace(square, cumulative=then(square.cumulative), incurred=incurred)


def world(folder: Path) -> Iterator[Real]:
    """Yield each measure of every triangle from elsewhere, but none that repeats another."""
    cells = pd.read_csv(folder / "world_triangles.csv")
    index = pd.read_csv(folder / "world_index.csv").set_index("triangle")
    for name, rows in cells.groupby("triangle"):
        if not index.scored[name]:
            continue
        for measure in Measure:
            amounts = _table(rows, "origin", "age_months", measure.value)
            amounts = amounts.dropna(how="all").dropna(axis=1, how="all")
            if amounts.empty:
                continue
            incurred = _table(rows, "origin", "age_months", "incurred").reindex_like(amounts)
            has_incurred = measure is Measure.PAID and incurred.notna().equals(amounts.notna())
            premium = rows.groupby("origin").premium.max()[amounts.index]
            dates = pd.to_datetime(amounts.index)
            triangle = Triangle(
                origins=tuple(amounts.index),
                ages_months=amounts.columns.to_numpy(),
                cumulative=amounts.to_numpy(),
                incurred=incurred.to_numpy() if has_incurred else None,
                premium=premium.to_numpy() if premium.notna().all() else None,
                source=str(name),
                starts=np.array(12 * dates.year + dates.month - 1),
                origin_months=int(index.origin_months[name]),
                measure=measure,
            )
            yield Real(index.source[name], triangle)


def run_off(triangle: Triangle) -> Cut | None:
    """Return a triangle's run-off test, or None if it has too few diagonals.

    With n diagonals, k is half of n, rounded up, or the number of ages if that is less. The test
    keeps k ages and hides the last k - 1 diagonals, and asks for the total at age k. Premium and
    any other measure are left out.
    """
    months = valuation_months(triangle)
    diagonals = np.unique(months[triangle.known])
    if diagonals.size < _FEWEST_DIAGONALS:
        return None
    ages = min(math.ceil(diagonals.size / 2), triangle.ages_months.size)
    amounts = triangle.cumulative[:, :ages]
    then = np.where(months[:, :ages] <= diagonals[-ages], amounts, np.nan)
    rows = np.isfinite(then).any(axis=1) & np.isfinite(amounts[:, -1])
    earlier = replace(
        triangle,
        origins=tuple(np.array(triangle.origins, dtype=object)[rows]),
        ages_months=triangle.ages_months[:ages],
        cumulative=then[rows],
        starts=triangle.starts[rows],
        premium=None,
        incurred=None,
    )
    total = Question("total", earlier.future, earlier.latest.sum(), amounts[rows, -1].sum())
    return Cut("", earlier, [total])
