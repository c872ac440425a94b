"""Reading a yearly triangle from a plain long or wide CSV file."""

import re
from pathlib import Path

import numpy as np

from bayesreserve.arrays import Array
from bayesreserve.errors import InputError, unknown_name
from bayesreserve.files.table import Sheet, number, read_sheet
from bayesreserve.reserving.triangle import Triangle, check_size

_ORIGIN = ("origin", "accident_year", "ay", "year", "underwriting_year")
_AGE = ("lag", "development", "age", "dev", "valuation")


def read_triangle(
    source: str | Path,
    *,
    value: str | None = None,
    premium: str | None = None,
    cumulative: bool | None = None,
) -> Triangle:
    """Read a triangle. `value` and `premium` name columns; `premium="none"` ignores it."""
    sheet = read_sheet(Path(source))
    origin_column, age_column = _find(sheet, _ORIGIN) or 0, _find(sheet, _AGE)
    premium_column = _find(sheet, ("premium",))
    origins = _whole_numbers(sheet, origin_column)
    rows = np.arange(len(origins))
    if age_column is None:
        columns = [j for j, name in enumerate(sheet.headings) if number(name).is_integer()]
        if not columns:
            raise InputError(f"{source}: no ages found. Head a column lag, or columns 12, 24, ...")
        rows, name = np.tile(rows, len(columns)), "amounts"
        ages = np.repeat([int(number(sheet.headings[j])) for j in columns], len(origins))
        amounts = np.concatenate([sheet.numbers(j) for j in columns])
    else:
        taken = (origin_column, age_column, premium_column)
        others = [name for j, name in enumerate(sheet.headings) if j not in taken]
        if value is None and len(others) != 1:
            raise InputError(f"{source}: name the amounts with --value: {', '.join(others)}.")
        name = value or others[0]
        ages, amounts = (
            _whole_numbers(sheet, age_column),
            np.array(sheet.numbers(_named(sheet, name))),
        )
    if premium:
        premium_column = None if premium == "none" else _named(sheet, premium)

    known = ~np.isnan(amounts)
    rows, ages, amounts = rows[known], ages[known], amounts[known]
    if not known.any():
        raise InputError(f"{source}: there are no amounts. Check the file.")
    if ages.min() > 1000:
        ages = 12 * (ages - origins[rows] + 1)
    elif ages.min() <= 1:
        ages = 12 * (ages - ages.min() + 1)
    years, i = np.unique(origins[rows], return_inverse=True)
    months, j = np.unique(ages, return_inverse=True)
    check_size(str(source), years.size, months.size)
    grid = np.full((years.size, months.size), np.nan)
    for row, cell, amount in zip(rows, zip(i, j, strict=True), amounts, strict=True):
        if not np.isnan(grid[cell]):
            cause = f"origin {years[cell[0]]} has this age twice. Keep one."
            raise sheet.refuse(sheet.rows[row][0], origin_column, cause)
        grid[cell] = amount
    if cumulative is None:
        cumulative = _is_cumulative(str(source), name, grid)
    if not cumulative and np.any(np.isnan(grid[:, :-1]) & ~np.isnan(grid[:, 1:])):
        raise InputError(f"{source}: an increment is missing. Fill it, with 0 if nothing was paid.")
    return Triangle(
        origins=tuple(map(str, years)),
        ages_months=months,
        cumulative=grid if cumulative else np.cumsum(grid, axis=1),
        premium=None
        if premium_column is None
        else _premiums(sheet, premium_column, origins, years),
        read_as=f'"{name}" is {"cumulative" if cumulative else "incremental"}, by yearly origin.',
        source=Path(source).name,
        _starts=12 * years,
        _dated=bool(years[0] > 1000),
    )


def _find(sheet: Sheet, names: tuple[str, ...]) -> int | None:
    keys = [re.sub(r"\W+", "_", heading.lower()) for heading in sheet.headings]
    return next((keys.index(name) for name in names if name in keys), None)


def _named(sheet: Sheet, name: str) -> int:
    if name not in sheet.headings:
        raise InputError(f"{sheet.source}: {unknown_name('column', name, sheet.headings)}")
    return sheet.headings.index(name)


def _whole_numbers(sheet: Sheet, column: int) -> Array:
    values = sheet.numbers(column)
    for (line, _), value in zip(sheet.rows, values, strict=True):
        if not (value.is_integer() and 0 <= value < 10_000):
            raise sheet.refuse(line, column, "this is not a year or an age. Fix the cell.")
    return np.array(values, dtype=np.int64)


def _premiums(sheet: Sheet, column: int, origins: Array, years: Array) -> Array:
    premiums: dict[int, float] = {}
    for (line, _), origin, value in zip(sheet.rows, origins, sheet.numbers(column), strict=True):
        if not np.isnan(value) and premiums.setdefault(origin, value) != value:
            raise sheet.refuse(line, column, f"origin {origin} has two premiums. Keep one.")
    return np.array([premiums.get(year, np.nan) for year in years])


def _is_cumulative(source: str, name: str, grid: Array) -> bool:
    steps = np.diff(grid, axis=1)
    falls = np.sum(steps < 0) / max(np.sum(~np.isnan(steps)), 1)
    if "increment" in name.lower() or falls < 0.2:
        return "increment" not in name.lower()
    raise InputError(f"{source}: the amounts often fall. Say --cumulative or --incremental.")
