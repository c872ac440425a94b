"""Finding the tables on a sheet that could be triangles."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from bayesreserve.files.grid import Grid
from bayesreserve.files.numbers import is_number
from bayesreserve.files.table import is_summary, same_name, words_of
from bayesreserve.reserving.reading import vocabulary
from bayesreserve.reserving.reading.layout import Layout
from bayesreserve.reserving.reading.options import Options
from bayesreserve.reserving.reading.times import (
    is_dated,
    is_label,
    is_period,
    is_year,
    position_of,
    time_runs,
)
from bayesreserve.reserving.reading.valuations import valuation_column

_VERY_WIDE = 100
_AGE_STEPS = (0.25, 0.5, 1, 3, 6, 12)
SMALL_SHEET = 3000
HEADER_DEPTH = 200
"""A sheet of more rows is one table, whose headings are near the top."""


def find_layouts(grid: Grid, options: Options) -> list[Layout]:
    """Return every table on a sheet, long or wide, that could be a triangle."""
    height = len(grid.codes)
    layouts: list[Layout] = []
    for row in range(height if height <= SMALL_SHEET else HEADER_DEPTH):
        if _may_be_headings(grid, row):
            texts = grid.texts(row)
            long = list(_long_layouts(grid, row, texts, options))
            taken = {j for layout in long for j in (layout.labels, layout.time)}
            wide = [
                other
                for other in _wide_layouts(grid, row, texts, options)
                if other.labels not in taken
            ]
            layouts += [other for other in long + wide if not _continues(layouts, other)]

    def end(layout: Layout) -> int:
        below = [other for other in layouts if other.header_row > layout.header_row]
        return min(
            (other.header_row for other in below if layout.labels in other.headings), default=height
        )

    return [replace(layout, end=end(layout)) for layout in layouts]


def _may_be_headings(grid: Grid, row: int) -> bool:
    """Rule out a row with one cell, and a very wide row whose middle holds only amounts."""
    filled = np.flatnonzero(grid.codes[row])
    if filled.size <= _VERY_WIDE:
        return filled.size > 1
    middle = grid.values[grid.codes[row, filled[filled.size // 2 :][:12]]]
    if not all(map(is_number, middle)):
        return True
    positions = [position for value in middle if (position := position_of(value, spans=False))]
    steps = np.abs(np.diff([position.number for position in positions]))
    return len(positions) == len(middle) and 0 < float(np.median(steps)) <= 24


def _continues(earlier: list[Layout], layout: Layout) -> bool:
    """Return whether a long table's headings are only repeated, straight after its last row."""
    return (
        not layout.run
        and any(other.headings == layout.headings for other in earlier)
        and is_period(layout.grid.text(layout.header_row - 1, layout.labels))
    )


def column_named(headings: dict[int, str], name: str) -> int | None:
    """Return the first column of this name, or None."""
    return next((j for j, heading in headings.items() if same_name(name, heading)), None)


def best_column(
    headings: dict[int, str], name: str | None, rank: Callable[[str], int | None]
) -> int | None:
    """Return the column that the user named, or whose heading ranks best; dates before years."""
    if name is not None:
        return column_named(headings, name)
    ranked = [
        (order, "date" not in words_of(heading), j)
        for j, heading in headings.items()
        if heading and not heading[0].isdigit() and (order := rank(heading)) is not None
    ]
    return min(ranked)[2] if ranked else None


def side_by_side(texts: list[str]) -> list[dict[int, str]]:
    """Return a row's headings, split where a gap is followed by a second table's origins."""
    filled = [j for j, text in enumerate(texts) if text]
    groups: list[dict[int, str]] = []
    for run in np.split(filled, np.flatnonzero(np.diff(filled) > 1) + 1) if filled else ():
        headings = {int(j): texts[j] for j in run}
        pair = [*groups[-1:], headings]
        if groups and any(best_column(h, None, vocabulary.origin_rank) is None for h in pair):
            groups[-1] |= headings
        else:
            groups.append(headings)
    return groups


