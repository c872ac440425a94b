"""Joining a year with its month or quarter, where they stand in separate columns."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesreserve.files.grid import Cells, Grid, quoted, text_of
from bayesreserve.files.numbers import is_number
from bayesreserve.files.table import Region, is_summary, same_name, words_of
from bayesreserve.reserving.reading import edits, vocabulary
from bayesreserve.reserving.reading.layout import Layout
from bayesreserve.reserving.reading.options import Notes
from bayesreserve.reserving.reading.pivots import filled_down
from bayesreserve.reserving.reading.times import is_year
from bayesreserve.reserving.reading.year_parts import parse_part, period_label

_SAMPLED_ROWS = 2000


class PartColumn(NamedTuple):
    """A column of months, quarters or halves, and their length."""

    column: int
    months: int


def with_columns_joined(
    grid: Grid, layouts: list[Layout], kept_apart: Sequence[str], notes: Notes
) -> Grid:
    """Return the sheet with the whole period in both the year's column and its part's.

    `kept_apart` names the columns that the user selects or splits rows by.
    """
    for layout in layouts:
        if not layout.region.rows.size:
            continue
        for related in _columns_of_each_time(layout):
            headings = [grid.text(layout.header_row, j) for j in related]
            is_kept_apart = any(same_name(a, b) for a in kept_apart for b in headings)
            if len(related) > 1 and not is_kept_apart:
                grid = _with_period_joined(grid, layout, related, notes)
    return grid


def check_every_row_is_joined(layout: Layout, region: Region) -> None:
    """Refuse the month or quarter that kept its row's year from becoming a period like the rest."""
    for column, *others in _columns_of_each_time(layout):
        for other in others:
            first = region.column(column)
            second = region.column(other)
            are_alike = first.map(text_of, object) == second.map(text_of, object)
            is_joined = are_alike & ~first.map(is_year)
            if is_joined.mean() <= 0.5:
                continue
            for years, parts in ((first, second), (second, first)):
                lacks_part = ~is_joined & years.map(is_year)
                if lacks_part.any():
                    raise parts.refuse(lacks_part, "is no month or quarter. Fix the cell.")


def _columns_of_each_time(layout: Layout) -> list[list[int]]:
    """Return the columns that speak of the origin, and then any that speak of the development."""
    groups = [_related_columns(layout, layout.labels, vocabulary.origin_rank)]
    if layout.time is not None:
        groups.append(_related_columns(layout, layout.time, vocabulary.time_rank))
    return groups


def _related_columns(layout: Layout, column: int, rank: Callable[[str], int | None]) -> list[int]:
    """Return a column with those that speak of the same time, as "AY" and "Accident month" do."""
    column_rank = rank(layout.headings[column])
    other_role = layout.time if column == layout.labels else layout.labels
    related = [column]
    for j in range(layout.grid.codes.shape[1]):
        if j in (column, other_role, *layout.run):
            continue
        heading = layout.grid.text(layout.header_row, j)
        is_bare = set(words_of(heading)) <= set(vocabulary.UNITS)
        is_next = abs(j - column) == 1
        # A bare "Month" between two years belongs to the one before it.
        follows_other = j - 1 == other_role
        if is_bare:
            if is_next and not follows_other:
                related.append(j)
        elif j in layout.headings and column_rank is not None and rank(heading) == column_rank:
            related.append(j)
    return related


def _with_period_joined(grid: Grid, layout: Layout, related: list[int], notes: Notes) -> Grid:
    top = layout.header_row
    rows = np.arange(top + 1, layout.end)
    sample = layout.region.rows[:_SAMPLED_ROWS]
    year_columns = [j for j in related if _mostly(grid.cells(sample, j, top), is_year)]
    part_columns = [part for j in related if (part := _as_parts(grid.cells(sample, j, top)))]
    if len(year_columns) != 1 or not part_columns:
        return grid
    finest = min(part_columns, key=lambda part: part.months)
    parts = grid.cells(rows, finest.column, top)
    has_part = parts.map(lambda value: parse_part(value, finest.months) is not None)
    parts = parts.chosen(has_part)
    years = grid.cells(rows, year_columns[0], top)
    year_heading = years.heading()
    is_fiscal = not {"fy", "fiscal", "financial"}.isdisjoint(words_of(year_heading))

    year_values, year_positions = filled_down(years).chosen(has_part).distinct
    part_values, part_positions = parts.distinct
    pair_codes = year_positions.astype(np.int64) * part_values.size + part_positions
    positions, pairs = pd.factorize(pair_codes)
    labels = []
    for pair in pairs.tolist():
        year_index, part_index = divmod(pair, part_values.size)
        part_of_year = parse_part(part_values[part_index], finest.months)
        labels.append(period_label(year_values[year_index], part_of_year, is_fiscal))
    is_joined = np.array([label is not None for label in labels])[positions]
    if not is_joined.any():
        return grid

    part_name = quoted(parts.heading()) if parts.heading() else "the column beside it"
    notes.read_as.append(f"{quoted(year_heading)} and {part_name} were read as one period.")
    is_subtotal = grid.cells(rows, finest.column, top).map(is_summary)
    for column in related:
        subtotals = grid.cells(rows[is_subtotal], column, top)
        grid = edits.rewritten(grid, subtotals, lambda value: "Total")
    for column in (year_columns[0], *(part.column for part in part_columns)):
        cells = grid.cells(parts.rows[is_joined], column, top)
        grid = edits.with_values(grid, cells, labels, positions[is_joined])
    return grid


def _mostly(cells: Cells, accepts: Callable[[Any], bool]) -> bool:
    filled = cells.map(lambda value: value is not None and not is_summary(value))
    return bool(cells.map(accepts).sum() > filled.sum() / 2)


def _as_parts(cells: Cells) -> PartColumn | None:
    """Return a column's length of period, if it holds the months, quarters or halves of years."""
    months = vocabulary.unit_of(cells.heading())
    if months == 12:
        return None
    values = cells.distinct[0]
    parts = [parse_part(value, months) for value in values]
    lengths = {part.months for part in parts if part}
    if len(lengths) != 1 or not _mostly(cells, lambda value: parse_part(value, months) is not None):
        return None
    # Ages in months run on past 12, and lags start at 0.
    others = [text_of(value) for value, part in zip(values, parts, strict=True) if not part]
    has_other_numbers = any(map(is_number, others))
    if has_other_numbers and cells.map(lambda value: text_of(value) in others).mean() > 0.02:
        return None
    return PartColumn(int(cells.columns[0]), lengths.pop())