def _long_layouts(grid: Grid, row: int, texts: list[str], options: Options) -> Iterator[Layout]:
    for headings in side_by_side(texts):
        time = best_column(headings, options.development, vocabulary.time_rank)
        rest = {j: heading for j, heading in headings.items() if j != time}
        origin = best_column(rest, options.origin, vocabulary.origin_rank)
        if origin is None or len(headings) < 3:
            continue
        if sum(is_label(rest[j]) for j in rest if j != origin) > 1:
            continue  # a wide table
        if options.development is None:
            time = valuation_column(grid, row, headings, origin, time)
        if time is not None and any(_starts_below(grid, row, j, is_label) for j in (origin, time)):
            yield Layout(grid, row, headings, origin, time=time)


def _starts_below(grid: Grid, row: int, column: int, accepts: Callable[[Any], bool]) -> bool:
    return any(accepts(value) for value in grid.values[grid.codes[row + 1 : row + 5, column]])


def _wide_layouts(grid: Grid, row: int, texts: list[str], options: Options) -> Iterator[Layout]:
    runs = time_runs(grid, row, texts)
    in_runs = {j for run in runs for j in run}
    labels = None
    for previous, run, following in zip([(), *runs], runs, [*runs[1:], ()], strict=False):
        left = [j for j in range(previous[-1] + 1 if previous else 0, run[0]) if j not in in_runs]
        labels_beside = _label_column(grid, row, {j: texts[j] for j in left}, run, options)
        # Paid and incurred may stand side by side, with one column of origins.
        labels = (
            labels_beside if labels_beside is not None or any(texts[j] for j in left) else labels
        )
        if labels is None:
            continue
        limit = following[0] if following else len(texts)
        columns = {labels, *run, *_adjoining(texts, range(run[-1] + 1, limit))}
        columns |= {*_adjoining(texts, range(labels + 1, len(texts)), in_runs)}
        columns |= {*_adjoining(texts, range(labels - 1, -1, -1), in_runs)}
        yield Layout(
            grid,
            row,
            {j: texts[j] for j in sorted(columns)},
            labels,
            run=run,
            shares_labels=labels_beside is None,
        )


def _adjoining(texts: list[str], columns: range, stop: set[int] | None = None) -> Iterator[int]:
    for j in columns:
        if not texts[j] or j in (stop or ()):
            return
        yield j


def _label_column(
    grid: Grid, row: int, left: dict[int, str], run: tuple[int, ...], options: Options
) -> int | None:
    """Return the column of origins that belongs to a run of headings, if these are headings."""
    named = best_column(left, options.origin, vocabulary.origin_rank)
    if not any(_starts_below(grid, row, j, is_number) for j in run):
        return None
    if named is not None and is_label(left[named]):
        return None  # "At end of accident year" starts a row of amounts
    if named is not None and grid.codes[row + 1 : row + 5, named].any():
        # The heading may stand over a column of line numbers, with the years beside them.
        is_beside = left.get(named + 1) == "" and _starts_below(grid, row, named + 1, is_year)
        return named + 1 if is_beside and not _starts_below(grid, row, named, is_dated) else named
    if options.origin is not None or any(is_label(t) or is_summary(t) for t in left.values()):
        return None  # a row of data, or of totals
    if any(map(vocabulary.is_prior, left.values())) and not is_dated(grid.text(row, run[0])):
        return None
    if not _surely_headings(grid, row, run):
        return None
    below = [j for j in left if _starts_below(grid, row, j, is_label)]
    below = [j for j in below if vocabulary.premium_rank(left[j]) is None]
    dated = [j for j in below if _starts_below(grid, row, j, is_dated)]
    return (dated or below)[0] if below else None


def _surely_headings(grid: Grid, row: int, run: tuple[int, ...]) -> bool:
    """With no heading for origins, small amounts in a row that lacks its label pass for ages."""
    if row and sum(is_number(grid.text(row - 1, j)) for j in run) == len(run):
        return False
    ages = [vocabulary.parse_age(grid.text(row, j), spans=True) for j in run]
    steps = [abs(b.number - a.number) for a, b in pairwise(ages) if a and b]
    return is_dated(grid.text(row, run[0])) or float(np.median(steps or [1])) in _AGE_STEPS
